#include "dataplane/media/speech/codec.h"

#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <opencore-amrwb/dec_if.h>
#include <speex/speex_resampler.h>
#include <vo-amrwbenc/enc_if.h>

#include "dataplane/media/speech/spandsp.h"

#define G722_BIT_RATE 64000
#define RESAMPLER_QUALITY 4

void decoder_close(struct decoder *decoder)
{
    if (decoder->state && decoder->codec == CODEC_G722)
        g722_decode_free(decoder->state);
    if (decoder->state && decoder->codec == CODEC_AMR)
        Decoder_Interface_exit(decoder->state);
    if (decoder->state && decoder->codec == CODEC_AMR_WB)
        D_IF_exit(decoder->state);
    if (decoder->concealer)
        plc_free(decoder->concealer);
    *decoder = (struct decoder){0};
}

static bool is_g711(uint8_t codec)
{
    return codec == CODEC_PCMA || codec == CODEC_PCMU;
}

bool decoder_open(struct decoder *decoder, uint8_t codec)
{
    if (decoder->codec == codec)
        return true;
    decoder_close(decoder);
    decoder->codec = codec;
    if (codec == CODEC_G722)
        decoder->state = g722_decode_init(NULL, G722_BIT_RATE, 0);
    if (codec_is_amr(codec))
        decoder->state = codec == CODEC_AMR ? Decoder_Interface_init() : D_IF_init();
    else
        decoder->concealer = plc_init(NULL);
    if ((decoder->state || is_g711(codec)) && (decoder->concealer || codec_is_amr(codec)))
        return true;
    decoder_close(decoder);
    return false;
}

size_t decode_octets(struct decoder *decoder, const uint8_t *octets, size_t count, int16_t *samples)
{
    if (decoder->codec == CODEC_G722) {
        count = (size_t)g722_decode(decoder->state, samples, octets, (int)count);
    } else if (decoder->codec == CODEC_PCMA) {
        for (size_t i = 0; i < count; i++)
            samples[i] = alaw_to_linear(octets[i]);
    } else {
        for (size_t i = 0; i < count; i++)
            samples[i] = ulaw_to_linear(octets[i]);
    }
    plc_rx(decoder->concealer, samples, (int)count);
    return count;
}

static const struct amr_frame no_data = {.header = AMR_HEADER(AMR_NO_DATA)};

size_t decode_amr_frame(struct decoder *decoder, const struct amr_frame *frame, int16_t *samples)
{
    /* The libraries ignore the quality bit. */
    const uint8_t *stored = (const uint8_t *)(frame->header & AMR_GOOD_FRAME ? frame : &no_data);

    if (decoder->codec == CODEC_AMR)
        Decoder_Interface_Decode(decoder->state, stored, samples, 0);
    else
        D_IF_decode(decoder->state, stored, samples, 0);
    return codec_sample_rate(decoder->codec) / 1000 * AMR_FRAME_MS;
}

/* spandsp 0.0.6 would do this itself, but by a memcpy whose ranges overlap. */
static void unwrap_history(plc_state_t *concealer)
{
    int16_t ordered[PLC_HISTORY_LEN];

    for (int i = 0; i < PLC_HISTORY_LEN; i++)
        ordered[i] = concealer->history[(concealer->buf_ptr + i) % PLC_HISTORY_LEN];
    memcpy(concealer->history, ordered, sizeof(ordered));
    concealer->buf_ptr = 0;
}

void decode_missing(struct decoder *decoder, int16_t *samples, size_t count)
{
    if (codec_is_amr(decoder->codec)) {
        decode_amr_frame(decoder, &no_data, samples);
        return;
    }
    unwrap_history(decoder->concealer);
    plc_fillin(decoder->concealer, samples, (int)count);
}

void encoder_close(struct encoder *encoder)
{
    if (encoder->state && encoder->codec == CODEC_G722)
        g722_encode_free(encoder->state);
    if (encoder->state && encoder->codec == CODEC_AMR)
        Encoder_Interface_exit(encoder->state);
    if (encoder->state && encoder->codec == CODEC_AMR_WB)
        E_IF_exit(encoder->state);
    *encoder = (struct encoder){0};
}

bool encoder_open(struct encoder *encoder, uint8_t codec, bool suppresses_silence)
{
    if (encoder->codec == codec && encoder->suppresses_silence == suppresses_silence)
        return true;
    encoder_close(encoder);
    if (codec == CODEC_G722)
        encoder->state = g722_encode_init(NULL, G722_BIT_RATE, 0);
    if (codec == CODEC_AMR)
        encoder->state = Encoder_Interface_init(suppresses_silence);
    if (codec == CODEC_AMR_WB)
        encoder->state = E_IF_init();
    if (!encoder->state && !is_g711(codec))
        return false;
    encoder->codec = codec;
    encoder->suppresses_silence = suppresses_silence;
    return true;
}

size_t encode_octets(struct encoder *encoder, const int16_t *samples, size_t count, uint8_t *octets)
{
    if (encoder->codec == CODEC_G722)
        return (size_t)g722_encode(encoder->state, octets, samples, (int)count);
    if (encoder->codec == CODEC_PCMA) {
        for (size_t i = 0; i < count; i++)
            octets[i] = linear_to_alaw(samples[i]);
    } else {
        for (size_t i = 0; i < count; i++)
            octets[i] = linear_to_ulaw(samples[i]);
    }
    return count;
}

void encode_amr_frame(struct encoder *encoder, unsigned mode, const int16_t *samples,
                      struct amr_frame *frame)
{
    /* The AMR encoder filters its input in place, whatever its declaration says. */
    int16_t copy[MAX_FRAME_SAMPLES];

    memcpy(copy, samples,
           sizeof(*copy) * (codec_sample_rate(encoder->codec) / 1000) * AMR_FRAME_MS);
    if (encoder->codec == CODEC_AMR)
        Encoder_Interface_Encode(encoder->state, (enum Mode)mode, copy, (uint8_t *)frame, 0);
    else
        E_IF_encode(encoder->state, (int)mode, copy, (uint8_t *)frame, encoder->suppresses_silence);
    frame->header |= AMR_GOOD_FRAME;
}

void resampler_close(struct resampler *resampler)
{
    if (resampler->state)
        speex_resampler_destroy(resampler->state);
    *resampler = (struct resampler){0};
}

size_t resample(struct resampler *resampler, unsigned from_rate, const int16_t *in, size_t count,
                int16_t *out)
{
    unsigned to_rate = from_rate == NARROW_RATE ? WIDE_RATE : NARROW_RATE;
    spx_uint32_t taken = (spx_uint32_t)count;
    spx_uint32_t made = (spx_uint32_t)(count * to_rate / from_rate);

    if (resampler->from_rate != from_rate) {
        resampler_close(resampler);
        resampler->state = speex_resampler_init(1, from_rate, to_rate, RESAMPLER_QUALITY, NULL);
        if (!resampler->state)
            return 0;
        resampler->from_rate = from_rate;
    }
    speex_resampler_process_int(resampler->state, 0, in, &taken, out, &made);
    return made;
}
