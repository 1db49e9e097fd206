/* Reads a sound file in any of the forms in which people save one. */
#pragma once

#include <stdint.h>

#include "shared/failure.h"

/*
 * Mixes it down to one channel and returns it as a sound file's samples (see shared/sound_file.h),
 * which the caller frees.
 */
int16_t *recording_read(const char *path, uint32_t *length_ms, struct failure *failure);
