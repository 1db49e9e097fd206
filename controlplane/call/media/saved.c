#include "controlplane/call/media/saved.h"

static bool is_zero(const void *data, size_t size)
{
    const uint8_t *bytes = data;

    return bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static bool save(struct change *change, struct extra *extra, const void *data, size_t size)
{
    return extra_write(change, extra, data, is_zero(data, size) ? 0 : size);
}

struct saved_stream saved_stream_of(const struct stream *stream)
{
    struct saved_stream saved;

    extra_read(&stream->extras[FEATURE_MEDIA], &saved, sizeof(saved));
    return saved;
}

bool save_stream(struct change *change, struct stream *stream, const struct saved_stream *saved)
{
    return save(change, &stream->extras[FEATURE_MEDIA], saved, sizeof(*saved));
}

bool saved_termination_of(const struct termination *termination, struct saved_termination *saved)
{
    bool exists = extra_read(&termination->extras[FEATURE_MEDIA], saved, sizeof(*saved));

    if (saved->signal.step_count > SIGNAL_MAX_STEPS)
        saved->signal.step_count = 0;
    return exists;
}

bool save_termination(struct change *change, struct termination *termination,
                      const struct saved_termination *saved)
{
    return save(change, &termination->extras[FEATURE_MEDIA], saved,
                offsetof(struct saved_termination, signal.steps) +
                    saved->signal.step_count * sizeof(struct signal_step));
}
