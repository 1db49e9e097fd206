/* Until the binary encoding is built, it is refused. */
#include "controlplane/h248/decoder.h"
#include "controlplane/h248/encoder.h"

void h248_decode_binary(struct decoder *d)
{
    h248_refuse_message(d, H248_ERROR_NOT_IMPLEMENTED, "the binary encoding is not available");
}

void h248_binary_put_message(struct encoder *e, const struct envelope *envelope)
{
    (void)envelope;
    h248_inexpressible(e, "the binary encoding is not available");
}

void h248_binary_put_transaction(struct encoder *e, const struct h248_transaction *transaction)
{
    (void)transaction;
    h248_binary_put_message(e, NULL);
}

void h248_binary_put_command(struct encoder *e, const struct h248_command *command)
{
    (void)command;
    h248_binary_put_message(e, NULL);
}
