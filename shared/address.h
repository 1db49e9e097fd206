/* IPv4 and IPv6 addresses as plain values, fit for mapped files. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum ip_family {
    IP_NONE = 0,
    IP_V4 = 4,
    IP_V6 = 6,
};

/* In network order. IPv4 uses the first four bytes and keeps the rest zero. */
struct ip_address {
    uint8_t bytes[16];
    uint8_t family;
};

struct ip_prefix {
    struct ip_address address;
    uint8_t length;
};

/* Returned by value, so that a call can stand in an argument list: ip_format(&a).text. */
struct ip_text {
    char text[56];
};

static inline unsigned ip_bits(uint8_t family)
{
    return family == IP_V4 ? 32 : 128;
}

/* The text need not end in NUL. */
bool ip_parse(const char *text, size_t length, struct ip_address *address);
struct ip_text ip_format(const struct ip_address *address);
/* 198.18.0.1:2944 or [2001:db8::1]:2944 */
struct ip_text ip_format_with_port(const struct ip_address *address, uint16_t port);

bool ip_equal(const struct ip_address *a, const struct ip_address *b);
bool ip_prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address);
bool ip_is_unspecified(const struct ip_address *address);
/* False for unspecified, loopback, multicast, broadcast, reserved and IPv4-mapped addresses. */
bool ip_is_unicast(const struct ip_address *address);
/* Whether the address is the directed broadcast of an IPv4 prefix. */
bool ip_is_broadcast_of(const struct ip_prefix *prefix, const struct ip_address *address);
