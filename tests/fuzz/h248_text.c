/* The text decoder, and both encoders on what comes out. */
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/h248_properties.h"

void fuzz_setup(void)
{
}

void fuzz_make_seeds(void)
{
    seed_random_messages(H248_ENCODING_TEXT);
}

void fuzz_one(const uint8_t *data, size_t size)
{
    check_decoder((struct h248_text){(const char *)data, size}, H248_ENCODING_TEXT);
}
