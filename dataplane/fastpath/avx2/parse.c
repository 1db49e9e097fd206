/* Which of eight frames are plain UDP, and for which of our ports. */
#include "dataplane/fastpath/avx2/group.h"

/* `start` holds the last word of the Ethernet header and the first three of the IP header. */
static __rte_always_inline lanes parse_ipv4(const union places *ip, struct quad start,
                                            struct headers *headers)
{
    struct quad rest = load_quad(ip, IPV4_SOURCE);
    lanes addresses = halves(rest.word[0]) + halves(rest.word[1]);
    lanes sum = halves(start.word[1]) + halves(start.word[2]) + halves(start.word[3]) + addresses;
    lanes network = rest.word[0] & 0xff;

    headers->source[0] = rest.word[0];
    headers->destination[0] = rest.word[1];
    headers->ports = rest.word[2];
    headers->udp_length = first_number(rest.word[3]);
    headers->checksum = rest.word[3] >> 16;
    headers->removed = addresses + halves(rest.word[2]);
    headers->tos = start.word[1] >> 8 & 0xff;
    headers->ttl = start.word[3] & 0xff;
    headers->flow_label = all(0);
    headers->id = start.word[2] & 0xffff;
    headers->dont_fragment = has(start.word[2], RTE_BE32(IPV4_DONT_FRAGMENT));

    return is(start.word[1] & 0xff, IPV4_PLAIN) &
           is(start.word[2] & RTE_BE32(IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK), 0) &
           is(start.word[3] & 0xff00, IPPROTO_UDP << 8) &
           same(second_number(start.word[1]), headers->udp_length + IPV4_SIZE) &
           less((network - 1) & 0xff, all(223)) & ~is(network, 127) & is(fold(sum), SUM_CORRECT);
}

static __rte_always_inline lanes parse_ipv6(const union places *ip, struct quad start,
                                            struct headers *headers)
{
    struct quad source = load_quad(ip, IPV6_SOURCE);
    struct quad destination = load_quad(ip, IPV6_DESTINATION);
    struct quad end = load_quad(ip, IPV6_SIZE + UDP_SIZE - 16);
    lanes first = swap_bytes(start.word[1]);
    lanes removed = halves(end.word[2]);

#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++) {
        headers->source[i] = source.word[i];
        headers->destination[i] = destination.word[i];
        removed += halves(source.word[i]) + halves(destination.word[i]);
    }
    headers->ports = end.word[2];
    headers->udp_length = first_number(end.word[3]);
    headers->checksum = end.word[3] >> 16;
    headers->removed = removed;
    headers->tos = first >> 20 & 0xff;
    headers->ttl = start.word[2] >> 24;
    headers->flow_label = first & IPV6_FLOW_LABEL_MASK;
    headers->id = all(0);
    headers->dont_fragment = less(all(IPV6_LEAST_MTU - IPV6_SIZE), headers->udp_length);

    return is(first >> 28, 6) & is(start.word[2] & 0xff0000, IPPROTO_UDP << 16) &
           same(first_number(start.word[2]), headers->udp_length) &
           ~is(source.word[0] & 0xff, 0xff) & ~is(source.word[0] | source.word[1], 0) &
           ~is(headers->checksum, 0);
}

static __rte_noinline lanes parse_both(const union places *ip, lanes is_ipv6,
                                       struct headers *headers)
{
    struct quad start = load_quad(ip, -4);
    struct headers ipv4 = {0};
    lanes plain = choose(is_ipv6, parse_ipv6(ip, start, headers), parse_ipv4(ip, start, &ipv4));
    lanes *to = (lanes *)headers;

    for (size_t i = 0; i < sizeof(ipv4) / sizeof(lanes); i++)
        to[i] = choose(is_ipv6, to[i], ((const lanes *)&ipv4)[i]);
    return plain;
}

lanes group_parse_ethernet(const struct burst *burst, struct group *group)
{
    struct quad flags = load_quad(&group->frames, DESCRIPTOR_FLAGS);
    struct quad lengths = load_quad(&group->frames, DESCRIPTOR_LENGTHS);
    struct quad ethernet = load_quad(&group->ethernet, 0);
    lanes offset = flags.word[0] & 0xffff;
    lanes length = lengths.word[2] & 0xffff;
    lanes plain = same(lengths.word[1], length) & less(all(HEADROOM_NEEDED - 1), offset) &
                  is(flags.word[2] & RTE_MBUF_F_RX_L4_CKSUM_BAD, 0) &
                  is(ethernet.word[0], (uint32_t)burst->mac) &
                  is(ethernet.word[1] & 0xffff, (uint32_t)(burst->mac >> 32));

    lanes stripped = has(flags.word[2], RTE_MBUF_F_RX_VLAN_STRIPPED);
    lanes tagged = ~stripped & is(ethernet.word[3] & 0xffff, RTE_BE16(TYPE_VLAN));
    lanes tag = (stripped & lengths.word[2] >> 16) | (tagged & second_number(ethernet.word[3]));
    lanes header_size = ETHERNET_SIZE + (tagged & VLAN_SIZE);

    places_move(&group->ip, &group->ethernet, header_size);
    group->wanted = plain;
    group->link = burst->untagged_link | (tag & VLAN_ID_MASK);
    group->ip_offset = offset + header_size;
    group->available = length - header_size;
    group->descriptor[0] = flags.word[0] & 0xffff0000;
    group->descriptor[1] = flags.word[1];
    return lengths.word[1];
}

void group_parse_ip(const struct burst *burst, struct group *group)
{
    struct quad start = load_quad(&group->ip, -4);
    const lanes *address = group->headers.destination;
    lanes plain = group->wanted;
    lanes is_ipv4 = plain & is(start.word[0] >> 16, RTE_BE16(TYPE_IPV4));
    lanes is_ipv6 = plain & is(start.word[0] >> 16, RTE_BE16(TYPE_IPV6));

    bool any_ipv6 = bits_of(is_ipv6);
    if (!any_ipv6)
        plain = parse_ipv4(&group->ip, start, &group->headers);
    else if (!bits_of(is_ipv4))
        plain = parse_ipv6(&group->ip, start, &group->headers);
    else
        plain = parse_both(&group->ip, is_ipv6, &group->headers);

    lanes ip_size = IPV4_SIZE + (is_ipv6 & (IPV6_SIZE - IPV4_SIZE));
    lanes ip_length = ip_size + group->headers.udp_length;
    group->wanted = plain & (is_ipv4 | is_ipv6) & less(all(1), group->headers.ttl) &
                    less(all(UDP_SIZE - 1), group->headers.udp_length) &
                    ~less(group->available, ip_length);
    places_move(&group->udp, &group->ip, ip_size);
    group->is_ipv6 = is_ipv6;
    group->udp_offset = group->ip_offset + ip_size;
    group->ip_length = ip_length;
    group->key = group->link | (is_ipv6 & DIGEST_KEY_IPV6);

    lanes mixed = swap_bytes(any_ipv6 ? DIGEST_MIX(address) : address[0]);
    indices_set(&group->buckets, DIGEST_BUCKET(&burst->network.digest, mixed, group->key),
                sizeof(struct digest_ingress));
}
