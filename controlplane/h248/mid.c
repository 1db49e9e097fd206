/* Message identifiers in text form. */
#include <arpa/inet.h>

#include "controlplane/h248/digits.h"
#include "controlplane/h248/identifiers.h"
#include "controlplane/h248/text/tokens.h"

/* Not inet_pton: the grammar allows leading zeros. */
static bool parse_ipv4(struct h248_text text, uint8_t *address)
{
    for (size_t i = 0; i < 4; i++) {
        uint64_t octet;

        if (!parse_decimal(take_field(&text, '.'), UINT8_MAX, &octet))
            return false;
        address[i] = (uint8_t)octet;
    }
    return !text.data;
}

static bool parse_address(struct h248_text text, struct h248_mid *mid)
{
    char terminated[INET6_ADDRSTRLEN];

    mid->kind = H248_MID_IPV4;
    mid->address_length = 4;
    if (parse_ipv4(text, mid->address))
        return true;
    if (text.length >= sizeof(terminated) || memchr(text.data, 0, text.length))
        return false;
    *(char *)mempcpy(terminated, text.data, text.length) = 0;
    mid->kind = H248_MID_IPV6;
    mid->address_length = 16;
    return inet_pton(AF_INET6, terminated, mid->address) == 1;
}

static bool parse_name(struct h248_text text, enum h248_mid_kind kind, struct h248_mid *mid)
{
    mid->kind = kind;
    mid->name = text;
    return is_word(text) && text.length <= H248_MAX_NAME_LENGTH;
}

static bool parse_port(struct h248_text text, struct h248_mid *mid)
{
    uint64_t port;

    if (text.length == 0)
        return true;
    if (text.data[0] != ':' || !parse_decimal(text_from(text, 1), UINT16_MAX, &port))
        return false;
    mid->port = H248_NUMBER((uint32_t)port);
    return true;
}

static bool parse_mtp(struct h248_text text, struct h248_mid *mid)
{
    struct h248_text hex = take_field(&text, '}');

    mid->kind = H248_MID_MTP;
    mid->address_length = (uint8_t)((hex.length + 1) / 2);
    return text.data && text.length == 0 && hex.length >= 4 && hex.length <= 8 &&
           parse_hex_octets(hex, mid->address);
}

static bool parse_mid(struct h248_text text, struct h248_mid *mid)
{
    if (text.length == 0)
        return false;
    if (text.data[0] == '[' || text.data[0] == '<') {
        bool address = text.data[0] == '[';
        struct h248_text rest = text_from(text, 1);
        struct h248_text host = take_field(&rest, address ? ']' : '>');

        return rest.data && parse_port(rest, mid) &&
               (address ? parse_address(host, mid) : parse_name(host, H248_MID_DOMAIN, mid));
    }
    if (take_prefix(&text, "MTP{"))
        return parse_mtp(text, mid);
    return parse_name(text, H248_MID_DEVICE, mid);
}

bool h248_mid_parse(struct h248_text text, struct h248_mid *mid)
{
    *mid = (struct h248_mid){0};
    if (parse_mid(text, mid))
        return true;
    *mid = (struct h248_mid){0};
    return false;
}

/* The form of RFC 5952, but always in hex. */
static char *write_ipv6(char *out, const uint8_t *address)
{
    size_t gap = 8, gap_length = 1;
    unsigned groups[8];

    for (size_t i = 0, zeros = 0; i < 8; i++) {
        groups[i] = (unsigned)address[2 * i] << 8 | address[2 * i + 1];
        zeros = groups[i] ? 0 : zeros + 1;
        if (zeros > gap_length) {
            gap = i + 1 - zeros;
            gap_length = zeros;
        }
    }
    for (size_t i = 0; i < 8; i++) {
        if (i == gap) {
            out = mempcpy(out, "::", 2);
            i += gap_length - 1;
            continue;
        }
        if (i > 0 && i != gap + gap_length)
            *out++ = ':';
        for (int shift = 12; shift >= 0; shift -= 4)
            if (groups[i] >> shift || shift == 0)
                *out++ = "0123456789abcdef"[groups[i] >> shift & 15];
    }
    return out;
}

static char *write_name(char *out, struct h248_text name)
{
    size_t length = name.length < H248_MAX_NAME_LENGTH ? name.length : H248_MAX_NAME_LENGTH;

    return length ? mempcpy(out, name.data, length) : out;
}

size_t h248_mid_format(const struct h248_mid *mid, char buffer[H248_MID_TEXT_SIZE])
{
    char *out = buffer;

    switch (mid->kind) {
    case H248_MID_IPV4:
        for (size_t i = 0; i < 4; i++) {
            *out++ = i ? '.' : '[';
            out = write_decimal(out, mid->address[i]);
        }
        *out++ = ']';
        break;
    case H248_MID_IPV6:
        out = stpcpy(write_ipv6(stpcpy(out, "["), mid->address), "]");
        break;
    case H248_MID_DOMAIN:
        out = stpcpy(write_name(stpcpy(out, "<"), mid->name), ">");
        break;
    case H248_MID_DEVICE:
        out = write_name(out, mid->name);
        break;
    case H248_MID_MTP:
        out = stpcpy(out, "MTP{");
        for (size_t i = 0; i < mid->address_length; i++)
            out = write_hex(out, mid->address[i], 2);
        *out++ = '}';
        break;
    default:
        break;
    }
    if (mid->port.present)
        out = write_decimal(stpcpy(out, mid->kind == H248_MID_PORT ? "" : ":"), mid->port.value);
    *out = 0;
    return (size_t)(out - buffer);
}

bool h248_mid_equal(const struct h248_mid *a, const struct h248_mid *b)
{
    return a->kind == b->kind && a->port.present == b->port.present &&
           (!a->port.present || a->port.value == b->port.value) &&
           a->address_length == b->address_length &&
           memcmp(a->address, b->address, a->address_length) == 0 &&
           a->name.length == b->name.length &&
           (!a->name.length || strncasecmp(a->name.data, b->name.data, a->name.length) == 0);
}
