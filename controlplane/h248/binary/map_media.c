/* Media, Modem and Mux descriptors from binary. */
#include "controlplane/h248/binary/mapping.h"

static struct h248_local_control *map_local_control(struct decoder *d, const LocalControl_t *from)
{
    struct h248_local_control *control = NEW(d, h248_local_control);

    control->mode = optional_enum(d, from->mode, H248_MODE_LOOPBACK);
    control->reserve_value = optional_flag(from->reserveValue);
    control->reserve_group = optional_flag(from->reserveGroup);
    control->properties = h248_map_properties(d, &from->properties);
    return control;
}

static void map_stream_parts(struct decoder *d, const StreamParts_t *from,
                             struct h248_stream *stream)
{
    if (from->control)
        stream->control = map_local_control(d, from->control);
    stream->local = h248_map_sessions(d, from->local);
    stream->remote = h248_map_sessions(d, from->remote);
    if (from->statistics)
        stream->statistics = h248_map_statistics(d, from->statistics);
}

static struct h248_termination_state *map_state(struct decoder *d, const TerminationState_t *from)
{
    struct h248_termination_state *state = NEW(d, h248_termination_state);

    state->properties = h248_map_properties(d, &from->properties);
    state->event_buffer = optional_enum(d, from->eventBuffer, H248_FLAG_ON);
    state->service_state = optional_enum(d, from->serviceState, H248_STATE_IN_SERVICE);
    return state;
}

struct h248_media *h248_map_media(struct decoder *d, const Media_t *from)
{
    struct h248_media *media = NEW(d, h248_media);

    if (from->state)
        media->state = map_state(d, from->state);
    if (from->streams && from->streams->present == Media__streams_PR_one)
        map_stream_parts(d, &from->streams->choice.one, h248_begin_stream(d, media, 1, true));
    if (from->streams && from->streams->present == Media__streams_PR_many) {
        EACH_ELEMENT (d, stream, &from->streams->choice.many) {
            uint16_t id = (uint16_t)in_range(d, (unsigned long)stream->id, UINT16_MAX);

            map_stream_parts(d, &stream->parts, h248_begin_stream(d, media, id, false));
        }
    }
    return media;
}

struct h248_non_standard *h248_map_non_standard(struct decoder *d, const NonStandard_t *from)
{
    if (!from)
        return NULL;

    struct h248_non_standard *data = NEW(d, h248_non_standard);
    const char *at = (const char *)from->identifier.buf;

    data->identifier = (struct h248_text){at, (size_t)from->identifier.size};
    data->data = text_of(&from->data);
    if (!at || !ber_skip(&at, at + data->identifier.length) ||
        at != data->identifier.data + data->identifier.length)
        h248_syntax_error(d, "non-standard data has no identifier");
    return data;
}

struct h248_modem *h248_map_modem(struct decoder *d, const Modem_t *from)
{
    struct h248_modem *modem = NEW(d, h248_modem);
    struct h248_bearer_type **link = &modem->types;

    EACH_ELEMENT (d, number, &from->types) {
        struct h248_bearer_type *type = NEW(d, h248_bearer_type);

        type->number = (uint8_t)in_range(d, (unsigned long)*number, ModemType_isdn);
        LINK(link, type);
    }
    modem->properties = h248_map_properties(d, &from->properties);
    modem->non_standard = h248_map_non_standard(d, from->nonStandard);
    return modem;
}

struct h248_mux *h248_map_mux(struct decoder *d, const Mux_t *from)
{
    struct h248_mux *mux = NEW(d, h248_mux);

    mux->type.number = (uint8_t)in_range(d, (unsigned long)from->type, H248_MUX_NX64K);
    mux->terminations = h248_map_terminations(d, &from->terminations);
    mux->non_standard = h248_map_non_standard(d, from->nonStandard);
    return mux;
}
