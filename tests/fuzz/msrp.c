/* The bytes of a TCP connection that the MSRP gateway rewrites. */
#include "dataplane/media/edge/msrp.h"

#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"

static struct msrp_paths paths = {.from = {3, "a:1"}, .to.length = MSRP_LONGEST_AUTHORITY};

void fuzz_setup(void)
{
    memset(paths.to.text, 'b', sizeof(paths.to.text));
}

void fuzz_make_seeds(void)
{
    fuzz_seed_text("MSRP a786hjs2 SEND\r\nTo-Path: msrp://198.18.0.1:10000/one;tcp\r\n"
                   "From-Path: msrps://me@[2001:db8::2]:9/two;tcp msrp://b:2/c;tcp\r\n"
                   "Byte-Range: 1-25/25\r\nContent-Type: text/plain\r\n\r\n"
                   "-------a786hjs\r\nTo-Path: x\r\n-------a786hjs2+\r\n\r\n"
                   "MSRP d93k 200 OK\r\nto-path:msrp://a;tcp\r\nFROM-PATH:msrp://b/\r\n"
                   "-------d93k$\r\n");
}

/* Into exactly the room that is promised to be enough, so that the sanitizer sees any more. */
static uint8_t *rewrite(const struct msrp_paths *with, const uint8_t *data, size_t size,
                        size_t piece, size_t *length)
{
    struct msrp_parser parser = {0};
    uint8_t *output = malloc(MSRP_MOST_OUTPUT(size));

    fuzz_require(output);
    *length = 0;
    for (size_t at = 0, written; at < size; at += piece, *length += written) {
        size_t taken = size - at < piece ? size - at : piece;

        if (!msrp_rewrite(&parser, with, data + at, taken, output + *length, &written)) {
            free(output);
            return NULL;
        }
        fuzz_require(written <= MSRP_MOST_OUTPUT(taken));
    }
    return output;
}

static void require_same(uint8_t *output, const size_t *length, const uint8_t *expected,
                         size_t expected_length)
{
    fuzz_require(!output == !expected);
    fuzz_require(!output || (*length == expected_length && !memcmp(output, expected, *length)));
    free(output);
}

void fuzz_one(const uint8_t *data, size_t size)
{
    size_t whole_length;
    size_t length;
    uint8_t *whole = rewrite(&paths, data, size, size, &whole_length);

    require_same(rewrite(&paths, data, size, 1 + size % 7, &length), &length, whole, whole_length);
    if (!whole)
        return;
    require_same(rewrite(&paths, whole, whole_length, 100, &length), &length, whole, whole_length);
    require_same(rewrite(&(struct msrp_paths){0}, data, size, size, &length), &length, data, size);
    free(whole);
}
