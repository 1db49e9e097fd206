#include "tests/fuzz/h248_properties.h"

#include "tests/fuzz/fuzz.h"
#include "tests/unit/h248/convert.h"
#include "tests/unit/h248/lengths.h"
#include "tests/unit/h248/random_message.h"

#define SEEDS 300

void seed_random_messages(enum h248_encoding encoding)
{
    bool binary = encoding == H248_ENCODING_BINARY;

    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        convert_reset();

        struct h248_text message = random_message(seed, binary);
        if (binary || seed % 4 == 0)
            message = converted(message, encoding);
        if (binary && seed % 4 == 0)
            message = with_lengths(message, LENGTHS_MIXED, seed);
        fuzz_seed(message.data, message.length);
    }
}

static void check_fault(const struct conversion *refused, size_t length)
{
    const struct h248_fault *fault = &refused->fault;
    bool in_request = fault->scope != H248_FAULT_MESSAGE && fault->scope != H248_FAULT_RESPONSE;

    fuzz_require(fault->code != H248_OK && fault->reason && fault->offset <= length);
    fuzz_require(fault->scope != H248_FAULT_MESSAGE || !refused->message.transactions);
    fuzz_require(fault->transaction == (in_request ? refused->message.last_transaction : NULL));
    fuzz_require(!fault->action ||
                 (fault->transaction && fault->action == fault->transaction->last_action));
}

/* The gateway answers these with an error and never encodes them. */
static bool has_refused_command(const struct h248_message *message)
{
    H248_EACH (transaction, message->transactions)
        H248_EACH (action, transaction->actions)
            H248_EACH (command, action->commands)
                if (command->refusal)
                    return true;
    return false;
}

/* What we write, we can read, and then write again with at most its order changed. */
static void check_encoder(const struct h248_message *message, enum h248_encoding encoding)
{
    static char buffer[H248_MAX_MESSAGE_SIZE];
    struct h248_output output = {.data = buffer, .capacity = sizeof(buffer)};

    if (h248_encode(message, encoding, &output) != H248_ENCODED || output.omitted ||
        has_refused_command(message))
        return;

    struct h248_text written = {buffer, output.length};
    struct conversion again = convert(written, encoding);
    fuzz_require(again.decoded && !has_refused_command(&again.message));
    fuzz_require(again.text.data && again.text.length == written.length);
    fuzz_require(same_text(again.text, written) ||
                 same_text(converted(again.text, encoding), again.text));
}

void check_decoder(struct h248_text input, enum h248_encoding encoding)
{
    convert_reset();

    struct conversion first = convert_decode(input, encoding);
    if (!first.decoded) {
        check_fault(&first, input.length);
        return;
    }
    check_encoder(&first.message, input.length % 4 ? H248_ENCODING_COMPACT : H248_ENCODING_TEXT);
    check_encoder(&first.message, H248_ENCODING_BINARY);
}
