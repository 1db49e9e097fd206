#include "controlplane/call/flows/compiler.h"

#include <arpa/inet.h>
#include <string.h>

#include "controlplane/call/flows/ingress.h"

#define DSCP_BITS 0xfc
#define ECN_BITS 0x03

/* One termination's end of a stream. */
struct side {
    const struct termination *termination;
    const struct stream *stream;
    const struct local_address *address; /* NULL: it has no port yet */
    enum route media_route;
};

/* The terminations of a context that share a stream id. */
struct junction {
    const struct realms *realms;
    const struct context *context;
    struct side sides[CONTEXT_MAX_TERMINATIONS];
    unsigned side_count;
};

static bool wants_ecn(const struct stream *stream)
{
    return stream->control.on & CONTROL_ECN ||
           (stream->local.bits | stream->remote.bits) & END_ECN_TRANSPARENT;
}

static void compile_marking(struct rule *rule, const struct side *from, const struct side *to)
{
    const struct stream_control *control = &to->stream->control;
    const struct marking_defaults *defaults = &to->termination->head.marking;
    bool copies = control->given & (CONTROL_COPY_DSCP | CONTROL_DSCP)
                      ? control->on & CONTROL_COPY_DSCP
                      : defaults->copy_dscp;

    if (copies)
        rule->tos_keep |= DSCP_BITS;
    else
        rule->tos_set =
            (uint8_t)((control->given & CONTROL_DSCP ? control->dscp : defaults->dscp) << 2);
    if (wants_ecn(from->stream) || wants_ecn(to->stream) ||
        !(defaults->clear_ecn || from->termination->head.marking.clear_ecn))
        rule->tos_keep |= ECN_BITS;
}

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
    else if (!to->address || ip_is_unspecified(&peer->address) ||
             (tcp ? out->remote.port : peer->port) == 0)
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

    enum route route = ip_equal(&peer.address, &to->stream->remote.address)
                           ? to->media_route
                           : realms_route(junction->realms, to->address->realm, &peer.address);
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
    compile_marking(rule, from, to);
    return true;
}

static void compile_flow(struct flow_plan *plan, const struct junction *junction,
                         const struct side *from, bool rtcp)
{
    enum drop_reason reason = DROP_NO_PEER;

    memset(&plan->rule, 0, sizeof(plan->rule));
    ingress_compile(&plan->rule, from->stream, rtcp, from->address->realm->config->mtu);
    plan->entry = local_port_entry(from->address, from->stream->local.port + rtcp);
    plan->termination_id = from->termination->head.id;
    plan->peer_serial = from->stream->head.peer_serial;
    plan->copy_count = 0;

    for (const struct side *to = junction->sides; to < junction->sides + junction->side_count;
         to++) {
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

static bool publish_side(struct flow_writer *writer, const struct junction *junction,
                         const struct side *side)
{
    struct flow_plan plan;

    if (!side->address)
        return true;
    compile_flow(&plan, junction, side, false);
    if (!flow_writer_publish(writer, &plan))
        return false;
    if (stream_has_rtcp(side->stream)) {
        compile_flow(&plan, junction, side, true);
        return flow_writer_publish(writer, &plan);
    }
    if (side->stream->head.held_ports == 2)
        flow_writer_close(writer, plan.entry + 1, 0);
    return true;
}

static struct side side_of(const struct realms *realms, const struct termination *termination,
                           const struct stream *stream)
{
    const struct realm *realm = realms_by_key(realms, termination->head.realm_key);
    struct side side = {.termination = termination, .stream = stream};

    if (stream->local.port != 0)
        side.address = realms_find_address(realms, realm, &stream->local.address);
    if (stream->remote.port != 0)
        side.media_route = realms_route(realms, realm, &stream->remote.address);
    return side;
}

/* False if an earlier termination has the stream too, and so has already dealt with it. */
static bool gather(struct junction *junction, const struct termination *first, uint16_t stream_id)
{
    junction->side_count = 0;
    FOR_EACH_TERMINATION (termination, junction->context) {
        const struct stream *stream = termination_find_stream(termination, stream_id);

        if (stream && termination < first)
            return false;
        if (stream)
            junction->sides[junction->side_count++] =
                side_of(junction->realms, termination, stream);
    }
    return true;
}

bool compile_context(struct flow_writer *writer, const struct realms *realms,
                     const struct context *context)
{
    struct junction junction = {.realms = realms, .context = context};

    FOR_EACH_TERMINATION (termination, context) {
        FOR_EACH_STREAM (stream, termination) {
            if (!gather(&junction, termination, stream->head.id))
                continue;
            for (unsigned i = 0; i < junction.side_count; i++)
                if (!publish_side(writer, &junction, &junction.sides[i]))
                    return false;
        }
    }
    return true;
}
