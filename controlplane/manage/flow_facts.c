#include "controlplane/manage/flow_facts.h"

#include <arpa/inet.h>
#include <string.h>

#include "controlplane/manage/fields.h"
#include "shared/clock.h"

#define DSCP_BITS 0xfc

const char *stream_mode_name(const struct stream *stream)
{
    static const char *const names[] = {
        [MODE_INACTIVE] = "Inactive",
        [MODE_SEND] = "SendOnly",
        [MODE_RECEIVE] = "ReceiveOnly",
        [MODE_SEND_RECEIVE] = "SendReceive",
    };

    return names[stream->control.mode & MODE_SEND_RECEIVE];
}

static void add_target(struct flow_facts *facts, const struct rule *rule)
{
    struct ip_address address = {.family = rule->flags & RULE_TO_IPV6 ? IP_V6 : IP_V4};

    if (rule->action != RULE_FORWARD)
        return;
    memcpy(address.bytes, rule->destination, ip_bits(address.family) / 8);
    facts->targets[facts->target_count++] = (struct flow_target){
        .to = ip_format_with_port(&address, ntohs(rule->destination_port)),
        .dscp = rule->tos_keep & DSCP_BITS ? -1 : rule->tos_set >> 2,
    };
}

static enum drop_reason add_leg_target(const struct tables *tables, struct flow_facts *facts,
                                       const struct leg *to, const struct leg_source *source)
{
    unsigned port = facts->rtcp && !(to->edge.flags & EDGE_MUX_SENT) ? LEG_RTCP : LEG_MEDIA;
    const struct leg_path *path = &to->paths[port];
    const struct found_peer *found =
        leg_edge_found(&to->edge, &tables->leg_states[to->state].edge, port);
    struct leg_peer peer = found ? found->peer : (struct leg_peer){path->remote, path->remote_port};

    if (!facts->rtcp && !(facts->leg->flags & LEG_RECEIVES && to->flags & LEG_SENDS))
        return DROP_GATE_CLOSED;
    if (path->local_port == 0)
        return DROP_RTCP_NOT_RESERVED;
    if (found ? found->how == FOUND_AND_LOST
              : to->edge.flags & EDGE_ICE && to->edge.ice.remote.password[0])
        return DROP_NO_CONSENT;
    if (!found && path->route == LEG_ROUTE_NONE)
        return peer.port && !ip_is_unspecified(&peer.address) ? DROP_NO_ROUTE : DROP_NO_DESTINATION;
    facts->targets[facts->target_count++] = (struct flow_target){
        .to = ip_format_with_port(&peer.address, peer.port),
        .dscp = source->tos_keep & DSCP_BITS ? -1 : source->tos_set >> 2,
    };
    return DROP_NONE;
}

static void read_session(const struct tables *tables, struct flow_facts *facts)
{
    const struct rule *rule = facts->view.rule;
    const struct session *session =
        &tables->sessions[tables->session_entries[rule->worker.session]];
    enum drop_reason obstacle = DROP_NO_PEER;

    facts->leg = &session->legs[rule->worker.place];
    facts->leg_state = &tables->leg_states[facts->leg->state];
    for (const struct leg *to = session->legs; to < session->legs + SESSION_MAX_LEGS; to++) {
        if (to->termination_id != 0 && to->sources[rule->worker.place].heard)
            obstacle = add_leg_target(tables, facts, to, &to->sources[rule->worker.place]);
    }
    facts->obstacle = facts->target_count > 0 ? DROP_NONE : obstacle;
}

static void read_targets(const struct tables *tables, struct flow_facts *facts)
{
    const struct rule *rule = facts->view.rule;

    facts->obstacle = rule->action == RULE_DROP ? rule->drop_reason : DROP_NONE;
    if (rule->action == RULE_WORKER)
        read_session(tables, facts);
    add_target(facts, rule);
    for (size_t i = 0; rule->action == RULE_REPLICATE && i < RULE_MAX_COPIES; i++) {
        if (rule->copies[i] == RULE_NONE || rule->copies[i] >= tables->rule_capacity)
            break;
        add_target(facts, &tables->rules[rule->copies[i]]);
    }
}

static void read_filter(struct flow_facts *facts)
{
    const struct rule *rule = facts->view.rule;
    struct ip_address address = {.family = facts->stream->local.address.family};
    unsigned length = address.family == IP_V4 ? (unsigned)__builtin_popcount(rule->source_v4.mask)
                                              : rule->source_v6_prefix;

    if (!(rule->flags & RULE_FILTER))
        return;
    memcpy(address.bytes, rule->source_v6, ip_bits(address.family) / 8);
    if (length > 0)
        snprintf(facts->source, sizeof(facts->source),
                 length == ip_bits(address.family) ? "%s" : "%s/%u", ip_format(&address).text,
                 length);
    if (rule->source_port_min > 0 || rule->source_port_max < UINT16_MAX)
        snprintf(facts->source_ports, sizeof(facts->source_ports),
                 rule->source_port_min == rule->source_port_max ? "%u" : "%u-%u",
                 rule->source_port_min, rule->source_port_max);
}

bool flow_facts_read(const struct gateway *gateway, const struct termination *termination,
                     const struct stream *stream, bool rtcp, struct flow_facts *facts)
{
    *facts = (struct flow_facts){.termination = termination, .stream = stream, .rtcp = rtcp};
    if (!inspect_flow(gateway_calls(gateway), termination, stream, rtcp, &facts->view))
        return false;

    uint64_t forwarded_at = SAMPLE(facts->view.flow->forwarded_at);
    uint64_t now = clock_now_ticks();
    facts->idle_ms = clock_ticks_to_ms(now > forwarded_at ? now - forwarded_at : 0);
    if (SAMPLE(facts->view.flow->packets) == 0)
        facts->idle_ms = NEVER;
    facts->local = ip_format_with_port(&stream->local.address, stream->local.port + rtcp);
    read_targets(gateway_tables(gateway), facts);
    read_filter(facts);
    return true;
}
