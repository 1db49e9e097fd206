/* The plain relay's rewriting of a UDP packet's headers, in place. The UDP header does not move. */
#pragma once

#include "dataplane/fastpath/border.h"

/* What is kept of the received IP header. */
struct kept_fields {
    uint64_t removed; /* the sum of its addresses */
    uint32_t flow_label;
    uint16_t id; /* in network order */
    uint8_t tos;
    uint8_t ttl;
    bool dont_fragment;
};

static __rte_always_inline bool plain_dont_fragment(const uint8_t *ip, uint8_t from, uint8_t to,
                                                    uint32_t udp_length)
{
    if (from == IP_V4)
        return ip[IPV4_FRAGMENT] & IPV4_DONT_FRAGMENT >> 8;
    return to == IP_V6 || translated_dont_fragment(udp_length);
}

static __rte_always_inline struct kept_fields keep_fields(const uint8_t *ip, uint8_t from)
{
    if (from == IP_V4) {
        return (struct kept_fields){
            .removed = (uint64_t)load32(ip + IPV4_SOURCE) + load32(ip + IPV4_DESTINATION),
            .id = load16(ip + IPV4_ID),
            .tos = ip[IPV4_TOS],
            .ttl = ip[IPV4_TTL],
        };
    }
    return (struct kept_fields){
        .removed = sum_address(IP_V6, ip + IPV6_SOURCE) + sum_address(IP_V6, ip + IPV6_DESTINATION),
        .flow_label = read32(ip) & IPV6_FLOW_LABEL_MASK,
        .tos = (uint8_t)(read32(ip) >> 20),
        .ttl = ip[IPV6_HOP_LIMIT],
    };
}

/* These two return the sum of the new addresses. */
static __rte_always_inline uint64_t rewrite_ipv4(uint8_t *ip, const struct kept_fields *kept,
                                                 const struct rule *rule,
                                                 const struct local_address *egress,
                                                 uint32_t udp_length)
{
    uint32_t source = load32(egress->address);
    uint32_t destination = load32(rule->destination);
    uint64_t added = (uint64_t)source + destination;
    uint32_t first = IPV4_PLAIN | (uint32_t)marked_tos(rule, kept->tos) << 8 |
                     rte_cpu_to_be_32(IPV4_SIZE + udp_length);
    uint32_t second = kept->id | (kept->dont_fragment ? RTE_BE32(IPV4_DONT_FRAGMENT) : 0);
    uint32_t third = (kept->ttl - 1u) | IPPROTO_UDP << 8;

    store32(ip, first);
    store32(ip + IPV4_ID, second);
    store16(ip + IPV4_TTL, (uint16_t)third);
    store16(ip + IPV4_CHECKSUM, (uint16_t)~sum_fold(added + first + second + third));
    store32(ip + IPV4_SOURCE, source);
    store32(ip + IPV4_DESTINATION, destination);
    return added;
}

static __rte_always_inline uint64_t rewrite_ipv6(uint8_t *ip, const struct kept_fields *kept,
                                                 const struct rule *rule,
                                                 const struct local_address *egress,
                                                 uint32_t udp_length)
{
    uint64_t added = egress->address_sum + sum_address(IP_V6, rule->destination);

    write32(ip, UINT32_C(6) << 28 | (uint32_t)marked_tos(rule, kept->tos) << 20 | kept->flow_label);
    write32(ip + IPV6_LENGTH, udp_length << 16 | IPPROTO_UDP << 8 | (kept->ttl - 1u));
    memcpy(ip + IPV6_SOURCE, egress->address, 16);
    memcpy(ip + IPV6_DESTINATION, rule->destination, 16);
    return added;
}

/* Returns the new IP header. A zero checksum, which only IPv4 to IPv4 gets here with, stays. */
static __rte_always_inline uint8_t *rewrite(uint8_t *udp, const struct kept_fields *kept,
                                            const struct rule *rule,
                                            const struct local_address *egress, uint8_t to,
                                            uint32_t udp_length)
{
    uint8_t *ip = udp - ip_header_size(to);
    uint32_t ports = rule->egress_port | (uint32_t)rule->destination_port << 16;
    uint64_t removed = kept->removed + load32(udp);
    uint16_t checksum = load16(udp + UDP_CHECKSUM);
    uint64_t added = to == IP_V4 ? rewrite_ipv4(ip, kept, rule, egress, udp_length)
                                 : rewrite_ipv6(ip, kept, rule, egress, udp_length);

    store32(udp, ports);
    if (checksum)
        store16(udp + UDP_CHECKSUM, checksum_update(checksum, removed, added + ports));
    return ip;
}
