/* The [media] and [tones] sections. */
#include <stdlib.h>
#include <string.h>

#include "shared/config/schema.h"

#define USUAL_LEVEL (-10)
#define LOWEST_LEVEL (-60)
/* Four tones at this level together just reach full scale. */
#define HIGHEST_LEVEL (-3)
#define HIGHEST_FREQUENCY 3800
#define LONGEST_SEGMENT_MS 30000
/* Any whole number of hertz fits a second without a jump in phase. */
#define STEADY_MS 1000

static bool parse_announcements(struct config_reader *reader, const char *value)
{
    return config_read_path(reader, value, reader->config->media.announcements);
}

static void *open_media(struct config_reader *reader, const char *name)
{
    (void)name;
    return &reader->config->media;
}

#define FIELD(member) CONFIG_FIELD(struct media_config, member)

static const struct config_key media_keys[] = {
    {"announcements", parse_announcements, .fallback = "/var/lib/trgw/announcements",
     .help = "The folder of announcements: `NAME.wav`, and `VARIANT/NAME.wav` for a variant. A "
             "relative path starts at this file's folder."},
    {"jitter_buffer", config_parse_number, FIELD(jitter_buffer_ms), .max = 1000,
     .units = config_milliseconds, .fallback = "80 ms",
     .help = "The longest that a packet waits to be transcoded, unless `nt/jit` says otherwise."},
    {"silence_suppression", config_parse_yes_no, FIELD(silence_suppression), .fallback = "no",
     .help = "Whether speech that is transcoded into AMR or AMR-WB has its pauses sent as silence "
             "frames. Those that arrive are always understood."},
    {"tone_timeout", config_parse_number, FIELD(tone_timeout_s), .min = 1, .max = 86400,
     .units = config_seconds, .fallback = "180 s",
     .help = "How long a repeating tone plays when its signal has no Duration."},
    {"duration_unit", config_parse_number, FIELD(duration_unit_ms), .min = 1, .max = 10,
     .units = config_milliseconds, .fallback = "10 ms",
     .help = "The unit of a signal's Duration. RFC 3525 has hundredths of a second; set 1 ms for "
             "a controller that sends milliseconds."},
    {NULL},
};

const struct config_section media_section = {
    .name = "media",
    .help = "Transcoding and announcements.",
    .keys = media_keys,
    .open = open_media,
};

static bool take(const char **text, char wanted)
{
    *text += strspn(*text, " \t");
    if (**text != wanted)
        return false;
    ++*text;
    return true;
}

static bool take_number(const char **text, long least, long most, long *number)
{
    char *end;

    *number = strtol(*text, &end, 10);
    if (end == *text || *number < least || *number > most)
        return false;
    *text = end;
    return true;
}

/* Returns what is wrong, or NULL. The duration stays 0 if there is none. */
static const char *read_segment(const char **text, struct tone_segment *segment)
{
    unsigned count = 0;
    long number;

    do {
        if (count == TONE_MAX_FREQUENCIES)
            return "more than 4 frequencies at once";
        if (!take_number(text, 0, HIGHEST_FREQUENCY, &number))
            return "expected a frequency in whole hertz, from 0 to 3800";
        if (number != 0)
            segment->frequencies[count++] = (uint16_t)number;
    } while (take(text, '+'));
    if (take(text, '/')) {
        if (!take_number(text, 1, LONGEST_SEGMENT_MS, &number))
            return "expected a duration in milliseconds after /, from 1 to 30000";
        segment->duration_ms = (uint16_t)number;
    }
    number = USUAL_LEVEL;
    if (take(text, '@') && !take_number(text, LOWEST_LEVEL, HIGHEST_LEVEL, &number))
        return "expected a level in dBm0 after @, from -60 to -3";
    segment->level = (int16_t)number;
    return NULL;
}

static const char *read_tone(const char *text, struct tone *tone)
{
    bool steady = false;

    do {
        bool once = take(&text, '!');

        if (steady)
            return "only the last part can be without a duration";
        if (tone->segment_count == TONE_MAX_SEGMENTS)
            return "more than 16 parts";
        if (once && tone->repeat_from != tone->segment_count)
            return "the parts with ! must come first";

        struct tone_segment *segment = &tone->segments[tone->segment_count++];
        const char *mistake = read_segment(&text, segment);
        if (mistake)
            return mistake;
        tone->repeat_from += once;
        steady = segment->duration_ms == 0;
        if (steady) {
            segment->duration_ms = STEADY_MS;
            tone->repeat_from = tone->segment_count - 1;
        }
    } while (take(&text, ','));
    return take(&text, '\0') ? NULL : "expected parts such as 425/1000, 0/4000";
}

static bool parse_tone(struct config_reader *reader, const char *value)
{
    struct tone *tone = (struct tone *)((char *)reader->object + reader->key->offset);

    *tone = (struct tone){0};

    const char *mistake = read_tone(value, tone);
    return !mistake || config_reject(reader, value, "%s", mistake);
}

#define TONE(name, id, usual, signals)                                                             \
    {                                                                                              \
        name, parse_tone, FIELD(tones[id]), .fallback = (usual), .help = "Played for " signals "." \
    }

static const struct config_key tone_keys[] = {
    TONE("dial", TONE_DIAL, "425", "`cg/dt` and `bcg/bdt`"),
    TONE("ringing", TONE_RINGING, "425/1000, 0/4000", "`cg/rt` and `bcg/brt`"),
    TONE("busy", TONE_BUSY, "425/500, 0/500", "`cg/bt` and `bcg/bbt`"),
    TONE("congestion", TONE_CONGESTION, "425/200, 0/200", "`cg/ct` and `bcg/bct`"),
    TONE("special_information", TONE_SPECIAL_INFORMATION, "950/330, 1400/330, 1800/330, 0/1000",
         "`cg/sit` and `bcg/bsit`"),
    TONE("warning", TONE_WARNING, "1400/500, 0/14500", "`cg/wt` and `bcg/bwt`"),
    TONE("payphone", TONE_PAYPHONE, "1200/200, 0/200, 800/200, 0/2000", "`cg/prt` and `bcg/bpt`"),
    TONE("call_waiting", TONE_CALL_WAITING, "425/200, 0/600, 425/200, 0/3000",
         "`cg/cw` and `bcg/bcw`"),
    TONE("caller_waiting", TONE_CALLER_WAITING, "425/1000, 0/200, 425/200, 0/3600",
         "`cg/cr` and `bcg/bcr`"),
    TONE("pay", TONE_PAY, "425/120, 0/120", "`bcg/bpy`"),
    TONE("comfort", TONE_COMFORT, "950/650, 0/320, 950/320, 1400/1300, 0/2600", "`xcg/cmft`"),
    TONE("off_hook", TONE_OFF_HOOK, "1400+2060+2450+2600/100@-3, 0/100", "`xcg/roh`"),
    TONE("negative", TONE_NEGATIVE, "425/100, 0/100", "`xcg/nack`"),
    TONE("vacant_number", TONE_VACANT_NUMBER, "425/2500, 0/500", "`xcg/vac`"),
    TONE("special_dial", TONE_SPECIAL_DIAL, "400+425", "`xcg/spec`"),
    TONE("recall_dial", TONE_RECALL_DIAL, "425/100, 0/100, 425/100, 0/100, 425/100, 0/100, 425",
         "`srvtn/rdt`"),
    TONE("confirmation", TONE_CONFIRMATION, "!425/100, !0/100, !425/100, !0/100, !425/100",
         "`srvtn/conf`"),
    TONE("held", TONE_HELD, "425/200, 0/200, 425/200, 0/9400", "`srvtn/ht`"),
    TONE("message_waiting", TONE_MESSAGE_WAITING, "425/1000, 0/100", "`srvtn/mwt`"),
    {NULL},
};

const struct config_section tones_section = {
    .name = "tones",
    .help = "The tone plan. A tone is up to 16 parts, each `HERTZ[+HERTZ...]/MILLISECONDS[@DBM0]`, "
            "and 0 Hz is silence. The level is -10 dBm0 unless given. The parts repeat, apart from "
            "those at the start that are marked `!`. A last part without a duration is held.",
    .keys = tone_keys,
    .open = open_media,
};
