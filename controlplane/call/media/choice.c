#include "controlplane/call/media/choice.h"

#include <stdlib.h>

#include "controlplane/call/media/description.h"
#include "controlplane/call/sdp/scan.h"
#include "controlplane/h248/arena.h"

#define FIRST_DYNAMIC_TYPE 96

static bool take_from(const struct stream *stream, struct format_list *chosen)
{
    struct description remote;

    describe_remote(stream, &remote);

    const struct speech_format *speech = formats_first_speech(&remote.list);
    const struct speech_format *events =
        speech ? formats_find_events(&remote.list, speech->clock_rate) : NULL;
    if (speech)
        chosen->formats[chosen->count++] = *speech;
    if (events)
        chosen->formats[chosen->count++] = *events;
    return speech;
}

static void choose(const struct context *context, const struct termination *termination,
                   const struct stream *stream, struct format_list *chosen)
{
    chosen->count = 0;
    if (take_from(stream, chosen))
        return;
    FOR_EACH_TERMINATION (other, context) {
        const struct stream *joined = termination_find_stream(other, stream->head.id);

        if (other != termination && joined && take_from(joined, chosen))
            return;
    }
    chosen->formats[chosen->count++] = (struct speech_format){
        .clock_rate = NARROW_RATE,
        .mode_set = amr_all_modes(CODEC_AMR),
        .codec = CODEC_AMR,
        .payload_type = FIRST_DYNAMIC_TYPE,
    };
}

static void write_attributes(FILE *out, const struct speech_format *format, const char *line_end)
{
    const char *separator = "; mode-set=";

    fprintf(out, "%sa=rtpmap:%u %s/%u", line_end, format->payload_type, codec_name(format->codec),
            format->clock_rate);
    if (!codec_is_amr(format->codec))
        return;
    fprintf(out, "%sa=fmtp:%u octet-align=%u", line_end, format->payload_type,
            format->octet_aligned);
    for (unsigned mode = 0;
         format->mode_set != amr_all_modes(format->codec) && format->mode_set >> mode; mode++) {
        if (format->mode_set >> mode & 1) {
            fprintf(out, "%s%u", separator, mode);
            separator = ",";
        }
    }
}

/* Only a $ that is the one format of its line. */
static const char *find_wildcard(struct h248_text rest)
{
    for (struct h248_text line; sdp_next_line(&rest, &line);) {
        if (line.data[0] != 'm')
            continue;
        for (unsigned skipped = 0; skipped < 3; skipped++)
            sdp_next_field(&line);

        struct h248_text format = sdp_next_field(&line);
        return sdp_is_char(format, '$') && line.length == 0 ? format.data : NULL;
    }
    return NULL;
}

void choose_formats(struct change *change, const struct termination *termination,
                    const struct stream *stream, struct h248_text *answer)
{
    const char *wildcard = find_wildcard(*answer);
    struct format_list chosen;
    char *text = NULL;
    size_t length = 0;

    if (!wildcard)
        return;
    choose(&change->context, termination, stream, &chosen);

    const char *line_end = memchr(answer->data, '\r', answer->length) ? "\r\n" : "\n";
    const char *end = answer->data + answer->length;
    const char *last = end;
    while (sdp_is_blank(last[-1]))
        last--;

    FILE *out = open_memstream(&text, &length);
    if (out) {
        fwrite(answer->data, 1, (size_t)(wildcard - answer->data), out);
        FOR_EACH_FORMAT (format, &chosen)
            fprintf(out, format == chosen.formats ? "%u" : " %u", format->payload_type);
        fwrite(wildcard + 1, 1, (size_t)(last - wildcard - 1), out);
        FOR_EACH_FORMAT (format, &chosen)
            write_attributes(out, format, line_end);
        fwrite(last, 1, (size_t)(end - last), out);
    }
    *answer = out && fclose(out) == 0
                  ? h248_arena_copy(change->arena, (struct h248_text){text, length})
                  : (struct h248_text){0};
    free(text);
}
