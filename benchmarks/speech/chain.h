/* The least work that transcodes a call between A-law and AMR or AMR-WB: the libraries alone. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CLIP_FRAMES 100
#define ALAW_FRAME 160
#define AMR_FRAME_ROOM 64

/* Two seconds of a voiced sound, in A-law and in the highest mode of AMR, as files store it. */
struct clip {
    bool wide;
    size_t amr_size;
    uint8_t alaw[CLIP_FRAMES][ALAW_FRAME];
    uint8_t amr[CLIP_FRAMES][AMR_FRAME_ROOM];
};

struct chain;

void clip_make(struct clip *clip, bool wide);
struct chain *chain_open(bool wide);
/* One frame each way. */
void chain_run(struct chain *chain, const struct clip *clip, unsigned frame);
