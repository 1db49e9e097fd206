/*
 * With many calls the cost is cache misses, so a burst runs as a pipeline: while one packet is
 * rewritten, the rule and flow of a later one are being fetched, and the port entry of a later one
 * still.
 */
#include "dataplane/fastpath/relay.h"

#include <rte_prefetch.h>

#include "dataplane/fastpath/burst.h"
#include "dataplane/fastpath/general.h"
#include "dataplane/fastpath/rewrite.h"

/* How many packets lie between one stage and the next. */
#define FRAME_LEAD 4
#define ENTRY_LEAD 16
#define FLOW_LEAD 16

struct candidate {
    uint8_t *udp;
    const port_entry *entry;
    const struct rule *rule; /* NULL: for the general path */
    struct flow *flow;
    uint32_t udp_length;
    uint8_t family;
};

static const port_entry no_entry;

static __rte_always_inline bool is_plain_ipv4(const uint8_t *ip, uint32_t udp_length)
{
    return ip[0] == IPV4_PLAIN &&
           !(load16(ip + IPV4_FRAGMENT) & RTE_BE16(IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK)) &&
           ip[IPV4_PROTOCOL] == IPPROTO_UDP && ip[IPV4_TTL] > 1 &&
           read16(ip + IPV4_LENGTH) == IPV4_SIZE + udp_length &&
           address_can_send(IP_V4, ip + IPV4_SOURCE) &&
           sum_fold(sum_ipv4_header(ip)) == SUM_CORRECT;
}

static __rte_always_inline bool is_plain_ipv6(const uint8_t *ip, uint32_t udp_length)
{
    return ip[0] >> 4 == 6 && ip[IPV6_NEXT_HEADER] == IPPROTO_UDP && ip[IPV6_HOP_LIMIT] > 1 &&
           read16(ip + IPV6_LENGTH) == udp_length && address_can_send(IP_V6, ip + IPV6_SOURCE) &&
           load16(ip + IPV6_SIZE + UDP_CHECKSUM) != 0;
}

/* `available` is how many bytes there are from `ip` on; in a runt it is negative. */
static __rte_always_inline const port_entry *classify_ip(const struct burst *burst, uint32_t link,
                                                         uint8_t *ip, int32_t available,
                                                         uint8_t family,
                                                         struct candidate *candidate)
{
    uint8_t *udp = ip + ip_header_size(family);

    if (unlikely(available < (int32_t)ip_header_size(family) + UDP_SIZE))
        return &no_entry;

    uint32_t udp_length = read16(udp + UDP_LENGTH);
    uint32_t length = ip_header_size(family) + udp_length;
    if (unlikely(
            udp_length < UDP_SIZE || length > (uint32_t)available ||
            !(family == IP_V4 ? is_plain_ipv4(ip, udp_length) : is_plain_ipv6(ip, udp_length))))
        return &no_entry;

    const struct local_address *local =
        network_find(&burst->network, link, family, udp - address_size(family));
    if (unlikely(!local || length > local->receive_limit))
        return &no_entry;

    uint32_t index = read16(udp + L4_DESTINATION_PORT) - local->first_port;
    if (unlikely(index >= local->port_count))
        return &no_entry;
    candidate->udp = udp;
    candidate->udp_length = udp_length;
    candidate->family = family;
    return &local->entries[index];
}

static __rte_always_inline const port_entry *
classify_frame(const struct burst *burst, const struct rte_mbuf *frame, struct candidate *candidate)
{
    uint8_t *ethernet = rte_pktmbuf_mtod(frame, uint8_t *);
    uint8_t *ip = ethernet + ETHERNET_SIZE;
    int32_t available = frame->data_len - ETHERNET_SIZE;
    uint32_t link = burst->untagged_link;

    if (unlikely(frame->pkt_len != frame->data_len || frame->data_off < HEADROOM_NEEDED ||
                 (frame->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_BAD) ||
                 (load64(ethernet) & MAC_MASK) != burst->mac))
        return &no_entry;

    if (unlikely(frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED)) {
        link |= frame->vlan_tci & VLAN_ID_MASK;
    } else if (unlikely(load16(ip - 2) == RTE_BE16(TYPE_VLAN))) {
        link |= read16(ip) & VLAN_ID_MASK;
        ip += VLAN_SIZE;
        available -= VLAN_SIZE;
    }
    if (load16(ip - 2) == RTE_BE16(TYPE_IPV4))
        return classify_ip(burst, link, ip, available, IP_V4, candidate);
    if (load16(ip - 2) == RTE_BE16(TYPE_IPV6))
        return classify_ip(burst, link, ip, available, IP_V6, candidate);
    return &no_entry;
}

static __rte_always_inline void classify(struct burst *burst, const struct rte_mbuf *frame,
                                         struct candidate *candidate)
{
    burst->received_bytes += frame->pkt_len;
    candidate->entry = classify_frame(burst, frame, candidate);
    rte_prefetch0(candidate->entry);
}

static __rte_always_inline void look_up(const struct burst *burst, struct candidate *candidate)
{
    uint64_t entry = atomic_load_explicit(candidate->entry, memory_order_acquire);
    uint32_t rule = port_entry_rule(entry);
    uint32_t flow = port_entry_flow(entry);

    if (unlikely(rule == RULE_NONE || rule >= burst->rule_capacity ||
                 flow >= burst->flow_capacity)) {
        candidate->rule = NULL;
        return;
    }
    candidate->rule = &burst->rules[rule];
    candidate->flow = &burst->flows[flow];
    rte_prefetch0(candidate->rule);
    rte_prefetch0(candidate->flow);
}

/* The state of the neighbour that the flow sent to last, if that is still its next hop, or 0. */
static __rte_always_inline uint64_t known_next_hop(const struct burst *burst,
                                                   const struct candidate *candidate,
                                                   const struct local_address *egress, uint8_t to)
{
    const struct rule *rule = candidate->rule;
    const struct neighbour *neighbour =
        &burst->neighbours[candidate->flow->neighbour_hint & burst->neighbour_mask];
    const uint8_t *next_hop = rule->flags & RULE_VIA_GATEWAY ? egress->gateway : rule->destination;
    uint64_t state = atomic_load_explicit(&neighbour->state, memory_order_acquire);

    if (unlikely(state >> 48 != NEIGHBOUR_READY >> 48 || neighbour->key.scope != egress->scope ||
                 !address_equal(to, neighbour->key.address, next_hop)))
        return 0;
    return state;
}

/* Nothing is changed before the last check has passed, so the general path can start afresh. */
static __rte_always_inline bool forward_between(struct burst *burst, struct rte_mbuf *frame,
                                                const struct candidate *candidate, uint8_t from,
                                                uint8_t to)
{
    const struct rule *rule = candidate->rule;
    struct flow *flow = candidate->flow;
    const struct local_address *egress = &burst->network.slots[rule->egress_slot];
    uint8_t *udp = candidate->udp;
    const uint8_t *ip = udp - ip_header_size(from);
    uint32_t udp_length = candidate->udp_length;
    uint32_t received = ip_header_size(from) + udp_length;
    uint32_t sent = ip_header_size(to) + udp_length;
    bool dont_fragment = plain_dont_fragment(ip, from, to, udp_length);

    if (unlikely(egress->family != to || sent > egress->mtu))
        return false;
    if (from == IP_V4 && to == IP_V6 &&
        unlikely(load16(udp + UDP_CHECKSUM) == 0 || (sent > IPV6_LEAST_MTU && !dont_fragment)))
        return false;
    if ((rule->flags & RULE_FILTER) &&
        unlikely(!filter_admits_address(rule, from, udp - 2 * address_size(from)) ||
                 !filter_admits_port(rule, read16(udp + L4_SOURCE_PORT))))
        return false;

    uint64_t next_hop = known_next_hop(burst, candidate, egress, to);
    if (unlikely(!next_hop) ||
        ((rule->flags & RULE_POLICE) && unlikely(!police(rule, flow, received, burst->now))))
        return false;

    counter_set(&flow->heard_at, burst->now);
    flow_count_forwarded(flow, received, burst->now);
    burst->forwarded_packets++;
    burst->forwarded_bytes += received;

    struct kept_fields kept = keep_fields(ip, from);
    kept.dont_fragment = dont_fragment;
    if (to == IP_V4 && !dont_fragment)
        kept.id = rte_cpu_to_be_16((uint16_t)worker_next_id(burst->worker));
    frame_enclose(frame, rewrite(udp, &kept, rule, egress, to, udp_length), sent, egress, next_hop);
    port_output_add(&burst->worker->output.ports[egress->port], frame);
    return true;
}

static __rte_always_inline bool forward(struct burst *burst, struct rte_mbuf *frame,
                                        const struct candidate *candidate)
{
    const struct rule *rule = candidate->rule;

    if (unlikely(!rule || rule->action != RULE_FORWARD ||
                 (rule->flags & (RULE_TCP | RULE_HAIRPIN)) || rule->destination_port == 0 ||
                 rule->egress_slot >= burst->network.slot_count ||
                 atomic_load_explicit(&candidate->flow->steering, memory_order_relaxed) !=
                     burst->steering))
        return false;
    if (candidate->family == IP_V4)
        return rule->flags & RULE_TO_IPV6 ? forward_between(burst, frame, candidate, IP_V4, IP_V6)
                                          : forward_between(burst, frame, candidate, IP_V4, IP_V4);
    return rule->flags & RULE_TO_IPV6 ? forward_between(burst, frame, candidate, IP_V6, IP_V6)
                                      : forward_between(burst, frame, candidate, IP_V6, IP_V4);
}

uint32_t relay_portable(struct worker *worker, const struct port *port, struct rte_mbuf **frames,
                        unsigned count)
{
    struct burst burst = burst_begin(worker, port);
    struct candidate candidates[BURST_SIZE];

    for (unsigned step = 0; step < count + ENTRY_LEAD + FLOW_LEAD; step++) {
        /* Before their stage has begun, these wrap round to beyond the count. */
        unsigned to_look_up = step - ENTRY_LEAD;
        unsigned to_forward = to_look_up - FLOW_LEAD;

        if (step + FRAME_LEAD < count)
            rte_prefetch0(rte_pktmbuf_mtod(frames[step + FRAME_LEAD], void *));
        if (step < count)
            classify(&burst, frames[step], &candidates[step]);
        if (to_look_up < count)
            look_up(&burst, &candidates[to_look_up]);
        if (to_forward < count &&
            unlikely(!forward(&burst, frames[to_forward], &candidates[to_forward])))
            general_receive(worker, port, frames[to_forward]);
    }
    burst_end(&burst);
    return burst.received_bytes;
}
