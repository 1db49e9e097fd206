/* The RTP payload formats that speech processing knows, as both processes describe them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum codec {
    CODEC_OTHER, /* can only be passed on */
    CODEC_PCMU,
    CODEC_PCMA,
    CODEC_G722,
    CODEC_AMR,
    CODEC_AMR_WB,
    CODEC_EVENTS, /* RFC 4733 */
    CODEC_COUNT,
};

#define NARROW_RATE 8000
#define WIDE_RATE 16000
#define AMR_FRAME_MS 20
#define MAX_PACKET_MS 240
/* The peak of a sine at 0 dBm0, for A-law's full scale at +3.14 dBm0. */
#define PEAK_AT_0_DBM0 22826.0

struct speech_format {
    uint32_t clock_rate;
    uint32_t name_hash; /* tells formats of CODEC_OTHER apart */
    uint16_t mode_set;  /* AMR: a bit for each mode that may be used */
    uint8_t codec;      /* enum codec */
    uint8_t payload_type;
    uint8_t octet_aligned;
    uint8_t highest_mode;       /* AMR: what the bandwidth allows us to send */
    uint8_t lowest_mode;        /* and the least that is of use */
    uint8_t lowest_wanted_mode; /* congestion lowers the mode no further */
};

static inline bool codec_is_speech(uint8_t codec)
{
    return codec >= CODEC_PCMU && codec <= CODEC_AMR_WB;
}

static inline bool codec_is_amr(uint8_t codec)
{
    return codec == CODEC_AMR || codec == CODEC_AMR_WB;
}

static inline unsigned codec_sample_rate(uint8_t codec)
{
    return codec == CODEC_G722 || codec == CODEC_AMR_WB ? WIDE_RATE : NARROW_RATE;
}

/* G.722 counts only every second sample: RFC 3551, 4.5.2. */
static inline unsigned codec_clock_rate(uint8_t codec)
{
    return codec == CODEC_AMR_WB ? WIDE_RATE : NARROW_RATE;
}

static inline const char *codec_name(uint8_t codec)
{
    static const char *const names[CODEC_COUNT] = {
        "other", "PCMU", "PCMA", "G722", "AMR", "AMR-WB", "telephone-event",
    };

    return names[codec < CODEC_COUNT ? codec : CODEC_OTHER];
}

static inline unsigned amr_mode_count(uint8_t codec)
{
    return codec == CODEC_AMR_WB ? 9 : 8;
}

static inline uint16_t amr_all_modes(uint8_t codec)
{
    return (uint16_t)((1U << amr_mode_count(codec)) - 1);
}

/* The bits in a frame of that type, or -1 if RFC 4867 does not allow the type. */
static inline int amr_frame_bits(uint8_t codec, unsigned frame_type)
{
    static const int16_t bits[2][16] = {
        {95, 103, 118, 134, 148, 159, 204, 244, 39, -1, -1, -1, -1, -1, -1, 0},
        {132, 177, 253, 285, 317, 365, 397, 461, 477, 40, -1, -1, -1, -1, 0, 0},
    };

    return bits[codec == CODEC_AMR_WB][frame_type & 15];
}

/* Whether what is sent in one format can be passed on in the other without decoding. */
static inline bool formats_share_codec(const struct speech_format *a, const struct speech_format *b)
{
    return a->codec == b->codec && a->clock_rate == b->clock_rate && a->name_hash == b->name_hash &&
           (!codec_is_amr(a->codec) || (a->mode_set & b->mode_set) != 0);
}

#define MAX_SPEECH_FORMATS 32

/* In the order of the m= line. */
struct format_list {
    uint32_t count;
    struct speech_format formats[MAX_SPEECH_FORMATS];
};

#define FOR_EACH_FORMAT(format, list)                                                              \
    for (const struct speech_format *format = (list)->formats;                                     \
         format < (list)->formats + (list)->count; format++)

/* These give NULL if there is none. */
const struct speech_format *formats_find_type(const struct format_list *list, uint8_t payload_type);
const struct speech_format *formats_first_speech(const struct format_list *list);
/* The one that needs the least mending. */
const struct speech_format *formats_find_match(const struct format_list *list,
                                               const struct speech_format *format);
/* Telephone events, at that clock rate if the list has them so. */
const struct speech_format *formats_find_events(const struct format_list *list,
                                                uint32_t clock_rate);
