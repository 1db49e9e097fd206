/* Taking SDP apart without copying it. Each function moves `rest` past what it returns. */
#pragma once

#include <stdint.h>

#include "controlplane/h248/text.h"

static inline bool sdp_is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

static inline struct h248_text sdp_skip(struct h248_text text, size_t count)
{
    return (struct h248_text){text.data + count, text.length - count};
}

static inline void sdp_skip_blanks(struct h248_text *rest)
{
    while (rest->length > 0 && sdp_is_blank(rest->data[0]))
        *rest = sdp_skip(*rest, 1);
}

/* Up to the delimiter, which is passed over, or to the end. */
static inline struct h248_text sdp_take_until(struct h248_text *rest, char delimiter)
{
    const char *found = rest->length > 0 ? memchr(rest->data, delimiter, rest->length) : NULL;
    struct h248_text taken = {rest->data, found ? (size_t)(found - rest->data) : rest->length};

    if (rest->length > 0)
        *rest = sdp_skip(*rest, taken.length + (found ? 1 : 0));
    return taken;
}

/* The next line that is not empty, without white space around it. */
static inline bool sdp_next_line(struct h248_text *rest, struct h248_text *line)
{
    sdp_skip_blanks(rest);
    *line = sdp_take_until(rest, '\n');
    while (line->length > 0 && sdp_is_blank(line->data[line->length - 1]))
        line->length--;
    return line->length > 0;
}

/* Empty when there are no more. */
static inline struct h248_text sdp_next_field(struct h248_text *rest)
{
    size_t length = 0;

    sdp_skip_blanks(rest);
    while (length < rest->length && !sdp_is_blank(rest->data[length]))
        length++;

    struct h248_text field = {rest->data, length};
    *rest = sdp_skip(*rest, length);
    return field;
}

static inline bool sdp_is_char(struct h248_text field, char c)
{
    return field.length == 1 && field.data[0] == c;
}

static inline bool sdp_number(struct h248_text field, uint32_t maximum, uint32_t *number)
{
    uint64_t value = 0;

    for (size_t i = 0; i < field.length; i++) {
        if (field.data[i] < '0' || field.data[i] > '9')
            return false;
        value = value * 10 + (uint64_t)(field.data[i] - '0');
        if (value > maximum)
            return false;
    }
    *number = (uint32_t)value;
    return field.length > 0;
}
