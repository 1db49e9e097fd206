/* The rules' verdicts on eight packets, and the headers that they are to leave with. */
#include "dataplane/fastpath/avx2/police.h"

static_assert(FIELD_IS_AT(struct neighbour, key.scope, 0, 8) &&
                  FIELD_IS_AT(struct neighbour, key.address, 0, 12),
              "the layout of a neighbour");

/* What holds whichever family a packet leaves in. */
struct route {
    struct quad egress;
    lanes next_hop; /* the first word of the address of the neighbour that was sent to last */
    lanes via_gateway;
    lanes before_type; /* two bytes of the Ethernet header */
};

/* A zero checksum, which only IPv4 to IPv4 is forwarded with, stays. */
static __rte_always_inline lanes udp_end(const struct group *group, lanes addresses)
{
    const struct headers *headers = &group->headers;
    const uint32_t large_zero = 0xffff << 8;
    lanes checksum =
        fold(large_zero + headers->checksum + headers->removed - addresses - halves(group->ports));

    return first_number(headers->udp_length) | (checksum << 16 & ~is(headers->checksum, 0));
}

/* These two return where their draft can be used. */
static __rte_always_inline lanes draft_ipv4(const struct burst *burst, const struct group *group,
                                            const struct route *route, struct drafts *drafts)
{
    const struct headers *headers = &group->headers;
    lanes source = route->egress.word[2];
    lanes destination =
        load_quad_in(burst->rules, &group->rules, offsetof(struct rule, destination)).word[0];
    lanes addresses = halves(source) + halves(destination);
    lanes first = IPV4_PLAIN | group->tos << 8 | swap_bytes(headers->udp_length + IPV4_SIZE);
    lanes second = headers->dont_fragment & (headers->id | RTE_BE32(IPV4_DONT_FRAGMENT));
    lanes third = (headers->ttl - 1) | IPPROTO_UDP << 8;

    third |= ~fold(addresses + halves(first) + halves(second) + third) << 16;
    drafts->ipv4[0] = rows_of(route->before_type | RTE_BE32(TYPE_IPV4), first, second, third);
    drafts->ipv4[1] = rows_of(source, destination, group->ports, udp_end(group, addresses));
    return same(route->next_hop, choose(route->via_gateway, route->egress.word[3], destination));
}

static __rte_always_inline lanes draft_ipv6(const struct burst *burst, const struct group *group,
                                            const struct route *route, struct drafts *drafts)
{
    const struct headers *headers = &group->headers;
    struct quad source = load_quad_in(burst->network.digest.egress, &group->egress,
                                      offsetof(struct digest_egress, address));
    struct quad gateway = load_quad_in(burst->network.digest.egress, &group->egress,
                                       offsetof(struct digest_egress, gateway));
    struct quad destination =
        load_quad_in(burst->rules, &group->rules, offsetof(struct rule, destination));
    struct quad known = load_quad_in(burst->neighbours, &group->neighbours,
                                     offsetof(struct neighbour, key.address));
    lanes differences = all(0);
    lanes addresses = all(0);

#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++) {
        differences |=
            known.word[i] ^ choose(route->via_gateway, gateway.word[i], destination.word[i]);
        addresses += halves(source.word[i]) + halves(destination.word[i]);
    }

    lanes first = swap_bytes(UINT32_C(6) << 28 | group->tos << 20 | headers->flow_label);
    lanes second = first_number(headers->udp_length) | IPPROTO_UDP << 16 | (headers->ttl - 1) << 24;
    /* From IPv6, only what is short lacks dont_fragment. */
    lanes to_fragment =
        ~headers->dont_fragment & less(all(IPV6_LEAST_MTU - IPV6_SIZE), headers->udp_length);

    drafts->ipv6[0] = rows_of(route->before_type | RTE_BE32(TYPE_IPV6), first, second, all(0));
    drafts->ipv6[1] = rows_of(group->ports, udp_end(group, addresses), all(0), all(0));
    return is(differences, 0) & ~is(headers->checksum, 0) & ~to_fragment;
}

/* Everything outside the IP packet. Returns where the next hop is resolved and the packet fits. */
static __rte_always_inline lanes draft_frame(const struct burst *burst, const struct group *group,
                                             struct route *route, lanes to_ipv6,
                                             struct drafts *drafts)
{
    const struct digest_egress *slots = burst->network.digest.egress;
    struct quad egress = load_quad_in(slots, &group->egress, 0);
    struct quad ethernet =
        load_quad_in(slots, &group->egress, offsetof(struct digest_egress, ethernet));
    struct quad neighbour = load_quad_in(burst->neighbours, &group->neighbours, 0);
    lanes ip_size = IPV4_SIZE + (to_ipv6 & (IPV6_SIZE - IPV4_SIZE));
    lanes ethernet_size = ethernet.word[0] & 0xff;
    lanes header_size = ethernet_size + ip_size;
    lanes length = header_size + group->headers.udp_length;

    /* A neighbour's state is read before the rest of its address. */
    atomic_signal_fence(memory_order_acquire);
    route->egress = egress;
    route->next_hop = neighbour.word[3];
    route->before_type = ethernet.word[2] >> 16;
    drafts->port = ethernet.word[0] >> 8 & 0xff;
    drafts->sent = length;
    places_move(&drafts->ethernet, &group->udp, -header_size);
    drafts->ethernet_start =
        rows_of(neighbour.word[0], join_halves(neighbour.word[1], ethernet.word[0]),
                ethernet.word[1], ethernet.word[2]);
    drafts->descriptor[0] = rows_of(group->descriptor[0] | (group->udp_offset - header_size),
                                    group->descriptor[1], all(0), ethernet.word[3]);
    drafts->descriptor[1] = rows_of(all(0), length, join_halves(length, egress.word[1]), all(0));

    return same(egress.word[0] >> 24, choose(to_ipv6, all(IP_V6), all(IP_V4))) &
           ~less(egress.word[1] & 0xffff, ip_size + group->headers.udp_length) &
           is(neighbour.word[1] >> 16, NEIGHBOUR_READY >> 48) &
           same(neighbour.word[2], egress.word[0]);
}

static __rte_always_inline lanes rotate(lanes words, unsigned steps)
{
    const lanes order = {0, 1, 2, 3, 4, 5, 6, 7};

    return (lanes)_mm256_permutevar8x32_epi32((__m256i)words, (__m256i)(order + steps));
}

static __rte_always_inline lanes is_repeated(lanes words)
{
    return same(words, rotate(words, 1)) | same(words, rotate(words, 2)) |
           same(words, rotate(words, 3)) | same(words, rotate(words, 4));
}

void group_draft(const struct burst *burst, const struct group *group, struct drafts *drafts)
{
    lanes ready = group->wanted;
    lanes to_ipv6 = ready & has(group->flags, RULE_TO_IPV6);
    lanes to_ipv4 = ready & ~to_ipv6;
    bool conform = draft_buckets(burst, group, drafts);
    struct route route;

    drafts->counts = rows_of(all(1), all(0), group->ip_length, all(0));
    route.via_gateway = has(group->flags, RULE_VIA_GATEWAY);
    ready &= draft_frame(burst, group, &route, to_ipv6, drafts);
    if (bits_of(to_ipv4))
        ready &= ~to_ipv4 | draft_ipv4(burst, group, &route, drafts);
    if (bits_of(to_ipv6))
        ready &= ~to_ipv6 | draft_ipv6(burst, group, &route, drafts);

    drafts->ready = bits_of(ready);
    drafts->to_ipv6 = bits_of(to_ipv6);
    drafts->needs_id = bits_of(to_ipv4 & ~group->headers.dont_fragment);
    drafts->regular = conform && bits_of(ready & ~is_repeated(group->flows.all) &
                                         same(drafts->port, rotate(drafts->port, 1))) == ALL_LANES;
}
