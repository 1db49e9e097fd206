#include "controlplane/h248/decoder.h"

#include "controlplane/h248/digits.h"

#define BER_SEQUENCE_OCTET 0x30

enum h248_encoding h248_detect_encoding(const void *data, size_t length)
{
    bool binary = length > 0 && *(const uint8_t *)data == BER_SEQUENCE_OCTET;

    return binary ? H248_ENCODING_BINARY : H248_ENCODING_TEXT;
}

static _Noreturn void unwind(struct decoder *d, enum h248_error_code code, const char *reason)
{
    d->fault->code = code;
    d->fault->reason = reason;
    d->fault->offset = (size_t)(d->at - d->start);
    longjmp(d->unwind, 1);
}

void h248_refuse_message(struct decoder *d, enum h248_error_code code, const char *reason)
{
    *d->fault = (struct h248_fault){.scope = H248_FAULT_MESSAGE};
    d->message->transactions = d->message->last_transaction = NULL;
    d->message->error = NULL;
    unwind(d, code, reason);
}

void h248_syntax_error(struct decoder *d, const char *reason)
{
    /* After complete transactions, whatever follows counts as a request with no readable id. */
    if (d->fault->scope == H248_FAULT_MESSAGE && d->message->transactions)
        h248_begin_transaction(d, H248_REQUEST);

    switch (d->fault->scope) {
    case H248_FAULT_TRANSACTION:
        unwind(d, H248_ERROR_TRANSACTION_SYNTAX, reason);
    case H248_FAULT_ACTION:
        unwind(d, H248_ERROR_ACTION_SYNTAX, reason);
    case H248_FAULT_COMMAND:
        unwind(d, H248_ERROR_COMMAND_SYNTAX, reason);
    default:
        unwind(d, H248_ERROR_MESSAGE_SYNTAX, reason);
    }
}

static bool run(struct decoder *d, enum h248_encoding encoding)
{
    if (setjmp(d->unwind))
        return false;
    if (d->end - d->start > H248_MAX_MESSAGE_SIZE)
        h248_refuse_message(d, H248_ERROR_MESSAGE_SYNTAX, "the message is too long");
    if (encoding == H248_ENCODING_BINARY)
        h248_decode_binary(d);
    else
        h248_decode_text(d);
    return true;
}

static bool decode(struct h248_arena *arena, enum h248_encoding encoding, struct h248_text input,
                   bool lenient, struct h248_message *message, struct h248_fault *fault)
{
    const char *start = input.length ? input.data : "";
    struct decoder d = {
        .arena = arena,
        .message = message,
        .fault = fault,
        .start = start,
        .at = start,
        .end = start + input.length,
        .lenient = lenient,
    };

    *message = (struct h248_message){0};
    *fault = (struct h248_fault){0};
    return run(&d, encoding);
}

bool h248_decode(struct h248_arena *arena, enum h248_encoding encoding, const void *data,
                 size_t length, struct h248_message *message, struct h248_fault *fault)
{
    return decode(arena, encoding, (struct h248_text){data, length}, false, message, fault);
}

bool h248_decode_leniently(struct h248_arena *arena, enum h248_encoding encoding, const void *data,
                           size_t length, struct h248_message *message, struct h248_fault *fault)
{
    return decode(arena, encoding, (struct h248_text){data, length}, true, message, fault);
}

void h248_check_version(struct decoder *d)
{
    if (d->message->version < H248_MIN_VERSION || d->message->version > H248_MAX_VERSION)
        h248_refuse_message(d, H248_ERROR_VERSION_NOT_SUPPORTED, "the version is not 1, 2 or 3");
}

static void append_transaction(struct h248_message *message, struct h248_transaction *transaction)
{
    *(message->transactions ? &message->last_transaction->next : &message->transactions) =
        transaction;
    message->last_transaction = transaction;
}

struct h248_transaction *h248_begin_transaction(struct decoder *d, enum h248_transaction_kind kind)
{
    if (++d->transaction_count > H248_MAX_TRANSACTIONS)
        h248_refuse_message(d, H248_ERROR_TOO_MANY_TRANSACTIONS, "too many transactions");

    struct h248_transaction *transaction = NEW(d, h248_transaction);
    transaction->kind = kind;
    d->in_reply = kind != H248_REQUEST;
    d->fault->scope = d->in_reply ? H248_FAULT_RESPONSE : H248_FAULT_TRANSACTION;
    if (!d->in_reply) {
        d->fault->transaction = transaction;
        append_transaction(d->message, transaction);
    }
    return transaction;
}

void h248_set_transaction_id(struct decoder *d, struct h248_transaction *transaction, uint32_t id)
{
    transaction->id = id;
    if (d->in_reply)
        d->fault->response_id = H248_NUMBER(id);
}

void h248_end_transaction(struct decoder *d, struct h248_transaction *transaction)
{
    if (d->in_reply)
        append_transaction(d->message, transaction);
    else if (!transaction->actions)
        h248_syntax_error(d, "the request has no action");
    *d->fault = (struct h248_fault){.scope = H248_FAULT_MESSAGE};
}

static void set_request_scope(struct decoder *d, enum h248_fault_scope scope)
{
    if (!d->in_reply)
        d->fault->scope = scope;
}

void h248_begin_action(struct decoder *d)
{
    set_request_scope(d, H248_FAULT_ACTION);
}

struct h248_action *h248_name_action(struct decoder *d, struct h248_transaction *transaction,
                                     uint32_t context_id)
{
    struct h248_action *action = NEW(d, h248_action);

    action->context_id = context_id;
    *(transaction->actions ? &transaction->last_action->next : &transaction->actions) = action;
    transaction->last_action = action;
    if (!d->in_reply)
        d->fault->action = action;
    return action;
}

void h248_end_action(struct decoder *d)
{
    const struct h248_action *request = d->fault->action;

    if (request && !request->commands && !request->attributes && !request->audit)
        h248_syntax_error(d, "the action is empty");
    set_request_scope(d, H248_FAULT_TRANSACTION);
    d->fault->action = NULL;
}

struct h248_command *h248_begin_command(struct decoder *d)
{
    set_request_scope(d, H248_FAULT_COMMAND);
    d->refusal = H248_OK;
    return NEW(d, h248_command);
}

void h248_end_command(struct decoder *d, struct h248_action *action, struct h248_command *command)
{
    command->refusal = d->refusal;
    *(action->commands ? &action->last_command->next : &action->commands) = command;
    action->last_command = command;
    set_request_scope(d, H248_FAULT_ACTION);
}

struct h248_stream *h248_begin_stream(struct decoder *d, struct h248_media *media, uint16_t id,
                                      bool implicit)
{
    struct h248_stream **link = &media->streams;

    for (size_t count = 1; *link; link = &(*link)->next) {
        if (++count > H248_MAX_STREAMS)
            h248_syntax_error(d, "too many streams");
        if (implicit || (*link)->implicit)
            refuse_command(d, H248_ERROR_ILLEGAL_DESCRIPTOR);
        else if ((*link)->id == id)
            refuse_command(d, H248_ERROR_DESCRIPTOR_TWICE);
    }
    *link = NEW(d, h248_stream);
    (*link)->id = id;
    (*link)->implicit = implicit;
    return *link;
}

void h248_begin_embedding(struct decoder *d)
{
    if (++d->embedding >= H248_MAX_EMBEDDING)
        h248_syntax_error(d, "events are embedded too deeply");
}

void h248_set_reason(struct h248_service_change *change, struct h248_text text)
{
    struct h248_text rest = text;
    uint64_t code;

    change->reason_text = text;
    change->reason = parse_decimal(take_field(&rest, ' '), UINT16_MAX, &code) ? (uint16_t)code : 0;
}

void h248_set_profile(struct decoder *d, struct h248_service_change *change, struct h248_text text)
{
    uint64_t version;

    change->profile = take_field(&text, '/');
    if (!change->profile.length || !parse_decimal(text, 99, &version))
        h248_syntax_error(d, "expected a profile as name/version");
    change->profile_version = (uint8_t)version;
}

struct h248_timestamp h248_make_timestamp(struct decoder *d, struct h248_text date,
                                          struct h248_text time)
{
    uint64_t day, moment;

    if (date.length != 8 || time.length != 8 || !parse_decimal(date, UINT32_MAX, &day) ||
        !parse_decimal(time, UINT32_MAX, &moment))
        h248_syntax_error(d, "expected a time stamp");
    return (struct h248_timestamp){true, (uint32_t)day, (uint32_t)moment};
}
