/* Reading the attributes of a stream's SDP, and writing Local anew with what has been chosen. */
#pragma once

#include "controlplane/call/change.h"
#include "controlplane/call/sdp/scan.h"

/* No line grows by more when its wildcards are filled in. */
#define ROOM_FOR_A_CHOICE 256

struct attribute {
    struct h248_text name; /* empty for a line that is no attribute */
    struct h248_text value;
};

static inline struct h248_text local_sdp(const struct stream *stream)
{
    return (struct h248_text){stream->local_sdp, stream->head.local_sdp_length};
}

static inline struct h248_text remote_sdp(const struct stream *stream)
{
    return (struct h248_text){stream->remote_sdp, stream->head.remote_sdp_length};
}

static inline struct attribute attribute_of(struct h248_text line)
{
    struct attribute attribute = {0};

    if (line.length > 2 && line.data[0] == 'a' && line.data[1] == '=') {
        attribute.value = sdp_skip(line, 2);
        attribute.name = sdp_take_until(&attribute.value, ':');
        sdp_skip_blanks(&attribute.value);
    }
    return attribute;
}

/* Moves `rest` past the next attribute of that name. */
static inline bool next_attribute(struct h248_text *rest, const char *name, struct h248_text *value)
{
    for (struct h248_text line; sdp_next_line(rest, &line);) {
        struct attribute attribute = attribute_of(line);

        if (h248_text_is(attribute.name, name)) {
            *value = attribute.value;
            return true;
        }
    }
    return false;
}

static inline bool has_attribute(struct h248_text sdp, const char *name)
{
    return next_attribute(&sdp, name, &(struct h248_text){0});
}

static inline bool has_wildcard(struct h248_text text)
{
    return text.length > 0 && memchr(text.data, '$', text.length);
}

struct local_writer {
    struct change *change;
    const struct stream *stream;
    char *start;
    size_t length;
    size_t room;
    uint32_t chosen_tag; /* the last one, of a=crypto */
};

/* Adds a line. Too little room shows as a length beyond it. */
void local_put(struct local_writer *writer, const char *format, ...) PRINTF_LIKE(2);
