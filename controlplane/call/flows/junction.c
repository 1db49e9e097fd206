#include "controlplane/call/flows/junction.h"

#include "controlplane/call/engine.h"

#define DSCP_BITS 0xfc
#define ECN_BITS 0x03

static struct side side_of(const struct realms *realms, const struct termination *termination,
                           const struct stream *stream)
{
    const struct realm *realm = realms_by_key(realms, termination->head.realm_key);
    struct side side = {.termination = termination, .stream = stream};

    if (stream->local.port != 0)
        side.address = realms_find_address(realms, realm, &stream->local.address);
    if (stream->remote.port != 0)
        side.media_route = realms_route(realms, realm, &stream->remote.address);
    return side;
}

bool junction_gather(struct junction *junction, const struct termination *first, uint16_t stream_id)
{
    junction->side_count = 0;
    junction->needs_worker = false;
    FOR_EACH_TERMINATION (termination, junction->context) {
        const struct stream *stream = termination_find_stream(termination, stream_id);

        if (!stream)
            continue;
        if (termination < first)
            return false;
        junction->sides[junction->side_count++] =
            side_of(junction->calls->realms, termination, stream);
        junction->needs_worker |= stream_needs_worker(stream);
    }
    return true;
}

enum route junction_route(const struct junction *junction, const struct side *side,
                          const struct ip_address *peer)
{
    return ip_equal(peer, &side->stream->remote.address)
               ? side->media_route
               : realms_route(junction->calls->realms, side->address->realm, peer);
}

static bool wants_ecn(const struct stream *stream)
{
    return stream->control.on & CONTROL_ECN ||
           (stream->local.bits | stream->remote.bits) & END_ECN_TRANSPARENT;
}

uint8_t marking_of_own_packets(const struct side *side)
{
    const struct stream_control *control = &side->stream->control;
    uint8_t dscp =
        control->given & CONTROL_DSCP ? control->dscp : side->termination->head.marking.dscp;

    return (uint8_t)(dscp << 2);
}

struct marking marking_between(const struct side *from, const struct side *to)
{
    const struct stream_control *control = &to->stream->control;
    const struct marking_defaults *defaults = &to->termination->head.marking;
    bool copies = control->given & (CONTROL_COPY_DSCP | CONTROL_DSCP)
                      ? control->on & CONTROL_COPY_DSCP
                      : defaults->copy_dscp;
    struct marking marking = {0};

    if (copies)
        marking.keep = DSCP_BITS;
    else
        marking.set = marking_of_own_packets(to);
    if (wants_ecn(from->stream) || wants_ecn(to->stream) ||
        !(defaults->clear_ecn || from->termination->head.marking.clear_ecn))
        marking.keep |= ECN_BITS;
    return marking;
}
