/* Messages, transactions and actions from text. */
#include "controlplane/h248/text/reader.h"

static uint32_t read_context_id(struct decoder *d)
{
    struct h248_text word = scan_word(d);

    if (word.length == 1 && word.data[0] == '-')
        return H248_CONTEXT_NULL;
    if (word.length == 1 && word.data[0] == '$')
        return H248_CONTEXT_CHOOSE;
    if (word.length == 1 && word.data[0] == '*')
        return H248_CONTEXT_ALL;
    return h248_word_number(d, word, UINT32_MAX);
}

/* A comma after the direction leads to the triple's stream, or to the next triple. */
static struct h248_number read_topology_stream(struct decoder *d)
{
    const char *start = d->at;

    if (accept_char(d, ',') && read_word(d).token == TOKEN_STREAM && peek(d) == '=')
        return h248_read_assigned_number(d, UINT16_MAX);
    d->at = start;
    return (struct h248_number){0};
}

static struct h248_topology *read_topology(struct decoder *d)
{
    struct h248_topology *list = NULL, **link = &list;

    EXPECT(d, '{');
    EACH_UNTIL (d, '}') {
        struct h248_topology *triple = NEW(d, h248_topology);

        triple->from = h248_read_termination(d);
        EXPECT(d, ',');
        triple->to = h248_read_termination(d);
        EXPECT(d, ',');
        triple->direction = h248_read_token(d, &h248_topology_tokens);
        triple->stream = read_topology_stream(d);
        LINK(link, triple);
    }
    return list;
}

static struct h248_context_id *read_context_list(struct decoder *d)
{
    struct h248_context_id *list = NULL, **link = &list;

    EXPECT(d, '=');
    EXPECT(d, '{');
    EACH_UNTIL (d, '}') {
        struct h248_context_id *context = NEW(d, h248_context_id);

        context->id = read_context_id(d);
        LINK(link, context);
    }
    return list;
}

static void read_context_attr(struct decoder *d, struct h248_context_attributes *attributes)
{
    struct h248_parameter **link = &attributes->properties;

    EXPECT(d, '{');
    EACH_UNTIL (d, '}') {
        struct word word = read_word(d);

        if (word.token == TOKEN_CONTEXT_LIST ? attributes->contexts != NULL : *link != NULL)
            reject_word(d, word.text, "the context attribute appears twice");
        if (word.token == TOKEN_CONTEXT_LIST)
            attributes->contexts = read_context_list(d);
        else
            LINK(link, h248_read_property(d, word.text, H248_PROPERTY));
    }
}

/* False if the token is no context attribute. A broken one leaves the action as it was. */
static bool read_attribute(struct decoder *d, struct h248_action *action, enum token token)
{
    struct h248_context_attributes attributes = {0};

    if (action->attributes)
        attributes = *action->attributes;
    switch (token) {
    case TOKEN_PRIORITY:
        attributes.priority = h248_read_assigned_number(d, UINT16_MAX);
        break;
    case TOKEN_EMERGENCY:
        attributes.emergency = H248_FLAG_ON;
        break;
    case TOKEN_EMERGENCY_OFF:
    case TOKEN_EMERGENCY_OFF_TOKEN: /* as version 2 misprints it */
        attributes.emergency = H248_FLAG_OFF;
        break;
    case TOKEN_IEPS:
        attributes.ieps = h248_read_assigned_token(d, &h248_flag_tokens);
        break;
    case TOKEN_CONTEXT_ATTR:
        read_context_attr(d, &attributes);
        break;
    case TOKEN_TOPOLOGY: {
        struct h248_topology **link = &attributes.topology;

        while (*link)
            link = &(*link)->next;
        *link = read_topology(d);
        break;
    }
    default:
        return false;
    }
    if (!action->attributes)
        action->attributes = NEW(d, h248_context_attributes);
    *action->attributes = attributes;
    return true;
}

/* False if the token is a property's name instead. */
static bool read_audited_attribute(struct decoder *d, struct h248_context_audit *audit,
                                   enum token token)
{
    if (token == TOKEN_TOPOLOGY)
        audit->topology = true;
    else if (token == TOKEN_EMERGENCY)
        audit->emergency = true;
    else if (token == TOKEN_EMERGENCY_VALUE)
        audit->select_emergency = h248_read_assigned_token(d, &h248_emergency_tokens);
    else if (token == TOKEN_PRIORITY && peek(d) == '=')
        audit->select_priority = h248_read_assigned_number(d, UINT16_MAX);
    else if (token == TOKEN_PRIORITY)
        audit->priority = true;
    else if (token == TOKEN_IEPS && peek(d) == '=')
        audit->select_ieps = h248_read_assigned_token(d, &h248_flag_tokens);
    else if (token == TOKEN_IEPS)
        audit->ieps = true;
    else if (token == TOKEN_AND_SELECT || token == TOKEN_OR_SELECT)
        audit->select_logic = token == TOKEN_AND_SELECT ? H248_SELECT_AND : H248_SELECT_OR;
    else
        return false;
    return true;
}

/* ContextAttr may wrap the whole list, and again the properties that select. */
static struct h248_parameter **read_audited_attributes(struct decoder *d,
                                                       struct h248_context_audit *audit,
                                                       struct h248_parameter **link, unsigned depth)
{
    EXPECT(d, '{');
    EACH_UNTIL (d, '}') {
        struct word word = read_word(d);

        if (word.token == TOKEN_CONTEXT_ATTR && depth < 2)
            link = read_audited_attributes(d, audit, link, depth + 1);
        else if (!read_audited_attribute(d, audit, word.token))
            LINK(link, h248_read_property(d, word.text, H248_PROPERTY));
    }
    return link;
}

static struct h248_context_audit *read_context_audit(struct decoder *d)
{
    struct h248_context_audit *audit = NEW(d, h248_context_audit);

    d->in_audit = true;
    read_audited_attributes(d, audit, &audit->properties, 0);
    d->in_audit = false;
    return audit;
}

static void read_action_element(struct decoder *d, struct h248_action *action)
{
    struct word word = read_word(d);

    if (!word.text.length)
        h248_syntax_error(d, "expected a command");
    if (word.token == TOKEN_CONTEXT_AUDIT && !d->in_reply && !action->audit)
        action->audit = read_context_audit(d);
    else if (word.token == TOKEN_ERROR && d->in_reply && !action->error)
        action->error = h248_read_error(d);
    else if (!read_attribute(d, action, word.token))
        h248_read_command(d, action, word);
}

static void read_action(struct decoder *d, struct h248_transaction *transaction, struct word word)
{
    h248_begin_action(d);
    if (word.token != TOKEN_CONTEXT)
        reject_word(d, word.text, "expected Context");
    EXPECT(d, '=');

    uint32_t context_id = read_context_id(d);
    if (!d->in_reply && peek(d) != '{')
        h248_syntax_error(d, "expected '{'");

    struct h248_action *action = h248_name_action(d, transaction, context_id);
    if (peek(d) == '{')
        EACH_IN_BRACES (d)
            read_action_element(d, action);
    h248_end_action(d);
}

static void read_request(struct decoder *d, struct h248_transaction *request)
{
    EXPECT(d, '=');
    if (d->lenient && peek(d) == '{') {
        request->id_missing = true;
    } else {
        uint32_t id = h248_word_number(d, scan_word(d), UINT32_MAX);

        /* An id that was cut short may be that of another transaction. */
        if (d->at == d->end && is_digit(d->at[-1]))
            h248_syntax_error(d, "the message ends within the transaction id");
        h248_set_transaction_id(d, request, id);
    }
    EACH_IN_BRACES (d)
        read_action(d, request, read_word(d));
}

/* "= id", then perhaps "/segment" and "/END". */
static void read_response_id(struct decoder *d, struct h248_transaction *response)
{
    EXPECT(d, '=');

    struct h248_text rest = scan_word(d);
    h248_set_transaction_id(d, response, h248_word_number(d, take_field(&rest, '/'), UINT32_MAX));
    if (!rest.data && response->kind != H248_SEGMENT_REPLY)
        return;
    response->segment = H248_NUMBER(h248_word_number(d, take_field(&rest, '/'), UINT16_MAX));
    response->last_segment = rest.data;
    if (response->kind == H248_PENDING || (rest.data && h248_token_of(rest) != TOKEN_END))
        h248_syntax_error(d, "expected a transaction id");
}

static void read_reply(struct decoder *d, struct h248_transaction *reply)
{
    read_response_id(d, reply);
    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (reply->error)
            reject_word(d, word.text, "expected '}' after the error");
        if (word.token == TOKEN_IMM_ACK_REQUIRED && nth == 1)
            reply->immediate_ack = true;
        else if (word.token == TOKEN_ERROR && !reply->actions)
            reply->error = h248_read_error(d);
        else
            read_action(d, reply, word);
    }
    if (!reply->actions && !reply->error)
        h248_syntax_error(d, "the reply is empty");
}

static void read_acks(struct decoder *d, struct h248_transaction *transaction)
{
    struct h248_ack **link = &transaction->acks;

    EXPECT(d, '{');
    EACH_UNTIL (d, '}') {
        struct h248_ack *ack = NEW(d, h248_ack);
        struct h248_text rest = scan_word(d);

        ack->first = h248_word_number(d, take_field(&rest, '-'), UINT32_MAX);
        ack->last = rest.data ? h248_word_number(d, rest, UINT32_MAX) : ack->first;
        LINK(link, ack);
    }
}

static void read_transaction(struct decoder *d, struct word word)
{
    int kind = token_index(&h248_transaction_tokens, word.token);

    if (kind < 0)
        reject_word(d, word.text, "expected a transaction");

    struct h248_transaction *transaction = h248_begin_transaction(d, (unsigned)kind);
    switch (transaction->kind) {
    case H248_REQUEST:
        read_request(d, transaction);
        break;
    case H248_REPLY:
        read_reply(d, transaction);
        break;
    case H248_PENDING:
        read_response_id(d, transaction);
        EXPECT(d, '{');
        EXPECT(d, '}');
        break;
    case H248_RESPONSE_ACK:
        read_acks(d, transaction);
        break;
    case H248_SEGMENT_REPLY:
        read_response_id(d, transaction);
        break;
    }
    h248_end_transaction(d, transaction);
}

static struct h248_text read_hex_field(struct decoder *d, size_t fewest, size_t most)
{
    struct h248_text hex = scan_word(d);

    if (!take_prefix(&hex, "0x") || hex.length < fewest || hex.length > most ||
        !parse_hex_octets(hex, NULL))
        reject_word(d, hex, "malformed authentication header");
    return hex;
}

static struct h248_authentication *read_authentication(struct decoder *d)
{
    struct h248_authentication *header = NEW(d, h248_authentication);
    uint64_t spi, sequence;

    EXPECT(d, '=');
    parse_hex(read_hex_field(d, 8, 8), &spi);
    EXPECT(d, ':');
    parse_hex(read_hex_field(d, 8, 8), &sequence);
    EXPECT(d, ':');

    struct h248_text data = read_hex_field(d, 24, 2 * sizeof(header->data));
    parse_hex_octets(data, header->data);
    header->length = (uint8_t)((data.length + 1) / 2);
    header->spi = (uint32_t)spi;
    header->sequence = (uint32_t)sequence;
    return header;
}

static void read_header(struct decoder *d)
{
    struct word word = read_word(d);

    if (word.token == TOKEN_AUTHENTICATION) {
        d->message->authentication = read_authentication(d);
        word = read_word(d);
    }

    struct h248_text version = word.text;
    if (h248_token_of(take_field(&version, '/')) != TOKEN_MEGACO)
        reject_word(d, word.text, "expected MEGACO and a version");
    d->message->version = h248_word_number(d, version, 99);
    d->message->mid = h248_read_mid(d);
    h248_check_version(d);
}

void h248_decode_text(struct decoder *d)
{
    /* Some equipment sends the NUL that ends its C string. */
    while (d->end > d->at && d->end[-1] == 0)
        d->end--;
    skip_space(d);
    read_header(d);

    struct word word = read_word(d);
    if (word.token == TOKEN_ERROR) {
        d->fault->scope = H248_FAULT_RESPONSE;
        d->message->error = h248_read_error(d);
        if (d->at < d->end)
            h248_syntax_error(d, "expected the end of the message");
        return;
    }
    read_transaction(d, word);
    while (d->at < d->end)
        read_transaction(d, read_word(d));
}
