#include "controlplane/call/media/events.h"

#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/media/signals.h"
#include "controlplane/h248/build.h"

#define ALL_DIGITS 0xffff
#define ANY_TONE 0
#define USUAL_LONG_MS 2000

static const struct tone_event {
    enum h248_item_id event;
    enum h248_item_id tone_list;
    enum h248_item_id tone_id;
    enum media_event_kind kind;
} tone_events[DIGIT_EVENT_COUNT] = {
    [DIGIT_EVENT_NAMED] = {.kind = MEDIA_EVENT_DIGIT_END},
    [DIGIT_EVENT_START] = {H248_TONEDET_STD, H248_TONEDET_STD_TL, H248_TONEDET_STD_TID,
                           MEDIA_EVENT_DIGIT_START},
    [DIGIT_EVENT_END] = {H248_TONEDET_ETD, H248_TONEDET_ETD_TL, H248_TONEDET_ETD_TID,
                         MEDIA_EVENT_DIGIT_END},
    [DIGIT_EVENT_LONG] = {H248_TONEDET_LTD, H248_TONEDET_LTD_TL, H248_TONEDET_LTD_TID,
                          MEDIA_EVENT_DIGIT_LONG},
};

void media_reset_events(struct change *change, struct termination *termination)
{
    struct saved_termination saved;

    if (termination->extras[FEATURE_MEDIA].size == 0)
        return;
    saved_termination_of(termination, &saved);
    saved.events = (struct saved_events){0};
    save_termination(change, termination, &saved);
}

static bool check_event(struct change *change, const struct h248_event *event)
{
    H248_EACH (parameter, event->parameters) {
        if (!h248_item(parameter->name.item))
            return refuse_name(&change->refusal, H248_ERROR_UNKNOWN_PARAMETER, &parameter->name);
        if (!parameter_is_usable(parameter))
            return refuse_value(&change->refusal, H248_ERROR_UNKNOWN_VALUE, parameter);
    }
    return event_check_actions(change, event);
}

static bool read_tone_list(struct change *change, const struct h248_parameter *list,
                           uint16_t *digits)
{
    *digits = list ? 0 : ALL_DIGITS;
    H248_EACH (tone, list ? list->values : NULL) {
        if (tone->number != ANY_TONE && digit_of_tone_id(tone->number) == NO_DIGIT)
            return refuse_value(&change->refusal, H248_ERROR_UNKNOWN_VALUE, list);
        *digits |= tone->number == ANY_TONE ? ALL_DIGITS : 1 << digit_of_tone_id(tone->number);
    }
    return true;
}

static bool watch_digits(struct change *change, const struct h248_event *event,
                         struct saved_events *events)
{
    const struct h248_item *item = h248_item(event->name.item);
    unsigned kind = DIGIT_EVENT_COUNT - 1;
    uint16_t digits = ALL_DIGITS;
    bool first = true;

    while (kind != DIGIT_EVENT_NAMED && tone_events[kind].event != event->name.item)
        kind--;
    if (kind != DIGIT_EVENT_NAMED) {
        if (!read_tone_list(change,
                            h248_find_parameter(event->parameters, tone_events[kind].tone_list),
                            &digits))
            return false;
    } else if (item) {
        if (digit_of_tone_id(item->number) == NO_DIGIT)
            return refuse_name(&change->refusal, H248_ERROR_CANNOT_DETECT_EVENT, &event->name);
        digits = (uint16_t)(1 << digit_of_tone_id(item->number));
    }
    if (kind == DIGIT_EVENT_LONG) {
        const struct h248_parameter *least =
            h248_find_parameter(event->parameters, H248_TONEDET_LTD_DUR);

        events->long_ms = least ? (uint32_t)least->values->number : USUAL_LONG_MS;
    }

    for (unsigned i = 0; i < DIGIT_EVENT_COUNT; i++)
        first &= events->digits[i] == 0;
    events->digit_stream =
        first || events->digit_stream == event->stream.value ? (uint16_t)event->stream.value : 0;
    events->digits[kind] |= digits;
    if (event->actions && event->actions->keep_active == H248_FLAG_ON)
        events->keep_active[kind] |= digits;
    return true;
}

static bool watch_loss(struct change *change, const struct h248_event *event,
                       struct saved_events *events)
{
    const struct h248_parameter *threshold =
        h248_find_parameter(event->parameters, H248_NT_QUALERT_TH);

    if (!threshold)
        return refuse(&change->refusal, H248_ERROR_MISSING_PARAMETER, "th");
    events->alert_loss = (uint8_t)(threshold->values->number + 1);
    return true;
}

static bool add_event(struct change *change, const struct h248_event *event,
                      struct saved_events *events)
{
    if (event->name.package == H248_PACKAGE_DD)
        return watch_digits(change, event, events);
    if (event->name.item == H248_NT_QUALERT)
        return watch_loss(change, event, events);
    if (event->name.item == H248_G_SC && change->gateway->profile->packages[H248_PACKAGE_AN])
        events->signal_completion = true;
    else if (event->name.package == H248_PACKAGE_ECNROUS)
        events->ecn_failure = true;
    else
        return refuse_name(&change->refusal, H248_ERROR_CANNOT_DETECT_EVENT, &event->name);
    return true;
}

bool media_apply_event(struct change *change, struct termination *termination,
                       const struct h248_event *event)
{
    struct saved_termination saved;

    saved_termination_of(termination, &saved);
    return check_event(change, event) && add_event(change, event, &saved.events) &&
           save_termination(change, termination, &saved);
}

static enum h248_item_id named_event(unsigned digit)
{
    return h248_item_numbered(H248_PACKAGE_DD, H248_EVENT, H248_ITEM_UNKNOWN,
                              tone_id_of_digit(digit));
}

/* dd has its tone events from tonedet, which is never named itself. */
static struct h248_event *in_dd(struct h248_event *event)
{
    if (event)
        event->name.package = H248_PACKAGE_DD;
    return event;
}

static void report_tone_event(struct h248_arena *arena, const struct saved_events *events,
                              unsigned kind, struct h248_event *event)
{
    struct h248_parameter *list =
        h248_add_parameter(arena, H248_IN(event, parameters), tone_events[kind].tone_list);

    if (events->digits[kind] == ALL_DIGITS)
        h248_append_number(arena, list, ANY_TONE);
    for (unsigned digit = 0; events->digits[kind] != ALL_DIGITS && digit < DIGIT_COUNT; digit++)
        if (events->digits[kind] >> digit & 1)
            h248_append_number(arena, list, tone_id_of_digit(digit));
    if (kind == DIGIT_EVENT_LONG)
        h248_add_number(arena, H248_IN(event, parameters), H248_TONEDET_LTD_DUR, events->long_ms);
}

/* With the stream and the KeepActive that it was requested with. */
static struct h248_event *add_digit_event(struct h248_arena *arena,
                                          const struct termination *termination,
                                          const struct saved_events *events, enum h248_item_id item,
                                          bool keep_active, struct h248_command *reply)
{
    struct h248_event *event =
        in_dd(h248_add_event(arena, reply, termination->events.request_id, item));

    if (event && events->digit_stream != 0)
        event->stream = H248_NUMBER(events->digit_stream);
    if (event && keep_active && (event->actions = H248_NEW(arena, struct h248_event_actions)))
        event->actions->keep_active = H248_FLAG_ON;
    return event;
}

void media_report_requested(struct h248_arena *arena, const struct termination *termination,
                            const struct saved_events *events, struct h248_command *reply)
{
    uint32_t id = termination->events.request_id;

    if (events->signal_completion)
        h248_add_event(arena, reply, id, H248_G_SC);
    if (events->ecn_failure)
        h248_add_event(arena, reply, id, H248_ECNROUS_FAIL);
    if (events->alert_loss) {
        struct h248_event *alert = h248_add_event(arena, reply, id, H248_NT_QUALERT);

        h248_add_number(arena, H248_IN(alert, parameters), H248_NT_QUALERT_TH,
                        events->alert_loss - 1);
    }
    for (unsigned digit = 0; digit < DIGIT_COUNT; digit++)
        if (events->digits[DIGIT_EVENT_NAMED] >> digit & 1)
            add_digit_event(arena, termination, events, named_event(digit),
                            events->keep_active[DIGIT_EVENT_NAMED] >> digit & 1, reply);
    for (unsigned kind = DIGIT_EVENT_START; kind < DIGIT_EVENT_COUNT; kind++)
        if (events->digits[kind])
            report_tone_event(arena, events, kind,
                              add_digit_event(arena, termination, events, tone_events[kind].event,
                                              events->keep_active[kind] == events->digits[kind],
                                              reply));
}

static struct media_event detail_of(const struct leg_event *event)
{
    struct media_event detail;

    memcpy(&detail, event->detail, sizeof(detail));
    return detail;
}

static bool wants_digit(const struct saved_events *events, unsigned kind,
                        const struct leg_event *event)
{
    return tone_events[kind].kind == event->kind &&
           events->digits[kind] >> (detail_of(event).digit % DIGIT_COUNT) & 1;
}

static const struct {
    enum h248_completion asked_by;
    enum h248_g_meth method;
} signal_ends[SIGNAL_END_COUNT] = {
    [SIGNAL_COMPLETED] = {H248_COMPLETION_TIME_OUT, H248_G_METH_TO},
    [SIGNAL_STOPPED_BY_EVENT] = {H248_COMPLETION_BY_EVENT, H248_G_METH_EV},
    [SIGNAL_REPLACED] = {H248_COMPLETION_BY_SIGNALS, H248_G_METH_SD},
    [SIGNAL_FAILED] = {H248_COMPLETION_OTHER, H248_G_METH_NC},
};

static bool is_wanted(const struct saved_events *events, const struct leg_event *event)
{
    struct media_event detail = detail_of(event);
    bool wanted = false;

    if (event->kind == MEDIA_EVENT_ECN_FAILURE)
        return events->ecn_failure;
    if (event->kind == MEDIA_EVENT_LOSS)
        return events->alert_loss != 0;
    if (event->kind == MEDIA_EVENT_SIGNAL_END)
        return events->signal_completion && detail.end < SIGNAL_END_COUNT &&
               detail.step.notify & signal_ends[detail.end].asked_by &&
               h248_item(detail.step.item) && h248_package(detail.step.package);
    for (unsigned kind = 0; kind < DIGIT_EVENT_COUNT; kind++)
        wanted |= wants_digit(events, kind, event);
    return wanted;
}

static unsigned stop_lingering(struct change *change, struct termination *termination,
                               const struct leg_event *event)
{
    FOR_EACH_STREAM (stream, termination) {
        struct saved_stream saved = saved_stream_of(stream);

        if (stream->head.id == event->stream_id && saved.flags == MEDIA_LINGERS &&
            saved.linger_serial == detail_of(event).serial) {
            saved.flags = 0;
            return save_stream(change, stream, &saved) ? OBSERVED_CHANGE : OBSERVED_NOTHING;
        }
    }
    return OBSERVED_NOTHING;
}

/*
 * A signal that has left its session goes on in another, as after a Move, unless it has been
 * replaced meanwhile or its stream can no longer be played to.
 */
static void explain_leaving(const struct termination *termination,
                            const struct saved_termination *saved, struct leg_event *event)
{
    const struct stream *stream = termination_find_stream(termination, event->stream_id);
    struct media_event detail = detail_of(event);
    bool replaced = detail.serial != saved->signal.serial;

    if (!replaced && stream && saved_stream_of(stream).flags != 0)
        return;
    detail.end = replaced ? SIGNAL_REPLACED : SIGNAL_FAILED;
    memcpy(event->detail, &detail, sizeof(detail));
    event->kind = MEDIA_EVENT_SIGNAL_END;
}

/* The session that it left and the one that it joined may both tell of a signal's end. */
static bool is_second_end(const struct change *change, const struct leg_event *event)
{
    struct media_event detail = detail_of(event);
    uint32_t slot;

    if (event->kind != MEDIA_EVENT_SIGNAL_END || !detail.is_last)
        return false;

    struct place_state *place =
        context_table_place(&change->calls->contexts, event->termination_id, &slot);
    bool seen = place->ended_signal == detail.serial;
    place->ended_signal = detail.serial;
    return seen;
}

unsigned media_observe(struct change *change, struct termination *termination,
                       struct leg_event *event)
{
    struct media_event detail = detail_of(event);
    struct saved_termination saved;

    if (event->kind == MEDIA_EVENT_IN_STEP)
        return stop_lingering(change, termination, event);
    saved_termination_of(termination, &saved);
    if (event->kind == MEDIA_EVENT_SIGNAL_LEFT)
        explain_leaving(termination, &saved, event);
    if (is_second_end(change, event))
        return OBSERVED_NOTHING;

    unsigned observation = is_wanted(&saved.events, event) ? OBSERVED_REPORT : OBSERVED_NOTHING;
    if (event->kind == MEDIA_EVENT_SIGNAL_END && detail.is_last &&
        detail.serial == saved.signal.serial && saved.signal.step_count > 0) {
        saved.signal = (struct signal_program){.serial = detail.serial};
        if (save_termination(change, termination, &saved))
            observation |= OBSERVED_CHANGE;
    }
    return observation;
}

static void report_completion(struct h248_arena *arena, const struct media_event *detail,
                              struct h248_event *observed)
{
    struct h248_parameter **parameters = H248_IN(observed, parameters);
    struct h248_name name = {.item = detail->step.item, .package = detail->step.package};
    char text[64];

    h248_name_format(&name, text, sizeof(text));
    h248_add_string(arena, parameters, H248_G_SC_SIG_ID,
                    h248_arena_copy(arena, h248_text_of(text)));
    h248_add_number(arena, parameters, H248_G_SC_METH, signal_ends[detail->end].method);
    if (detail->is_list)
        h248_add_number(arena, parameters, H248_G_SC_SLID, detail->list_id);
}

static void report_digit(struct h248_arena *arena, unsigned kind, const struct media_event *detail,
                         uint32_t id, struct h248_command *notify)
{
    bool named = kind == DIGIT_EVENT_NAMED;
    struct h248_event *observed = in_dd(h248_add_observed_event(
        arena, notify, id, named ? named_event(detail->digit) : tone_events[kind].event));

    if (!named)
        h248_add_number(arena, H248_IN(observed, parameters), tone_events[kind].tone_id,
                        tone_id_of_digit(detail->digit));
    if (kind == DIGIT_EVENT_END)
        h248_add_number(arena, H248_IN(observed, parameters), H248_TONEDET_ETD_DUR,
                        detail->duration_ms);
}

void media_report_event(struct h248_arena *arena, const struct termination *termination,
                        const struct leg_event *event, struct h248_command *notify)
{
    struct media_event detail = detail_of(event);
    uint32_t id = termination->events.request_id;
    struct saved_termination saved;

    saved_termination_of(termination, &saved);
    if (!is_wanted(&saved.events, event))
        return;
    if (event->kind == MEDIA_EVENT_SIGNAL_END)
        report_completion(arena, &detail, h248_add_observed_event(arena, notify, id, H248_G_SC));
    if (event->kind == MEDIA_EVENT_LOSS) {
        struct h248_event *observed = h248_add_observed_event(arena, notify, id, H248_NT_QUALERT);

        h248_add_number(arena, H248_IN(observed, parameters), H248_NT_QUALERT_OBSERVED_TH,
                        detail.loss % 100);
    }
    if (event->kind == MEDIA_EVENT_ECN_FAILURE) {
        struct h248_event *observed = h248_add_observed_event(arena, notify, id, H248_ECNROUS_FAIL);

        h248_add_number(arena, H248_IN(observed, parameters), H248_ECNROUS_FAIL_TYPE,
                        detail.ecn_phase == ECN_STARTING ? H248_ECNROUS_TYPE_INIT
                                                         : H248_ECNROUS_TYPE_USE);
    }
    for (unsigned kind = 0; kind < DIGIT_EVENT_COUNT; kind++)
        if (wants_digit(&saved.events, kind, event))
            report_digit(arena, kind, &detail, id, notify);
}
