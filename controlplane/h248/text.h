/* A view of characters or octets that somebody else owns. It is not NUL-terminated. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>
#include <strings.h>

struct h248_text {
    const char *data;
    size_t length;
};

#define H248_LITERAL(literal) ((struct h248_text){"" literal, sizeof(literal) - 1})
/* The two arguments of a "%.*s". */
#define H248_PRINT(text) (int)(text).length, (text).data ? (text).data : ""

static inline struct h248_text h248_text_of(const char *string)
{
    return (struct h248_text){string, strlen(string)};
}

/* Ignores case, as H.248 does everywhere but in SDP. */
static inline bool h248_text_is(struct h248_text text, const char *string)
{
    return strlen(string) == text.length &&
           (text.length == 0 || strncasecmp(text.data, string, text.length) == 0);
}
