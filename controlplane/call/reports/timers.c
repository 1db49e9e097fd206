#include "controlplane/call/reports/timers.h"

#include "controlplane/call/flows/compiler.h"
#include "controlplane/call/reports/reports.h"
#include "shared/clock.h"

#define SLICE_CONTEXTS 1000

struct timer {
    uint64_t since_ms;
    uint64_t period_ms;
};

static uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* A saved time that lies ahead comes from before the machine last started. */
static uint64_t saved_time(const struct calls *calls, uint64_t ms)
{
    return ms > calls->now_ms ? 0 : ms;
}

static uint64_t first_firing_after(struct timer timer, uint64_t ms)
{
    uint64_t periods = ms > timer.since_ms ? (ms - timer.since_ms) / timer.period_ms : 0;

    return timer.since_ms + (periods + 1) * timer.period_ms;
}

static uint64_t last_packet_ms(const struct calls *calls, const struct termination *termination,
                               const struct stream *stream, bool forwarded)
{
    uint64_t ticks = 0;
    struct flow_view view;

    for (int rtcp = 0; rtcp < 2; rtcp++)
        if (inspect_flow(calls, termination, stream, rtcp, &view))
            ticks = later(ticks, forwarded ? view.flow->forwarded_at : view.flow->heard_at);
    return clock_ticks_to_ms(ticks);
}

/* What a stream sent is what the streams that it hears have forwarded. RTCP ignores its mode. */
static uint64_t last_sent_ms(const struct calls *calls, const struct context *context,
                             const struct termination *to, const struct stream *out)
{
    uint64_t last = 0;

    if (!(out->control.mode & MODE_SEND) && !stream_has_rtcp(out))
        return 0;
    FOR_EACH_TERMINATION (from, context) {
        const struct stream *in = termination_find_stream(from, out->head.id);

        if (in && terminations_connected(context, from, to))
            last = later(last, last_packet_ms(calls, from, in, true));
    }
    return last;
}

static uint64_t last_media_ms(const struct calls *calls, const struct context *context,
                              const struct termination *termination,
                              const struct media_watch *watch)
{
    uint64_t last = 0;

    FOR_EACH_STREAM (stream, termination) {
        if (!watch->all_streams && stream->head.id != watch->stream_id)
            continue;
        if (watch->direction & WATCH_IN)
            last = later(last, last_packet_ms(calls, termination, stream, false));
        if (watch->direction & WATCH_OUT)
            last = later(last, last_sent_ms(calls, context, termination, stream));
    }
    return last;
}

struct review {
    struct calls *calls;
    uint32_t slot;
    bool firing; /* false: only find the next deadline */
    uint64_t next_ms;
};

static void review_timer(struct review *review, unsigned place, unsigned report_bit,
                         struct timer timer)
{
    struct calls *calls = review->calls;

    if (timer.period_ms == 0)
        return;

    uint64_t at = first_firing_after(timer, calls->contexts.slots[review->slot].timers_checked_ms);
    if (review->firing && at <= calls->now_ms) {
        reports_raise(calls, review->slot, place, report_bit);
        at = first_firing_after(timer, calls->now_ms);
    }
    if (at < review->next_ms)
        review->next_ms = at;
}

static void review_termination(struct review *review, const struct context *context,
                               const struct termination *termination)
{
    struct calls *calls = review->calls;
    const struct requested_events *events = &termination->events;
    unsigned place = context_place_of(context, termination);
    uint64_t mentioned_ms = later(saved_time(calls, termination->head.touched_ms),
                                  calls->contexts.slots[review->slot].places[place].mentioned_ms);

    review_timer(review, place, REPORT_HEARTBEAT,
                 (struct timer){mentioned_ms, events->heartbeat_s * UINT64_C(1000)});
    for (unsigned i = 0; i < events->watch_count; i++) {
        const struct media_watch *watch = &events->watches[i];
        uint64_t since_ms = saved_time(calls, events->armed_ms);

        /* A watch that has only just been set has no packets to look up. */
        if (since_ms < calls->now_ms)
            since_ms = later(since_ms, last_media_ms(calls, context, termination, watch));
        review_timer(review, place, REPORT_FIRST_MEDIA_WATCH << i,
                     (struct timer){since_ms, watch->seconds * UINT64_C(1000)});
    }
}

static void review_context(struct calls *calls, uint32_t slot, const struct context *context,
                           bool firing)
{
    struct review review = {calls, slot, firing, DEADLINE_NEVER};

    FOR_EACH_TERMINATION (termination, context)
        review_termination(&review, context, termination);
    deadline_heap_set(&calls->timers, slot, review.next_ms);
}

void timers_schedule(struct calls *calls, uint32_t slot, const struct context *context)
{
    review_context(calls, slot, context, false);
}

bool timers_run(struct calls *calls)
{
    struct context context;
    uint32_t slot;

    for (unsigned count = 0; deadline_heap_due(&calls->timers, calls->now_ms, &slot); count++) {
        if (count == SLICE_CONTEXTS)
            return true;
        context_table_read(&calls->contexts, slot, &context);
        review_context(calls, slot, &context, true);
        calls->contexts.slots[slot].timers_checked_ms = calls->now_ms;
    }
    return false;
}
