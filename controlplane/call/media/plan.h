/* Works out what speech processing one stream of a context needs. */
#pragma once

#include "controlplane/call/media/saved.h"

/* One termination's end of the stream. */
struct party {
    const struct termination *termination;
    const struct stream *stream; /* NULL: none here, or one without a port */
    bool is_readable;            /* audio over RTP, in the clear or under our own keys */
    bool is_vague;
    struct description local;
    struct description remote;
    struct format_list expected; /* what the peer will send, as far as the SDP tells */

    uint8_t treatments[CONTEXT_MAX_TERMINATIONS];
    uint16_t ecn;
    uint32_t flags; /* enum speech_flag */
    bool watches_digits;
    uint8_t alert_loss;
    uint8_t signal_directions;
};

struct stream_needs {
    struct party parties[CONTEXT_MAX_TERMINATIONS]; /* by place */
    bool needs_worker;
    bool all_readable;
};

/* False, with the refusal, for what cannot be done. The needs are then those of the rest. */
bool needs_of_stream(const struct profile *profile, const struct context *context,
                     uint16_t stream_id, struct stream_needs *needs, struct refusal *refusal);
/* Microseconds of a worker's time each second. */
uint32_t needs_cost(const struct stream_needs *needs, unsigned place);
void needs_compile(const struct stream_needs *needs, unsigned place,
                   const struct media_config *config, struct speech_plan *plan);

bool stream_is_audio(const struct stream *stream);
