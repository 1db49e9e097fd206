/* A leg's part in transcoding, DTMF, tones, announcements and the ECN endpoint. Threading: see
 * session.h. */
#pragma once

#include <stdint.h>

struct leg_media {
    uint32_t flags;
};

struct leg_media_state {
    uint32_t flags;
};
