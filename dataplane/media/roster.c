#include "dataplane/media/roster.h"

#include <stdlib.h>

#include "dataplane/allowance.h"
#include "dataplane/media/edge/edge.h"
#include "dataplane/media/speech.h"
#include "shared/log.h"

/* A survey visits every seat, so it waits this many times as long as the last one took. */
#define SURVEY_REST 16
#define SURVEY_LONGEST_REST_MS 20

static void stop_ticks(struct media_session *session)
{
    struct media_worker *worker = session->worker;
    struct media_session *last = worker->ticking[--worker->ticking_count];

    worker->ticking[session->tick_position - 1] = last;
    last->tick_position = session->tick_position;
    session->tick_position = 0;
}

void roster_note_ticks(struct media_session *session)
{
    struct media_worker *worker = session->worker;
    bool wanted = session->speech && session->speech_ticks;

    if (wanted && !session->tick_position) {
        worker->ticking[worker->ticking_count++] = session;
        session->tick_position = worker->ticking_count;
    } else if (!wanted && session->tick_position) {
        stop_ticks(session);
    }
}

void roster_wake_at(struct media_session *session, uint64_t due_at)
{
    struct media_worker *worker = session->worker;

    worker->seats[session->index / worker->worker_count].due_at = due_at;
    if (due_at < worker->earliest_due_at)
        worker->earliest_due_at = due_at;
}

static void close_session(struct media_seat *seat)
{
    struct media_session *session = seat->session;

    memset(session->states, 0, sizeof(session->states));
    if (session->speech)
        speech_close(session);
    edge_close(session);
    if (session->tick_position)
        stop_ticks(session);
    explicit_bzero(session, sizeof(*session));
    free(session);
    *seat = (struct media_seat){.due_at = MEDIA_NEVER};
}

static bool same_ports(const struct leg *a, const struct leg *b)
{
    return a->termination_id == b->termination_id && a->slot == b->slot &&
           a->paths[LEG_MEDIA].local_port == b->paths[LEG_MEDIA].local_port &&
           a->paths[LEG_RTCP].local_port == b->paths[LEG_RTCP].local_port;
}

static void adopt_plan(struct media_session *session, uint32_t plan_index)
{
    const struct tables *tables = session->worker->tables;
    const struct session *plan = &tables->sessions[plan_index];

    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        if (!same_ports(&session->plan.legs[place], &plan->legs[place]))
            memset(session->inlets[place], 0, sizeof(session->inlets[place]));
    }
    session->plan = *plan;
    session->plan_index = plan_index;
    for (unsigned place = 0; place < SESSION_MAX_LEGS; place++) {
        struct leg *leg = &session->plan.legs[place];

        if (leg->termination_id == 0 || leg->state == 0 || leg->state >= tables->leg_state_capacity)
            *leg = (struct leg){0};
        session->states[place] = leg->termination_id ? &tables->leg_states[leg->state] : NULL;
    }
    edge_update(session);
    speech_update(session);
    roster_note_ticks(session);
}

static struct media_session *open_session(struct media_worker *worker, uint32_t entry)
{
    struct media_session *session = aligned_alloc(CACHE_LINE, sizeof(*session));

    if (!session) {
        log_limited(LOG_LEVEL_ERROR, "no memory for a media session");
        return NULL;
    }
    *session = (struct media_session){.worker = worker, .index = entry};
    return session;
}

struct media_session *roster_find(struct media_worker *worker, uint32_t entry)
{
    const struct tables *tables = worker->tables;

    if (entry >= tables->session_entry_capacity)
        return NULL;

    struct media_seat *seat = &worker->seats[entry / worker->worker_count];
    uint32_t plan = atomic_load_explicit(&tables->session_entries[entry], memory_order_acquire);
    if (plan == SESSION_NONE || plan >= tables->session_capacity) {
        if (seat->session)
            close_session(seat);
        return NULL;
    }

    /* While we slept, a plan's place or the entry itself may have gone to another. */
    const struct session *present = &tables->sessions[plan];
    struct media_session *session = seat->session;
    if (session && session->plan_index == plan && session->plan.serial == present->serial) {
        session->now = worker->now;
        return session;
    }
    if (session && (session->plan.context_id != present->context_id ||
                    session->plan.stream_id != present->stream_id))
        close_session(seat);
    if (!seat->session)
        seat->session = open_session(worker, entry);
    if (seat->session) {
        seat->session->now = worker->now;
        adopt_plan(seat->session, plan);
    }
    return seat->session;
}

bool roster_survey(struct media_worker *worker)
{
    uint64_t generation = atomic_load(&worker->tables->header->session_generation);
    bool changed = generation != worker->generation_seen;

    if ((!changed && worker->now < worker->earliest_due_at) || worker->now < worker->next_survey_at)
        return false;

    uint64_t started_at = clock_now_ticks();
    worker->generation_seen = generation;
    worker->earliest_due_at = MEDIA_NEVER;
    for (uint32_t i = 0; i < worker->seat_count; i++) {
        const struct media_seat *seat = &worker->seats[i];

        if (changed || (seat->session && seat->due_at <= worker->now))
            roster_find(worker, i * worker->worker_count + worker->index);
        if (seat->session && seat->due_at <= worker->now)
            edge_work(seat->session);
        else if (seat->session && seat->due_at < worker->earliest_due_at)
            worker->earliest_due_at = seat->due_at;
    }

    uint64_t rest = (clock_now_ticks() - started_at) * SURVEY_REST;
    uint64_t longest = ticks_from_ms(SURVEY_LONGEST_REST_MS);
    worker->next_survey_at = worker->now + (rest < longest ? rest : longest);
    return true;
}

bool roster_tick(struct media_worker *worker)
{
    uint64_t period = ticks_from_ms(MEDIA_TICK_MS);

    if (worker->ticking_count == 0 || worker->now < worker->next_tick_at)
        return false;
    worker->next_tick_at += period;
    if (worker->next_tick_at <= worker->now)
        worker->next_tick_at = worker->now + period;

    /* Backwards, because a session that leaves the list is replaced by the last. */
    for (uint32_t i = worker->ticking_count; i-- > 0;) {
        struct media_session *session = roster_find(worker, worker->ticking[i]->index);

        if (session && session->tick_position) {
            speech_tick(session);
            roster_note_ticks(session);
        }
    }
    return true;
}

void roster_close_all(struct media_worker *worker)
{
    for (uint32_t i = 0; i < worker->seat_count; i++) {
        if (worker->seats[i].session)
            close_session(&worker->seats[i]);
    }
}
