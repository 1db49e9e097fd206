/* Passes a packet on without decoding it: mended, renumbered or as it is. */
#pragma once

#include "dataplane/media/speech/leg.h"

/* A received RTP packet, taken apart. */
struct arrived {
    struct media_packet *packet;
    struct rtp_packet rtp;
    const struct speech_format *format; /* NULL: the SDP does not name its type */
    const struct amr_payload *amr;      /* NULL unless it is AMR and well formed */
    bool well_formed;
    bool in_stream; /* no duplicate, and no stray */
};

static inline bool arrived_is_event(const struct arrived *arrived)
{
    return arrived->format && arrived->format->codec == CODEC_EVENTS;
}

/* Whatever is not sent is counted. */
void forward_packet(struct speech_leg *from, struct speech_leg *to, const struct arrived *arrived);
