/* Media, Modem and Mux descriptors in binary. An audit of Media has the same outline. */
#include "controlplane/h248/binary/writer.h"

/* In an audit, a value of Mode or ServiceStates selects. */
static void put_selection(struct encoder *e, unsigned tag, unsigned value, unsigned audited,
                          enum h248_relation relation)
{
    if (!value || value == audited || !since(e, 3, "selection by mode or state"))
        return;
    if (relation > H248_RELATION_EQUAL)
        h248_inexpressible(e, "selection by an inequality of mode or state");
    ber_put_enum(e, tag, value);
}

static void put_local_control(struct encoder *e, const struct h248_local_control *control)
{
    if (!e->in_audit) {
        ber_put_enum(e, FIELD(0), control->mode);
        ber_put_flag(e, FIELD(1), control->reserve_value);
        ber_put_flag(e, FIELD(2), control->reserve_group);
        ber_put_properties(e, GROUP(3), control->properties);
        return;
    }
    ber_put_null(e, FIELD(0), control->mode == H248_MODE_AUDITED);
    ber_put_null(e, FIELD(1), control->reserve_value);
    ber_put_null(e, FIELD(2), control->reserve_group);
    if (control->properties)
        ber_put_properties(e, GROUP(3), control->properties);
    put_selection(e, FIELD(4), control->mode, H248_MODE_AUDITED, control->mode_relation);
}

static void put_state(struct encoder *e, const struct h248_termination_state *state)
{
    ber_put_properties(e, GROUP(0), state->properties);
    if (!e->in_audit) {
        ber_put_enum(e, FIELD(1), state->event_buffer);
        ber_put_enum(e, FIELD(2), state->service_state);
        return;
    }
    ber_put_null(e, FIELD(1), state->event_buffer);
    ber_put_null(e, FIELD(2), state->service_state == H248_STATE_AUDITED);
    put_selection(e, FIELD(3), state->service_state, H248_STATE_AUDITED, state->state_relation);
}

static void put_stream_statistics(struct encoder *e, const struct h248_statistics *statistics)
{
    if (!e->in_audit)
        ber_put_statistics(e, GROUP(3), statistics);
    else if (!statistics->list || statistics->list->next)
        h248_inexpressible(e, "an audit of other than one statistic of a stream");
    else
        WITHIN (e, GROUP(3))
            ber_put_name(e, FIELD(0), &statistics->list->name);
}

static void put_stream_parts(struct encoder *e, unsigned tag, const struct h248_stream *stream)
{
    WITHIN (e, tag) {
        if (stream->control)
            WITHIN (e, GROUP(0))
                put_local_control(e, stream->control);
        ber_put_sdp(e, GROUP(1), stream->local);
        ber_put_sdp(e, GROUP(2), stream->remote);
        if (stream->statistics && since(e, 3, "statistics of a stream"))
            put_stream_statistics(e, stream->statistics);
    }
}

static void put_streams(struct encoder *e, const struct h248_stream *streams)
{
    if (streams->implicit && !streams->next) {
        put_stream_parts(e, GROUP(0), streams);
        return;
    }
    WITHIN (e, GROUP(1)) {
        H248_EACH (stream, streams) {
            WITHIN (e, BER_SEQUENCE) {
                ber_put_integer(e, FIELD(0), stream->id);
                put_stream_parts(e, GROUP(1), stream);
            }
        }
    }
}

void ber_put_media(struct encoder *e, unsigned tag, const struct h248_media *media)
{
    if (!media)
        return;
    WITHIN (e, tag) {
        if (media->state)
            WITHIN (e, GROUP(0))
                put_state(e, media->state);
        if (media->streams)
            WITHIN (e, GROUP(1))
                put_streams(e, media->streams);
    }
}

static void put_bearer_type(struct encoder *e, unsigned tag, const struct h248_bearer_type *type)
{
    if (type->extension.length)
        h248_inexpressible(e, "the extension '%.*s'", H248_PRINT(type->extension));
    ber_put_integer(e, tag, type->number);
}

void ber_put_modem(struct encoder *e, unsigned tag, const struct h248_modem *modem)
{
    if (!modem)
        return;
    WITHIN (e, tag) {
        WITHIN (e, GROUP(0))
            H248_EACH (type, modem->types)
                put_bearer_type(e, BER_ENUMERATED, type);
        ber_put_properties(e, GROUP(1), modem->properties);
        ber_put_non_standard(e, GROUP(2), modem->non_standard);
    }
}

void ber_put_mux(struct encoder *e, unsigned tag, const struct h248_mux *mux)
{
    if (!mux || (mux->type.number == H248_MUX_NX64K && !since(e, 2, "the Nx64K multiplex")))
        return;
    WITHIN (e, tag) {
        put_bearer_type(e, FIELD(0), &mux->type);
        ber_put_terminations(e, GROUP(1), mux->terminations);
        ber_put_non_standard(e, GROUP(2), mux->non_standard);
    }
}
