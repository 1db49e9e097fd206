/* Writes a BER value again with other forms of length, without the codec's own code. */
#pragma once

#include <stdint.h>

#include "controlplane/h248/text.h"

enum length_form {
    LENGTHS_SHORTEST,
    LENGTHS_INDEFINITE,
    LENGTHS_PADDED, /* definite, in four octets */
    LENGTHS_MIXED,
};

/* The input has definite lengths and short tags. The result lasts until the next call. */
struct h248_text with_lengths(struct h248_text value, enum length_form form, uint64_t seed);
