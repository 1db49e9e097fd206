#include "dataplane/media/speech/leg.h"
#include "dataplane/media/speech/numbering.h"
#include "dataplane/media/speech/sounds.h"

#define PIECE_MS 10
#define EVENT_INTERVAL_MS 20
#define END_REPEATS 3
/* A silent AMR sender is heard from every 160 ms. */
#define RELAY_WAIT_US MS(180)
#define LONGEST_CATCH_UP_US MS(200)

static bool is_audible(const struct player *player)
{
    return player->phase == PLAYER_PLAYING || player->phase == PLAYER_WINDING_DOWN;
}

static bool reaches(const struct speech_leg *leg, const struct speech_leg *listener)
{
    uint8_t directions = leg->player.step.directions;

    return leg == listener
               ? directions & SIGNAL_OUTWARD
               : directions & SIGNAL_INWARD &&
                     leg->speech->session->plan.legs[listener->place].flags & LEG_SENDS &&
                     leg->speech->session->plan.legs[listener->place].sources[leg->place].heard;
}

const struct speech_leg *player_heard_by(const struct speech_leg *listener)
{
    if (is_audible(&listener->player) && reaches(listener, listener))
        return listener;
    FOR_EACH_LEG (leg, listener->speech)
        if (is_audible(&leg->player) && reaches(leg, listener))
            return leg;
    return NULL;
}

void player_close(struct player *player)
{
    sound_release(player->sound);
    player->sound = NULL;
    player->phase = PLAYER_IDLE;
}

static void fall_silent(struct speech_leg *leg)
{
    FOR_EACH_LEG (listener, leg->speech)
        if (player_heard_by(listener) == leg)
            outbound_flush(listener);
    player_close(&leg->player);
}

static void report_end(struct speech_leg *leg, enum signal_end end, bool is_last)
{
    struct player *player = &leg->player;
    struct media_event event = {
        .serial = leg->state->signal.serial,
        .end = end,
        .is_last = is_last,
        .is_list = player->is_list,
        .list_id = player->list_id,
        .step = player->step,
    };

    if (is_last)
        leg->state->signal.step = SIGNAL_MAX_STEPS;
    if (is_last || !player->step.continues)
        leg_post(leg, MEDIA_EVENT_SIGNAL_END, &event);
}

void player_leave(struct speech_leg *leg)
{
    const struct player *player = &leg->player;
    struct media_event event = {
        .serial = leg->plan.signal.serial,
        .is_last = true,
        .is_list = player->is_list,
        .list_id = player->list_id,
        .step = player->step,
    };

    if (player->phase == PLAYER_WAITING || player->phase == PLAYER_PLAYING)
        leg_post(leg, MEDIA_EVENT_SIGNAL_LEFT, &event);
}

/* Takes up the program where its saved progress stands. False if nothing is left to play. */
static bool load_step(struct speech_leg *leg)
{
    const struct signal_program *program = &leg->plan.signal;
    struct signal_progress progress = leg->state->signal;
    struct player *player = &leg->player;

    if (progress.step >= program->step_count)
        return false;
    sound_release(player->sound);
    player->step = program->steps[progress.step];
    player->list_id = program->list_id;
    player->is_list = program->is_list;
    player->position_ms = progress.position_ms / PIECE_MS * PIECE_MS;
    player->digit_begun = 0;
    player->sound = player->step.digit < DIGIT_COUNT ? NULL : sound_hold(player->step.sound);
    if (player->sound || player->step.digit < DIGIT_COUNT)
        return true;
    report_end(leg, SIGNAL_FAILED, true);
    return false;
}

static bool awaits_relayed_stream(const struct speech_leg *leg)
{
    FOR_EACH_LEG (listener, leg->speech)
        if (reaches(leg, listener) && listener->plan.flags & SPEECH_WAS_RELAYED &&
            !numbering_is_known(leg_numbering(listener)))
            return true;
    return false;
}

static void interrupt(struct speech_leg *leg, enum signal_end end)
{
    struct player *player = &leg->player;

    if (player->phase != PLAYER_WAITING && player->phase != PLAYER_PLAYING)
        return;
    report_end(leg, end, true);
    if (player->sound) {
        fall_silent(leg);
        return;
    }

    uint32_t next_event_ms = (player->position_ms / EVENT_INTERVAL_MS + 1) * EVENT_INTERVAL_MS;
    player->step.duration_ms = (uint32_t)earlier(
        player->step.duration_ms, next_event_ms > DIGIT_LEAST_MS ? next_event_ms : DIGIT_LEAST_MS);
    player->step.pause_ms = DIGIT_PAUSE_MS;
    if (player->phase == PLAYER_WAITING)
        player->due_us = leg_now(leg);
    player->phase = PLAYER_WINDING_DOWN;
}

void player_stop_for_event(struct speech_leg *leg)
{
    interrupt(leg, SIGNAL_STOPPED_BY_EVENT);
}

void player_update(struct speech_leg *leg)
{
    struct player *player = &leg->player;

    if (leg->state->signal.serial != leg->plan.signal.serial) {
        interrupt(leg, SIGNAL_REPLACED);
        leg->state->signal = (struct signal_progress){.serial = leg->plan.signal.serial};
    }
    if (player->phase == PLAYER_IDLE && load_step(leg)) {
        player->phase = PLAYER_WAITING;
        player->due_us = leg_now(leg) + RELAY_WAIT_US;
    }
}

/* With telephone events there is still one packet for each interval, the repeats of the end too. */
static void play_digit(struct speech_leg *leg, struct speech_leg *listener, uint32_t timestamp)
{
    struct player *player = &leg->player;
    uint32_t per_ms = outbound_format(listener)->clock_rate / 1000;
    uint32_t reached_ms = player->position_ms + PIECE_MS;
    uint32_t duration_ms = player->step.duration_ms;
    bool as_events = formats_find_events(&listener->plan.sent, 0);
    uint32_t repeats_ms = as_events ? (END_REPEATS - 1) * EVENT_INTERVAL_MS : 0;

    if (reached_ms > (uint64_t)duration_ms + repeats_ms) {
        outbound_silence(listener, timestamp, PIECE_MS * per_ms);
        return;
    }
    if (as_events && reached_ms % EVENT_INTERVAL_MS != 0)
        return;

    bool first = !(player->digit_begun >> listener->place & 1);
    if (first) {
        outbound_flush(listener);
        player->digit_begun |= (uint8_t)(1 << listener->place);
        player->digit_timestamps[listener->place] =
            outbound_position(listener) -
            (reached_ms - (as_events ? EVENT_INTERVAL_MS : PIECE_MS)) * per_ms;
    }

    struct digit_span digit = {
        .code = player->step.digit,
        .volume = USUAL_DIGIT_VOLUME,
        .first = first,
        .end = reached_ms >= duration_ms,
        .timestamp = player->digit_timestamps[listener->place],
        .duration = reached_ms < duration_ms ? reached_ms : duration_ms,
        .duration_rate = 1000,
    };
    outbound_digit(listener, &digit);
    if (as_events)
        numbering_advance(leg_numbering(listener),
                          digit.timestamp + (reached_ms - EVENT_INTERVAL_MS) * per_ms,
                          EVENT_INTERVAL_MS * per_ms, leg_now(leg));
}

static void play_to(struct speech_leg *leg, struct speech_leg *listener)
{
    const struct player *player = &leg->player;
    const struct speech_format *format = outbound_format(listener);
    struct media_session *session = leg->speech->session;
    int16_t samples[MAX_FRAME_SAMPLES] = {0};

    if (!format || !media_can_send(session, listener->place, LEG_MEDIA))
        return;
    numbering_interrupt(leg_numbering(listener), format->clock_rate, leg_now(leg));
    listener->outbound.tos = session->plan.legs[listener->place].own_tos;
    if (!player->sound) {
        play_digit(leg, listener, outbound_position(listener));
        return;
    }

    unsigned rate = codec_sample_rate(format->codec);
    if (player->position_ms < player->step.duration_ms)
        sound_read(player->sound, player->position_ms,
                   (unsigned)earlier(player->step.duration_ms - player->position_ms, PIECE_MS),
                   rate, samples);
    outbound_sound(listener, outbound_position(listener),
                   &(struct sound_piece){samples, (size_t)rate / 1000 * PIECE_MS, rate});
}

static void end_step(struct speech_leg *leg)
{
    struct signal_progress *progress = &leg->state->signal;

    if (leg->player.phase == PLAYER_PLAYING) {
        bool is_last = progress->step + 1 >= leg->plan.signal.step_count;

        progress->step++;
        progress->position_ms = 0;
        report_end(leg, SIGNAL_COMPLETED, is_last);
    }
    if (load_step(leg))
        leg->player.phase = PLAYER_PLAYING;
    else
        fall_silent(leg);
}

int64_t player_tick(struct speech_leg *leg)
{
    struct player *player = &leg->player;
    int64_t now = leg_now(leg);

    if (player->phase == PLAYER_WAITING) {
        if (now < player->due_us && awaits_relayed_stream(leg))
            return player->due_us;
        player->phase = PLAYER_PLAYING;
        player->due_us = now;
    }
    if (now - player->due_us > LONGEST_CATCH_UP_US)
        player->due_us = now;
    for (; is_audible(player) && player->due_us <= now; player->due_us += MS(PIECE_MS)) {
        FOR_EACH_LEG (listener, leg->speech)
            if (player_heard_by(listener) == leg)
                play_to(leg, listener);
        player->position_ms += PIECE_MS;
        if (player->phase == PLAYER_PLAYING)
            leg->state->signal.position_ms = player->position_ms;
        if (player->position_ms >= (uint64_t)player->step.duration_ms + player->step.pause_ms)
            end_step(leg);
    }
    return is_audible(player) ? player->due_us : NEVER;
}
