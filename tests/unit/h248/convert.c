#include "tests/unit/h248/convert.h"

#include <stdio.h>
#include <stdlib.h>

struct h248_arena convert_arena;

void convert_reset(void)
{
    if (!convert_arena.memory && !h248_arena_init(&convert_arena, 4 * H248_ARENA_SIZE))
        abort();
    h248_arena_reset(&convert_arena);
}

struct conversion convert_decode(struct h248_text input, enum h248_encoding from)
{
    struct conversion c = {0};

    if (!convert_arena.memory)
        convert_reset();
    input = h248_arena_copy(&convert_arena, input);
    c.decoded = h248_decode(&convert_arena, from, input.data, input.length, &c.message, &c.fault);
    return c;
}

struct conversion convert(struct h248_text input, enum h248_encoding to)
{
    static char buffer[64 * H248_MAX_MESSAGE_SIZE];
    struct conversion c = convert_decode(input, h248_detect_encoding(input.data, input.length));

    if (!c.decoded)
        return c;
    c.output = (struct h248_output){.data = buffer, .capacity = sizeof(buffer) - 1};
    c.result = h248_encode(&c.message, to, &c.output);
    if (c.result == H248_ENCODED) {
        buffer[c.output.length] = 0;
        c.text = h248_arena_copy(&convert_arena, (struct h248_text){buffer, c.output.length + 1});
        c.text.length = c.output.length;
    }
    return c;
}

struct h248_text converted(struct h248_text input, enum h248_encoding to)
{
    struct conversion c = convert(input, to);

    if (c.text.data)
        return c.text;
    if (c.decoded)
        fprintf(stderr, "cannot encode (%s):\n", c.output.problem);
    else
        fprintf(stderr, "cannot decode (octet %zu: %s):\n", c.fault.offset, c.fault.reason);
    for (size_t i = 0; i < input.length; i++) {
        bool binary = h248_detect_encoding(input.data, input.length) == H248_ENCODING_BINARY;

        fprintf(stderr, binary ? "%02x" : "%c", (uint8_t)input.data[i]);
    }
    fputc('\n', stderr);
    abort();
}
