#include "dataplane/media/edge/edge.h"

#include <stdlib.h>

#include "dataplane/media/edge/ice.h"
#include "dataplane/media/edge/keyed.h"
#include "dataplane/media/edge/splice.h"
#include "dataplane/media/roster.h"
#include "shared/log.h"

static_assert(EDGE_GROWTH >= KEYED_GROWTH && EDGE_PATHS == LEG_PATH_COUNT, "they agree");

#define NEEDS_MEMORY (EDGE_SRTP | EDGE_ICE | EDGE_MSRP_FOLLOWED)
#define TCP_FLAGS (EDGE_MSRP | EDGE_MSRP_FOLLOWED)

/* RFC 5761 4: RTCP's packet types, where RTP has its marker and payload type. */
#define FIRST_RTCP_TYPE 192
#define LAST_RTCP_TYPE 223

struct edge_leg {
    const struct leg_state *state; /* with the next, tells whether the leg is still the same */
    uint32_t termination_id;
    struct ice_agent *ice;
    struct splice *splice;
    struct keyed receiving;
    struct keyed sending;
};

static void close_agent(struct edge_leg *edge)
{
    if (edge->ice)
        explicit_bzero(edge->ice, sizeof(*edge->ice));
    free(edge->ice);
    edge->ice = NULL;
}

static void close_leg(struct media_session *session, unsigned place)
{
    struct edge_leg *edge = session->edges[place];

    if (!edge)
        return;
    keyed_close(&edge->receiving);
    keyed_close(&edge->sending);
    close_agent(edge);
    free(edge->splice);
    free(edge);
    session->edges[place] = NULL;
}

static bool update_leg(struct media_session *session, unsigned place)
{
    static const struct leg_key no_key;
    const struct leg *leg = &session->plan.legs[place];
    struct leg_state *state = session->states[place];
    unsigned flags = leg->edge.flags;

    if (!session->edges[place] && !(session->edges[place] = calloc(1, sizeof(struct edge_leg))))
        return false;

    struct edge_leg *edge = session->edges[place];
    edge->state = state;
    edge->termination_id = leg->termination_id;
    keyed_set_receiving(&edge->receiving, flags & EDGE_SRTP ? &leg->edge.receiving_key : &no_key,
                        &state->edge.srtp);
    keyed_set_sending(&edge->sending, flags & EDGE_SRTP ? &leg->edge.sending_key : &no_key,
                      &state->edge.srtp, leg->peer_serial, state->rebuilt);

    if (!(flags & EDGE_ICE))
        close_agent(edge);
    else if (edge->ice || (edge->ice = calloc(1, sizeof(*edge->ice))))
        ice_update(edge->ice, session, place);
    else
        return false;
    return !(flags & EDGE_MSRP_FOLLOWED) || edge->splice ||
           (edge->splice = calloc(1, sizeof(*edge->splice)));
}

void edge_update(struct media_session *session)
{
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        struct leg *leg = &session->plan.legs[place];
        const struct edge_leg *edge = session->edges[place];

        leg->edge.flags &= leg->flags & LEG_TCP ? TCP_FLAGS : ~TCP_FLAGS;
        if (edge &&
            (edge->state != session->states[place] || edge->termination_id != leg->termination_id ||
             !(leg->edge.flags & NEEDS_MEMORY)))
            close_leg(session, place);
        if (!(leg->edge.flags & NEEDS_MEMORY) || update_leg(session, place))
            continue;
        /* Without its keys and checks, the leg must not carry anything. */
        log_limited(LOG_LEVEL_ERROR, "no memory for a leg of context %u", session->plan.context_id);
        close_leg(session, place);
        *leg = (struct leg){0};
        session->states[place] = NULL;
    }
    edge_work(session);
}

void edge_close(struct media_session *session)
{
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++)
        close_leg(session, place);
}

void edge_work(struct media_session *session)
{
    uint64_t wake_at = MEDIA_NEVER;

    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        const struct edge_leg *edge = session->edges[place];
        uint64_t due_at = edge && edge->ice ? ice_work(edge->ice) : MEDIA_NEVER;

        if (due_at < wake_at)
            wake_at = due_at;
    }
    roster_wake_at(session, wake_at);
}

static const struct found_peer *latched_peer(const struct media_session *session, unsigned place,
                                             unsigned path)
{
    return leg_edge_found(&session->plan.legs[place].edge, &session->states[place]->edge, path);
}

/* Whether the source may send. `takes_latch` is set if it is to become the peer. */
static bool latch_admits(const struct media_session *session, const struct media_packet *packet,
                         const struct leg_peer *source, bool *takes_latch)
{
    const struct leg *leg = &session->plan.legs[packet->origin];
    const struct found_peer *latched = latched_peer(session, packet->origin, packet->origin_path);
    bool waiting =
        leg->edge.latch >= LATCH_NEXT && (!latched || latched->serial != leg->edge.latch_serial);
    /* The port of a TCP peer changes with each connection, and the poll core follows that. */
    bool same =
        latched && (leg->flags & LEG_TCP ? ip_equal(&latched->peer.address, &source->address)
                                         : leg_peer_equal(&latched->peer, source));

    *takes_latch = waiting && source->port != 0 && !(same && leg->edge.latch == LATCH_NEXT_OTHER);
    return waiting || same || !latched;
}

static void take_latch(struct media_session *session, const struct media_packet *packet,
                       const struct leg_peer *source)
{
    const struct leg_edge *plan = &session->plan.legs[packet->origin].edge;

    found_path_write(
        &session->states[packet->origin]->edge.found[packet->origin_path],
        &(struct found_peer){*source, FOUND_BY_LATCH, plan->latch_era, plan->latch_serial});
}

/* A connection has two ends, so with three legs it goes to the first that may have it. */
static bool splice_segment(struct media_session *session, struct media_packet *packet)
{
    for (unsigned to = 0; to < SESSION_MAX_LEGS; to++) {
        const struct edge_leg *edge = session->edges[to];

        if (to != packet->origin && session->plan.legs[to].edge.flags & EDGE_MSRP_FOLLOWED &&
            media_passes(session, packet->origin, to, LEG_MEDIA)) {
            splice_relay(session, session->edges[packet->origin]->splice, edge->splice, to, packet);
            return true;
        }
    }
    return false;
}

bool edge_receive(struct media_session *session, struct media_packet *packet,
                  const struct leg_peer *source)
{
    unsigned flags = session->plan.legs[packet->origin].edge.flags;
    struct edge_leg *edge = session->edges[packet->origin];
    bool takes_latch = false;

    if (flags & EDGE_STUN && media_is_stun(packet->data, packet->length)) {
        ice_receive(flags & EDGE_ICE ? edge->ice : NULL, session, packet, source);
        edge_work(session);
        return false;
    }
    if (flags & EDGE_ICE ? !ice_admits(edge->ice, packet->origin_path, source)
                         : !latch_admits(session, packet, source, &takes_latch))
        return traffic_drop(session, packet, DROP_NOT_THE_PEER);
    if (flags & EDGE_MUX_RECEIVED && packet->length >= 2 && packet->data[0] >> 6 == 2 &&
        packet->data[1] >= FIRST_RTCP_TYPE && packet->data[1] <= LAST_RTCP_TYPE)
        packet->path = LEG_RTCP;
    if (flags & EDGE_SRTP) {
        enum drop_reason reason = keyed_unprotect(&edge->receiving, packet->data, &packet->length,
                                                  packet->path == LEG_RTCP, session->now);

        if (reason != DROP_NONE)
            return traffic_drop(session, packet, reason);
    }
    if (takes_latch)
        take_latch(session, packet, source);
    return !(flags & EDGE_MSRP_FOLLOWED) || !splice_segment(session, packet);
}

enum drop_reason edge_aim(const struct media_session *session, unsigned to,
                          struct media_target *target)
{
    const struct leg_peer *peer = NULL;

    if (session->plan.legs[to].edge.flags & EDGE_ICE) {
        if (!ice_destination(session->edges[to]->ice, target->port, &peer))
            return DROP_NO_CONSENT;
    } else {
        const struct found_peer *latched = latched_peer(session, to, target->port);

        peer = latched ? &latched->peer : NULL;
    }
    if (peer) {
        target->peer = *peer;
        target->route = MEDIA_ROUTE_UNKNOWN;
    }
    return DROP_NONE;
}

enum drop_reason edge_protect(struct media_session *session, unsigned to, bool rtcp,
                              struct media_departure *departure)
{
    if (!(session->plan.legs[to].edge.flags & EDGE_SRTP))
        return DROP_NONE;
    return keyed_protect(&session->edges[to]->sending, departure->data, &departure->length, rtcp,
                         session->now);
}
