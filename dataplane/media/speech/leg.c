#include "dataplane/media/speech/leg.h"

#include <stdlib.h>
#include <string.h>

#include "dataplane/media/speech.h"
#include "shared/log.h"

#define TALKER_HOLD_US MS(200)
#define MAX_CLOCK_RATE 1000000

static_assert(sizeof(struct media_event) <= sizeof(((struct leg_event *)0)->detail), "it fits");

const char *speech_run_dir;

void speech_set_run_dir(const char *run_dir)
{
    speech_run_dir = run_dir;
}

static void check_formats(struct format_list *list)
{
    if (list->count > MAX_SPEECH_FORMATS)
        list->count = 0;
    for (struct speech_format *format = list->formats; format < list->formats + list->count;
         format++) {
        if (format->codec >= CODEC_COUNT)
            format->codec = CODEC_OTHER;
        if (codec_is_speech(format->codec) || format->clock_rate < 1000 ||
            format->clock_rate > MAX_CLOCK_RATE)
            format->clock_rate = codec_clock_rate(format->codec);
        format->mode_set &= amr_all_modes(format->codec);
        if (format->mode_set == 0)
            format->mode_set = amr_all_modes(format->codec);
    }
}

static void take_plan(struct speech_leg *leg, const struct leg *common)
{
    struct speech_plan plan;

    leg->flags = common->media.flags;
    if (!speech_plan_read(speech_run_dir, common->state, &plan) ||
        plan.termination_id != common->termination_id) {
        log_limited(LOG_LEVEL_WARNING, "the speech plan of termination %u cannot be read from %s",
                    common->termination_id, speech_run_dir);
        return;
    }
    leg->plan = plan;
    check_formats(&leg->plan.received);
    check_formats(&leg->plan.sent);
    if (leg->plan.signal.step_count > SIGNAL_MAX_STEPS)
        leg->plan.signal.step_count = 0;
}

static void guess_sound_format(struct speech_leg *leg)
{
    const struct speech_format *first = formats_first_speech(&leg->plan.received);

    if (leg->sound_format.clock_rate == 0 ||
        !formats_find_match(&leg->plan.received, &leg->sound_format))
        leg->sound_format = first ? *first : (struct speech_format){.clock_rate = NARROW_RATE};
}

struct speech_leg *leg_update(struct speech *speech, unsigned place, struct speech_leg *leg)
{
    const struct leg *plan = &speech->session->plan.legs[place];
    bool is_new = !leg;

    if (is_new && !(leg = calloc(1, sizeof(*leg))))
        return NULL;
    leg->speech = speech;
    leg->state = &speech->session->states[place]->media;
    leg->termination_id = plan->termination_id;
    leg->place = place;
    take_plan(leg, plan);

    /* Plain relay may have carried the stream on since. */
    struct rtp_numbering *numbering = leg_numbering(leg);
    if (is_new && (!numbering->diverged || numbering->clock_rate > MAX_CLOCK_RATE))
        *numbering = (struct rtp_numbering){0};
    guess_sound_format(leg);
    outbound_update(leg);
    ecn_update(leg, is_new);
    return leg;
}

void leg_free(struct speech_leg *leg)
{
    if (!leg)
        return;
    player_leave(leg);
    playout_close(&leg->playout);
    digits_close(&leg->digits);
    outbound_close(&leg->outbound);
    player_close(&leg->player);
    free(leg);
}

int64_t leg_retry_events(struct speech_leg *leg)
{
    while (leg->waiting_count > 0) {
        struct leg_event event = {.termination_id = leg->termination_id,
                                  .feature = FEATURE_MEDIA,
                                  .kind = leg->waiting[0].kind};

        memcpy(event.detail, &leg->waiting[0].detail, sizeof(struct media_event));
        if (!media_post_event(leg->speech->session, leg->place, &event))
            return leg_now(leg) + MS(50);
        memmove(leg->waiting, leg->waiting + 1, --leg->waiting_count * sizeof(leg->waiting[0]));
    }
    return NEVER;
}

void leg_post(struct speech_leg *leg, enum media_event_kind kind, const struct media_event *detail)
{
    /* The newest takes the last place, so that the end of a signal is not lost to old digits. */
    if (leg->waiting_count == MAX_WAITING_EVENTS) {
        log_limited(LOG_LEVEL_WARNING, "an event of termination %u is lost: trgw-cp takes none",
                    leg->termination_id);
        leg->waiting_count--;
    }
    leg->waiting[leg->waiting_count].kind = kind;
    leg->waiting[leg->waiting_count++].detail = *detail;
    leg_retry_events(leg);
}

bool leg_listens_to(const struct speech_leg *to, const struct speech_leg *from)
{
    uint32_t talker = leg_numbering(to)->feed.termination_id;

    if (player_heard_by(to))
        return false;
    if (talker == from->termination_id ||
        (!leg_numbering(to)->diverged && to->plan.treatments[from->place] < TREAT_TRANSCODE))
        return true;
    FOR_EACH_LEG (other, to->speech)
        if (other->termination_id == talker && leg_passes(other, to))
            return leg_now(to) - other->heard_at_us > TALKER_HOLD_US;
    return true;
}
