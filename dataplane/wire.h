/* The layout of the headers that the data plane reads and writes. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <rte_byteorder.h>

#include "dataplane/bytes.h"
#include "shared/address.h"

#if RTE_BYTE_ORDER != RTE_LITTLE_ENDIAN
#error "The data plane assembles headers in little-endian words"
#endif

enum {
    MAC_SIZE = 6,
    ETHERNET_SOURCE = 6,
    ETHERNET_TYPE = 12,
    ETHERNET_SIZE = 14,
    ETHERNET_MTU = 1500,
    VLAN_SIZE = 4,
    VLAN_ID_MASK = 0xfff,

    TYPE_IPV4 = 0x0800,
    TYPE_ARP = 0x0806,
    TYPE_VLAN = 0x8100,
    TYPE_IPV6 = 0x86dd,
};

enum {
    IPV4_TOS = 1,
    IPV4_LENGTH = 2,
    IPV4_ID = 4,
    IPV4_FRAGMENT = 6,
    IPV4_TTL = 8,
    IPV4_PROTOCOL = 9,
    IPV4_CHECKSUM = 10,
    IPV4_SOURCE = 12,
    IPV4_DESTINATION = 16,
    IPV4_SIZE = 20,

    IPV4_PLAIN = 0x45, /* the first byte of a header without options */
    IPV4_DONT_FRAGMENT = 0x4000,
    IPV4_MORE_FRAGMENTS = 0x2000,
    IPV4_OFFSET_MASK = 0x1fff,
    IPV4_LEAST_MTU = 576,
};

enum {
    IPV6_LENGTH = 4,
    IPV6_NEXT_HEADER = 6,
    IPV6_HOP_LIMIT = 7,
    IPV6_SOURCE = 8,
    IPV6_DESTINATION = 24,
    IPV6_SIZE = 40,

    IPV6_FRAGMENT_SIZE = 8,
    IPV6_FLOW_LABEL_MASK = 0xfffff,
    IPV6_LEAST_MTU = 1280,
};

enum {
    L4_SOURCE_PORT = 0,
    L4_DESTINATION_PORT = 2,

    UDP_LENGTH = 4,
    UDP_CHECKSUM = 6,
    UDP_SIZE = 8,

    TCP_SEQUENCE = 4,
    TCP_OFFSET = 12,
    TCP_FLAGS = 13,
    TCP_CHECKSUM = 16,
    TCP_SIZE = 20,
    TCP_LARGEST_SIZE = 60,

    TCP_FLAG_FIN = 0x01,
    TCP_FLAG_SYN = 0x02,
    TCP_FLAG_RST = 0x04,
    TCP_FLAG_PSH = 0x08,
    TCP_FLAG_ACK = 0x10,
    TCP_FLAG_CWR = 0x80,

    ICMP_CHECKSUM = 2,
    ICMP_SIZE = 8,
};

/* A MAC address as the low six bytes of a word. */
#define MAC_MASK ((UINT64_C(1) << 48) - 1)
#define MAC_BROADCAST MAC_MASK

static inline uint64_t mac_load(const uint8_t *from)
{
    return load32(from) | (uint64_t)load16(from + 4) << 32;
}

static inline void mac_store(uint8_t *to, uint64_t mac)
{
    memcpy(to, &mac, MAC_SIZE);
}

static inline bool mac_is_group(uint64_t mac)
{
    return mac & 1;
}

struct mac_text {
    char text[18];
};

static inline struct mac_text mac_format(uint64_t mac)
{
    struct mac_text out;
    uint8_t bytes[MAC_SIZE];

    mac_store(bytes, mac);
    snprintf(out.text, sizeof(out.text), "%02x:%02x:%02x:%02x:%02x:%02x", bytes[0], bytes[1],
             bytes[2], bytes[3], bytes[4], bytes[5]);
    return out;
}

static inline unsigned address_size(uint8_t family)
{
    return family == IP_V4 ? 4 : 16;
}

static inline unsigned ip_header_size(uint8_t family)
{
    return family == IP_V4 ? IPV4_SIZE : IPV6_SIZE;
}

static inline bool address_equal(uint8_t family, const uint8_t *a, const uint8_t *b)
{
    if (family == IP_V4)
        return load32(a) == load32(b);
    return ((load64(a) ^ load64(b)) | (load64(a + 8) ^ load64(b + 8))) == 0;
}

static inline struct ip_address address_from_wire(uint8_t family, const uint8_t *bytes)
{
    struct ip_address address = {.family = family};

    if (family == IP_V4)
        memcpy(address.bytes, bytes, 4);
    else
        memcpy(address.bytes, bytes, 16);
    return address;
}

/* Not zero, loopback, multicast, broadcast or, in IPv6, anything else in ::/64. */
static inline bool address_can_send(uint8_t family, const uint8_t *address)
{
    if (family == IP_V4)
        return (uint8_t)(address[0] - 1) < 223 && address[0] != 127;
    return address[0] != 0xff && load64(address) != 0;
}

static inline unsigned tcp_header_size(const uint8_t *tcp)
{
    return (tcp[TCP_OFFSET] >> 4) * 4u;
}
