/* Messages to and from their text and binary encodings. Nothing here keeps state or locks. */
#pragma once

#include "controlplane/h248/message.h"

enum h248_encoding {
    H248_ENCODING_TEXT,    /* long tokens, indented */
    H248_ENCODING_COMPACT, /* short tokens */
    H248_ENCODING_BINARY,
};

/* TEXT or BINARY, by the first octet. */
enum h248_encoding h248_detect_encoding(const void *data, size_t length);

enum h248_fault_scope {
    /* 400, 406, 413, 510. The message has no transactions: answer with a message-level error. */
    H248_FAULT_MESSAGE,
    /*
     * For the other scopes, the message holds everything complete before the fault, and nothing
     * after it. Its last transaction is the broken request: run what it has, then report the code.
     */
    H248_FAULT_TRANSACTION, /* 403. Its id is 0 if unreadable. It may hold complete actions */
    H248_FAULT_ACTION,      /* 422 */
    H248_FAULT_COMMAND,     /* 442. The last action holds the commands before the broken one */
    /* 400. A reply, pending or acknowledgement is broken; it is not in the message. */
    H248_FAULT_RESPONSE,
};

struct h248_fault {
    enum h248_error_code code;
    enum h248_fault_scope scope;
    const char *reason; /* a constant, such as "expected a termination id" */
    size_t offset;      /* in the input */
    /* The broken request, which is the message's last transaction; NULL in the other two scopes. */
    struct h248_transaction *transaction;
    /* Its last action if the fault lies within that; NULL if no context id could be read. */
    struct h248_action *action;
    struct h248_number response_id; /* H248_FAULT_RESPONSE: the transaction id, if readable */
};

/*
 * Decodes text (TEXT or COMPACT: either reads both) or BINARY. After a failure the message's
 * version is 0 and its mid ABSENT unless they could be read.
 */
bool h248_decode(struct h248_arena *arena, enum h248_encoding encoding, const void *data,
                 size_t length, struct h248_message *message, struct h248_fault *fault);

/* For tools: also takes a text request that has no transaction id, which nobody could answer. */
bool h248_decode_leniently(struct h248_arena *arena, enum h248_encoding encoding, const void *data,
                           size_t length, struct h248_message *message, struct h248_fault *fault);

enum h248_encode_result {
    H248_ENCODED,
    H248_TOO_BIG,
    /* Something has no form in this encoding, such as an unknown item that came in text. */
    H248_INEXPRESSIBLE,
};

/* The caller sets data and capacity; the encoders set the rest. */
struct h248_output {
    void *data;
    size_t capacity;
    size_t length;
    /* The first thing that was left out for being newer than the version, else NULL. */
    const char *omitted;
    bool numeric;      /* text holds binary items in the notation of numeric.h */
    char problem[160]; /* H248_INEXPRESSIBLE: what it was */
};

enum h248_encode_result h248_encode(const struct h248_message *message, enum h248_encoding encoding,
                                    struct h248_output *output);

/* One transaction without a header, to be kept and given to h248_join. */
enum h248_encode_result h248_encode_transaction(const struct h248_transaction *transaction,
                                                unsigned version, enum h248_encoding encoding,
                                                struct h248_output *output);

/* One command reply alone, which tells how much it adds to a transaction (error 533). */
enum h248_encode_result h248_encode_command_reply(const struct h248_command *reply,
                                                  unsigned version, enum h248_encoding encoding,
                                                  struct h248_output *output);

/* Makes a message of transactions that were encoded with the same version and encoding. */
enum h248_encode_result h248_join(unsigned version, const struct h248_mid *mid,
                                  enum h248_encoding encoding, const struct h248_text *transactions,
                                  size_t count, struct h248_output *output);

/* h248_join adds at most this much to its transactions. */
#define H248_MAX_HEADER_SIZE (H248_MID_TEXT_SIZE + 32)
