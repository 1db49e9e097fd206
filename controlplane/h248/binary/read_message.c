/*
 * Messages, transactions and actions from binary. These outer layers are walked here, and asn1c
 * decodes what they hold one command at a time: a fault then has a scope, and what came before it
 * is kept, as with text.
 */
#include "controlplane/h248/binary/mapping.h"

/* A constructed value that the position is in. */
struct frame {
    const char *end; /* if indefinite, that of the value around it */
    bool indefinite;
    bool cut_short; /* its length goes past the value around it */
    size_t count;
};

static void *allocate(void *context, size_t size)
{
    struct decoder *d = context;
    void *memory = h248_arena_take(d->arena, size);

    if (!memory)
        h248_refuse_message(d, H248_ERROR_INSUFFICIENT_RESOURCES, "out of memory");
    return memory;
}

static void give_up(void *context)
{
    h248_syntax_error(context, "a value does not fit its type");
}

static bool has_more(const struct decoder *d, const struct frame *frame)
{
    return d->at < frame->end && !(frame->indefinite && ber_at_end_marker(d->at, frame->end));
}

static bool next_is(const struct decoder *d, const struct frame *frame, unsigned tag)
{
    return has_more(d, frame) && (uint8_t)*d->at == tag;
}

/* Whether a SEQUENCE OF has another element. */
static bool has_element(struct decoder *d, struct frame *list)
{
    if (!has_more(d, list))
        return false;
    if (++list->count > H248_MAX_LIST_LENGTH)
        h248_syntax_error(d, "the list is too long");
    return true;
}

static struct ber_header read_header(struct decoder *d, const struct frame *frame, unsigned tag)
{
    struct ber_header header;

    if (!next_is(d, frame, tag) || !ber_read_header(d->at, frame->end, &header))
        h248_syntax_error(d, "a field is missing or has the wrong tag");
    return header;
}

static struct frame enter(struct decoder *d, const struct frame *outer, unsigned tag)
{
    struct ber_header header = read_header(d, outer, tag);
    bool cut_short = header.length > (size_t)(outer->end - header.content);

    d->at = header.content;
    return (struct frame){
        .end = header.indefinite || cut_short ? outer->end : d->at + header.length,
        .indefinite = header.indefinite,
        .cut_short = cut_short,
    };
}

static void skip_value(struct decoder *d, const struct frame *frame)
{
    if (!ber_skip(&d->at, frame->end))
        h248_syntax_error(d, "a tag, length or end marker is wrong, or values nest too deeply");
}

/* What is left in it are fields of later versions. */
static void leave(struct decoder *d, const struct frame *frame)
{
    while (has_more(d, frame))
        skip_value(d, frame);
    if (frame->cut_short || (frame->indefinite && d->at == frame->end))
        h248_syntax_error(d, "the message ends early");
    if (frame->indefinite)
        d->at += 2;
}

static bool accept_null(struct decoder *d, const struct frame *frame, unsigned tag)
{
    if (!next_is(d, frame, tag))
        return false;
    skip_value(d, frame);
    return true;
}

static uint32_t read_number(struct decoder *d, const struct frame *frame, unsigned tag,
                            uint32_t maximum)
{
    struct ber_header header = read_header(d, frame, tag);
    int64_t number;

    if (header.length > (size_t)(frame->end - header.content) ||
        !ber_integer((struct h248_text){header.content, header.length}, &number))
        h248_syntax_error(d, "expected a number");
    /* Some stacks leave out the zero octet that keeps an id of 32 bits positive. */
    if (number < 0 && header.length == sizeof(uint32_t))
        number = (uint32_t)number;

    uint32_t value = in_range(d, (unsigned long)number, maximum);
    d->at = header.content + header.length;
    return value;
}

enum tagging {
    OWN_TAG = 0,
    FIELD_TAG = -1
};

static void *decode_value(struct decoder *d, const struct frame *frame, asn_TYPE_descriptor_t *type,
                          enum tagging tagging)
{
    const char *start = d->at;
    void *value = NULL;

    skip_value(d, frame);

    size_t size = (size_t)(d->at - start);
    asn_dec_rval_t result = type->ber_decoder(NULL, type, &value, start, size, tagging);
    if (result.code != RC_OK || result.consumed != size) {
        d->at = start + (result.consumed < size ? result.consumed : 0);
        give_up(d);
    }
    return value;
}

#define DECODE(d, frame, type, tagging)                                                            \
    ((const type##_t *)decode_value(d, frame, &asn_DEF_##type, tagging))

static void read_commands(struct decoder *d, const struct frame *outer, struct h248_action *action)
{
    struct frame list = enter(d, outer, GROUP(3));

    while (has_element(d, &list)) {
        struct h248_command *command = h248_begin_command(d);

        if (d->in_reply)
            h248_map_command_reply(d, DECODE(d, &list, CommandReply, OWN_TAG), command);
        else
            h248_map_command(d, DECODE(d, &list, Command, OWN_TAG), command);
        h248_end_command(d, action, command);
    }
    leave(d, &list);
}

static void read_action(struct decoder *d, const struct frame *list,
                        struct h248_transaction *transaction)
{
    h248_begin_action(d);

    struct frame frame = enter(d, list, BER_SEQUENCE);
    struct h248_action *action =
        h248_name_action(d, transaction, read_number(d, &frame, FIELD(0), UINT32_MAX));

    if (d->in_reply && next_is(d, &frame, GROUP(1)))
        action->error = h248_map_error(d, DECODE(d, &frame, Error, FIELD_TAG));
    if (next_is(d, &frame, d->in_reply ? GROUP(2) : GROUP(1)))
        action->attributes =
            h248_map_attributes(d, DECODE(d, &frame, ContextAttributes, FIELD_TAG));
    if (!d->in_reply && next_is(d, &frame, GROUP(2)))
        action->audit = h248_map_context_audit(d, DECODE(d, &frame, ContextAudit, FIELD_TAG));
    read_commands(d, &frame, action);
    leave(d, &frame);
    h248_end_action(d);
}

static void read_actions(struct decoder *d, const struct frame *outer,
                         struct h248_transaction *transaction)
{
    struct frame list = enter(d, outer, GROUP(1));

    while (has_element(d, &list))
        read_action(d, &list, transaction);
    leave(d, &list);
}

static void read_reply(struct decoder *d, const struct frame *frame, struct h248_transaction *reply)
{
    reply->immediate_ack = accept_null(d, frame, FIELD(1));

    struct frame outcome = enter(d, frame, GROUP(2));
    if (next_is(d, &outcome, GROUP(0)))
        reply->error = h248_map_error(d, DECODE(d, &outcome, Error, FIELD_TAG));
    else
        read_actions(d, &outcome, reply);
    leave(d, &outcome);

    if (next_is(d, frame, FIELD(3))) {
        reply->segment = H248_NUMBER(read_number(d, frame, FIELD(3), UINT16_MAX));
        reply->last_segment = accept_null(d, frame, FIELD(4));
    }
}

static void read_acks(struct decoder *d, struct frame *list, struct h248_transaction *transaction)
{
    struct h248_ack **link = &transaction->acks;

    while (has_element(d, list)) {
        struct frame frame = enter(d, list, BER_SEQUENCE);
        struct h248_ack *ack = NEW(d, h248_ack);

        ack->first = ack->last = read_number(d, &frame, FIELD(0), UINT32_MAX);
        if (has_more(d, &frame))
            ack->last = read_number(d, &frame, FIELD(1), UINT32_MAX);
        leave(d, &frame);
        LINK(link, ack);
    }
}

static void read_transaction(struct decoder *d, const struct frame *list)
{
    unsigned kind = (uint8_t)*d->at - GROUP(0);
    const char *framed = d->at;
    bool well_framed = ber_skip(&framed, list->end);

    if (kind > H248_SEGMENT_REPLY && !well_framed && (uint8_t)*d->at == 0)
        h248_refuse_message(d, H248_ERROR_MESSAGE_SYNTAX, "an end marker is wrong");
    if (kind > H248_SEGMENT_REPLY)
        h248_syntax_error(d, "expected a transaction");

    struct h248_transaction *transaction = h248_begin_transaction(d, kind);
    struct frame frame = enter(d, list, GROUP(kind));

    if (kind != H248_RESPONSE_ACK)
        h248_set_transaction_id(d, transaction, read_number(d, &frame, FIELD(0), UINT32_MAX));
    /* With one length wrong, no other in the transaction can be trusted, so none of it is run. */
    if (!well_framed) {
        d->at = framed;
        h248_syntax_error(d, "a tag, length or end marker is wrong, or values nest too deeply");
    }

    if (kind == H248_REQUEST) {
        read_actions(d, &frame, transaction);
    } else if (kind == H248_REPLY) {
        read_reply(d, &frame, transaction);
    } else if (kind == H248_RESPONSE_ACK) {
        read_acks(d, &frame, transaction);
    } else if (kind == H248_SEGMENT_REPLY) {
        transaction->segment = H248_NUMBER(read_number(d, &frame, FIELD(1), UINT16_MAX));
        transaction->last_segment = accept_null(d, &frame, FIELD(2));
    }
    leave(d, &frame);
    h248_end_transaction(d, transaction);
}

static struct h248_authentication *read_authentication(struct decoder *d, const struct frame *frame)
{
    const Authentication_t *from = DECODE(d, frame, Authentication, FIELD_TAG);
    struct h248_authentication *header = NEW(d, h248_authentication);
    struct h248_text data = h248_sized(d, &from->data, 12, sizeof(header->data));

    header->spi = h248_map_octets(d, &from->spi, 4);
    header->sequence = h248_map_octets(d, &from->sequence, 4);
    header->length = (uint8_t)data.length;
    memcpy(header->data, data.data, data.length);
    return header;
}

/* Returns the transactions, having put them aside: a fault after them condemns the message. */
static struct h248_transaction *read_body(struct decoder *d, const struct frame *body)
{
    if (next_is(d, body, GROUP(0))) {
        d->fault->scope = H248_FAULT_RESPONSE;
        d->message->error = h248_map_error(d, DECODE(d, body, Error, FIELD_TAG));
        return NULL;
    }

    struct frame list = enter(d, body, GROUP(1));
    while (has_more(d, &list))
        read_transaction(d, &list);

    struct h248_transaction *transactions = d->message->transactions;
    if (!transactions)
        h248_syntax_error(d, "expected a transaction");
    d->message->transactions = NULL;
    leave(d, &list);
    return transactions;
}

void h248_decode_binary(struct decoder *d)
{
    struct h248_message *message = d->message;

    asn1_hooks = (struct asn1_hooks){allocate, give_up, d};

    struct frame envelope = enter(d, &(struct frame){.end = d->end}, BER_SEQUENCE);
    if (next_is(d, &envelope, GROUP(0)))
        message->authentication = read_authentication(d, &envelope);

    struct frame frame = enter(d, &envelope, GROUP(1));
    message->version = read_number(d, &frame, FIELD(0), MAX_TWO_DIGITS);

    struct frame mid = enter(d, &frame, GROUP(1));
    message->mid = h248_map_mid(d, DECODE(d, &mid, Mid, OWN_TAG));
    leave(d, &mid);
    h248_check_version(d);

    struct frame body = enter(d, &frame, GROUP(2));
    struct h248_transaction *transactions = read_body(d, &body);
    leave(d, &body);
    leave(d, &frame);
    leave(d, &envelope);
    for (; d->at < d->end; d->at++)
        if (*d->at != 0)
            h248_syntax_error(d, "octets follow the message");
    message->transactions = transactions;
}
