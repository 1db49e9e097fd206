/* Tags and lengths. asn1c sees only values that have passed ber_skip, which bounds its work. */
#pragma once

#include <stdint.h>

#include "controlplane/h248/binary/ber.h"
#include "controlplane/h248/text.h"

struct ber_header {
    uint8_t tag; /* its first octet */
    bool indefinite;
    size_t length; /* not checked against the input */
    const char *content;
};

bool ber_read_header(const char *at, const char *end, struct ber_header *header);

/* Moves *at past one value if all of it is well-formed; else leaves *at at the fault. */
bool ber_skip(const char **at, const char *end);

/* Takes one layer from a value that was wrapped twice, and gives its tag; 0 if it is not one. */
uint8_t ber_unwrap(struct h248_text wrapped, struct h248_text *content);

bool ber_integer(struct h248_text content, int64_t *number);

static inline bool ber_at_end_marker(const char *at, const char *end)
{
    return end - at >= 2 && at[0] == 0 && at[1] == 0;
}
