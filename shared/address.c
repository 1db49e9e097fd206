#include "shared/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

static uint32_t ipv4_value(const struct ip_address *address)
{
    uint32_t value;

    memcpy(&value, address->bytes, sizeof(value));
    return ntohl(value);
}

bool ip_parse(const char *text, size_t length, struct ip_address *address)
{
    char terminated[INET6_ADDRSTRLEN];

    if (length == 0 || length >= sizeof(terminated) || memchr(text, '\0', length))
        return false;
    memcpy(terminated, text, length);
    terminated[length] = '\0';

    struct ip_address parsed = {.family = memchr(text, ':', length) ? IP_V6 : IP_V4};
    if (inet_pton(parsed.family == IP_V6 ? AF_INET6 : AF_INET, terminated, parsed.bytes) != 1)
        return false;
    *address = parsed;
    return true;
}

/* By hand, because inet_ntop goes through sprintf and every Add writes an address. */
static void format_ipv4(const uint8_t *bytes, char *out)
{
    for (int i = 0; i < 4; i++) {
        if (bytes[i] >= 100)
            *out++ = (char)('0' + bytes[i] / 100);
        if (bytes[i] >= 10)
            *out++ = (char)('0' + bytes[i] / 10 % 10);
        *out++ = (char)('0' + bytes[i] % 10);
        *out++ = i < 3 ? '.' : '\0';
    }
}

struct ip_text ip_format(const struct ip_address *address)
{
    struct ip_text out = {"-"};

    if (address->family == IP_V4)
        format_ipv4(address->bytes, out.text);
    else if (address->family == IP_V6)
        inet_ntop(AF_INET6, address->bytes, out.text, sizeof(out.text));
    return out;
}

struct ip_text ip_format_with_port(const struct ip_address *address, uint16_t port)
{
    struct ip_text out;

    snprintf(out.text, sizeof(out.text), address->family == IP_V6 ? "[%.45s]:%u" : "%.45s:%u",
             ip_format(address).text, port);
    return out;
}

bool ip_equal(const struct ip_address *a, const struct ip_address *b)
{
    return a->family == b->family && memcmp(a->bytes, b->bytes, sizeof(a->bytes)) == 0;
}

bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address)
{
    unsigned whole_bytes = prefix->length / 8;
    unsigned spare_bits = prefix->length % 8;

    if (prefix->address.family != address->family || prefix->length > ip_bits(address->family))
        return false;
    if (memcmp(prefix->address.bytes, address->bytes, whole_bytes) != 0)
        return false;
    return spare_bits == 0 ||
           (prefix->address.bytes[whole_bytes] ^ address->bytes[whole_bytes]) >> (8 - spare_bits) ==
               0;
}

bool ip_is_unspecified(const struct ip_address *address)
{
    static const uint8_t zero[16];

    return memcmp(address->bytes, zero, sizeof(zero)) == 0;
}

bool ip_is_unicast(const struct ip_address *address)
{
    if (address->family == IP_V4)
        return address->bytes[0] != 0 && address->bytes[0] != 127 && address->bytes[0] < 224;

    struct in6_addr ipv6;
    memcpy(&ipv6, address->bytes, sizeof(ipv6));
    return address->family == IP_V6 && !IN6_IS_ADDR_UNSPECIFIED(&ipv6) &&
           !IN6_IS_ADDR_LOOPBACK(&ipv6) && !IN6_IS_ADDR_MULTICAST(&ipv6) &&
           !IN6_IS_ADDR_V4MAPPED(&ipv6);
}

bool ip_is_broadcast_of(const struct ip_prefix *prefix, const struct ip_address *address)
{
    /* A /31 or /32 has no broadcast address (RFC 3021). */
    if (address->family != IP_V4 || prefix->length > 30 || !ip_prefix_contains(prefix, address))
        return false;

    uint32_t host_bits = UINT32_MAX >> prefix->length;
    return (ipv4_value(address) & host_bits) == host_bits;
}
