/* Events, signals and digit maps as text. */
#include "controlplane/h248/text/writer.h"

/*
 * Takes the space and comments off both ends. False if the rest would not be read back: a dial plan
 * from binary may hold what would end it here, or pass for a timer.
 */
static bool trim_dial_plan(struct h248_text body, struct h248_text *plan)
{
    bool in_comment = false;

    *plan = (struct h248_text){"", 0};
    for (const char *at = body.data; at < body.data + body.length; at++) {
        in_comment = *at == ';' || (in_comment && *at != '\r' && *at != '\n');
        if (in_comment || is_space(*at))
            continue;
        if (*at == '{' || *at == '}' || *at > '~' || *at < ' ')
            return false;
        if (plan->length > 0 && plan->data[plan->length - 1] == ':' && *at >= '0' && *at <= '9')
            return false;
        if (plan->length == 0)
            plan->data = at;
        plan->length = (size_t)(at + 1 - plan->data);
    }
    return !in_comment;
}

static void put_digit_map_value(struct encoder *e, const struct h248_digit_map *map)
{
    put_char(e, '{');
    for (size_t timer = 0; timer < H248_TIMER_COUNT; timer++) {
        if (!map->timers[timer].present ||
            (timer == H248_TIMER_DURATION && !since(e, 2, "a digit map's duration timer")))
            continue;
        put_bytes(e, (char[]){"TSLZ"[timer], ':'}, 2);
        h248_put_number(e, map->timers[timer].value);
        put_char(e, ',');
    }

    struct h248_text plan;
    if (!trim_dial_plan(map->body, &plan))
        h248_inexpressible(e, "the digit map '%.*s'", H248_PRINT(map->body));
    put_text(e, plan);
    put_char(e, '}');
}

void h248_put_digit_map(struct encoder *e, const struct h248_digit_map *map)
{
    if (!map)
        return;
    h248_put_element(e, TOKEN_DIGIT_MAP);
    if (!map->name.length && !map->number.present && !map->body.data) {
        if (!e->in_reply && !e->in_audit)
            h248_inexpressible(e, "a digit map with neither name nor value");
        return;
    }
    put_equals(e);
    put_text(e, map->name);
    if (!map->name.length && map->number.present)
        h248_put_numeric_name(e, (uint16_t)map->number.value);
    if (map->body.data)
        put_digit_map_value(e, map);
}

static void put_completion(struct encoder *e, unsigned reasons)
{
    if (reasons & H248_COMPLETION_ITERATION && !since(e, 3, "completion on iteration"))
        reasons &= ~(unsigned)H248_COMPLETION_ITERATION;
    if (!reasons)
        return;
    h248_put_element(e, TOKEN_NOTIFY_COMPLETION);
    put_equals(e);
    put_char(e, '{');
    for (unsigned bit = 0; bit < h248_completion_tokens.count; bit++) {
        if (reasons >> bit & 1) {
            put_token(e, h248_completion_tokens.tokens[bit]);
            put_char(e, reasons >> bit == 1 ? '}' : ',');
        }
    }
}

static void put_signal(struct encoder *e, const struct h248_signal *signal)
{
    h248_put_element(e, TOKEN_NONE);
    h248_put_item_name(e, &signal->name);

    struct mark mark = mark_here(e);
    h248_open_braces(e);
    h248_put_number_element(e, TOKEN_STREAM, signal->stream);
    h248_put_token_element(e, TOKEN_SIGNAL_TYPE, &h248_signal_type_tokens, signal->type);
    h248_put_number_element(e, TOKEN_DURATION, signal->duration);
    put_completion(e, signal->notify_completion);
    if (signal->keep_active == H248_FLAG_ON)
        h248_put_element(e, TOKEN_KEEP_ACTIVE);
    h248_put_parameters(e, signal->parameters);
    if (signal->direction && since(e, 3, "a signal's direction"))
        h248_put_token_element(e, TOKEN_DIRECTION, &h248_direction_tokens, signal->direction);
    if (signal->request_id.present && since(e, 3, "a signal's request id")) {
        h248_put_element(e, TOKEN_REQUEST_ID);
        h248_put_request_id(e, signal->request_id.value);
    }
    if (signal->intersignal_delay.present && since(e, 3, "an inter-signal delay"))
        h248_put_number_element(e, TOKEN_INTERSIGNAL, signal->intersignal_delay);
    h248_close_or_drop(e, mark);
}

static void put_signal_list(struct encoder *e, const struct h248_signal *list)
{
    h248_put_number_element(e, TOKEN_SIGNAL_LIST, list->list_id);

    struct mark mark = mark_here(e);
    h248_open_braces(e);
    H248_EACH (signal, list->list)
        put_signal(e, signal);
    if (!h248_close_or_drop(e, mark) && !e->in_audit)
        h248_inexpressible(e, "an empty signal list");
}

void h248_put_signals(struct encoder *e, const struct h248_signals *signals)
{
    if (!signals)
        return;
    h248_put_element(e, TOKEN_SIGNALS);
    if (!signals->list && !e->in_audit)
        return;
    h248_open_braces(e);
    H248_EACH (signal, signals->list)
        (signal->list_id.present ? put_signal_list : put_signal)(e, signal);
    h248_close_braces(e);
}

static void put_embedded(struct encoder *e, const struct h248_embedded *embedded)
{
    if (!embedded->signals && !embedded->events)
        return;
    h248_put_element(e, TOKEN_EMBED);
    h248_open_braces(e);
    h248_put_signals(e, embedded->signals);
    h248_put_events(e, TOKEN_EVENTS, embedded->events);
    h248_close_braces(e);
}

static void put_event_actions(struct encoder *e, const struct h248_event_actions *actions)
{
    const struct h248_digit_map *map = actions->digit_map;

    if (actions->keep_active == H248_FLAG_ON)
        h248_put_element(e, TOKEN_KEEP_ACTIVE);
    h248_put_digit_map(e, map);
    put_embedded(e, &actions->embedded);
    if (actions->notify && since(e, 3, "notify behaviour")) {
        h248_put_element(e, h248_notify_tokens.tokens[actions->notify]);

        struct mark mark = mark_here(e);
        h248_open_braces(e);
        if (actions->notify == H248_NOTIFY_REGULATED)
            put_embedded(e, &actions->regulated);
        h248_close_or_drop(e, mark);
    }
    if (actions->reset_events && since(e, 3, "ResetEventsDescriptor"))
        h248_put_element(e, TOKEN_RESET_EVENTS);
}

static void put_event(struct encoder *e, const struct h248_event *event)
{
    h248_put_element(e, TOKEN_NONE);
    if (event->timestamp.present) {
        h248_put_timestamp(e, event->timestamp);
        put_char(e, ':');
    }
    h248_put_item_name(e, &event->name);

    struct mark mark = mark_here(e);
    h248_open_braces(e);
    h248_put_number_element(e, TOKEN_STREAM, event->stream);
    if (event->actions)
        put_event_actions(e, event->actions);
    h248_put_parameters(e, event->parameters);
    h248_close_or_drop(e, mark);
}

void h248_put_events(struct encoder *e, enum token descriptor, const struct h248_events *events)
{
    if (!events)
        return;
    h248_put_element(e, descriptor);
    if (!events->list) {
        if (descriptor == TOKEN_OBSERVED_EVENTS && !e->in_reply)
            h248_inexpressible(e, "a Notify without an event");
        return;
    }
    if (descriptor != TOKEN_EVENT_BUFFER && (events->request_id.present || !e->in_audit))
        h248_put_request_id(e, events->request_id.value);
    h248_open_braces(e);
    H248_EACH (event, events->list)
        put_event(e, event);
    h248_close_braces(e);
}
