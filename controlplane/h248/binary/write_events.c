/* Events, signals and digit maps in binary. */
#include "controlplane/h248/binary/writer.h"
#include "controlplane/h248/numeric.h"

void ber_put_digit_map_name(struct encoder *e, const struct h248_digit_map *map)
{
    uint16_t number = (uint16_t)map->number.value;

    if (!map->number.present && !map->name.length)
        return;
    if (!map->number.present && !parse_numeric_name(map->name, &number))
        h248_inexpressible(e, "the digit map name '%.*s' has no binary form",
                           H248_PRINT(map->name));
    ber_put_octets(e, FIELD(0), number, 2);
}

/* A DigitMap, and an EventDigitMap too if it has only one of the two. */
void ber_put_digit_map(struct encoder *e, unsigned tag, const struct h248_digit_map *map)
{
    if (!map)
        return;
    WITHIN (e, tag) {
        ber_put_digit_map_name(e, map);
        if (!map->body.data)
            continue;
        WITHIN (e, GROUP(1)) {
            for (unsigned timer = 0; timer < H248_TIMER_DURATION; timer++)
                ber_put_number(e, FIELD(timer), map->timers[timer]);
            ber_put_string(e, FIELD(3), map->body);
            if (map->timers[H248_TIMER_DURATION].present &&
                since(e, 2, "a digit map's duration timer"))
                ber_put_number(e, FIELD(4), map->timers[H248_TIMER_DURATION]);
        }
    }
}

static void put_signal(struct encoder *e, unsigned tag, const struct h248_signal *signal)
{
    unsigned completion = signal->notify_completion;

    if (completion & H248_COMPLETION_ITERATION && !since(e, 3, "completion on iteration"))
        completion &= ~(unsigned)H248_COMPLETION_ITERATION;
    WITHIN (e, tag) {
        ber_put_name(e, FIELD(0), &signal->name);
        ber_put_number(e, FIELD(1), signal->stream);
        ber_put_enum(e, FIELD(2), signal->type);
        ber_put_number(e, FIELD(3), signal->duration);
        ber_put_bits(e, FIELD(4), completion);
        ber_put_flag(e, FIELD(5), signal->keep_active);
        ber_put_parameters(e, GROUP(6), signal->parameters);
        if (signal->direction && since(e, 3, "a signal's direction"))
            ber_put_enum(e, FIELD(7), signal->direction);
        if (signal->request_id.present && since(e, 3, "a signal's request id"))
            ber_put_number(e, FIELD(8), signal->request_id);
        if (signal->intersignal_delay.present && since(e, 3, "an inter-signal delay"))
            ber_put_number(e, FIELD(9), signal->intersignal_delay);
    }
}

static void put_signal_list(struct encoder *e, const struct h248_signal *list)
{
    WITHIN (e, GROUP(1)) {
        ber_put_number(e, FIELD(0), list->list_id);
        WITHIN (e, GROUP(1))
            H248_EACH (signal, list->list)
                put_signal(e, BER_SEQUENCE, signal);
    }
}

void ber_put_signals(struct encoder *e, unsigned tag, const struct h248_signals *signals)
{
    if (!signals)
        return;
    WITHIN (e, tag) {
        H248_EACH (signal, signals->list) {
            if (signal->list_id.present)
                put_signal_list(e, signal);
            else
                put_signal(e, GROUP(0), signal);
        }
    }
}

static void put_requested_events(struct encoder *e, unsigned tag, const struct h248_events *events,
                                 bool inner);

static void put_notify_behaviour(struct encoder *e, const struct h248_event_actions *actions)
{
    if (actions->notify != H248_NOTIFY_REGULATED) {
        ber_put_null(e, FIELD(actions->notify - H248_NOTIFY_IMMEDIATE), true);
        return;
    }
    WITHIN (e, GROUP(1)) {
        put_requested_events(e, GROUP(0), actions->regulated.events, true);
        ber_put_signals(e, GROUP(1), actions->regulated.signals);
    }
}

static void put_actions(struct encoder *e, const struct h248_event_actions *actions, bool inner)
{
    const struct h248_digit_map *map = actions->digit_map;
    unsigned signals = inner ? 2 : 3;

    if (map && map->body.data && (map->name.length || map->number.present))
        h248_inexpressible(e, "an event's digit map with both name and value");
    if (inner && actions->embedded.events)
        h248_inexpressible(e, "events embedded in embedded events");
    ber_put_flag(e, FIELD(0), actions->keep_active);
    ber_put_digit_map(e, GROUP(1), map);
    put_requested_events(e, GROUP(2), actions->embedded.events, true);
    ber_put_signals(e, GROUP(signals), actions->embedded.signals);
    if (actions->notify && since(e, 3, "notify behaviour"))
        WITHIN (e, GROUP(signals + 1))
            put_notify_behaviour(e, actions);
    ber_put_null(e, FIELD(signals + 2),
                 actions->reset_events && since(e, 3, "ResetEventsDescriptor"));
}

static void put_requested_event(struct encoder *e, const struct h248_event *event, bool inner)
{
    WITHIN (e, BER_SEQUENCE) {
        ber_put_name(e, FIELD(0), &event->name);
        ber_put_number(e, FIELD(1), event->stream);
        if (event->actions)
            WITHIN (e, GROUP(2))
                put_actions(e, event->actions, inner);
        ber_put_parameters(e, GROUP(3), event->parameters);
    }
}

static void put_requested_events(struct encoder *e, unsigned tag, const struct h248_events *events,
                                 bool inner)
{
    if (!events)
        return;
    WITHIN (e, tag) {
        /* Some stacks of version 1 want the id even without an event, and the others allow it. */
        if (events->request_id.present || e->version == 1)
            ber_put_integer(e, FIELD(0), events->request_id.value);
        WITHIN (e, GROUP(1))
            H248_EACH (event, events->list)
                put_requested_event(e, event, inner);
    }
}

void ber_put_events(struct encoder *e, unsigned tag, const struct h248_events *events)
{
    put_requested_events(e, tag, events, false);
}

/* An ObservedEvent is a BufferedEvent that may have a time stamp. */
void ber_put_event_buffer(struct encoder *e, unsigned tag, const struct h248_events *events)
{
    if (!events)
        return;
    WITHIN (e, tag) {
        H248_EACH (event, events->list) {
            WITHIN (e, BER_SEQUENCE) {
                ber_put_name(e, FIELD(0), &event->name);
                ber_put_number(e, FIELD(1), event->stream);
                ber_put_parameters(e, GROUP(2), event->parameters);
                ber_put_timestamp(e, GROUP(3), event->timestamp);
            }
        }
    }
}

void ber_put_observed_events(struct encoder *e, unsigned tag, const struct h248_events *events)
{
    if (!events)
        return;
    WITHIN (e, tag) {
        ber_put_integer(e, FIELD(0), events->request_id.value);
        ber_put_event_buffer(e, GROUP(1), events);
    }
}
