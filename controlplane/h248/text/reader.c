#include "controlplane/h248/text/reader.h"

void h248_skip_comments(struct decoder *d)
{
    bool in_comment = false;

    for (; d->at < d->end; d->at++) {
        if (*d->at == '\n' || *d->at == '\r')
            in_comment = false;
        else if (*d->at == ';')
            in_comment = true;
        else if (!in_comment && !is_space(*d->at))
            break;
    }
}

struct h248_text h248_read_name(struct decoder *d, const char *reason)
{
    struct h248_text word = scan_word(d);

    if (word.length == 0)
        h248_syntax_error(d, reason);
    if (word.length > H248_MAX_NAME_LENGTH)
        reject_word(d, word, "the name is too long");
    return word;
}

struct h248_text h248_read_quoted(struct decoder *d)
{
    const char *start = d->at + 1;
    const char *close = memchr(start, '"', (size_t)(d->end - start));

    if (!close || memchr(start, 0, (size_t)(close - start)))
        h248_syntax_error(d, "the quoted string does not end");
    d->at = close + 1;
    skip_space(d);
    return (struct h248_text){start, (size_t)(close - start)};
}

uint32_t h248_word_number(struct decoder *d, struct h248_text word, uint32_t maximum)
{
    uint64_t number;

    if (!parse_decimal(word, maximum, &number))
        h248_syntax_error(d, "expected a number within range");
    return (uint32_t)number;
}

struct h248_number h248_read_assigned_number(struct decoder *d, uint32_t maximum)
{
    EXPECT(d, '=');
    return H248_NUMBER(h248_word_number(d, scan_word(d), maximum));
}

struct h248_number h248_read_request_id(struct decoder *d)
{
    EXPECT(d, '=');
    if (accept_char(d, '*'))
        return H248_NUMBER(H248_REQUEST_ALL);
    return H248_NUMBER(h248_word_number(d, scan_word(d), UINT32_MAX));
}

unsigned h248_read_token(struct decoder *d, const struct token_set *set)
{
    struct word word = read_word(d);
    int index = token_index(set, word.token);

    if (index < 0)
        reject_word(d, word.text, "this word is not one of the values allowed here");
    return (unsigned)index;
}

unsigned h248_read_assigned_token(struct decoder *d, const struct token_set *set)
{
    EXPECT(d, '=');
    return h248_read_token(d, set);
}

struct h248_timestamp h248_word_timestamp(struct decoder *d, struct h248_text word)
{
    if (word.length < 9 || (word.data[8] != 'T' && word.data[8] != 't'))
        reject_word(d, word, "expected a time stamp");
    return h248_make_timestamp(d, (struct h248_text){word.data, 8}, text_from(word, 9));
}

static struct h248_mid read_mtp_address(struct decoder *d)
{
    struct h248_text hex = scan_word(d);
    struct h248_mid mid = {.kind = H248_MID_MTP, .address_length = (uint8_t)((hex.length + 1) / 2)};

    if (hex.length < 4 || hex.length > 8 || !parse_hex_octets(hex, mid.address))
        reject_word(d, hex, "expected an MTP address");
    EXPECT(d, '}');
    return mid;
}

/* Up to the closing bracket, and the port if there is one. */
static struct h248_text scan_host(struct decoder *d)
{
    const char *start = d->at;
    const char *at = memchr(start, *start == '[' ? ']' : '>', (size_t)(d->end - start));

    if (!at)
        h248_syntax_error(d, "the message identifier does not end");
    if (++at < d->end && *at == ':')
        for (at++; at < d->end && is_digit(*at);)
            at++;
    d->at = at;
    skip_space(d);
    return (struct h248_text){start, (size_t)(at - start)};
}

struct h248_mid h248_read_mid(struct decoder *d)
{
    bool host = peek(d) == '[' || peek(d) == '<';
    struct h248_text text = host ? scan_host(d) : scan_word(d);
    struct h248_mid mid;

    if (!host && h248_token_of(text) == TOKEN_MTP && accept_char(d, '{'))
        return read_mtp_address(d);
    if (!h248_mid_parse(text, &mid))
        reject_word(d, text, "expected a message identifier");
    return mid;
}

struct h248_termination_id *h248_read_termination(struct decoder *d)
{
    struct h248_termination_id *id = NEW(d, h248_termination_id);

    id->name = h248_read_name(d, "expected a termination id");
    return id;
}

struct h248_termination_id *h248_read_terminations(struct decoder *d, char closer)
{
    struct h248_termination_id *list = NULL, **link = &list;

    EACH_UNTIL (d, closer)
        LINK(link, h248_read_termination(d));
    return list;
}

struct h248_error *h248_read_error(struct decoder *d)
{
    struct h248_error *error = NEW(d, h248_error);

    error->code = h248_read_assigned_number(d, UINT16_MAX).value;
    if (!accept_char(d, '{'))
        return error;
    if (peek(d) == '"')
        error->text = h248_read_quoted(d);
    EXPECT(d, '}');
    return error;
}
