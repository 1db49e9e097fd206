/* Messages on their way out. None leaves before the changes that it announces are committed. */
#pragma once

#include "controlplane/association/reply_cache.h"
#include "controlplane/transport/transport.h"

#define MAX_TRANSACTION_SIZE (TRANSPORT_MAX_MESSAGE - H248_MAX_HEADER_SIZE)
#define OUTBOX_MAX_TRANSACTIONS 10

struct association;

struct outbox {
    /* The message being put together. */
    struct peer peer;
    unsigned version;
    enum h248_encoding encoding;
    struct h248_text transactions[OUTBOX_MAX_TRANSACTIONS];
    unsigned transaction_count;
    size_t transaction_bytes;

    struct parcel parcels[TRANSPORT_BATCH];
    unsigned parcel_count;
    size_t parcel_bytes;

    char transaction_space[2 * MAX_TRANSACTION_SIZE];
    char parcel_space[2 * TRANSPORT_MAX_MESSAGE];
};

/*
 * Encodes in the version and encoding that `encoded` names, without adding to the message. The
 * bytes hold until the next call into this header.
 */
enum h248_encode_result outbox_encode(struct association *association,
                                      const struct h248_transaction *transaction,
                                      struct encoded_reply *encoded);
/* Transactions for one peer share a message, as far as they fit, until outbox_end_message. */
void outbox_add(struct association *association, const struct peer *peer,
                const struct encoded_reply *encoded);
void outbox_end_message(struct association *association);
/* A whole message that is an error. */
void outbox_add_error(struct association *association, const struct peer *peer, unsigned version,
                      enum h248_encoding encoding, struct h248_error *error);
/* Commits, then sends. */
void outbox_flush(struct association *association);

void trace_parcel(const struct association *association, const struct parcel *parcel,
                  bool outgoing);
void count_error(struct association *association, const struct h248_error *error);
