#include "controlplane/call/media/recording.h"

#include <math.h>
#include <sndfile.h>
#include <speex/speex_resampler.h>
#include <stdlib.h>

#include "shared/sound_file.h"
#include "shared/speech_format.h"

#define LOWEST_RATE 4000
#define HIGHEST_RATE 192000
#define BLOCK_SAMPLES 8192
#define RESAMPLER_QUALITY 5

struct mono {
    float *samples;
    size_t count;
    unsigned rate;
};

/* Goes by what can be read, since the header of a file that was streamed states no true length. */
static bool read_mono(SNDFILE *file, int channels, struct mono *mono, struct failure *failure)
{
    float block[BLOCK_SAMPLES];
    size_t room = 0;

    for (sf_count_t frames; (frames = sf_readf_float(file, block, BLOCK_SAMPLES / channels)) > 0;) {
        if (mono->count + (size_t)frames > (size_t)mono->rate * (SOUND_MAX_MS / 1000))
            return fail(failure, "it is longer than %d minutes", SOUND_MAX_MS / 60000);
        if (mono->count + (size_t)frames > room) {
            room = 2 * room + BLOCK_SAMPLES;

            float *larger = realloc(mono->samples, room * sizeof(float));
            if (!larger)
                return fail(failure, "out of memory");
            mono->samples = larger;
        }
        for (const float *frame = block; frame < block + frames * channels; frame += channels) {
            float sum = 0;

            for (int channel = 0; channel < channels; channel++)
                sum += isfinite(frame[channel]) ? frame[channel] : 0;
            mono->samples[mono->count++] = sum / (float)channels;
        }
    }
    return mono->count > 0 || fail(failure, "it holds no sound");
}

static int16_t to_integer(float sample)
{
    return (int16_t)lrintf(fmaxf(INT16_MIN, fminf(INT16_MAX, sample * -(float)INT16_MIN)));
}

static bool convert(const struct mono *mono, unsigned rate, int16_t *samples, size_t count)
{
    if (mono->rate == rate) {
        for (size_t i = 0; i < count; i++)
            samples[i] = i < mono->count ? to_integer(mono->samples[i]) : 0;
        return true;
    }

    SpeexResamplerState *resampler =
        speex_resampler_init(1, mono->rate, rate, RESAMPLER_QUALITY, NULL);
    if (!resampler)
        return false;
    speex_resampler_skip_zeros(resampler);

    /* Past the end it is fed silence, which brings out what its filter still holds. */
    for (size_t read = 0, written = 0; written < count;) {
        float block[BLOCK_SAMPLES];
        bool ended = read >= mono->count;
        spx_uint32_t taken = ended ? BLOCK_SAMPLES : (spx_uint32_t)(mono->count - read);
        spx_uint32_t made = BLOCK_SAMPLES;

        speex_resampler_process_float(resampler, 0, ended ? NULL : mono->samples + read, &taken,
                                      block, &made);
        read += taken;
        for (spx_uint32_t i = 0; i < made && written < count; i++)
            samples[written++] = to_integer(block[i]);
    }
    speex_resampler_destroy(resampler);
    return true;
}

static int16_t *at_both_rates(const struct mono *mono, uint32_t *length_ms, struct failure *failure)
{
    *length_ms = (uint32_t)((mono->count * 1000 + mono->rate - 1) / mono->rate);

    size_t narrow = (size_t)*length_ms * (NARROW_RATE / 1000);
    int16_t *samples = malloc(sound_file_size(*length_ms));
    if (samples && convert(mono, NARROW_RATE, samples, narrow) &&
        convert(mono, WIDE_RATE, samples + narrow, 2 * narrow))
        return samples;
    free(samples);
    fail(failure, "out of memory");
    return NULL;
}

int16_t *recording_read(const char *path, uint32_t *length_ms, struct failure *failure)
{
    SF_INFO info = {0};
    SNDFILE *file = sf_open(path, SFM_READ, &info);
    struct mono mono = {.rate = (unsigned)info.samplerate};
    int16_t *samples = NULL;

    if (!file) {
        fail(failure, "%s", sf_strerror(NULL));
        return NULL;
    }
    if (mono.rate < LOWEST_RATE || mono.rate > HIGHEST_RATE)
        fail(failure, "its rate of %u Hz is not from %d to %d", mono.rate, LOWEST_RATE,
             HIGHEST_RATE);
    else if (read_mono(file, info.channels, &mono, failure))
        samples = at_both_rates(&mono, length_ms, failure);
    free(mono.samples);
    sf_close(file);
    return samples;
}
