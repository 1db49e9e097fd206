#include "tests/unit/h248/lengths.h"

#include "tests/unit/random.h"

#define CONSTRUCTED 0x20
#define LONG_FORM 0x80
#define PADDED_OCTETS 4

static uint8_t *put_length(uint8_t *out, size_t length, enum length_form form)
{
    unsigned octets = form == LENGTHS_PADDED ? PADDED_OCTETS : length > 0xff ? 2 : 1;

    if (form == LENGTHS_PADDED || length >= LONG_FORM)
        *out++ = (uint8_t)(LONG_FORM | octets);
    while (octets-- > 0)
        *out++ = (uint8_t)(length >> 8 * octets);
    return out;
}

static uint8_t *rewrite(const uint8_t *at, const uint8_t *end, uint8_t *out,
                        enum length_form wanted, uint64_t *random)
{
    while (at < end) {
        enum length_form form = wanted == LENGTHS_MIXED ? random_below(random, wanted) : wanted;
        bool constructed = *at & CONSTRUCTED;

        *out++ = *at++;

        size_t length = *at++;
        if (length >= LONG_FORM) {
            size_t octets = length - LONG_FORM;

            for (length = 0; octets > 0; octets--)
                length = length << 8 | *at++;
        }
        if (constructed && form == LENGTHS_INDEFINITE) {
            *out++ = LONG_FORM;
            out = mempcpy(rewrite(at, at + length, out, wanted, random), "\0", 2);
        } else {
            uint8_t *content = out + 1 + PADDED_OCTETS;
            uint8_t *content_end = constructed ? rewrite(at, at + length, content, wanted, random)
                                               : mempcpy(content, at, length);
            size_t size = (size_t)(content_end - content);

            out = (uint8_t *)memmove(put_length(out, size, form), content, size) + size;
        }
        at += length;
    }
    return out;
}

struct h248_text with_lengths(struct h248_text value, enum length_form form, uint64_t seed)
{
    static uint8_t result[1 << 18];
    const uint8_t *start = (const uint8_t *)value.data;
    uint8_t *end = rewrite(start, start + value.length, result, form, &seed);

    return (struct h248_text){(const char *)result, (size_t)(end - result)};
}
