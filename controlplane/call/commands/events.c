/* The Events and Signals descriptors of a termination. */
#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/features.h"
#include "controlplane/h248/build.h"

/* KeepActive is allowed: it matters only to events that stop a signal. */
static bool only_notifies(const struct h248_event_actions *actions)
{
    return !actions ||
           (!actions->digit_map && !actions->embedded.events && !actions->embedded.signals &&
            actions->notify <= H248_NOTIFY_IMMEDIATE && !actions->reset_events);
}

bool event_check_actions(struct change *change, const struct h248_event *event)
{
    return only_notifies(event->actions) ||
           refuse(&change->refusal, H248_ERROR_UNKNOWN_PARAMETER,
                  "an event can only be notified: no Embed or DigitMap");
}

bool event_check_parameters(struct change *change, const struct h248_event *event)
{
    H248_EACH (parameter, event->parameters) {
        const struct h248_item *item = h248_item(parameter->name.item);

        if (!item)
            return refuse_name(&change->refusal, H248_ERROR_UNKNOWN_PARAMETER, &parameter->name);
        if (!h248_single_value(parameter))
            return refuse_value(&change->refusal,
                                item->type == H248_TYPE_ENUM ? H248_ERROR_NO_SUCH_PARAMETER_VALUE
                                                             : H248_ERROR_UNKNOWN_VALUE,
                                parameter);
    }
    return event_check_actions(change, event);
}

/* A configured default of 0 means that there is none. */
static bool read_seconds(struct change *change, const struct h248_event *event,
                         enum h248_item_id item, uint32_t configured, uint32_t *seconds)
{
    const struct h248_parameter *parameter = h248_find_parameter(event->parameters, item);

    *seconds = parameter ? (uint32_t)parameter->values->number : configured;
    return parameter || configured != 0 ||
           refuse(&change->refusal, H248_ERROR_MISSING_PARAMETER, "%.*s",
                  H248_PRINT(h248_item(item)->name));
}

static bool add_media_watch(struct change *change, struct termination *termination,
                            const struct h248_event *event)
{
    static const uint8_t directions[] = {
        [H248_ADID_DIR_IN] = WATCH_IN,
        [H248_ADID_DIR_OUT] = WATCH_OUT,
        [H248_ADID_DIR_BOTH] = WATCH_BOTH,
    };
    struct requested_events *events = &termination->events;
    const struct h248_parameter *direction =
        h248_find_parameter(event->parameters, H248_ADID_IPSTOP_DIR);
    struct media_watch watch = {
        .stream_id = (uint16_t)event->stream.value,
        .all_streams = !event->stream.present,
        .direction = direction ? directions[direction->values->number] : WATCH_BOTH,
    };

    if (events->watch_count == TERMINATION_MAX_MEDIA_WATCHES)
        return refuse(&change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
                      "more than %d adid/ipstop events", TERMINATION_MAX_MEDIA_WATCHES);
    if (!read_seconds(change, event, H248_ADID_IPSTOP_DT, change->gateway->config->media_timeout_s,
                      &watch.seconds))
        return false;
    events->watches[events->watch_count++] = watch;
    return true;
}

static bool add_event(struct change *change, struct termination *termination,
                      const struct h248_event *event)
{
    struct requested_events *events = &termination->events;
    enum h248_error_code code =
        profile_check_name(change->gateway->profile, &event->name, H248_EVENT);
    const struct feature *feature = feature_with(event->name.package);
    bool wildcard = code == H248_ERROR_NO_SUCH_EVENT && event->name.item == H248_ITEM_ALL;

    if (code != H248_OK && !(wildcard && feature))
        return refuse_name(&change->refusal, code, &event->name);

    switch (event->name.item) {
    case H248_G_CAUSE:
        events->bits |= EVENT_BEARER_RELEASED;
        return event_check_parameters(change, event);
    case H248_NT_NETFAIL:
        events->bits |= EVENT_NETWORK_FAILURE;
        return event_check_parameters(change, event);
    case H248_HANGTERM_THB:
        events->bits |= EVENT_HEARTBEAT;
        return event_check_parameters(change, event) &&
               read_seconds(change, event, H248_HANGTERM_THB_TIMERX,
                            change->gateway->config->heartbeat_s, &events->heartbeat_s);
    case H248_ADID_IPSTOP:
        return event_check_parameters(change, event) && add_media_watch(change, termination, event);
    default:
        if (feature && feature->apply_event)
            return feature->apply_event(change, termination, event);
        return refuse_name(&change->refusal, H248_ERROR_CANNOT_DETECT_EVENT, &event->name);
    }
}

bool events_apply(struct change *change, struct termination *termination,
                  const struct h248_events *events)
{
    termination->events = (struct requested_events){
        .armed_ms = change->calls->now_ms,
        .request_id = events->request_id.value,
    };
    features_reset_events(change, termination);
    H248_EACH (event, events->list)
        if (!add_event(change, termination, event))
            return false;
    return true;
}

static void report_media_watch(struct h248_arena *arena, const struct media_watch *watch,
                               struct h248_event *event)
{
    static const enum h248_adid_dir directions[WATCH_BOTH + 1] = {
        [WATCH_IN] = H248_ADID_DIR_IN,
        [WATCH_OUT] = H248_ADID_DIR_OUT,
        [WATCH_BOTH] = H248_ADID_DIR_BOTH,
    };

    h248_add_number(arena, H248_IN(event, parameters), H248_ADID_IPSTOP_DT, watch->seconds);
    h248_add_number(arena, H248_IN(event, parameters), H248_ADID_IPSTOP_DIR,
                    directions[watch->direction & WATCH_BOTH]);
    if (event && !watch->all_streams)
        event->stream = H248_NUMBER(watch->stream_id);
}

void events_report(struct h248_arena *arena, const struct requested_events *events,
                   struct h248_command *reply)
{
    if (events->bits & EVENT_BEARER_RELEASED)
        h248_add_event(arena, reply, events->request_id, H248_G_CAUSE);
    if (events->bits & EVENT_NETWORK_FAILURE)
        h248_add_event(arena, reply, events->request_id, H248_NT_NETFAIL);
    if (events->bits & EVENT_HEARTBEAT) {
        struct h248_event *event =
            h248_add_event(arena, reply, events->request_id, H248_HANGTERM_THB);

        h248_add_number(arena, H248_IN(event, parameters), H248_HANGTERM_THB_TIMERX,
                        events->heartbeat_s);
    }
    for (unsigned i = 0; i < events->watch_count; i++)
        report_media_watch(arena, &events->watches[i],
                           h248_add_event(arena, reply, events->request_id, H248_ADID_IPSTOP));
}

static bool check_signal(struct change *change, const struct h248_signal *signal)
{
    enum h248_error_code code =
        profile_check_name(change->gateway->profile, &signal->name, H248_SIGNAL);

    if (code == H248_OK && !feature_with(signal->name.package))
        code = H248_ERROR_CANNOT_GENERATE_SIGNAL;
    return code == H248_OK || refuse_name(&change->refusal, code, &signal->name);
}

bool signals_apply(struct change *change, struct termination *termination,
                   const struct h248_signals *signals)
{
    H248_EACH (signal, signals->list) {
        if (!signal->list_id.present && !check_signal(change, signal))
            return false;
        H248_EACH (member, signal->list)
            if (!check_signal(change, member))
                return false;
    }
    return features_apply_signals(change, termination, signals);
}
