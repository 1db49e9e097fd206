#include "controlplane/call/sdp/scan.h"
#include "controlplane/call/sdp/sdp.h"

#define MAX_PAYLOAD_TYPE 127

struct reader {
    struct sdp_description *description;
    struct refusal *refusal;
    struct h248_text line;
    uint32_t lines_in_section; /* the session's, then the medium's: a bit for each letter */
    bool local;
};

static bool refuse_line(const struct reader *reader, const char *why)
{
    return refuse(reader->refusal, H248_ERROR_UNKNOWN_VALUE, "%s in %.*s", why,
                  H248_PRINT(reader->line));
}

static bool is_choose(const struct reader *reader, struct h248_text field)
{
    return reader->local && sdp_is_char(field, '$');
}

/* "IN IP4 198.18.0.1" */
static bool read_address(const struct reader *reader, struct h248_text value,
                         struct ip_address *address, bool *choose)
{
    struct h248_text network = sdp_next_field(&value);
    struct h248_text type = sdp_next_field(&value);
    struct h248_text text = sdp_next_field(&value);
    uint8_t family = h248_text_is(type, "IP4")   ? IP_V4
                     : h248_text_is(type, "IP6") ? IP_V6
                                                 : IP_NONE;

    if (!h248_text_is(network, "IN") && !is_choose(reader, network))
        return refuse_line(reader, "unsupported network type");
    if (family == IP_NONE && !is_choose(reader, type))
        return refuse_line(reader, "unsupported address type");
    *address = (struct ip_address){.family = family};
    *choose = is_choose(reader, text);
    if (value.length > 0 || (!*choose && (!ip_parse(text.data, text.length, address) ||
                                          (family != IP_NONE && address->family != family))))
        return refuse_line(reader, "bad address");
    return true;
}

static bool read_formats(const struct reader *reader, struct h248_text formats)
{
    bool rtp = bearer_is_rtp(reader->description->end.bearer);
    uint32_t payload_type;

    if (formats.length == 0)
        return refuse_line(reader, "no format");
    for (struct h248_text format; (format = sdp_next_field(&formats)).length > 0;)
        if (sdp_is_char(format, '$') ? !reader->local
                                     : rtp && !sdp_is_char(format, '-') &&
                                           !sdp_number(format, MAX_PAYLOAD_TYPE, &payload_type))
            return refuse_line(reader, "unsupported format");
    return true;
}

static bool read_media(const struct reader *reader, struct h248_text value)
{
    struct media_end *end = &reader->description->end;
    struct h248_text media = sdp_next_field(&value);
    struct h248_text port = sdp_next_field(&value);
    struct h248_text transport = sdp_next_field(&value);
    uint32_t number = 0;

    while (end->media < MEDIA_TYPE_COUNT && !h248_text_is(media, media_type_name(end->media)))
        end->media++;
    if (end->media == MEDIA_TYPE_COUNT)
        return refuse(reader->refusal, H248_ERROR_UNSUPPORTED_MEDIA_TYPE, "%.*s",
                      H248_PRINT(media));

    reader->description->choose_port = is_choose(reader, port);
    if (!reader->description->choose_port && !sdp_number(port, UINT16_MAX, &number))
        return refuse_line(reader, "bad port");
    end->port = (uint16_t)number;

    end->bearer = BEARER_NONE + 1;
    while (end->bearer < BEARER_COUNT && !h248_text_is(transport, bearer_name(end->bearer)))
        end->bearer++;
    if (end->bearer == BEARER_COUNT)
        return refuse_line(reader, "unsupported transport");
    return read_formats(reader, value);
}

static bool read_bandwidth(const struct reader *reader, struct h248_text value)
{
    struct media_end *end = &reader->description->end;
    struct h248_text modifier = sdp_take_until(&value, ':');
    uint32_t number;

    sdp_skip_blanks(&value);
    if (!sdp_number(value, UINT32_MAX, &number))
        return refuse_line(reader, "bad bandwidth");
    /* RFC 4566 has other modifiers ignored. */
    if (h248_text_is(modifier, "AS")) {
        end->as_kbps = number;
        end->bits |= END_HAS_AS;
    } else if (h248_text_is(modifier, "RS")) {
        end->rs_bps = number;
        end->bits |= END_HAS_RS;
    } else if (h248_text_is(modifier, "RR")) {
        end->rr_bps = number;
        end->bits |= END_HAS_RR;
    }
    return true;
}

/* RFC 3605: a port, and perhaps an address. */
static bool read_rtcp(const struct reader *reader, struct h248_text value)
{
    struct media_end *end = &reader->description->end;
    struct h248_text port = sdp_next_field(&value);
    uint32_t number = 0;
    bool choose_address = false;

    if (end->bits & END_HAS_RTCP_PORT)
        return refuse_line(reader, "a second RTCP address");
    if (!is_choose(reader, port) && !sdp_number(port, UINT16_MAX, &number))
        return refuse_line(reader, "bad port");
    end->rtcp_port = (uint16_t)number;
    end->bits |= END_HAS_RTCP_PORT;
    if (value.length > 0 && !read_address(reader, value, &end->rtcp_address, &choose_address))
        return false;
    if (choose_address)
        end->rtcp_address.family = IP_NONE;
    return true;
}

/* A package property inside SDP. Only those of ECN have a meaning there; see media/description.c.
 */
static bool read_package_item(const struct reader *reader, struct h248_text value)
{
    struct h248_text name = sdp_take_until(&value, '=');
    struct h248_text item = name;

    if (!h248_text_is(sdp_take_until(&item, '/'), "ecnrous") ||
        h248_item_named(H248_PACKAGE_ECNROUS, H248_PROPERTY, H248_ITEM_UNKNOWN, item) <=
            H248_ITEM_ALL)
        return refuse(reader->refusal, H248_ERROR_UNKNOWN_PROPERTY, "%.*s", H248_PRINT(name));
    reader->description->end.bits |= END_HAS_ECN_ITEMS;
    if (!h248_text_is(item, "ecnen"))
        return true;
    if (value.length >= 2 && value.data[0] == '"' && value.data[value.length - 1] == '"')
        value = (struct h248_text){value.data + 1, value.length - 2};
    if (h248_text_is(value, "on") || h248_text_is(value, "true"))
        reader->description->end.bits |= END_ECN_TRANSPARENT;
    else if (!h248_text_is(value, "off") && !h248_text_is(value, "false"))
        return refuse_line(reader, "bad value");
    return true;
}

static bool read_attribute(const struct reader *reader, struct h248_text value)
{
    struct media_end *end = &reader->description->end;
    struct h248_text name = sdp_take_until(&value, ':');

    if (h248_text_is(name, "rtcp"))
        return read_rtcp(reader, value);
    if (h248_text_is(name, "h248item"))
        return read_package_item(reader, value);
    if (h248_text_is(name, "ecn-capable-rtp"))
        end->bits |= END_ECN_TRANSPARENT;
    if (h248_text_is(name, "setup") && h248_text_is(value, "active"))
        end->bits |= END_ACTIVE;
    return true;
}

/* A line that has been folded leaves its key, or the end of it, without a name. */
static bool refuse_syntax(const struct reader *reader)
{
    static const char *const secrets[] = {"crypto:", "ice-pwd:", "key-mgmt:"};
    const char *start = reader->description->text.data;

    for (size_t i = 0; i < ARRAY_SIZE(secrets); i++)
        if (memmem(start, (size_t)(reader->line.data - start), secrets[i], strlen(secrets[i])))
            return refuse(reader->refusal, H248_ERROR_UNKNOWN_VALUE,
                          "bad syntax in a line after a key, at octet %td of the SDP",
                          reader->line.data - start);
    return refuse_line(reader, "bad syntax");
}

static bool read_line(struct reader *reader)
{
    struct sdp_description *description = reader->description;
    char letter = reader->line.data[0];

    if (reader->line.length < 2 || letter < 'a' || letter > 'z' || reader->line.data[1] != '=')
        return refuse_syntax(reader);

    uint32_t bit = 1U << (letter - 'a');
    if ((description->lines_seen & bit && strchr("mos", letter)) ||
        (reader->lines_in_section & bit && strchr("ct", letter)))
        return refuse_line(reader, "one line too many for a stream");
    description->lines_seen |= bit;
    reader->lines_in_section = letter == 'm' ? 0 : reader->lines_in_section | bit;

    struct h248_text value = sdp_skip(reader->line, 2);
    switch (letter) {
    case 'v':
        return sdp_is_char(value, '0') || is_choose(reader, value) ||
               refuse_line(reader, "unsupported version");
    case 'c':
        return read_address(reader, value, &description->end.address, &description->choose_address);
    case 'm':
        return read_media(reader, value);
    case 'b':
        return read_bandwidth(reader, value);
    case 'a':
        return read_attribute(reader, value);
    default:
        return true;
    }
}

bool sdp_read_next(struct h248_text *rest, bool local, struct sdp_description *description,
                   struct refusal *refusal)
{
    struct reader reader = {.description = description, .refusal = refusal, .local = local};
    bool accepted = true;

    sdp_skip_blanks(rest);
    *description = (struct sdp_description){.text = {rest->data, 0}, .choose_address = true};
    for (struct h248_text after = *rest; sdp_next_line(&after, &reader.line); *rest = after) {
        if (description->text.length > 0 && reader.line.length >= 2 &&
            memcmp(reader.line.data, "v=", 2) == 0)
            break;
        description->text.length =
            (size_t)(reader.line.data + reader.line.length - description->text.data);
        accepted = accepted && read_line(&reader);
    }
    sdp_skip_blanks(rest);

    if (!accepted)
        return false;
    if (description->text.length > SDP_MAX_LENGTH)
        return refuse(refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "SDP of more than %d octets",
                      SDP_MAX_LENGTH);
    if (!local && !sdp_has_line(description, 'c'))
        return refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "Remote has no c= line");
    return true;
}

bool sdp_check_chosen(struct h248_text answer, struct refusal *refusal)
{
    struct reader reader = {.refusal = refusal};

    if (!memchr(answer.data, '$', answer.length))
        return true;
    while (sdp_next_line(&answer, &reader.line)) {
        struct h248_text value = reader.line;

        if (value.data[0] == 'a')
            sdp_take_until(&value, ':');
        else if (value.data[0] != 'm')
            continue;
        for (struct h248_text field; (field = sdp_next_field(&value)).length > 0;)
            if (sdp_is_char(field, '$') || memmem(field.data, field.length, "inline:$", 8))
                return refuse_line(&reader, "the gateway cannot choose a value");
    }
    return true;
}
