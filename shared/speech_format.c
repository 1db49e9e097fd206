#include "shared/speech_format.h"

#include <stddef.h>

const struct speech_format *formats_find_type(const struct format_list *list, uint8_t payload_type)
{
    FOR_EACH_FORMAT (format, list)
        if (format->payload_type == payload_type)
            return format;
    return NULL;
}

const struct speech_format *formats_first_speech(const struct format_list *list)
{
    FOR_EACH_FORMAT (format, list)
        if (codec_is_speech(format->codec))
            return format;
    return NULL;
}

const struct speech_format *formats_find_match(const struct format_list *list,
                                               const struct speech_format *format)
{
    const struct speech_format *best = NULL;
    int best_score = -1;

    FOR_EACH_FORMAT (other, list) {
        int score = 2 * (other->octet_aligned == format->octet_aligned) +
                    (other->payload_type == format->payload_type);

        if (score > best_score && formats_share_codec(format, other)) {
            best = other;
            best_score = score;
        }
    }
    return best;
}

const struct speech_format *formats_find_events(const struct format_list *list, uint32_t clock_rate)
{
    const struct speech_format *first = NULL;

    FOR_EACH_FORMAT (format, list) {
        if (format->codec == CODEC_EVENTS && format->clock_rate == clock_rate)
            return format;
        if (format->codec == CODEC_EVENTS && !first)
            first = format;
    }
    return first;
}
