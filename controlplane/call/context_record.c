#include "controlplane/call/context_record.h"

#include <assert.h>
#include <string.h>

#include "controlplane/call/inspect.h"

/* Saved. As the writer knew them, so that a later release can read shorter structures. */
struct part_sizes {
    uint16_t context;
    uint16_t termination;
    uint16_t events;
    uint16_t stream;
    uint16_t control;
    uint16_t end;
    uint16_t extras;
};

/* Saved. The extras' bytes follow, in this order. */
struct extra_sizes {
    uint16_t of[CALL_FEATURE_COUNT];
};

static const struct part_sizes current_sizes = {
    .context = sizeof(struct context_head),
    .termination = sizeof(struct termination_head),
    .events = sizeof(struct requested_events),
    .stream = sizeof(struct stream_head),
    .control = sizeof(struct stream_control),
    .end = sizeof(struct media_end),
    .extras = sizeof(struct extra_sizes),
};

static size_t extras_size(const struct extra *extras)
{
    size_t size = sizeof(struct extra_sizes);

    for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++)
        size += extras[i].size;
    return size;
}

size_t context_record_size(const struct context *context)
{
    size_t size = sizeof(current_sizes) + sizeof(context->head);

    FOR_EACH_TERMINATION (termination, context) {
        size += 1 + sizeof(termination->head) + sizeof(termination->events) +
                extras_size(termination->extras);
        FOR_EACH_STREAM (stream, termination)
            size += sizeof(stream->head) + sizeof(stream->control) + sizeof(stream->local) +
                    sizeof(stream->remote) + stream->head.local_sdp_length +
                    stream->head.remote_sdp_length + extras_size(stream->extras);
    }
    return size;
}

static inline char *put(char *out, const void *part, size_t size)
{
    return size == 0 ? out : mempcpy(out, part, size);
}

static char *put_extras(char *out, const struct extra *extras)
{
    for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++)
        out = put(out, &extras[i].size, sizeof(extras[i].size));
    for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++)
        out = put(out, extras[i].data, extras[i].size);
    return out;
}

void context_record_write(const struct context *context, void *record)
{
    char *out = put(record, &current_sizes, sizeof(current_sizes));

    out = put(out, &context->head, sizeof(context->head));
    FOR_EACH_TERMINATION (termination, context) {
        *out++ = (char)context_place_of(context, termination);
        out = put(out, &termination->head, sizeof(termination->head));
        out = put(out, &termination->events, sizeof(termination->events));
        out = put_extras(out, termination->extras);
        FOR_EACH_STREAM (stream, termination) {
            out = put(out, &stream->head, sizeof(stream->head));
            out = put(out, &stream->control, sizeof(stream->control));
            out = put(out, &stream->local, sizeof(stream->local));
            out = put(out, &stream->remote, sizeof(stream->remote));
            out = put(out, stream->local_sdp, stream->head.local_sdp_length);
            out = put(out, stream->remote_sdp, stream->head.remote_sdp_length);
            out = put_extras(out, stream->extras);
        }
    }
}

struct reader {
    const char *next;
    size_t left;
    struct part_sizes sizes;
};

static inline bool take_text(struct reader *reader, const char **text, size_t length)
{
    if (length > reader->left)
        return false;
    *text = reader->next;
    reader->next += length;
    reader->left -= length;
    return true;
}

static inline bool take(struct reader *reader, void *part, size_t size, size_t saved_size)
{
    const char *bytes;

    if (saved_size > size || !take_text(reader, &bytes, saved_size))
        return false;
    if (saved_size == size) {
        memcpy(part, bytes, size);
    } else {
        memset(part, 0, size);
        memcpy(part, bytes, saved_size);
    }
    return true;
}

static bool take_extras(struct reader *reader, struct extra *extras)
{
    struct extra_sizes sizes;

    if (!take(reader, &sizes, sizeof(sizes), reader->sizes.extras))
        return false;
    for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++) {
        const char *data;

        if (!take_text(reader, &data, sizes.of[i]))
            return false;
        extras[i] = (struct extra){data, sizes.of[i]};
    }
    return true;
}

static bool stream_is_sound(const struct stream *stream)
{
    const struct stream_control *control = &stream->control;

    return stream->head.held_ports <= 2 &&
           (stream->head.held_ports == 0) == (stream->local.port == 0) &&
           (stream->head.held_ports < 2 || stream->local.port % 2 == 0) &&
           stream->head.local_sdp_length <= 2 * SDP_MAX_LENGTH &&
           stream->head.remote_sdp_length <= SDP_MAX_LENGTH && control->mode <= MODE_SEND_RECEIVE &&
           control->interface_type < INTERFACE_TYPE_COUNT &&
           control->source_mask.length <= ip_bits(control->source_mask.address.family);
}

static bool take_stream(struct reader *reader, struct stream *stream)
{
    return take(reader, &stream->head, sizeof(stream->head), reader->sizes.stream) &&
           take(reader, &stream->control, sizeof(stream->control), reader->sizes.control) &&
           take(reader, &stream->local, sizeof(stream->local), reader->sizes.end) &&
           take(reader, &stream->remote, sizeof(stream->remote), reader->sizes.end) &&
           take_text(reader, &stream->local_sdp, stream->head.local_sdp_length) &&
           take_text(reader, &stream->remote_sdp, stream->head.remote_sdp_length) &&
           take_extras(reader, stream->extras) && stream_is_sound(stream);
}

static bool take_termination(struct reader *reader, struct context *context)
{
    uint8_t place;

    if (!take(reader, &place, 1, 1) || place >= CONTEXT_MAX_TERMINATIONS ||
        context->terminations[place].head.id != 0)
        return false;

    struct termination *termination = &context->terminations[place];
    if (!take(reader, &termination->head, sizeof(termination->head), reader->sizes.termination) ||
        !take(reader, &termination->events, sizeof(termination->events), reader->sizes.events) ||
        !take_extras(reader, termination->extras) || termination->head.id == 0 ||
        termination->head.serial > INT64_MAX ||
        termination->head.stream_count > TERMINATION_MAX_STREAMS ||
        termination->events.watch_count > TERMINATION_MAX_MEDIA_WATCHES)
        return false;
    FOR_EACH_STREAM (stream, termination)
        if (!take_stream(reader, stream))
            return false;
    return true;
}

bool context_record_read(const void *record, size_t length, struct context *context)
{
    struct reader reader = {.next = record, .left = length};

    context_clear(context);
    if (!take(&reader, &reader.sizes, sizeof(reader.sizes), sizeof(reader.sizes)) ||
        !take(&reader, &context->head, sizeof(context->head), reader.sizes.context))
        return false;
    do {
        if (!take_termination(&reader, context))
            return false;
    } while (reader.left > 0);
    return true;
}
