#include "controlplane/call/commands/source_filter.h"

#include "controlplane/call/sdp/scan.h"

#define VALUE_SIZE 128

/* Returns an empty text if it does not fit. */
static struct h248_text without_brackets(struct h248_text text, char buffer[VALUE_SIZE])
{
    size_t length = 0;

    for (size_t i = 0; i < text.length && text.length <= VALUE_SIZE; i++)
        if (text.data[i] != '[' && text.data[i] != ']' && text.data[i] != ' ')
            buffer[length++] = text.data[i];
    return (struct h248_text){buffer, length};
}

/* Turns each trailing * octet or group into 0, and returns how many bits they stand for. */
static unsigned clear_trailing_stars(char *address, size_t length)
{
    unsigned bits = 0;

    for (; length >= 2 && address[length - 1] == '*'; length -= 2) {
        if (address[length - 2] != '.' && address[length - 2] != ':')
            return bits;
        bits += address[length - 2] == '.' ? 8 : 16;
        address[length - 1] = '0';
    }
    if (length == 1 && address[0] == '*' && bits > 0) {
        address[0] = '0';
        bits += address[1] == '.' ? 8 : 16;
    }
    return bits;
}

static bool read_netmask(struct h248_text text, uint8_t family, uint32_t *length)
{
    struct ip_address mask;
    uint32_t ones = 0;

    if (!ip_parse(text.data, text.length, &mask) || mask.family != family)
        return false;
    for (uint32_t bit = 0; bit < ip_bits(family); bit++)
        if (mask.bytes[bit / 8] & 0x80 >> bit % 8 && ones++ != bit)
            return false;
    *length = ones;
    return true;
}

bool read_source_mask(struct h248_text text, struct ip_prefix *prefix)
{
    char buffer[VALUE_SIZE];
    struct h248_text suffix = without_brackets(text, buffer);
    size_t whole_length = suffix.length;
    struct h248_text address = sdp_take_until(&suffix, '/');
    unsigned open_bits = clear_trailing_stars(buffer, address.length);

    if (!ip_parse(address.data, address.length, &prefix->address))
        return false;

    uint32_t bits = ip_bits(prefix->address.family);
    uint32_t length = bits - open_bits;
    if (address.length < whole_length &&
        (open_bits > 0 || !(sdp_number(suffix, bits, &length) ||
                            read_netmask(suffix, prefix->address.family, &length))))
        return false;
    prefix->length = (uint8_t)length;
    return true;
}

static bool read_port(const struct h248_value *value, uint32_t *port)
{
    if (value->kind == H248_VALUE_STRING)
        return sdp_number(value->text, UINT16_MAX, port);
    *port = (uint32_t)value->number;
    return value->kind == H248_VALUE_INTEGER && value->number >= 0 && value->number <= UINT16_MAX;
}

static bool read_range_text(struct h248_text text, uint32_t *first, uint32_t *last)
{
    char buffer[VALUE_SIZE];
    struct h248_text rest = without_brackets(text, buffer);
    struct h248_text start = sdp_take_until(&rest, memchr(buffer, ':', rest.length) ? ':' : '-');

    return sdp_number(start, UINT16_MAX, first) && sdp_number(rest, UINT16_MAX, last);
}

bool read_port_range(const struct h248_parameter *parameter, uint16_t *low, uint16_t *high)
{
    const struct h248_value *value = parameter->values;
    uint32_t first = 0;
    uint32_t last = 0;
    bool readable = false;

    if (parameter->relation == H248_RELATION_RANGE || parameter->relation == H248_RELATION_ALL_OF) {
        readable = value && value->next && !value->next->next && read_port(value, &first) &&
                   read_port(value->next, &last);
    } else if (parameter->relation == H248_RELATION_EQUAL) {
        readable =
            (read_port(value, &first) && read_port(value, &last)) ||
            (value->kind == H248_VALUE_STRING && read_range_text(value->text, &first, &last));
    }
    *low = (uint16_t)first;
    *high = (uint16_t)last;
    return readable && first <= last;
}
