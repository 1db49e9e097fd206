/* Events, signals and digit maps from text. */
#include "controlplane/h248/text/reader.h"

/* Takes "T:10," and the like from the front of a digit map. */
static void read_digit_timers(struct decoder *d, struct h248_digit_map *map)
{
    for (size_t timer = 0; timer < H248_TIMER_COUNT; timer++) {
        const char *start = d->at;
        uint64_t value;

        if ((peek(d) & ~('a' ^ 'A')) != "TSLZ"[timer])
            continue;
        d->at++;
        if (accept_char(d, ':') && parse_decimal(scan_word(d), 99, &value) && accept_char(d, ','))
            map->timers[timer] = H248_NUMBER((uint32_t)value);
        else
            d->at = start;
    }
}

/* The dial plan is kept as text: whoever collects digits judges it. */
static void read_digit_map_value(struct decoder *d, struct h248_digit_map *map)
{
    read_digit_timers(d, map);
    map->body.data = d->at;
    while (peek(d) != '}') {
        if (peek(d) < ' ' || peek(d) > '~' || peek(d) == '{')
            h248_syntax_error(d, "the digit map does not end");
        map->body.length = (size_t)(++d->at - map->body.data);
        skip_space(d);
    }
    EXPECT(d, '}');
}

struct h248_digit_map *h248_read_digit_map(struct decoder *d)
{
    struct h248_digit_map *map = NEW(d, h248_digit_map);
    bool assigned = accept_char(d, '=');

    if (peek(d) != '{') {
        if (!assigned)
            h248_syntax_error(d, "expected '='");
        map->name = h248_read_name(d, "expected a digit map or its name");
    }
    if (accept_char(d, '{'))
        read_digit_map_value(d, map);
    return map;
}

static unsigned read_completion(struct decoder *d)
{
    unsigned reasons = 0;

    EXPECT(d, '=');
    EACH_IN_BRACES (d)
        reasons |= 1U << h248_read_token(d, &h248_completion_tokens);
    return reasons;
}

/* False if the word is a parameter of the package instead. */
static bool read_signal_setting(struct decoder *d, struct h248_signal *signal, enum token token)
{
    switch (token) {
    case TOKEN_STREAM:
        signal->stream = h248_read_assigned_number(d, UINT16_MAX);
        return true;
    case TOKEN_SIGNAL_TYPE:
        signal->type = h248_read_assigned_token(d, &h248_signal_type_tokens);
        return true;
    case TOKEN_DURATION:
        signal->duration = h248_read_assigned_number(d, UINT16_MAX);
        return true;
    case TOKEN_NOTIFY_COMPLETION:
        signal->notify_completion = read_completion(d);
        return true;
    case TOKEN_KEEP_ACTIVE:
        signal->keep_active = H248_FLAG_ON;
        return true;
    case TOKEN_DIRECTION:
        signal->direction = h248_read_assigned_token(d, &h248_direction_tokens);
        return true;
    case TOKEN_REQUEST_ID:
        signal->request_id = h248_read_request_id(d);
        return true;
    case TOKEN_INTERSIGNAL:
        signal->intersignal_delay = h248_read_assigned_number(d, UINT16_MAX);
        return true;
    default:
        return false;
    }
}

static struct h248_signal *read_signal(struct decoder *d, struct h248_text name)
{
    struct h248_signal *signal = NEW(d, h248_signal);
    struct h248_parameter **link = &signal->parameters;

    signal->name = h248_word_name(d, name, H248_SIGNAL);
    if (peek(d) != '{')
        return signal;
    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (!read_signal_setting(d, signal, word.token))
            LINK(link, h248_read_parameter(d, word.text, &signal->name, H248_SIGNAL_PARAMETER));
    }
    return signal;
}

static struct h248_signal *read_signal_list(struct decoder *d)
{
    struct h248_signal *list = NEW(d, h248_signal), **link = &list->list;

    list->list_id = h248_read_assigned_number(d, UINT16_MAX);
    if (d->in_audit && peek(d) != '{')
        return list;
    EXPECT(d, '{');
    EACH_UNTIL (d, '}')
        LINK(link, read_signal(d, scan_word(d)));
    return list;
}

struct h248_signals *h248_read_signals(struct decoder *d)
{
    struct h248_signals *signals = NEW(d, h248_signals);
    struct h248_signal **link = &signals->list;

    if (peek(d) != '{')
        return signals;
    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        LINK(link,
             word.token == TOKEN_SIGNAL_LIST ? read_signal_list(d) : read_signal(d, word.text));
    }
    return signals;
}

static void read_embedded(struct decoder *d, struct h248_embedded *embedded)
{
    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (word.token == TOKEN_SIGNALS) {
            SET_DESCRIPTOR(d, embedded->signals, h248_read_signals(d));
        } else if (word.token == TOKEN_EVENTS) {
            h248_begin_embedding(d);
            SET_DESCRIPTOR(d, embedded->events, h248_read_events(d, TOKEN_EVENTS));
            d->embedding--;
        } else {
            reject_word(d, word.text, "expected Signals or Events");
        }
    }
}

static void read_notify_behaviour(struct decoder *d, struct h248_event_actions *actions,
                                  enum token token)
{
    SET_DESCRIPTOR(d, actions->notify, (unsigned)token_index(&h248_notify_tokens, token));
    if (token != TOKEN_REGULATED_NOTIFY || !accept_char(d, '{'))
        return;

    struct word word = read_word(d);
    if (word.token != TOKEN_EMBED)
        reject_word(d, word.text, "expected Embed");
    read_embedded(d, &actions->regulated);
    EXPECT(d, '}');
}

static struct h248_event_actions *actions_of(struct decoder *d, struct h248_event *event)
{
    if (!event->actions)
        event->actions = NEW(d, h248_event_actions);
    return event->actions;
}

/* False if the word is a parameter of the package instead. */
static bool read_event_action(struct decoder *d, struct h248_event *event, enum token token)
{
    switch (token) {
    case TOKEN_KEEP_ACTIVE:
        actions_of(d, event)->keep_active = H248_FLAG_ON;
        return true;
    case TOKEN_DIGIT_MAP:
        SET_DESCRIPTOR(d, actions_of(d, event)->digit_map, h248_read_digit_map(d));
        return true;
    case TOKEN_EMBED:
        read_embedded(d, &actions_of(d, event)->embedded);
        return true;
    case TOKEN_IMMEDIATE_NOTIFY:
    case TOKEN_REGULATED_NOTIFY:
    case TOKEN_NEVER_NOTIFY:
        read_notify_behaviour(d, actions_of(d, event), token);
        return true;
    case TOKEN_RESET_EVENTS:
        actions_of(d, event)->reset_events = true;
        return true;
    default:
        return false;
    }
}

static struct h248_event *read_event(struct decoder *d, enum token descriptor)
{
    bool observed = descriptor == TOKEN_OBSERVED_EVENTS;
    struct h248_event *event = NEW(d, h248_event);
    struct h248_parameter **link = &event->parameters;
    struct h248_text name = scan_word(d);

    if (observed && accept_char(d, ':')) {
        event->timestamp = h248_word_timestamp(d, name);
        name = scan_word(d);
    }
    event->name = h248_word_name(d, name, H248_EVENT);
    if (peek(d) != '{')
        return event;
    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (word.token == TOKEN_STREAM)
            event->stream = h248_read_assigned_number(d, UINT16_MAX);
        else if (descriptor != TOKEN_EVENTS || !read_event_action(d, event, word.token))
            LINK(link,
                 h248_read_parameter(d, word.text, &event->name,
                                     observed ? H248_OBSERVED_PARAMETER : H248_EVENT_PARAMETER));
    }
    return event;
}

struct h248_events *h248_read_events(struct decoder *d, enum token descriptor)
{
    struct h248_events *events = NEW(d, h248_events);
    struct h248_event **link = &events->list;
    bool has_request_id = descriptor != TOKEN_EVENT_BUFFER;

    if (descriptor == TOKEN_OBSERVED_EVENTS || (has_request_id && peek(d) == '='))
        events->request_id = h248_read_request_id(d);
    if (peek(d) == '{')
        EACH_IN_BRACES (d)
            LINK(link, read_event(d, descriptor));
    if (events->list && has_request_id && !events->request_id.present && !d->in_audit)
        h248_syntax_error(d, "the events have no request id");
    if (!events->list && descriptor == TOKEN_OBSERVED_EVENTS)
        h248_syntax_error(d, "expected an observed event");
    return events;
}
