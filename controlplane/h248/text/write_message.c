/* Messages, transactions and actions as text. */
#include "controlplane/h248/text/writer.h"

static void put_context_id(struct encoder *e, uint32_t id)
{
    if (id == H248_CONTEXT_NULL)
        put_char(e, '-');
    else if (id == H248_CONTEXT_CHOOSE)
        put_char(e, '$');
    else if (id == H248_CONTEXT_ALL)
        put_char(e, '*');
    else
        h248_put_number(e, id);
}

static void put_topology(struct encoder *e, const struct h248_topology *list)
{
    struct mark mark = mark_here(e);

    h248_put_element(e, TOKEN_TOPOLOGY);
    h248_open_braces(e);
    H248_EACH (triple, list) {
        if (triple->direction > H248_TOPOLOGY_ONEWAY && !since(e, 3, "this topology direction"))
            continue;
        h248_put_element(e, TOKEN_NONE);
        h248_put_termination(e, triple->from);
        put_char(e, ',');
        h248_put_termination(e, triple->to);
        put_char(e, ',');
        put_token(e, h248_topology_tokens.tokens[triple->direction]);
        if (triple->stream.present && since(e, 2, "a stream in a topology"))
            h248_put_number_element(e, TOKEN_STREAM, triple->stream);
    }
    h248_close_or_drop(e, mark);
}

static void put_context_list(struct encoder *e, const struct h248_context_id *list)
{
    h248_put_element(e, TOKEN_CONTEXT_ATTR);
    h248_open_braces(e);
    h248_put_element(e, TOKEN_CONTEXT_LIST);
    put_equals(e);
    put_char(e, '{');
    H248_EACH (context, list) {
        put_context_id(e, context->id);
        put_char(e, context->next ? ',' : '}');
    }
    h248_close_braces(e);
}

static void put_attributes(struct encoder *e, const struct h248_context_attributes *attributes)
{
    h248_put_number_element(e, TOKEN_PRIORITY, attributes->priority);
    if (attributes->emergency == H248_FLAG_ON)
        h248_put_element(e, TOKEN_EMERGENCY);
    if (attributes->emergency == H248_FLAG_OFF) {
        /* Before version 3, peers disagree on the long form. */
        h248_put_element(e, TOKEN_NONE);
        put_text(e, h248_token_forms[TOKEN_EMERGENCY_OFF][e->compact || e->version < 3]);
    }
    if (attributes->topology)
        put_topology(e, attributes->topology);
    if (attributes->ieps && since(e, 3, "the IEPS indicator"))
        h248_put_token_element(e, TOKEN_IEPS, &h248_flag_tokens, attributes->ieps);
    if (attributes->properties && since(e, 3, "context properties")) {
        h248_put_element(e, TOKEN_CONTEXT_ATTR);
        h248_open_braces(e);
        h248_put_properties(e, attributes->properties);
        h248_close_braces(e);
    }
    if (attributes->contexts && since(e, 3, "a context list"))
        put_context_list(e, attributes->contexts);
}

/* Those that select stand in a ContextAttr of their own. */
static void put_audited_properties(struct encoder *e, const struct h248_parameter *list)
{
    H248_EACH (property, list) {
        if (property->relation == H248_RELATION_NONE) {
            h248_put_element(e, TOKEN_NONE);
            h248_put_item_name(e, &property->name);
        }
    }

    struct mark mark = mark_here(e);
    h248_put_element(e, TOKEN_CONTEXT_ATTR);
    h248_open_braces(e);
    H248_EACH (property, list) {
        if (property->relation != H248_RELATION_NONE) {
            h248_put_element(e, TOKEN_NONE);
            h248_put_property(e, property);
        }
    }
    h248_close_or_drop(e, mark);
}

static void put_context_audit(struct encoder *e, const struct h248_context_audit *audit)
{
    struct mark mark = mark_here(e);

    h248_put_element(e, TOKEN_CONTEXT_AUDIT);
    h248_open_braces(e);
    if (audit->topology)
        h248_put_element(e, TOKEN_TOPOLOGY);
    if (audit->emergency)
        h248_put_element(e, TOKEN_EMERGENCY);
    if (audit->priority)
        h248_put_element(e, TOKEN_PRIORITY);
    if (context_audit_needs_version_3(audit) && since(e, 3, "this context audit")) {
        if (audit->ieps)
            h248_put_element(e, TOKEN_IEPS);
        put_audited_properties(e, audit->properties);
        h248_put_number_element(e, TOKEN_PRIORITY, audit->select_priority);
        h248_put_token_element(e, TOKEN_EMERGENCY_VALUE, &h248_emergency_tokens,
                               audit->select_emergency);
        h248_put_token_element(e, TOKEN_IEPS, &h248_flag_tokens, audit->select_ieps);
        if (audit->select_logic)
            h248_put_element(e, h248_logic_tokens.tokens[audit->select_logic]);
    }
    h248_close_or_drop(e, mark);
}

static void put_action(struct encoder *e, const struct h248_action *action)
{
    h248_put_element(e, TOKEN_CONTEXT);
    put_equals(e);
    put_context_id(e, action->context_id);

    struct mark mark = mark_here(e);
    h248_open_braces(e);
    if (action->attributes)
        put_attributes(e, action->attributes);
    if (action->audit && !e->in_reply)
        put_context_audit(e, action->audit);
    H248_EACH (command, action->commands)
        h248_text_put_command(e, command);
    if (action->error && e->in_reply) {
        h248_put_element(e, TOKEN_NONE);
        h248_put_error(e, action->error);
    }
    if (!h248_close_or_drop(e, mark) && !e->in_reply)
        h248_inexpressible(e, "an action that asks for nothing");
}

static void put_transaction_id(struct encoder *e, const struct h248_transaction *transaction)
{
    put_equals(e);
    if (!transaction->id_missing)
        h248_put_number(e, transaction->id);
    if (!transaction->segment.present || !since(e, 3, "segmentation"))
        return;
    put_char(e, '/');
    h248_put_number(e, transaction->segment.value);
    if (transaction->last_segment) {
        put_char(e, '/');
        put_token(e, TOKEN_END);
    }
}

static void put_transaction_body(struct encoder *e, const struct h248_transaction *transaction)
{
    H248_EACH (ack, transaction->acks) {
        h248_put_element(e, TOKEN_NONE);
        h248_put_number(e, ack->first);
        if (ack->last != ack->first) {
            put_char(e, '-');
            h248_put_number(e, ack->last);
        }
    }
    if (transaction->immediate_ack)
        h248_put_element(e, TOKEN_IMM_ACK_REQUIRED);
    if (transaction->error) {
        h248_put_element(e, TOKEN_NONE);
        h248_put_error(e, transaction->error);
        return;
    }
    H248_EACH (action, transaction->actions)
        put_action(e, action);
    if (transaction->kind != H248_PENDING && !transaction->actions && !transaction->acks)
        h248_inexpressible(e, "an empty transaction");
}

void h248_text_put_transaction(struct encoder *e, const struct h248_transaction *transaction)
{
    bool segment_reply = transaction->kind == H248_SEGMENT_REPLY;

    if (segment_reply && e->version < 3)
        h248_inexpressible(e, "a segment reply before version 3");
    e->in_reply = transaction->kind != H248_REQUEST;
    put_token(e, h248_transaction_tokens.tokens[transaction->kind]);
    if (transaction->kind != H248_RESPONSE_ACK)
        put_transaction_id(e, transaction);
    if (!segment_reply) {
        h248_open_braces(e);
        put_transaction_body(e, transaction);
        h248_close_braces(e);
    }
    if (!e->compact && !segment_reply)
        put_char(e, '\n');
}

static void put_authentication(struct encoder *e, const struct h248_authentication *header)
{
    char text[sizeof("0x12345678:0x12345678:0x")];
    char *out = write_hex(stpcpy(text, "0x"), header->spi, 8);

    stpcpy(write_hex(stpcpy(out, ":0x"), header->sequence, 8), ":0x");
    put_token(e, TOKEN_AUTHENTICATION);
    put_equals(e);
    put_bytes(e, text, sizeof(text) - 1);
    h248_put_hex(e, header->data, header->length);
    put_char(e, '\n');
}

void h248_text_put_message(struct encoder *e, const struct envelope *envelope)
{
    const struct h248_message *message = envelope->message;

    if (message->authentication)
        put_authentication(e, message->authentication);
    put_token(e, TOKEN_MEGACO);
    put_char(e, '/');
    h248_put_number(e, message->version);
    put_char(e, ' ');
    h248_put_mid(e, &message->mid);
    put_char(e, '\n');
    if (message->error) {
        h248_put_error(e, message->error);
        h248_put_new_line(e);
        return;
    }
    /* A segment reply ends in a word, and the grammar lets no space end the message after it. */
    H248_EACH (transaction, message->transactions) {
        h248_text_put_transaction(e, transaction);
        if (transaction->kind == H248_SEGMENT_REPLY && (transaction->next || envelope->count))
            put_char(e, '\n');
    }
    for (size_t i = 0; i < envelope->count; i++) {
        struct h248_text encoded = envelope->encoded[i];

        put_text(e, encoded);
        if (i + 1 < envelope->count && encoded.length &&
            is_safe_char(encoded.data[encoded.length - 1]))
            put_char(e, '\n');
    }
    if (!message->transactions && !envelope->count)
        h248_inexpressible(e, "a message without a transaction");
}
