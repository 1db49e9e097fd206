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

static void read_targets(const struct tables *tables, struct flow_facts *facts)
{
    const struct rule *rule = facts->view.rule;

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
