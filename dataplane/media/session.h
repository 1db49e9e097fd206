/*
 * A session as its media worker runs it.
 *
 *     poll core -> STUN, RTCP split, SRTP, latch -> speech, or relay -> SRTP, mux -> poll core
 *
 * Threading: all of it belongs to one worker's thread. Nothing here needs DPDK.
 */
#pragma once

#include "shared/tables/drop_reason.h"
#include "shared/tables/session.h"

#define MEDIA_TICK_MS 2
#define MEDIA_OWN_TTL 64
/* The origin of a packet that no leg's packet has caused. */
#define MEDIA_NO_ORIGIN SESSION_MAX_LEGS

struct media_worker;
struct edge_leg;

/* How the packets of one of a leg's ports reach the worker. Known once the first has come. */
struct media_inlet {
    uint32_t flow;
    uint8_t lane;
    bool used;
};

struct media_session {
    struct media_worker *worker;
    uint32_t index; /* of its entry */
    uint32_t plan_index;
    uint64_t now; /* in clock ticks, for the length of a call from the worker */

    struct leg_state *states[SESSION_MAX_LEGS]; /* NULL where the plan has no leg */
    struct edge_leg *edges[SESSION_MAX_LEGS];
    void *speech;
    uint32_t tick_position; /* in the worker's list, plus one */
    bool speech_ticks;
    uint8_t lane; /* of the departure that was prepared last */
    struct media_inlet inlets[SESSION_MAX_LEGS][LEG_PATH_COUNT];

    /* A private copy. Its indices are in bounds; each feature checks its own part. */
    struct session plan;
};

/* A UDP payload in the clear, or a whole TCP segment. */
struct media_packet {
    uint8_t *data; /* a receiver may change it in place, but neither keep nor lengthen it */
    uint32_t length;
    uint8_t path; /* enum leg_path_kind: LEG_RTCP also when it shares the media port */
    uint8_t tos;  /* as received, or as it is to be sent */
    uint8_t ttl;  /* as it is to be sent */
    bool dont_fragment;
    uint32_t flow_label;

    /* The leg and port whose flow counts it as forwarded, with that many bytes; 0: not at all. */
    uint8_t origin;
    uint8_t origin_path;
    uint32_t origin_bytes;
};

/* Whether modes and topology let packets of that path go from one leg to the other. */
bool media_passes(const struct media_session *session, unsigned from, unsigned to, unsigned path);

static inline uint8_t media_marked_tos(const struct media_session *session, unsigned from,
                                       unsigned to, uint8_t received)
{
    const struct leg_source *source = &session->plan.legs[to].sources[from];

    return (received & source->tos_keep) | source->tos_set;
}

/* A packet that the worker makes itself, ready for media_send. */
static inline struct media_packet media_own_packet(const struct media_session *session, unsigned to,
                                                   unsigned path, uint8_t *data, uint32_t length)
{
    return (struct media_packet){
        .data = data,
        .length = length,
        .path = (uint8_t)path,
        .tos = session->plan.legs[to].own_tos,
        .ttl = MEDIA_OWN_TTL,
        .origin = MEDIA_NO_ORIGIN,
    };
}

/* Sends a copy on a leg, whatever its mode. False if it was dropped, which is then counted. */
bool media_send(struct media_session *session, unsigned to, const struct media_packet *packet);
/* Whether that path has somewhere to send to. */
bool media_can_send(const struct media_session *session, unsigned to, unsigned path);
/* For a received packet that goes on in another form, and so never comes to media_send. */
void media_count_forwarded(struct media_session *session, const struct media_packet *packet);
/* What becomes of a received packet without speech: gates, topology, marking and media_send. */
void media_relay(struct media_session *session, const struct media_packet *packet);

/* On the flow of that leg's path, if the reason is one that flows count. */
void media_count_drop(struct media_session *session, unsigned place, unsigned path,
                      enum drop_reason reason);
/*
 * Fills in the stream, and the termination unless it is given. False if the ring is full: try again
 * later.
 */
bool media_post_event(struct media_session *session, unsigned place, struct leg_event *event);
