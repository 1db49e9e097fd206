/* The codec libraries behind one interface. Samples are 16 bits, at the codec's own rate. */
#pragma once

#include "dataplane/media/speech/amr.h"

#define MAX_FRAME_SAMPLES (AMR_FRAME_MS * WIDE_RATE / 1000)

/* All zero is closed. */
struct decoder {
    uint8_t codec;
    void *state;
    void *concealer;
};

/* Keeps its state if it is open for that codec already. False for want of memory. */
bool decoder_open(struct decoder *decoder, uint8_t codec);
void decoder_close(struct decoder *decoder);
/* G.711 and G.722, whose octet is one timestamp unit. Returns the number of samples. */
size_t decode_octets(struct decoder *decoder, const uint8_t *octets, size_t count,
                     int16_t *samples);
size_t decode_amr_frame(struct decoder *decoder, const struct amr_frame *frame, int16_t *samples);
/* Stands in for what is missing: a guess at lost speech, or comfort noise. AMR makes one frame. */
void decode_missing(struct decoder *decoder, int16_t *samples, size_t count);

struct encoder {
    uint8_t codec;
    bool suppresses_silence;
    void *state;
};

bool encoder_open(struct encoder *encoder, uint8_t codec, bool suppresses_silence);
void encoder_close(struct encoder *encoder);
/* Returns the number of octets. */
size_t encode_octets(struct encoder *encoder, const int16_t *samples, size_t count,
                     uint8_t *octets);
void encode_amr_frame(struct encoder *encoder, unsigned mode, const int16_t *samples,
                      struct amr_frame *frame);

/* Between 8 and 16 kHz. All zero is closed. */
struct resampler {
    unsigned from_rate;
    void *state;
};

/* To the other rate. Returns the number of samples, 0 for want of memory. */
size_t resample(struct resampler *resampler, unsigned from_rate, const int16_t *in, size_t count,
                int16_t *out);
void resampler_close(struct resampler *resampler);
