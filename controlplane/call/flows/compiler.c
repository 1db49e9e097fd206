#include "controlplane/call/flows/compiler.h"

#include <arpa/inet.h>
#include <string.h>

#include "controlplane/call/features.h"
#include "controlplane/call/flows/ingress.h"
#include "controlplane/call/flows/session_compiler.h"

/* RTCP ignores the modes, so that a call on hold is still seen to be alive (RFC 3264). */
static bool find_obstacle(const struct side *from, const struct side *to, bool rtcp,
                          const struct peer *peer, enum drop_reason *reason)
{
    const struct stream *in = from->stream;
    const struct stream *out = to->stream;
    bool tcp = bearer_is_tcp(out->local.bearer);

    if (!rtcp && !(in->control.mode & MODE_RECEIVE && out->control.mode & MODE_SEND))
        *reason = DROP_GATE_CLOSED;
    else if (to->address && rtcp && !stream_has_rtcp(out))
        *reason = DROP_RTCP_NOT_RESERVED;
    else if (!to->address || !stream_can_reach(out, peer))
        *reason = DROP_NO_DESTINATION;
    else if (tcp != bearer_is_tcp(in->local.bearer))
        *reason = DROP_WRONG_PROTOCOL;
    else
        return false;
    return true;
}

/* Adds the sending half to a rule, or says why nothing can be sent this way. */
static bool compile_egress(struct rule *rule, const struct junction *junction,
                           const struct side *from, const struct side *to, bool rtcp,
                           enum drop_reason *reason)
{
    struct peer peer = stream_peer(to->stream, rtcp);

    if (find_obstacle(from, to, rtcp, &peer, reason))
        return false;

    enum route route = junction_route(junction, to, &peer.address);
    if (route == ROUTE_NONE) {
        *reason = DROP_NO_ROUTE;
        return false;
    }
    rule->action = RULE_FORWARD;
    rule->flags |= (peer.address.family == IP_V6 ? RULE_TO_IPV6 : 0) |
                   (route == ROUTE_GATEWAY ? RULE_VIA_GATEWAY : 0) |
                   (route == ROUTE_HAIRPIN ? RULE_HAIRPIN : 0);
    memcpy(rule->destination, peer.address.bytes, sizeof(rule->destination));
    rule->destination_port = htons(peer.port);
    rule->egress_slot = (uint16_t)to->address->slot;
    rule->egress_port = htons((uint16_t)(to->stream->local.port + rtcp));

    struct marking marking = marking_between(from, to);
    rule->tos_keep = marking.keep;
    rule->tos_set = marking.set;
    return true;
}

static void compile_relay_flow(struct flow_plan *plan, const struct junction *junction,
                               const struct side *from, bool rtcp)
{
    enum drop_reason reason = DROP_NO_PEER;

    FOR_EACH_SIDE (to, junction) {
        if (!terminations_connected(junction->context, from->termination, to->termination))
            continue;
        plan->copies[plan->copy_count] = plan->rule;
        if (compile_egress(&plan->copies[plan->copy_count], junction, from, to, rtcp, &reason))
            plan->copy_count++;
    }

    if (plan->copy_count == 0) {
        plan->rule.action = RULE_DROP;
        plan->rule.drop_reason = (uint8_t)reason;
    } else if (plan->copy_count == 1) {
        plan->rule = plan->copies[0];
        plan->copy_count = 0;
    } else {
        plan->rule.action = RULE_REPLICATE;
    }
}

static void compile_worker_flow(struct flow_plan *plan, const struct junction *junction,
                                const struct side *side, bool rtcp, const struct session *session,
                                uint32_t entry)
{
    unsigned place = context_place_of(junction->context, side->termination);

    plan->rule.action = RULE_WORKER;
    plan->rule.worker.session = entry;
    plan->rule.worker.place = (uint8_t)place;
    plan->rule.worker.path = rtcp ? LEG_RTCP : LEG_MEDIA;
    features_compile_rule(&session->legs[place], side->stream, &plan->rule);
}

/* What the ports of one stream lead to besides their rules. */
struct attachments {
    uint32_t states[CONTEXT_MAX_TERMINATIONS]; /* by side */
    const struct session *session;             /* NULL for plain relay */
    uint32_t session_entry;
};

static bool publish_port(struct flow_writer *writer, const struct junction *junction,
                         const struct side *side, bool rtcp, const struct attachments *attached)
{
    struct flow_plan plan;

    memset(&plan.rule, 0, sizeof(plan.rule));
    ingress_compile(&plan.rule, side->stream, rtcp, side->address->realm->config->mtu);
    plan.entry = local_port_entry(side->address, side->stream->local.port + rtcp);
    plan.termination_id = side->termination->head.id;
    plan.peer_serial = side->stream->head.peer_serial;
    plan.leg_state = rtcp ? 0 : attached->states[side - junction->sides];
    plan.copy_count = 0;
    if (attached->session)
        compile_worker_flow(&plan, junction, side, rtcp, attached->session,
                            attached->session_entry);
    else
        compile_relay_flow(&plan, junction, side, rtcp);
    return flow_writer_publish(writer, &plan);
}

static bool publish_ports(struct flow_writer *writer, const struct junction *junction,
                          const struct attachments *attached)
{
    FOR_EACH_SIDE (side, junction) {
        const struct stream *stream = side->stream;

        if (!side->address)
            continue;
        if (!publish_port(writer, junction, side, false, attached) ||
            (stream_has_rtcp(stream) && !publish_port(writer, junction, side, true, attached)))
            return false;
        if (!stream_has_rtcp(stream) && stream->head.held_ports == 2)
            flow_writer_close(writer, local_port_entry(side->address, stream->local.port + 1), 0);
    }
    return true;
}

/* A session must not be published without its rules, so room is made for all of them first. */
static bool reserve(struct flow_writer *writer, const struct junction *junction)
{
    unsigned rules = 0;
    unsigned flows = 0;

    FOR_EACH_SIDE (side, junction) {
        for (unsigned rtcp = 0; side->address && rtcp <= stream_has_rtcp(side->stream); rtcp++) {
            uint32_t entry = local_port_entry(side->address, side->stream->local.port + rtcp);

            rules += CONTEXT_MAX_TERMINATIONS;
            flows += !flow_writer_detail(writer, entry, side->termination->head.id);
        }
    }
    return flow_writer_reserve_session(writer, rules, flows);
}

static bool publish_with_states(struct flow_writer *writer, const struct junction *junction)
{
    struct attachments attached = {0};
    struct session session;

    if (!reserve(writer, junction))
        return false;
    FOR_EACH_SIDE (side, junction) {
        const struct stream *stream = side->stream;

        if (!side->address || !stream->head.has_leg_state)
            continue;

        uint32_t entry = local_port_entry(side->address, stream->local.port);
        attached.states[side - junction->sides] =
            flow_writer_leg_state(writer, entry, side->termination->head.id);
        if (attached.session_entry == SESSION_NONE)
            attached.session_entry = flow_writer_find_session(
                writer, entry, junction->context->head.id, stream->head.id);
    }
    if (junction->needs_worker) {
        session_compile(&session, junction, attached.states);
        attached.session = &session;
        attached.session_entry =
            session_writer_publish(&writer->sessions, attached.session_entry, &session);
    }
    return publish_ports(writer, junction, &attached);
}

static bool publish_junction(struct flow_writer *writer, const struct junction *junction)
{
    FOR_EACH_SIDE (side, junction)
        if (side->address && side->stream->head.has_leg_state)
            return publish_with_states(writer, junction);
    return publish_ports(writer, junction, &(struct attachments){0});
}

bool compile_context(struct flow_writer *writer, const struct calls *calls,
                     const struct context *context)
{
    struct junction junction = {.calls = calls, .context = context};

    FOR_EACH_TERMINATION (termination, context)
        FOR_EACH_STREAM (stream, termination)
            if (junction_gather(&junction, termination, stream->head.id) &&
                !publish_junction(writer, &junction))
                return false;
    return true;
}
