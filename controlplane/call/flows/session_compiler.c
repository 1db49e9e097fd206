#include "controlplane/call/flows/session_compiler.h"

#include <string.h>

#include "controlplane/call/features.h"
#include "controlplane/call/flows/compiler.h"
#include "controlplane/call/flows/ingress.h"

static_assert(SESSION_MAX_LEGS == CONTEXT_MAX_TERMINATIONS, "a leg has its termination's place");

static void compile_path(struct leg_path *path, const struct junction *junction,
                         const struct side *side, bool rtcp)
{
    static const uint8_t routes[] = {
        [ROUTE_NONE] = LEG_ROUTE_NONE,
        [ROUTE_ON_LINK] = LEG_ROUTE_ON_LINK,
        [ROUTE_GATEWAY] = LEG_ROUTE_GATEWAY,
        [ROUTE_HAIRPIN] = LEG_ROUTE_HAIRPIN,
    };
    const struct stream *stream = side->stream;
    struct peer peer = stream_peer(stream, rtcp);

    if (!rtcp || stream_has_rtcp(stream)) {
        path->local_port = (uint16_t)(stream->local.port + rtcp);
        path->port_entry = local_port_entry(side->address, path->local_port);
    }
    path->remote = peer.address;
    path->remote_port = peer.port;
    if (stream_can_reach(stream, &peer))
        path->route = routes[junction_route(junction, side, &peer.address)];
}

static void compile_leg(struct leg *leg, const struct junction *junction, const struct side *side)
{
    const struct stream *stream = side->stream;

    leg->termination_id = side->termination->head.id;
    leg->slot = (uint16_t)side->address->slot;
    leg->flags = (stream->control.mode & MODE_RECEIVE ? LEG_RECEIVES : 0) |
                 (stream->control.mode & MODE_SEND ? LEG_SENDS : 0) |
                 (bearer_is_rtp(stream->local.bearer) ? LEG_RTP : 0) |
                 (bearer_is_tcp(stream->local.bearer) ? LEG_TCP : 0);
    leg->peer_serial = stream->head.peer_serial;
    leg->own_tos = marking_of_own_packets(side);
    compile_path(&leg->paths[LEG_MEDIA], junction, side, false);
    compile_path(&leg->paths[LEG_RTCP], junction, side, true);

    FOR_EACH_SIDE (from, junction) {
        struct marking marking = marking_between(from, side);

        if (from->address)
            leg->sources[context_place_of(junction->context, from->termination)] =
                (struct leg_source){
                    terminations_connected(junction->context, from->termination, side->termination),
                    marking.keep, marking.set};
    }
}

void session_compile(struct session *session, const struct junction *junction,
                     const uint32_t *states)
{
    const struct context *context = junction->context;

    memset(session, 0, sizeof(*session));
    session->context_id = context->head.id;
    session->stream_id = junction->sides[0].stream->head.id;
    FOR_EACH_SIDE (side, junction) {
        struct leg *leg = &session->legs[context_place_of(context, side->termination)];

        if (!side->address)
            continue;
        leg->state = states[side - junction->sides];
        compile_leg(leg, junction, side);
    }
    FOR_EACH_SIDE (side, junction)
        if (side->address)
            features_compile_leg(junction->calls, context, side->termination, side->stream,
                                 &session->legs[context_place_of(context, side->termination)]);
}
