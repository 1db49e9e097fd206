/* Events, signals and digit maps from binary. */
#include "controlplane/h248/binary/mapping.h"

#define COMPLETION_BITS 5

struct h248_timestamp h248_map_timestamp(struct decoder *d, const Timestamp_t *from)
{
    if (!from)
        return (struct h248_timestamp){0};
    return h248_make_timestamp(d, text_of(&from->date), text_of(&from->time));
}

struct h248_digit_map *h248_map_digit_map(struct decoder *d, const OCTET_STRING_t *name,
                                          const DialPlan_t *plan)
{
    struct h248_digit_map *map = NEW(d, h248_digit_map);

    if (name)
        map->number = H248_NUMBER(h248_map_octets(d, name, 2));
    if (plan) {
        map->timers[H248_TIMER_START] = OPTIONAL_NUMBER(d, plan->startTimer, MAX_TWO_DIGITS);
        map->timers[H248_TIMER_SHORT] = OPTIONAL_NUMBER(d, plan->shortTimer, MAX_TWO_DIGITS);
        map->timers[H248_TIMER_LONG] = OPTIONAL_NUMBER(d, plan->longTimer, MAX_TWO_DIGITS);
        map->timers[H248_TIMER_DURATION] = OPTIONAL_NUMBER(d, plan->durationTimer, MAX_TWO_DIGITS);
        map->body = text_of(&plan->body);
    }
    return map;
}

static struct h248_signal *map_signal(struct decoder *d, const Signal_t *from)
{
    struct h248_signal *signal = NEW(d, h248_signal);

    signal->name = h248_map_name(d, &from->name, H248_SIGNAL);
    signal->parameters =
        h248_map_parameters(d, &from->parameters, &signal->name, H248_SIGNAL_PARAMETER);
    signal->stream = OPTIONAL_NUMBER(d, from->stream, UINT16_MAX);
    signal->type = optional_enum(d, from->kind, H248_SIGNAL_TIME_OUT);
    signal->duration = OPTIONAL_NUMBER(d, from->duration, UINT16_MAX);
    signal->notify_completion = h248_map_bits(from->completion, COMPLETION_BITS);
    signal->keep_active = optional_flag(from->keepActive);
    /* Sources disagree on whether "both" is 2 or 3. */
    signal->direction = optional_enum(d, from->direction, H248_DIRECTION_BOTH + 1);
    if (signal->direction > H248_DIRECTION_BOTH)
        signal->direction = H248_DIRECTION_BOTH;
    signal->request_id = OPTIONAL_NUMBER(d, from->request, UINT32_MAX);
    signal->intersignal_delay = OPTIONAL_NUMBER(d, from->delay, UINT16_MAX);
    return signal;
}

static struct h248_signal *map_signal_list(struct decoder *d, const SignalList_t *from)
{
    struct h248_signal *list = NEW(d, h248_signal), **link = &list->list;

    list->list_id = H248_NUMBER(in_range(d, (unsigned long)from->id, UINT16_MAX));
    EACH_ELEMENT (d, signal, &from->members)
        LINK(link, map_signal(d, signal));
    return list;
}

struct h248_signals *h248_map_signals(struct decoder *d, const Signals_t *from)
{
    if (!from)
        return NULL;

    struct h248_signals *signals = NEW(d, h248_signals);
    struct h248_signal **link = &signals->list;

    EACH_ELEMENT (d, element, from) {
        if (element->present == SignalOrList_PR_signal)
            LINK(link, map_signal(d, &element->choice.signal));
        else if (element->present == SignalOrList_PR_list)
            LINK(link, map_signal_list(d, &element->choice.list));
        else
            h248_syntax_error(d, "expected a signal or a signal list");
    }
    return signals;
}

static struct h248_event *map_event(struct decoder *d, const ItemName_t *name, const long *stream,
                                    const Parameters_t *parameters, enum h248_item_kind kind)
{
    struct h248_event *event = NEW(d, h248_event);

    event->name = h248_map_name(d, name, H248_EVENT);
    event->stream = OPTIONAL_NUMBER(d, stream, UINT16_MAX);
    event->parameters = h248_map_parameters(d, parameters, &event->name, kind);
    return event;
}

static struct h248_events *map_inner_events(struct decoder *d, const InnerEvents_t *from);

static void map_notify_behaviour(struct decoder *d, const NotifyBehaviour_t *from,
                                 struct h248_event_actions *actions)
{
    if (from->present == NotifyBehaviour_PR_NOTHING)
        h248_syntax_error(d, "unknown notify behaviour");
    actions->notify = (enum h248_notify_behaviour)from->present;
    if (from->present == NotifyBehaviour_PR_regulated) {
        actions->regulated.events = map_inner_events(d, from->choice.regulated.events);
        actions->regulated.signals = h248_map_signals(d, from->choice.regulated.signals);
    }
}

static struct h248_event_actions *map_actions(struct decoder *d, const InnerActions_t *from)
{
    struct h248_event_actions *actions = NEW(d, h248_event_actions);
    const EventDigitMap_t *map = from->digitMap;

    actions->keep_active = optional_flag(from->keepActive);
    if (map && map->present == EventDigitMap_PR_name)
        actions->digit_map = h248_map_digit_map(d, &map->choice.name, NULL);
    if (map && map->present == EventDigitMap_PR_value)
        actions->digit_map = h248_map_digit_map(d, NULL, &map->choice.value);
    actions->embedded.signals = h248_map_signals(d, from->signals);
    if (from->notify)
        map_notify_behaviour(d, from->notify, actions);
    actions->reset_events = from->resetEvents;
    return actions;
}

static struct h248_events *begin_events(struct decoder *d, const Id32_t *request, int count)
{
    struct h248_events *events = NEW(d, h248_events);

    if (count && !request)
        h248_syntax_error(d, "the events have no request id");
    events->request_id = OPTIONAL_NUMBER(d, request, UINT32_MAX);
    return events;
}

static struct h248_events *map_inner_events(struct decoder *d, const InnerEvents_t *from)
{
    if (!from)
        return NULL;

    struct h248_events *events = begin_events(d, from->request, from->innerEvents.list.count);
    struct h248_event **link = &events->list;

    h248_begin_embedding(d);
    EACH_ELEMENT (d, element, &from->innerEvents) {
        struct h248_event *event = map_event(d, &element->name, element->stream,
                                             &element->parameters, H248_EVENT_PARAMETER);

        if (element->actions)
            event->actions = map_actions(d, element->actions);
        LINK(link, event);
    }
    d->embedding--;
    return events;
}

static struct h248_event_actions *map_outer_actions(struct decoder *d, const EventActions_t *from)
{
    InnerActions_t common = {
        .keepActive = from->keepActive,
        .digitMap = from->digitMap,
        .signals = from->signals,
        .notify = from->notify,
        .resetEvents = from->resetEvents,
    };
    struct h248_event_actions *actions = map_actions(d, &common);

    actions->embedded.events = map_inner_events(d, from->events);
    return actions;
}

struct h248_events *h248_map_events(struct decoder *d, const Events_t *from)
{
    struct h248_events *events = begin_events(d, from->request, from->events.list.count);
    struct h248_event **link = &events->list;

    EACH_ELEMENT (d, element, &from->events) {
        struct h248_event *event = map_event(d, &element->name, element->stream,
                                             &element->parameters, H248_EVENT_PARAMETER);

        if (element->actions)
            event->actions = map_outer_actions(d, element->actions);
        LINK(link, event);
    }
    return events;
}

struct h248_events *h248_map_event_buffer(struct decoder *d, const EventBuffer_t *from)
{
    struct h248_events *events = NEW(d, h248_events);
    struct h248_event **link = &events->list;

    EACH_ELEMENT (d, element, from)
        LINK(link, map_event(d, &element->name, element->stream, &element->parameters,
                             H248_EVENT_PARAMETER));
    return events;
}

struct h248_events *h248_map_observed_events(struct decoder *d, const ObservedEvents_t *from)
{
    struct h248_events *events = begin_events(d, &from->request, 0);
    struct h248_event **link = &events->list;

    EACH_ELEMENT (d, element, &from->observations) {
        struct h248_event *event = map_event(d, &element->name, element->stream,
                                             &element->parameters, H248_OBSERVED_PARAMETER);

        event->timestamp = h248_map_timestamp(d, element->timestamp);
        LINK(link, event);
    }
    return events;
}
