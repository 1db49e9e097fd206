/*
 * A tone or an announcement, ready to play. The control plane writes it into run_dir, under a name
 * of its own and then a rename, and never changes it; media workers read it.
 *
 *     header, 8 samples for each millisecond at 8 kHz, 16 for each at 16 kHz
 */
#pragma once

#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>

#define SOUND_FILE_MAGIC 0x646e7573 /* "sund" */
#define SOUND_FILE_VERSION 1
#define SOUND_FOLDER "sounds"
#define SOUND_NAME_SIZE 32
#define SOUND_MAX_MS 600000

struct sound_header {
    uint32_t magic;
    uint32_t version;
    uint64_t origin; /* a hash of what it was made from */
    uint32_t length_ms;
    uint32_t repeat_from_ms; /* length_ms: silence follows instead of a repeat */
};

static inline size_t sound_file_size(uint32_t length_ms)
{
    return sizeof(struct sound_header) + (size_t)length_ms * (8 + 16) * sizeof(int16_t);
}

/* From run_dir. */
static inline const char *sound_file_name(uint64_t key, char name[SOUND_NAME_SIZE])
{
    snprintf(name, SOUND_NAME_SIZE, SOUND_FOLDER "/%016" PRIx64, key);
    return name;
}
