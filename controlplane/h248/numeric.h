/*
 * How text shows what came in binary and has no name that we know. The words are legal text, and
 * the binary encoder turns them back into the same octets. The gateway gives them no meaning.
 *
 *   x1234/x0001      a package and an item; also a parameter, or a digit map's name
 *   ber_020105       a value, still wrapped once
 *   bin/010203/w57   a termination id and its wildcard octets
 */
#pragma once

#include "controlplane/h248/digits.h"

#define NUMERIC_NAME "x"
#define NUMERIC_VALUE "ber_"
#define NUMERIC_TERMINATION "bin/"
#define NUMERIC_WILDCARDS "w"

#define H248_WILDCARD_NUMBER 0xffffU

static inline bool parse_numeric_name(struct h248_text text, uint16_t *number)
{
    uint64_t value;

    if (!take_prefix(&text, NUMERIC_NAME) || text.length != 4 || !parse_hex(text, &value))
        return false;
    *number = (uint16_t)value;
    return true;
}
