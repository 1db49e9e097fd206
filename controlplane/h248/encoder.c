#include "controlplane/h248/encoder.h"

#include <stdarg.h>
#include <stdio.h>

struct encoder h248_encoder_for(enum h248_encoding encoding, unsigned version,
                                struct h248_output *output)
{
    output->length = 0;
    output->omitted = NULL;
    output->numeric = false;
    output->problem[0] = 0;
    return (struct encoder){
        .data = output->data,
        .capacity = output->capacity,
        .output = output,
        .version = version,
        .compact = encoding == H248_ENCODING_COMPACT,
        .list_is_empty = true,
    };
}

enum h248_encode_result h248_encoder_finish(struct encoder *e)
{
    if (e->output->problem[0])
        return H248_INEXPRESSIBLE;
    if (e->length > e->capacity)
        return H248_TOO_BIG;
    e->output->length = e->length;
    return H248_ENCODED;
}

void h248_inexpressible(struct encoder *e, const char *format, ...)
{
    va_list arguments;

    if (e->output->problem[0])
        return;
    va_start(arguments, format);
    (void)vsnprintf(e->output->problem, sizeof(e->output->problem), format, arguments);
    va_end(arguments);
}

void h248_put_error_text(struct encoder *e, struct h248_text text)
{
    for (size_t i = 0; i < text.length; i++) {
        char c = text.data[i];

        if (c == '"')
            c = '\'';
        else if (c == '\t' || c == '\r' || c == '\n')
            c = ' ';
        else if (c < ' ' || c > '~')
            c = '?';
        put_char(e, c);
    }
}

static enum h248_encode_result encode_envelope(const struct envelope *envelope,
                                               enum h248_encoding encoding,
                                               struct h248_output *output)
{
    struct encoder e = h248_encoder_for(encoding, envelope->message->version, output);

    if (encoding == H248_ENCODING_BINARY)
        h248_binary_put_message(&e, envelope);
    else
        h248_text_put_message(&e, envelope);
    return h248_encoder_finish(&e);
}

enum h248_encode_result h248_encode(const struct h248_message *message, enum h248_encoding encoding,
                                    struct h248_output *output)
{
    return encode_envelope(&(struct envelope){.message = message}, encoding, output);
}

enum h248_encode_result h248_join(unsigned version, const struct h248_mid *mid,
                                  enum h248_encoding encoding, const struct h248_text *transactions,
                                  size_t count, struct h248_output *output)
{
    struct h248_message header = {.version = version, .mid = *mid};

    return encode_envelope(&(struct envelope){&header, transactions, count}, encoding, output);
}

enum h248_encode_result h248_encode_transaction(const struct h248_transaction *transaction,
                                                unsigned version, enum h248_encoding encoding,
                                                struct h248_output *output)
{
    struct encoder e = h248_encoder_for(encoding, version, output);

    if (encoding == H248_ENCODING_BINARY)
        h248_binary_put_transaction(&e, transaction);
    else
        h248_text_put_transaction(&e, transaction);
    return h248_encoder_finish(&e);
}

enum h248_encode_result h248_encode_command_reply(const struct h248_command *reply,
                                                  unsigned version, enum h248_encoding encoding,
                                                  struct h248_output *output)
{
    struct encoder e = h248_encoder_for(encoding, version, output);

    /* As it would stand in an action, after another command. */
    e.in_reply = true;
    e.depth = 2;
    e.list_is_empty = false;
    if (encoding == H248_ENCODING_BINARY)
        h248_binary_put_command(&e, reply);
    else
        h248_text_put_command(&e, reply);
    return h248_encoder_finish(&e);
}
