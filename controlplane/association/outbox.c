#include "controlplane/association/internal.h"

void trace_parcel(const struct association *association, const struct parcel *parcel, bool outgoing)
{
    const struct association_host *host = association->host;

    if (!host->trace)
        return;

    struct ip_text peer = endpoint_format(&parcel->peer.remote);
    host->trace(host->trace_user,
                &(struct traced_message){association->config->name, outgoing, peer.text,
                                         parcel->data, parcel->length});
}

void count_error(struct association *association, const struct h248_error *error)
{
    if (error && (unsigned)error->code - FIRST_COUNTED_ERROR < COUNTED_ERRORS)
        association->counters.errors[error->code - FIRST_COUNTED_ERROR]++;
}

static void send_parcels(struct association *association)
{
    struct outbox *outbox = &association->outbox;
    struct transport *transport = association->transport;

    calls_commit(association->host->calls);
    if (outbox->parcel_count == 0)
        return;
    for (unsigned i = 0; i < outbox->parcel_count; i++)
        trace_parcel(association, &outbox->parcels[i], true);

    unsigned failures =
        transport->operations->send(transport, outbox->parcels, outbox->parcel_count);
    association->counters.send_failures += failures;
    association->counters.messages_sent += outbox->parcel_count - failures;
    outbox->parcel_count = 0;
    outbox->parcel_bytes = 0;
}

static struct h248_output next_parcel(struct outbox *outbox)
{
    return (struct h248_output){.data = outbox->parcel_space + outbox->parcel_bytes,
                                .capacity = TRANSPORT_MAX_MESSAGE};
}

static void add_parcel(struct outbox *outbox, const struct peer *peer,
                       const struct h248_output *output)
{
    outbox->parcels[outbox->parcel_count++] = (struct parcel){*peer, output->data, output->length};
    outbox->parcel_bytes += output->length;
}

static bool has_room_for_parcel(const struct outbox *outbox)
{
    return outbox->parcel_count < TRANSPORT_BATCH && outbox->parcel_bytes <= TRANSPORT_MAX_MESSAGE;
}

void outbox_end_message(struct association *association)
{
    struct outbox *outbox = &association->outbox;

    if (outbox->transaction_count == 0)
        return;
    if (!has_room_for_parcel(outbox))
        send_parcels(association);

    struct h248_output output = next_parcel(outbox);
    if (h248_join(outbox->version, &association->mid, outbox->encoding, outbox->transactions,
                  outbox->transaction_count, &output) == H248_ENCODED)
        add_parcel(outbox, &outbox->peer, &output);
    else
        association->counters.send_failures++;
    outbox->transaction_count = 0;
    outbox->transaction_bytes = 0;
}

enum h248_encode_result outbox_encode(struct association *association,
                                      const struct h248_transaction *transaction,
                                      struct encoded_reply *encoded)
{
    struct outbox *outbox = &association->outbox;
    struct h248_output output = {.data = outbox->transaction_space + outbox->transaction_bytes,
                                 .capacity = MAX_TRANSACTION_SIZE};
    enum h248_encode_result result =
        h248_encode_transaction(transaction, encoded->version, encoded->encoding, &output);

    encoded->bytes = (struct h248_text){output.data, output.length};
    return result;
}

static bool fits_message(const struct outbox *outbox, const struct peer *peer,
                         const struct encoded_reply *encoded)
{
    return outbox->transaction_count < OUTBOX_MAX_TRANSACTIONS &&
           outbox->transaction_bytes + encoded->bytes.length <= MAX_TRANSACTION_SIZE &&
           outbox->version == encoded->version && outbox->encoding == encoded->encoding &&
           endpoint_equal(&outbox->peer.remote, &peer->remote);
}

void outbox_add(struct association *association, const struct peer *peer,
                const struct encoded_reply *encoded)
{
    struct outbox *outbox = &association->outbox;
    size_t length = encoded->bytes.length;
    /* First of all: ending a message may commit, which frees a cached reply's bytes. */
    char *place = outbox->transaction_space + outbox->transaction_bytes;

    if (length > MAX_TRANSACTION_SIZE)
        return;
    if (place != encoded->bytes.data)
        memcpy(place, encoded->bytes.data, length);
    if (outbox->transaction_count > 0 && !fits_message(outbox, peer, encoded)) {
        outbox_end_message(association);
        place = memmove(outbox->transaction_space, place, length);
    }
    outbox->peer = *peer;
    outbox->version = encoded->version;
    outbox->encoding = encoded->encoding;
    outbox->transactions[outbox->transaction_count++] = (struct h248_text){place, length};
    outbox->transaction_bytes += length;
}

void outbox_add_error(struct association *association, const struct peer *peer, unsigned version,
                      enum h248_encoding encoding, struct h248_error *error)
{
    struct outbox *outbox = &association->outbox;
    const struct h248_message message = {
        .version = version, .mid = association->mid, .error = error};

    outbox_end_message(association);
    if (!has_room_for_parcel(outbox))
        send_parcels(association);

    struct h248_output output = next_parcel(outbox);
    if (error && h248_encode(&message, encoding, &output) == H248_ENCODED) {
        count_error(association, error);
        add_parcel(outbox, peer, &output);
    }
}

void outbox_flush(struct association *association)
{
    outbox_end_message(association);
    send_parcels(association);
}
