/*
 * What the two encoders share. They go on counting past the end of the buffer, so that no step
 * needs to check for room; the result is judged once, at the end.
 */
#pragma once

#include "controlplane/h248/codec.h"
#include "shared/util.h"

struct encoder {
    char *data;
    size_t capacity, length;
    struct h248_output *output;
    unsigned version;
    bool in_reply, in_audit;
    /* Text only. */
    bool compact;
    bool list_is_empty;
    unsigned depth;
};

static inline void put_bytes(struct encoder *e, const void *data, size_t length)
{
    if (e->length + length <= e->capacity && length > 0)
        memcpy(e->data + e->length, data, length);
    e->length += length;
}

static inline void put_text(struct encoder *e, struct h248_text text)
{
    put_bytes(e, text.data, text.length);
}

static inline void put_char(struct encoder *e, char c)
{
    if (e->length < e->capacity)
        e->data[e->length] = c;
    e->length++;
}

/* Whether the version has a feature. If not, it is noted as left out. */
static inline bool since(struct encoder *e, unsigned version, const char *feature)
{
    if (e->version < version && !e->output->omitted)
        e->output->omitted = feature;
    return e->version >= version;
}

static inline bool context_audit_needs_version_3(const struct h248_context_audit *audit)
{
    return audit->ieps || audit->properties || audit->select_priority.present ||
           audit->select_emergency || audit->select_ieps || audit->select_logic;
}

struct encoder h248_encoder_for(enum h248_encoding encoding, unsigned version,
                                struct h248_output *output);
enum h248_encode_result h248_encoder_finish(struct encoder *e);
void h248_inexpressible(struct encoder *e, const char *format, ...) PRINTF_LIKE(2);

/* Writes an error's text with nothing but printable ASCII, and no quotation mark. */
void h248_put_error_text(struct encoder *e, struct h248_text text);

/* What surrounds the transactions. `encoded` ones come after those of the message. */
struct envelope {
    const struct h248_message *message;
    const struct h248_text *encoded;
    size_t count;
};

void h248_text_put_message(struct encoder *e, const struct envelope *envelope);
void h248_text_put_transaction(struct encoder *e, const struct h248_transaction *transaction);
void h248_text_put_command(struct encoder *e, const struct h248_command *command);
void h248_binary_put_message(struct encoder *e, const struct envelope *envelope);
void h248_binary_put_transaction(struct encoder *e, const struct h248_transaction *transaction);
void h248_binary_put_command(struct encoder *e, const struct h248_command *command);
