/*
 * What speech processing keeps of a session in this process. Private to this folder.
 *
 *     received -+- forward ------------------------------+-> sent
 *               +- jitter buffer - playout -+- outbound -+
 *                                   player -+
 *
 * Threading: as the session.
 */
#pragma once

#include "dataplane/media/session.h"
#include "dataplane/media/speech/adaptation.h"
#include "dataplane/media/speech/digits.h"
#include "dataplane/media/speech/ecn.h"
#include "dataplane/media/speech/outbound.h"
#include "dataplane/media/speech/player.h"
#include "dataplane/media/speech/playout.h"
#include "dataplane/media/speech/reception.h"
#include "dataplane/media/speech/reports.h"

#define NEVER INT64_MAX
#define MS(count) ((int64_t)(count)*1000)
#define MAX_WAITING_EVENTS 8

struct speech {
    struct media_session *session;
    int64_t now_us;
    int64_t wake_us; /* no tick has work before then */
    struct speech_leg *legs[SESSION_MAX_LEGS];
};

struct speech_leg {
    struct speech *speech;
    struct leg_media_state *state;
    uint32_t termination_id;
    unsigned place;
    uint32_t flags;          /* enum leg_media_flag */
    struct speech_plan plan; /* with every count and rate in bounds */

    struct reception reception;
    int64_t heard_at_us;
    int64_t stream_began_us;
    struct speech_format sound_format; /* of the last packet that was no telephone event */

    struct playout playout;
    struct digits digits;
    struct outbound outbound;
    struct player player;
    struct adaptation adaptation;
    struct ecn ecn;
    struct reports reports;

    uint32_t reported_linger;
    unsigned waiting_count; /* events for which the ring had no room */
    struct {
        uint8_t kind;
        struct media_event detail;
    } waiting[MAX_WAITING_EVENTS];
};

#define FOR_EACH_LEG(leg, speech)                                                                  \
    for (struct speech_leg **leg##_at = (speech)->legs, *leg;                                      \
         leg##_at < (speech)->legs + SESSION_MAX_LEGS; leg##_at++)                                 \
        if ((leg = *leg##_at) != NULL)

static inline int64_t leg_now(const struct speech_leg *leg)
{
    return leg->speech->now_us;
}

static inline int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline struct rtp_numbering *leg_numbering(const struct speech_leg *leg)
{
    return &leg->state->numbering;
}

static inline bool leg_passes(const struct speech_leg *from, const struct speech_leg *to)
{
    return from != to && media_passes(from->speech->session, from->place, to->place, LEG_MEDIA);
}

static inline void leg_count_drop(const struct speech_leg *leg, enum drop_reason reason)
{
    media_count_drop(leg->speech->session, leg->place, LEG_MEDIA, reason);
}

/* Set once, before any worker runs. */
extern const char *speech_run_dir;

/* Brings a leg up to date with the session's plan. `leg` is NULL for a new one, as is failure. */
struct speech_leg *leg_update(struct speech *speech, unsigned place, struct speech_leg *leg);
/* Does not touch the leg's state. */
void leg_free(struct speech_leg *leg);

void leg_post(struct speech_leg *leg, enum media_event_kind kind, const struct media_event *detail);
/* This and the other ticks return when they are next due. */
int64_t leg_retry_events(struct speech_leg *leg);

/* False while a signal or another talker has the place of `from`: nothing is mixed. */
bool leg_listens_to(const struct speech_leg *to, const struct speech_leg *from);
