/*
 * The sounds that the control plane has prepared, read once and shared.
 *
 * Threading: any worker. A lock guards the list, and a sound never changes while it is held.
 */
#pragma once

#include "shared/sound_file.h"

struct sound;

/* NULL, with a line in the log, if it cannot be read. */
struct sound *sound_hold(uint64_t key);
void sound_release(struct sound *sound);
/* At 8 or 16 kHz. */
void sound_read(const struct sound *sound, uint32_t position_ms, unsigned length_ms, unsigned rate,
                int16_t *samples);
