/* Decoding and encoding in one step, for tests. */
#pragma once

#include "controlplane/h248/codec.h"

/* Holds all that these functions return, until convert_reset. */
extern struct h248_arena convert_arena;

void convert_reset(void);

struct conversion {
    bool decoded;
    struct h248_message message;
    struct h248_fault fault;
    enum h248_encode_result result;
    struct h248_output output;
    struct h248_text text; /* NUL-terminated; its data is NULL unless both steps worked */
};

/* The decoder gets a copy that ASan watches both ends of. */
struct conversion convert_decode(struct h248_text input, enum h248_encoding from);
struct conversion convert(struct h248_text input, enum h248_encoding to);
/* Ends the program, saying why, if either step fails. */
struct h248_text converted(struct h248_text input, enum h248_encoding to);

static inline bool same_text(struct h248_text a, struct h248_text b)
{
    return a.length == b.length && memcmp(a.data, b.data, a.length) == 0;
}
