/* Media, Statistics, Modem and Mux descriptors as text. */
#include "controlplane/h248/text/writer.h"

/* The closing brace is not indented: to some readers that would be a line of the SDP. */
static void put_sdp(struct encoder *e, enum token token, const struct h248_sdp *sdp)
{
    if (!sdp)
        return;
    if (sdp->audited_group.present)
        h248_inexpressible(e, "an audit of one group of Local or Remote");

    struct h248_text rest = sdp->text;
    while (rest.length && is_space(rest.data[rest.length - 1]))
        rest.length--;
    h248_put_element(e, token);
    h248_open_braces(e);
    if (rest.length) {
        const char *line_end = memchr(rest.data, '\n', rest.length);
        bool crlf = line_end && line_end > rest.data && line_end[-1] == '\r';
        struct h248_text new_line = crlf ? H248_LITERAL("\r\n") : H248_LITERAL("\n");

        e->output->numeric |= sdp->foreign != NULL;
        put_text(e, new_line);
        for (put_text(e, take_field(&rest, '}')); rest.data; put_text(e, take_field(&rest, '}')))
            PUT(e, "\\}");
        put_text(e, new_line);
    }
    h248_close_braces(e);
}

/* Mode or ServiceStates: in an audit, a value selects instead of being set. */
static void put_selectable(struct encoder *e, enum token token, const struct token_set *set,
                           unsigned value, enum h248_relation relation)
{
    if (!value)
        return;
    h248_put_element(e, token);
    if (value < set->count && (!e->in_audit || since(e, 3, "selection by mode or state"))) {
        h248_put_relation(e, relation);
        put_token(e, set->tokens[value]);
    }
}

static void put_local_control(struct encoder *e, const struct h248_local_control *control)
{
    struct mark mark = mark_here(e);

    h248_put_element(e, TOKEN_LOCAL_CONTROL);
    h248_open_braces(e);
    put_selectable(e, TOKEN_MODE, &h248_mode_tokens, control->mode, control->mode_relation);
    h248_put_token_element(e, TOKEN_RESERVED_VALUE, &h248_flag_tokens, control->reserve_value);
    h248_put_token_element(e, TOKEN_RESERVED_GROUP, &h248_flag_tokens, control->reserve_group);
    h248_put_properties(e, control->properties);
    /* An empty one resets everything, but the grammar has none: state one default. */
    if (e->list_is_empty && !e->in_reply && !e->in_audit)
        h248_put_token_element(e, TOKEN_RESERVED_VALUE, &h248_flag_tokens, H248_FLAG_OFF);
    h248_close_or_drop(e, mark);
}

static void put_termination_state(struct encoder *e, const struct h248_termination_state *state)
{
    struct mark mark = mark_here(e);

    h248_put_element(e, TOKEN_TERMINATION_STATE);
    h248_open_braces(e);
    put_selectable(e, TOKEN_SERVICE_STATES, &h248_state_tokens, state->service_state,
                   state->state_relation);
    h248_put_token_element(e, TOKEN_BUFFER, &h248_buffer_tokens, state->event_buffer);
    h248_put_properties(e, state->properties);
    h248_close_or_drop(e, mark);
}

void h248_put_statistics(struct encoder *e, const struct h248_statistics *statistics)
{
    if (!statistics)
        return;
    h248_put_element(e, TOKEN_STATISTICS);

    struct mark mark = mark_here(e);
    h248_open_braces(e);
    h248_put_statistics_list(e, statistics->list);
    h248_close_or_drop(e, mark);
}

static void put_stream_parts(struct encoder *e, const struct h248_stream *stream)
{
    if (stream->control)
        put_local_control(e, stream->control);
    put_sdp(e, TOKEN_LOCAL, stream->local);
    put_sdp(e, TOKEN_REMOTE, stream->remote);
    if (stream->statistics && since(e, 3, "statistics of a stream"))
        h248_put_statistics(e, stream->statistics);
}

static void put_stream(struct encoder *e, const struct h248_stream *stream)
{
    struct mark mark = mark_here(e);

    h248_put_number_element(e, TOKEN_STREAM, H248_NUMBER(stream->id));
    h248_open_braces(e);
    put_stream_parts(e, stream);
    h248_close_or_drop(e, mark);
}

bool h248_put_media(struct encoder *e, const struct h248_media *media)
{
    struct mark mark = mark_here(e);

    if (!media)
        return false;
    h248_put_element(e, TOKEN_MEDIA);
    h248_open_braces(e);
    if (media->state)
        put_termination_state(e, media->state);
    if (media->streams && media->streams->implicit && !media->streams->next)
        put_stream_parts(e, media->streams);
    else
        H248_EACH (stream, media->streams)
            put_stream(e, stream);
    return h248_close_or_drop(e, mark);
}

static void put_bearer_type(struct encoder *e, const struct token_set *set,
                            const struct h248_bearer_type *type)
{
    if (type->extension.length)
        put_text(e, type->extension);
    else
        put_token(e, set->tokens[type->number]);
}

void h248_put_modem(struct encoder *e, const struct h248_modem *modem)
{
    if (!modem)
        return;
    if (!modem->types || modem->non_standard) {
        h248_inexpressible(e, "a Modem descriptor with non-standard data or no type");
        return;
    }
    h248_put_element(e, TOKEN_MODEM);
    if (modem->types->next)
        put_char(e, '[');
    else
        put_equals(e);
    H248_EACH (type, modem->types) {
        put_bearer_type(e, &h248_modem_tokens, type);
        if (modem->types->next)
            put_char(e, type->next ? ',' : ']');
    }

    struct mark mark = mark_here(e);
    h248_open_braces(e);
    h248_put_properties(e, modem->properties);
    h248_close_or_drop(e, mark);
}

void h248_put_mux(struct encoder *e, const struct h248_mux *mux)
{
    if (!mux || (mux->type.number == H248_MUX_NX64K && !since(e, 2, "the Nx64K multiplex")))
        return;
    if (mux->non_standard)
        h248_inexpressible(e, "non-standard data");
    h248_put_element(e, TOKEN_MUX);
    put_equals(e);
    put_bearer_type(e, &h248_mux_tokens, &mux->type);
    h248_put_terminations_in_braces(e, mux->terminations);
}
