/* Messages, transactions and actions in binary. */
#include "controlplane/h248/binary/writer.h"

static void put_triple(struct encoder *e, const struct h248_topology *triple)
{
    bool newer = triple->direction > H248_TOPOLOGY_ONEWAY;

    if (newer && !since(e, 3, "this topology direction"))
        return;
    WITHIN (e, BER_SEQUENCE) {
        ber_put_termination(e, GROUP(0), triple->from);
        ber_put_termination(e, GROUP(1), triple->to);
        ber_put_integer(e, FIELD(2), newer ? H248_TOPOLOGY_ONEWAY : triple->direction);
        if (triple->stream.present && since(e, 2, "a stream in a topology"))
            ber_put_number(e, FIELD(3), triple->stream);
        if (newer)
            ber_put_integer(e, FIELD(4), triple->direction - H248_TOPOLOGY_ONEWAY_EXTERNAL);
    }
}

static void put_attributes(struct encoder *e, unsigned tag,
                           const struct h248_context_attributes *attributes)
{
    if (!attributes)
        return;
    WITHIN (e, tag) {
        ber_put_number(e, FIELD(0), at_most(e, attributes->priority, MAX_PRIORITY, "a priority"));
        ber_put_flag(e, FIELD(1), attributes->emergency);
        if (attributes->topology)
            WITHIN (e, GROUP(2))
                H248_EACH (triple, attributes->topology)
                    put_triple(e, triple);
        if (attributes->ieps && since(e, 3, "the IEPS indicator"))
            ber_put_flag(e, FIELD(3), attributes->ieps);
        if (attributes->properties && since(e, 3, "context properties"))
            ber_put_properties(e, GROUP(4), attributes->properties);
        if (attributes->contexts && since(e, 3, "a context list"))
            WITHIN (e, GROUP(5))
                H248_EACH (context, attributes->contexts)
                    ber_put_integer(e, BER_INTEGER, context->id);
    }
}

static void put_action(struct encoder *e, const struct h248_action *action)
{
    WITHIN (e, BER_SEQUENCE) {
        ber_put_integer(e, FIELD(0), action->context_id);
        if (e->in_reply) {
            ber_put_error(e, GROUP(1), action->error);
            put_attributes(e, GROUP(2), action->attributes);
        } else {
            put_attributes(e, GROUP(1), action->attributes);
            ber_put_context_audit(e, GROUP(2), action->audit);
        }
        WITHIN (e, GROUP(3))
            H248_EACH (command, action->commands)
                h248_binary_put_command(e, command);
    }
}

static void put_actions(struct encoder *e, const struct h248_action *list)
{
    WITHIN (e, GROUP(1))
        H248_EACH (action, list)
            put_action(e, action);
}

static void put_segment(struct encoder *e, unsigned field,
                        const struct h248_transaction *transaction)
{
    if (!transaction->segment.present || !since(e, 3, "segmentation"))
        return;
    ber_put_number(e, FIELD(field), transaction->segment);
    ber_put_null(e, FIELD(field + 1), transaction->last_segment);
}

static void put_reply(struct encoder *e, const struct h248_transaction *reply)
{
    ber_put_null(e, FIELD(1), reply->immediate_ack);
    WITHIN (e, GROUP(2)) {
        ber_put_error(e, GROUP(0), reply->error);
        if (!reply->error)
            put_actions(e, reply->actions);
    }
    put_segment(e, 3, reply);
}

static void put_acks(struct encoder *e, const struct h248_ack *list)
{
    H248_EACH (ack, list) {
        WITHIN (e, BER_SEQUENCE) {
            ber_put_integer(e, FIELD(0), ack->first);
            if (ack->last != ack->first)
                ber_put_integer(e, FIELD(1), ack->last);
        }
    }
}

void h248_binary_put_transaction(struct encoder *e, const struct h248_transaction *transaction)
{
    enum h248_transaction_kind kind = transaction->kind;

    if (transaction->id_missing)
        h248_inexpressible(e, "a transaction without an id");
    if (kind == H248_SEGMENT_REPLY && e->version < 3)
        h248_inexpressible(e, "a segment reply before version 3");
    e->in_reply = kind != H248_REQUEST;
    WITHIN (e, GROUP(kind)) {
        if (kind == H248_RESPONSE_ACK)
            put_acks(e, transaction->acks);
        else
            ber_put_integer(e, FIELD(0), transaction->id);
        if (kind == H248_REQUEST)
            put_actions(e, transaction->actions);
        if (kind == H248_REPLY)
            put_reply(e, transaction);
        if (kind == H248_SEGMENT_REPLY)
            put_segment(e, 1, transaction);
    }
}

static void put_authentication(struct encoder *e, const struct h248_authentication *header)
{
    WITHIN (e, GROUP(0)) {
        ber_put_octets(e, FIELD(0), header->spi, 4);
        ber_put_octets(e, FIELD(1), header->sequence, 4);
        ber_put_string(e, FIELD(2), (struct h248_text){(const char *)header->data, header->length});
    }
}

static void put_body(struct encoder *e, const struct envelope *envelope)
{
    const struct h248_message *message = envelope->message;

    if (message->error) {
        ber_put_error(e, GROUP(0), message->error);
        return;
    }
    if (!message->transactions && !envelope->count)
        h248_inexpressible(e, "a message without a transaction");
    WITHIN (e, GROUP(1)) {
        H248_EACH (transaction, message->transactions)
            h248_binary_put_transaction(e, transaction);
        for (size_t i = 0; i < envelope->count; i++)
            put_text(e, envelope->encoded[i]);
    }
}

void h248_binary_put_message(struct encoder *e, const struct envelope *envelope)
{
    const struct h248_message *message = envelope->message;

    if (message->mid.kind == H248_MID_ABSENT)
        h248_inexpressible(e, "a message without an identifier");
    WITHIN (e, BER_SEQUENCE) {
        if (message->authentication)
            put_authentication(e, message->authentication);
        WITHIN (e, GROUP(1)) {
            ber_put_integer(e, FIELD(0), message->version);
            ber_put_mid(e, GROUP(1), &message->mid, 0);
            WITHIN (e, GROUP(2))
                put_body(e, envelope);
        }
    }
}
