#include "controlplane/call/context.h"

/* TS 29.238 keeps 11 to 15 for the Multimedia Priority Service. */
#define LOWEST_SERVICE_PRIORITY 11

void context_clear(struct context *context)
{
    context->head = (struct context_head){0};
    for (unsigned place = 0; place < CONTEXT_MAX_TERMINATIONS; place++)
        context->terminations[place].head = (struct termination_head){0};
}

unsigned context_termination_count(const struct context *context)
{
    unsigned count = 0;

    FOR_EACH_TERMINATION (termination, context)
        count++;
    return count;
}

struct termination *context_find_termination(struct context *context, uint32_t id)
{
    FOR_EACH_TERMINATION (termination, context)
        if (termination->head.id == id)
            return termination;
    return NULL;
}

const struct stream *termination_find_stream(const struct termination *termination, uint16_t id)
{
    FOR_EACH_STREAM (stream, termination)
        if (stream->head.id == id)
            return stream;
    return NULL;
}

bool context_has_session(const struct context *context, uint16_t stream_id)
{
    FOR_EACH_TERMINATION (termination, context) {
        const struct stream *stream = termination_find_stream(termination, stream_id);

        if (stream && stream_needs_worker(stream))
            return true;
    }
    return false;
}

bool context_has_priority(const struct context_head *head)
{
    return head->emergency || head->priority >= LOWEST_SERVICE_PRIORITY;
}

const char *media_type_name(uint8_t media)
{
    static const char *const names[MEDIA_TYPE_COUNT] = {
        [MEDIA_UNSPECIFIED] = "-",   [MEDIA_AUDIO] = "audio", [MEDIA_VIDEO] = "video",
        [MEDIA_MESSAGE] = "message", [MEDIA_IMAGE] = "image", [MEDIA_APPLICATION] = "application",
        [MEDIA_TEXT] = "text",
    };

    return names[media < MEDIA_TYPE_COUNT ? media : MEDIA_UNSPECIFIED];
}

const char *bearer_name(uint8_t bearer)
{
    static const char *const names[BEARER_COUNT] = {
        [BEARER_NONE] = "-",
        [BEARER_RTP_AVP] = "RTP/AVP",
        [BEARER_RTP_AVPF] = "RTP/AVPF",
        [BEARER_RTP_SAVP] = "RTP/SAVP",
        [BEARER_RTP_SAVPF] = "RTP/SAVPF",
        [BEARER_UDP] = "udp",
        [BEARER_UDPTL] = "udptl",
        [BEARER_TCP] = "TCP",
        [BEARER_TCP_MSRP] = "TCP/MSRP",
    };

    return names[bearer < BEARER_COUNT ? bearer : BEARER_NONE];
}
