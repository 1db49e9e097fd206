#include "controlplane/h248/build.h"

#include <stdarg.h>
#include <stdio.h>

#define MAX_ERROR_TEXT 256

/* Makes *slot if it is NULL, and gives it. */
#define ENSURE(arena, slot) ((slot) ? (slot) : ((slot) = h248_arena_alloc(arena, sizeof(*(slot)))))

#define APPEND(list, node)                                                                         \
    do {                                                                                           \
        __typeof__(node) *link = (list);                                                           \
        while (*link)                                                                              \
            link = &(*link)->next;                                                                 \
        *link = (node);                                                                            \
    } while (0)

static struct h248_name name_of(enum h248_item_id item)
{
    return (struct h248_name){.item = item, .package = h248_item_package(item)};
}

struct h248_transaction *h248_add_transaction(struct h248_arena *arena,
                                              struct h248_message *message,
                                              enum h248_transaction_kind kind, uint32_t id)
{
    struct h248_transaction *transaction = H248_NEW(arena, struct h248_transaction);

    if (!transaction)
        return NULL;
    transaction->kind = kind;
    transaction->id = id;
    if (message) {
        APPEND(message->last_transaction ? &message->last_transaction : &message->transactions,
               transaction);
        message->last_transaction = transaction;
    }
    return transaction;
}

struct h248_ack *h248_add_ack(struct h248_arena *arena, struct h248_transaction *transaction,
                              uint32_t first, uint32_t last)
{
    struct h248_ack *ack = transaction ? H248_NEW(arena, struct h248_ack) : NULL;

    if (!ack)
        return NULL;
    ack->first = first;
    ack->last = last;
    APPEND(&transaction->acks, ack);
    return ack;
}

struct h248_action *h248_add_action(struct h248_arena *arena, struct h248_transaction *transaction,
                                    uint32_t context_id)
{
    struct h248_action *action = transaction ? H248_NEW(arena, struct h248_action) : NULL;

    if (!action)
        return NULL;
    action->context_id = context_id;
    APPEND(transaction->last_action ? &transaction->last_action : &transaction->actions, action);
    transaction->last_action = action;
    return action;
}

struct h248_command *h248_add_command(struct h248_arena *arena, struct h248_action *action,
                                      enum h248_command_kind kind,
                                      struct h248_termination_id *terminations)
{
    struct h248_command *command = action ? H248_NEW(arena, struct h248_command) : NULL;

    if (!command)
        return NULL;
    command->kind = kind;
    command->terminations = terminations;
    APPEND(action->last_command ? &action->last_command : &action->commands, command);
    action->last_command = command;
    return command;
}

struct h248_topology *h248_add_topology(struct h248_arena *arena, struct h248_action *action,
                                        struct h248_termination_id *from,
                                        struct h248_termination_id *to,
                                        enum h248_topology_direction direction)
{
    struct h248_context_attributes *attributes = h248_attributes_of(arena, action);
    struct h248_topology *triple =
        attributes && from && to ? H248_NEW(arena, struct h248_topology) : NULL;

    if (!triple)
        return NULL;
    *triple = (struct h248_topology){.from = from, .to = to, .direction = direction};
    APPEND(&attributes->topology, triple);
    return triple;
}

struct h248_error *h248_make_error(struct h248_arena *arena, enum h248_error_code code)
{
    struct h248_error *error = H248_NEW(arena, struct h248_error);

    if (error)
        *error = (struct h248_error){code, h248_text_of(h248_error_text(code))};
    return error;
}

struct h248_error *h248_make_error_with(struct h248_arena *arena, enum h248_error_code code,
                                        const char *format, ...)
{
    char text[MAX_ERROR_TEXT];
    size_t used = (size_t)snprintf(text, sizeof(text), "%s: ", h248_error_text(code));
    struct h248_error *error = h248_make_error(arena, code);
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text + used, sizeof(text) - used, format, arguments);
    va_end(arguments);
    /* Braces are legal in a quoted string, but some peers match them without regard to quotes. */
    for (char *brace = text; (brace = strpbrk(brace, "{}"));)
        *brace = *brace == '{' ? '(' : ')';
    if (error)
        error->text = h248_arena_copy(arena, h248_text_of(text));
    return error;
}

struct h248_context_attributes *h248_attributes_of(struct h248_arena *arena,
                                                   struct h248_action *action)
{
    return action ? ENSURE(arena, action->attributes) : NULL;
}

struct h248_termination_state *h248_state_of(struct h248_arena *arena, struct h248_command *command)
{
    return command && ENSURE(arena, command->media) ? ENSURE(arena, command->media->state) : NULL;
}

struct h248_stream *h248_stream_of(struct h248_arena *arena, struct h248_command *command,
                                   uint16_t id)
{
    if (!command || !ENSURE(arena, command->media))
        return NULL;

    struct h248_stream **link = &command->media->streams;
    while (*link && (*link)->id != id)
        link = &(*link)->next;
    if (ENSURE(arena, *link))
        (*link)->id = id;
    return *link;
}

struct h248_local_control *h248_control_of(struct h248_arena *arena, struct h248_stream *stream)
{
    return stream ? ENSURE(arena, stream->control) : NULL;
}

struct h248_statistics *h248_statistics_of(struct h248_arena *arena, struct h248_command *command)
{
    return command ? ENSURE(arena, command->statistics) : NULL;
}

struct h248_service_change *h248_service_change_of(struct h248_arena *arena,
                                                   struct h248_command *command)
{
    return command ? ENSURE(arena, command->service_change) : NULL;
}

struct h248_sdp *h248_make_sdp(struct h248_arena *arena, struct h248_text text)
{
    struct h248_sdp *sdp = H248_NEW(arena, struct h248_sdp);

    if (sdp)
        sdp->text = text;
    return sdp;
}

static struct h248_event *add_to_events(struct h248_arena *arena, struct h248_events *events,
                                        uint32_t request_id, enum h248_item_id item)
{
    struct h248_event *event = events ? H248_NEW(arena, struct h248_event) : NULL;

    if (!event)
        return NULL;
    event->name = name_of(item);
    events->request_id = H248_NUMBER(request_id);
    APPEND(&events->list, event);
    return event;
}

struct h248_event *h248_add_event(struct h248_arena *arena, struct h248_command *command,
                                  uint32_t request_id, enum h248_item_id event)
{
    return command ? add_to_events(arena, ENSURE(arena, command->events), request_id, event) : NULL;
}

struct h248_event *h248_add_observed_event(struct h248_arena *arena, struct h248_command *command,
                                           uint32_t request_id, enum h248_item_id event)
{
    if (!command)
        return NULL;
    return add_to_events(arena, ENSURE(arena, command->observed_events), request_id, event);
}

struct h248_signal *h248_add_signal(struct h248_arena *arena, struct h248_command *command,
                                    enum h248_item_id signal)
{
    if (!command || !ENSURE(arena, command->signals))
        return NULL;

    struct h248_signal *node = H248_NEW(arena, struct h248_signal);
    if (!node)
        return NULL;
    node->name = name_of(signal);
    APPEND(&command->signals->list, node);
    return node;
}

struct h248_package_version *h248_add_package(struct h248_arena *arena,
                                              struct h248_command *command,
                                              enum h248_package_id package, uint16_t version)
{
    struct h248_package_version *entry =
        command ? H248_NEW(arena, struct h248_package_version) : NULL;

    if (!entry)
        return NULL;
    entry->name.package = package;
    entry->version = version;
    APPEND(&command->packages, entry);
    return entry;
}

struct h248_parameter *h248_add_parameter(struct h248_arena *arena, struct h248_parameter **list,
                                          enum h248_item_id item)
{
    struct h248_parameter *parameter = list ? H248_NEW(arena, struct h248_parameter) : NULL;

    if (!parameter)
        return NULL;
    parameter->name = name_of(item);
    APPEND(list, parameter);
    return parameter;
}

static struct h248_value *append_value(struct h248_arena *arena, struct h248_parameter *parameter)
{
    struct h248_value *value = parameter ? H248_NEW(arena, struct h248_value) : NULL;

    if (!value)
        return NULL;

    const struct h248_item *item = h248_item(parameter->name.item);
    if (parameter->relation == H248_RELATION_NONE)
        parameter->relation = item && item->list ? H248_RELATION_ALL_OF : H248_RELATION_EQUAL;
    else if (parameter->relation == H248_RELATION_EQUAL)
        parameter->relation = H248_RELATION_ALL_OF;
    APPEND(&parameter->values, value);
    return value;
}

struct h248_value *h248_append_number(struct h248_arena *arena, struct h248_parameter *parameter,
                                      int64_t number)
{
    struct h248_value *value = append_value(arena, parameter);

    if (!value)
        return NULL;

    const struct h248_item *item = h248_item(parameter->name.item);
    value->number = number;
    value->kind = H248_VALUE_INTEGER;
    if (item && item->type == H248_TYPE_BOOLEAN)
        value->kind = H248_VALUE_BOOLEAN;
    if (item && item->type == H248_TYPE_ENUM)
        value->kind = H248_VALUE_ENUM;
    return value;
}

struct h248_value *h248_append_string(struct h248_arena *arena, struct h248_parameter *parameter,
                                      struct h248_text string)
{
    struct h248_value *value = append_value(arena, parameter);

    if (!value)
        return NULL;

    const struct h248_item *item = h248_item(parameter->name.item);
    value->text = string;
    value->kind = item && item->type == H248_TYPE_OCTETS ? H248_VALUE_OCTETS : H248_VALUE_STRING;
    return value;
}

struct h248_parameter *h248_add_number(struct h248_arena *arena, struct h248_parameter **list,
                                       enum h248_item_id item, int64_t number)
{
    struct h248_parameter *parameter = h248_add_parameter(arena, list, item);

    return h248_append_number(arena, parameter, number) ? parameter : NULL;
}

struct h248_parameter *h248_add_string(struct h248_arena *arena, struct h248_parameter **list,
                                       enum h248_item_id item, struct h248_text string)
{
    struct h248_parameter *parameter = h248_add_parameter(arena, list, item);

    return h248_append_string(arena, parameter, string) ? parameter : NULL;
}

struct h248_timestamp h248_timestamp_at(struct timespec time)
{
    struct tm utc;

    if (!gmtime_r(&time.tv_sec, &utc))
        return (struct h248_timestamp){0};
    return (struct h248_timestamp){
        .present = true,
        .date = (uint32_t)((utc.tm_year + 1900) * 10000 + (utc.tm_mon + 1) * 100 + utc.tm_mday),
        .time = (uint32_t)(utc.tm_hour * 1000000 + utc.tm_min * 10000 + utc.tm_sec * 100) +
                (uint32_t)(time.tv_nsec / 10000000),
    };
}
