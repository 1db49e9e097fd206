#include "dataplane/media/edge/msrp.h"

#include <string.h>

#define PROTOCOL "MSRP "
#define END_LINE_START "\r\n-------"
#define END_LINE_DASHES_AT 2
#define LENGTH_OF(literal) (sizeof(literal) - 1)

enum state {
    IN_PROTOCOL,
    IN_ID,
    IN_LINE, /* the rest of one that needs no attention */
    AT_LINE_FEED,
    AT_HEADER,
    IN_NAME,
    IN_PATH_NAME,
    BEFORE_URI,
    IN_SCHEME,
    AT_AUTHORITY,
    IN_REPLACED_AUTHORITY,
    AT_BODY_LINE_FEED,
    IN_BODY,
    IN_END_LINE, /* of a message without a body */
    BROKEN,
};

enum path_bit {
    SEEN_TO = 1 << 0,
    SEEN_FROM = 1 << 1,
    SEEN_BOTH = SEEN_TO | SEEN_FROM,
    READING_FROM = 1 << 2,
};

static uint8_t lower(uint8_t c)
{
    return c >= 'A' && c <= 'Z' ? c | 0x20 : c;
}

static bool is_visible(uint8_t c)
{
    return c > ' ' && c < 0x7f;
}

static enum state read_protocol(struct msrp_parser *parser, uint8_t c)
{
    /* Some clients keep their connection alive with empty lines. */
    if (parser->matched == 0 && (c == '\r' || c == '\n'))
        return IN_PROTOCOL;
    if (parser->matched >= LENGTH_OF(PROTOCOL) || c != PROTOCOL[parser->matched])
        return BROKEN;
    if (++parser->matched < LENGTH_OF(PROTOCOL))
        return IN_PROTOCOL;
    parser->id_length = 0;
    parser->paths_seen = 0;
    return IN_ID;
}

static enum state read_id(struct msrp_parser *parser, uint8_t c)
{
    if (c == ' ' && parser->id_length > 0)
        return IN_LINE;
    if (!is_visible(c) || parser->id_length >= MSRP_LONGEST_ID)
        return BROKEN;
    parser->id[parser->id_length++] = (char)c;
    return IN_ID;
}

static enum state read_name(uint8_t c)
{
    return c == ':' ? IN_LINE : is_visible(c) ? IN_NAME : BROKEN;
}

static enum state begin_header(struct msrp_parser *parser, uint8_t c)
{
    if (c == '\r' || c == '-') {
        parser->matched = c == '-' ? END_LINE_DASHES_AT + 1 : END_LINE_DASHES_AT;
        if ((parser->paths_seen & SEEN_BOTH) != SEEN_BOTH)
            return BROKEN;
        return c == '-' ? IN_END_LINE : AT_BODY_LINE_FEED;
    }
    if (lower(c) != 't' && lower(c) != 'f')
        return c == ':' ? BROKEN : read_name(c);
    parser->paths_seen = (parser->paths_seen & SEEN_BOTH) | (lower(c) == 'f' ? READING_FROM : 0);
    parser->matched = 1;
    return IN_PATH_NAME;
}

static enum state read_path_name(struct msrp_parser *parser, uint8_t c)
{
    bool from = parser->paths_seen & READING_FROM;
    const char *name = from ? "from-path:" : "to-path:";

    if (parser->matched >= strlen(name) || lower(c) != name[parser->matched++])
        return read_name(c);
    if (c != ':')
        return IN_PATH_NAME;
    if (parser->paths_seen & (from ? SEEN_FROM : SEEN_TO))
        return BROKEN;
    parser->paths_seen |= from ? SEEN_FROM : SEEN_TO;
    parser->matched = 0;
    return BEFORE_URI;
}

static enum state read_scheme(struct msrp_parser *parser, uint8_t c)
{
    static const char scheme[] = "msrps://";

    if (parser->matched == LENGTH_OF("msrp") && c == ':')
        parser->matched++;
    if (parser->matched >= LENGTH_OF(scheme) || lower(c) != scheme[parser->matched])
        return BROKEN;
    return ++parser->matched == LENGTH_OF(scheme) ? AT_AUTHORITY : IN_SCHEME;
}

static bool continues_end_line(const struct msrp_parser *parser, uint8_t c)
{
    size_t at = parser->matched;

    if (at < LENGTH_OF(END_LINE_START))
        return c == END_LINE_START[at];
    at -= LENGTH_OF(END_LINE_START);
    if (at < parser->id_length && at < MSRP_LONGEST_ID)
        return c == (uint8_t)parser->id[at];
    at -= parser->id_length;
    return at == 0 ? c == '$' || c == '+' || c == '#' : c == (at == 1 ? '\r' : '\n');
}

static enum state read_end_line(struct msrp_parser *parser, uint8_t c)
{
    if (!continues_end_line(parser, c)) {
        parser->matched = c == '\r';
        return parser->state == IN_BODY ? IN_BODY : BROKEN;
    }
    if (++parser->matched < LENGTH_OF(END_LINE_START) + parser->id_length + LENGTH_OF("$\r\n"))
        return parser->state;
    parser->matched = 0;
    return IN_PROTOCOL;
}

static bool ends_authority(uint8_t c)
{
    return c == '/' || c == ';';
}

static enum state read_byte(struct msrp_parser *parser, uint8_t c)
{
    switch (parser->state) {
    case IN_PROTOCOL:
        return read_protocol(parser, c);
    case IN_ID:
        return read_id(parser, c);
    case IN_LINE:
        return c == '\r' ? AT_LINE_FEED : c == '\n' || c == '\0' ? BROKEN : IN_LINE;
    case AT_LINE_FEED:
        return c == '\n' ? AT_HEADER : BROKEN;
    case AT_HEADER:
        return begin_header(parser, c);
    case IN_NAME:
        return read_name(c);
    case IN_PATH_NAME:
        return read_path_name(parser, c);
    case BEFORE_URI:
        return c == ' ' || c == '\t' ? BEFORE_URI : read_scheme(parser, c);
    case IN_SCHEME:
        return read_scheme(parser, c);
    case AT_AUTHORITY:
        return is_visible(c) && !ends_authority(c) ? IN_REPLACED_AUTHORITY : BROKEN;
    case IN_REPLACED_AUTHORITY:
        return ends_authority(c) ? IN_LINE : is_visible(c) ? IN_REPLACED_AUTHORITY : BROKEN;
    case AT_BODY_LINE_FEED:
        return c == '\n' ? IN_BODY : BROKEN;
    case IN_BODY:
    case IN_END_LINE:
        return read_end_line(parser, c);
    default:
        return BROKEN;
    }
}

bool msrp_rewrite(struct msrp_parser *parser, const struct msrp_paths *paths, const uint8_t *input,
                  size_t length, uint8_t *output, size_t *output_length)
{
    uint8_t *out = output;

    for (size_t i = 0; i < length && parser->state != BROKEN; i++) {
        bool begins_authority = parser->state == AT_AUTHORITY;

        parser->state = read_byte(parser, input[i]);

        const struct msrp_authority *authority =
            parser->paths_seen & READING_FROM ? &paths->from : &paths->to;
        if (parser->state != IN_REPLACED_AUTHORITY || authority->length == 0 ||
            authority->length > MSRP_LONGEST_AUTHORITY)
            *out++ = input[i];
        else if (begins_authority)
            out = mempcpy(out, authority->text, authority->length);
    }
    if (out > output)
        parser->last_output = out[-1];
    *output_length = (size_t)(out - output);
    return parser->state != BROKEN;
}

bool msrp_is_between_messages(const struct msrp_parser *parser)
{
    return parser->state == IN_PROTOCOL;
}
