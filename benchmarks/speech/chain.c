#include "benchmarks/speech/chain.h"

#include <err.h>
#include <math.h>
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <speex/speex_resampler.h>
#include <vo-amrwbenc/enc_if.h>

#include "dataplane/media/speech/spandsp.h"

#define WIDE_FRAME 320
#define HIGHEST_WIDE_MODE 8
#define RESAMPLER_QUALITY 4 /* as the gateway's */

struct chain {
    bool wide;
    void *encoder;
    void *decoder;
    SpeexResamplerState *up;
    SpeexResamplerState *down;
    uint8_t amr[AMR_FRAME_ROOM];
    uint8_t alaw[ALAW_FRAME];
};

struct chain *chain_open(bool wide)
{
    struct chain *chain = malloc(sizeof(*chain));

    if (!chain)
        err(1, "malloc");
    *chain = (struct chain){
        .wide = wide,
        .encoder = wide ? E_IF_init() : Encoder_Interface_init(0),
        .decoder = wide ? D_IF_init() : Decoder_Interface_init(),
        .up = speex_resampler_init(1, 8000, 16000, RESAMPLER_QUALITY, NULL),
        .down = speex_resampler_init(1, 16000, 8000, RESAMPLER_QUALITY, NULL),
    };
    return chain;
}

static void chain_close(struct chain *chain)
{
    (chain->wide ? E_IF_exit : Encoder_Interface_exit)(chain->encoder);
    (chain->wide ? D_IF_exit : Decoder_Interface_exit)(chain->decoder);
    speex_resampler_destroy(chain->up);
    speex_resampler_destroy(chain->down);
    free(chain);
}

static size_t to_amr(struct chain *chain, const uint8_t *alaw)
{
    int16_t narrow[ALAW_FRAME];
    int16_t wide[WIDE_FRAME];
    spx_uint32_t taken = ALAW_FRAME;
    spx_uint32_t made = WIDE_FRAME;

    for (unsigned i = 0; i < ALAW_FRAME; i++)
        narrow[i] = alaw_to_linear(alaw[i]);
    if (!chain->wide)
        return (size_t)Encoder_Interface_Encode(chain->encoder, MR122, narrow, chain->amr, 0);
    speex_resampler_process_int(chain->up, 0, narrow, &taken, wide, &made);
    return (size_t)E_IF_encode(chain->encoder, HIGHEST_WIDE_MODE, wide, chain->amr, 0);
}

static void to_alaw(struct chain *chain, const uint8_t *amr)
{
    int16_t narrow[ALAW_FRAME];
    int16_t wide[WIDE_FRAME];
    spx_uint32_t taken = WIDE_FRAME;
    spx_uint32_t made = ALAW_FRAME;

    if (chain->wide) {
        D_IF_decode(chain->decoder, amr, wide, 0);
        speex_resampler_process_int(chain->down, 0, wide, &taken, narrow, &made);
    } else {
        Decoder_Interface_Decode(chain->decoder, amr, narrow, 0);
    }
    for (unsigned i = 0; i < ALAW_FRAME; i++)
        chain->alaw[i] = linear_to_alaw(narrow[i]);
}

void chain_run(struct chain *chain, const struct clip *clip, unsigned frame)
{
    to_amr(chain, clip->alaw[frame % CLIP_FRAMES]);
    to_alaw(chain, clip->amr[frame % CLIP_FRAMES]);
}

void clip_make(struct clip *clip, bool wide)
{
    struct chain *chain = chain_open(wide);
    double phase = 0;

    clip->wide = wide;
    for (unsigned frame = 0; frame < CLIP_FRAMES; frame++) {
        for (unsigned i = 0; i < ALAW_FRAME; i++) {
            double seconds = (frame * ALAW_FRAME + i) / 8000.0;
            double sample = (double)(random() % 200 - 100);

            phase += 2 * M_PI * (140 + 40 * sin(2 * M_PI * seconds)) / 8000;
            for (int harmonic = 1; harmonic < 19; harmonic++)
                sample +=
                    (1500 + 1000 * sin(8 * M_PI * seconds)) * sin(harmonic * phase) / harmonic;
            clip->alaw[frame][i] = linear_to_alaw((int)sample);
        }
        clip->amr_size = to_amr(chain, clip->alaw[frame]);
        memcpy(clip->amr[frame], chain->amr, AMR_FRAME_ROOM);
    }
    chain_close(chain);
}
