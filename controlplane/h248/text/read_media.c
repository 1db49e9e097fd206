/* Media, Statistics, Modem and Mux descriptors from text. */
#include "controlplane/h248/text/reader.h"

static struct h248_text unescape_braces(struct decoder *d, struct h248_text text)
{
    char *copy = decoder_alloc(d, text.length), *out = copy;

    for (size_t i = 0; i < text.length; i++)
        if (text.data[i] != '\\' || i + 1 == text.length || text.data[i + 1] != '}')
            *out++ = text.data[i];
    return (struct h248_text){copy, (size_t)(out - copy)};
}

static struct h248_sdp *read_sdp(struct decoder *d)
{
    struct h248_sdp *sdp = NEW(d, h248_sdp);
    bool escaped = false;

    EXPECT(d, '{');

    const char *start = d->at, *close = start;
    while ((close = memchr(close, '}', (size_t)(d->end - close))) && close[-1] == '\\') {
        escaped = true;
        close++;
    }
    if (!close || memchr(start, 0, (size_t)(close - start)))
        h248_syntax_error(d, "the session description does not end");

    sdp->text = (struct h248_text){start, (size_t)(close - start)};
    while (sdp->text.length && is_space(start[sdp->text.length - 1]))
        sdp->text.length--;
    if (escaped)
        sdp->text = unescape_braces(d, sdp->text);
    d->at = close;
    EXPECT(d, '}');
    return sdp;
}

/* "= token"; in an audit also nothing, or an inequality where `relation` can hold one. */
static unsigned read_setting(struct decoder *d, const struct token_set *set, unsigned previous,
                             enum h248_relation *relation)
{
    unsigned audited = set->count;

    if (previous)
        refuse_command(d, H248_ERROR_PROPERTY_TWICE);
    if (!d->in_audit)
        return h248_read_assigned_token(d, set);
    if (!relation)
        return audited;
    *relation = h248_read_relation(d);
    return *relation == H248_RELATION_NONE ? audited : h248_read_token(d, set);
}

static struct h248_local_control *read_local_control(struct decoder *d)
{
    struct h248_local_control *control = NEW(d, h248_local_control);
    struct h248_parameter **link = &control->properties;

    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (word.token == TOKEN_MODE)
            control->mode =
                read_setting(d, &h248_mode_tokens, control->mode, &control->mode_relation);
        else if (word.token == TOKEN_RESERVED_VALUE)
            control->reserve_value =
                read_setting(d, &h248_flag_tokens, control->reserve_value, NULL);
        else if (word.token == TOKEN_RESERVED_GROUP)
            control->reserve_group =
                read_setting(d, &h248_flag_tokens, control->reserve_group, NULL);
        else
            LINK(link, h248_read_property(d, word.text, H248_PROPERTY));
    }
    return control;
}

static struct h248_termination_state *read_termination_state(struct decoder *d)
{
    struct h248_termination_state *state = NEW(d, h248_termination_state);
    struct h248_parameter **link = &state->properties;

    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (word.token == TOKEN_SERVICE_STATES)
            state->service_state =
                read_setting(d, &h248_state_tokens, state->service_state, &state->state_relation);
        else if (word.token == TOKEN_BUFFER)
            state->event_buffer = read_setting(d, &h248_buffer_tokens, state->event_buffer, NULL);
        else
            LINK(link, h248_read_property(d, word.text, H248_PROPERTY));
    }
    return state;
}

struct h248_statistics *h248_read_statistics(struct decoder *d)
{
    struct h248_statistics *statistics = NEW(d, h248_statistics);

    if (peek(d) == '{')
        statistics->list = h248_read_properties(d, H248_STATISTIC);
    return statistics;
}

static void read_stream_part(struct decoder *d, struct h248_stream *stream, struct word word)
{
    switch (word.token) {
    case TOKEN_LOCAL_CONTROL:
        SET_DESCRIPTOR(d, stream->control, read_local_control(d));
        break;
    case TOKEN_LOCAL:
        SET_DESCRIPTOR(d, stream->local, read_sdp(d));
        break;
    case TOKEN_REMOTE:
        SET_DESCRIPTOR(d, stream->remote, read_sdp(d));
        break;
    case TOKEN_STATISTICS:
        SET_DESCRIPTOR(d, stream->statistics, h248_read_statistics(d));
        break;
    default:
        reject_word(d, word.text, "expected a descriptor of a stream");
    }
}

static void read_stream(struct decoder *d, struct h248_media *media)
{
    uint16_t id = (uint16_t)h248_read_assigned_number(d, UINT16_MAX).value;
    struct h248_stream *stream = h248_begin_stream(d, media, id, false);

    EACH_IN_BRACES (d)
        read_stream_part(d, stream, read_word(d));
}

struct h248_media *h248_read_media(struct decoder *d)
{
    struct h248_media *media = NEW(d, h248_media);
    struct h248_stream *implicit = NULL;

    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (word.token == TOKEN_STREAM) {
            read_stream(d, media);
        } else if (word.token == TOKEN_TERMINATION_STATE) {
            SET_DESCRIPTOR(d, media->state, read_termination_state(d));
        } else {
            if (!implicit)
                implicit = h248_begin_stream(d, media, 1, true);
            read_stream_part(d, implicit, word);
        }
    }
    return media;
}

static struct h248_bearer_type *read_bearer_type(struct decoder *d, const struct token_set *set)
{
    struct h248_bearer_type *type = NEW(d, h248_bearer_type);
    struct word word = read_word(d);
    int index = token_index(set, word.token);

    if (index >= 0)
        type->number = (uint8_t)index;
    else if (is_extension(word.text))
        type->extension = word.text;
    else
        reject_word(d, word.text, "expected a modem or multiplex type");
    return type;
}

struct h248_modem *h248_read_modem(struct decoder *d)
{
    struct h248_modem *modem = NEW(d, h248_modem);
    struct h248_bearer_type **link = &modem->types;
    bool assigned = accept_char(d, '=');

    if (accept_char(d, '[')) {
        EACH_UNTIL (d, ']')
            LINK(link, read_bearer_type(d, &h248_modem_tokens));
    } else if (assigned) {
        *link = read_bearer_type(d, &h248_modem_tokens);
    } else {
        h248_syntax_error(d, "expected a modem type");
    }
    if (peek(d) == '{')
        modem->properties = h248_read_properties(d, H248_PROPERTY);
    return modem;
}

struct h248_mux *h248_read_mux(struct decoder *d)
{
    struct h248_mux *mux = NEW(d, h248_mux);

    EXPECT(d, '=');
    mux->type = *read_bearer_type(d, &h248_mux_tokens);
    EXPECT(d, '{');
    mux->terminations = h248_read_terminations(d, '}');
    return mux;
}
