/* Makes tones and announcements into files for the media workers, each when it is first played. */
#pragma once

#include "shared/config/config.h"
#include "shared/failure.h"

struct prepared_sound {
    uint64_t key;
    uint32_t length_ms;
    bool repeats;
};

bool sounds_prepare_tone(const struct config *config, enum tone_id id, struct prepared_sound *sound,
                         struct failure *failure);
/* `variant` may be empty. Both may be anything that a controller has sent. */
bool sounds_prepare_announcement(const struct config *config, const char *name, const char *variant,
                                 struct prepared_sound *sound, struct failure *failure);
