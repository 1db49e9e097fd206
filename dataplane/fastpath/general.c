#include "dataplane/fastpath/general.h"

#include "dataplane/fastpath/capture.h"
#include "dataplane/fastpath/discovery.h"
#include "dataplane/fastpath/handoff.h"
#include "dataplane/fastpath/icmp.h"
#include "dataplane/fastpath/tcp.h"

/* Some NICs flag right checksums too, such as UDP's zero, so their word is not final. */
static enum drop_reason check_checksum(const struct packet *packet)
{
    bool in_doubt =
        packet->frame_count > 1 || (packet->frames[0]->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_BAD);

    if (packet->family == IP_V6 && packet->protocol == IPPROTO_UDP &&
        load16(packet->payload + UDP_CHECKSUM) == 0)
        return DROP_ZERO_CHECKSUM;
    /* The sum covers the route's last address, not ours; check_route refuses such a packet. */
    if (packet->source_route_at)
        return DROP_NONE;
    return in_doubt && !packet_checksum_is_right(packet) ? DROP_BAD_CHECKSUM : DROP_NONE;
}

static enum drop_reason filter(struct worker *worker, const struct arrival *arrival)
{
    const struct packet *packet = arrival->packet;
    struct flow_detail *detail = &worker->engine->tables->flow_details[arrival->flow];
    const struct rule *rule = arrival->rule;

    if (!(rule->flags & RULE_FILTER) || handoff_is_stun(arrival))
        return DROP_NONE;

    bool address_admitted = filter_admits_address(rule, packet->family, packet->source);
    if (address_admitted && filter_admits_port(rule, packet_source_port(packet)))
        return DROP_NONE;
    memcpy(detail->refused_address, address_from_wire(packet->family, packet->source).bytes,
           sizeof(detail->refused_address));
    detail->refused_port = packet_source_port(packet);
    return address_admitted ? DROP_SOURCE_PORT : DROP_SOURCE_ADDRESS;
}

/* The checks that any core may make. They come first, so that a stranger cannot pick the owner. */
static enum drop_reason admit(struct worker *worker, const struct arrival *arrival)
{
    bool is_tcp = arrival->packet->protocol == IPPROTO_TCP;

    if (is_tcp != !!(arrival->rule->flags & RULE_TCP))
        return DROP_WRONG_PROTOCOL;

    enum drop_reason reason = check_checksum(arrival->packet);
    return reason == DROP_NONE ? filter(worker, arrival) : reason;
}

/* An owner beyond the cores that we have is left from an earlier run. */
static unsigned find_owner(const struct worker *worker, struct flow *flow)
{
    uint32_t steering = atomic_load_explicit(&flow->steering, memory_order_relaxed);

    for (;;) {
        uint32_t owner = (steering & STEERING_OWNER_MASK) - 1;
        uint32_t claimed = (steering & ~STEERING_OWNER_MASK) | worker_steering(worker);

        if (owner < worker->engine->worker_count)
            return owner;
        if (atomic_compare_exchange_weak(&flow->steering, &steering, claimed))
            return worker->index;
    }
}

static enum drop_reason check_route(struct worker *worker, const struct arrival *arrival)
{
    if (arrival->packet->source_route_at) {
        icmp_send_error(worker, arrival->local, arrival->packet, ICMP_ERROR_SOURCE_ROUTE, 0);
        return DROP_SOURCE_ROUTE;
    }
    if (arrival->packet->ttl <= 1) {
        icmp_send_error(worker, arrival->local, arrival->packet, ICMP_ERROR_TTL, 0);
        return DROP_TTL_EXPIRED;
    }
    return DROP_NONE;
}

/* The checks that only the flow's owner may make. */
static enum drop_reason permit(struct worker *worker, const struct arrival *arrival)
{
    struct flow *flow = &worker->engine->tables->flows[arrival->flow];
    const struct rule *rule = arrival->rule;

    if ((rule->flags & RULE_TCP) && !tcp_follow_connection(worker, arrival))
        return DROP_OTHER_CONNECTION;
    counter_set(&flow->heard_at, worker->now);
    if (rule->action == RULE_DROP)
        return drop_reason_describe(rule->drop_reason) ? rule->drop_reason : DROP_BAD_RULE;

    enum drop_reason reason = check_route(worker, arrival);
    if (reason != DROP_NONE || !(rule->flags & RULE_POLICE))
        return reason;
    police_forgive(rule, flow);
    return police(rule, flow, arrival->packet->received_bytes, worker->now) ? DROP_NONE
                                                                            : DROP_POLICED;
}

static void hand_over(struct worker *worker, unsigned owner, struct packet *packet)
{
    if (!worker_post(worker, owner, link_port(packet->link), packet->frames, packet->frame_count))
        worker_count_drops(worker, DROP_QUEUE_FULL, 1);
    packet->frame_count = 0;
}

static void receive_at_open_port(struct worker *worker, const struct arrival *arrival)
{
    struct flow *flow = &worker->engine->tables->flows[arrival->flow];
    struct packet *packet = arrival->packet;
    enum drop_reason reason = admit(worker, arrival);
    unsigned owner = reason == DROP_NONE ? find_owner(worker, flow) : worker->index;

    if (owner != worker->index) {
        hand_over(worker, owner, packet);
        return;
    }
    for (unsigned i = 0; unlikely(flow_capture(flow)) && i < packet->frame_count; i++)
        capture_frame(worker, arrival->flow, arrival->local->port, packet->frames[i],
                      CAPTURE_RECEIVED);

    if (reason == DROP_NONE && !handoff_is_stun(arrival))
        reason = permit(worker, arrival);
    if (reason != DROP_NONE)
        worker_count_flow_drop(worker, arrival->flow, reason);
    else if (arrival->rule->action == RULE_WORKER)
        handoff_submit(worker, arrival);
    else
        translate_and_send(worker, arrival);
}

static enum drop_reason receive_datagram(struct worker *worker, const struct local_address *local,
                                         struct packet *packet)
{
    enum drop_reason reason = packet_parse_transport(packet);

    if (reason != DROP_NONE)
        return reason;
    if (packet->protocol != IPPROTO_UDP && packet->protocol != IPPROTO_TCP)
        return icmp_receive(worker, local, packet);

    port_entry *place = local_port_entry(local, read16(packet->payload + L4_DESTINATION_PORT));
    uint64_t entry = place ? atomic_load_explicit(place, memory_order_acquire) : RULE_NONE;
    const struct rule *rule = entry_rule(worker->engine->tables, entry);
    if (!rule)
        return port_entry_rule(entry) == RULE_NONE ? DROP_CLOSED_PORT : DROP_BAD_RULE;
    receive_at_open_port(worker,
                         &(struct arrival){packet, local, place, rule, port_entry_flow(entry)});
    return DROP_NONE;
}

static enum drop_reason receive_ip(struct worker *worker, struct packet *packet)
{
    enum drop_reason reason = packet_parse_ip(packet);

    if (reason != DROP_NONE)
        return reason;
    if (discovery_is_nd(packet))
        return discovery_receive_nd(worker, packet);

    const struct local_address *local =
        network_find(worker->network, packet->link, packet->family, packet->destination);
    if (!local)
        return DROP_NOT_OUR_ADDRESS;
    if (mac_is_group(packet->to_mac))
        return DROP_NOT_OUR_MAC;
    if (packet->network_length > local->receive_limit)
        return DROP_OVERSIZED;
    if (!address_can_send(packet->family, packet->source))
        return DROP_BAD_SOURCE;
    if (packet_is_fragment(packet) && !reassembly_add(worker, packet)) {
        packet->frame_count = 0;
        return DROP_NONE;
    }
    return receive_datagram(worker, local, packet);
}

static enum drop_reason receive_frame(struct worker *worker, const struct port *port,
                                      struct packet *packet)
{
    if (packet->to_mac != mac_load(port->mac) && !mac_is_group(packet->to_mac))
        return DROP_NOT_OUR_MAC;
    if (packet->ether_type == TYPE_ARP)
        return discovery_receive_arp(worker, packet);
    return receive_ip(worker, packet);
}

/* A step that keeps the packet's frames sets their count to zero. */
void general_receive(struct worker *worker, const struct port *port, struct rte_mbuf *frame)
{
    struct packet packet;
    enum drop_reason reason = packet_parse_ethernet(&packet, &frame, port->index);

    if (reason == DROP_NONE)
        reason = receive_frame(worker, port, &packet);
    if (reason != DROP_NONE)
        worker_count_drops(worker, reason, 1);
    for (unsigned i = 0; i < packet.frame_count; i++)
        rte_pktmbuf_free(packet.frames[i]);
}
