/* Turns an admitted packet into what its rule sends: NAPT, and translation as in RFC 7915. */
#include "dataplane/fastpath/compose.h"
#include "dataplane/fastpath/general.h"
#include "dataplane/fastpath/icmp.h"
#include "dataplane/fastpath/tcp.h"

static bool may_fragment(const struct packet *packet, uint8_t to_family)
{
    if (packet->family == IP_V6 && to_family == IP_V4 &&
        !translated_dont_fragment(packet->payload_length))
        return true;
    return !packet->dont_fragment;
}

/*
 * A sender that fragments has learnt its path's MTU, so our pieces are no larger than its own. An
 * IPv4 sender that lets routers fragment learns none, and IPv6 routers will not.
 */
static uint32_t size_limit(const struct packet *packet, const struct local_address *egress)
{
    uint32_t limit = UINT32_MAX;

    if (packet->family == IP_V4 && egress->family == IP_V6 && !packet->dont_fragment)
        limit = IPV6_LEAST_MTU;
    else if (packet->frame_count > 1 && egress->family == IP_V4)
        limit = RTE_MAX(IPV4_SIZE + packet->largest_fragment, (uint32_t)IPV4_LEAST_MTU);
    else if (packet->frame_count > 1)
        limit = RTE_MAX(IPV6_SIZE + IPV6_FRAGMENT_SIZE + packet->largest_fragment,
                        (uint32_t)IPV6_LEAST_MTU);
    return RTE_MIN(limit, (uint32_t)egress->mtu);
}

static void translate_ip(struct worker *worker, const struct packet *packet,
                         const struct rule *rule, struct composition *out)
{
    bool same_family = packet->family == out->from->family;

    out->ip = (struct ip_header){
        .protocol = packet->protocol,
        .ttl = packet->ttl - 1,
        .tos = marked_tos(rule, packet->tos),
        .dont_fragment = !may_fragment(packet, out->from->family),
        .flow_label = packet->flow_label,
        .destination = rule->destination,
    };
    /* Many peers share our address, so whatever may be fragmented needs an identity of ours. */
    if (!out->ip.dont_fragment && (out->from->family == IP_V4 || !composition_fits(out)))
        out->ip.id = worker_next_id(worker);
    else if (same_family)
        out->ip.id = packet->id;
}

static void translate_transport(const struct arrival *arrival, uint16_t source_port,
                                uint16_t destination_port, struct composition *out)
{
    const struct packet *packet = arrival->packet;
    const struct local_address *egress = out->from;
    uint8_t *field = out->head + packet_checksum_offset(packet);

    memcpy(out->head, packet->payload, out->head_length);
    store16(out->head + L4_SOURCE_PORT, source_port);
    store16(out->head + L4_DESTINATION_PORT, destination_port);
    if (packet->protocol == IPPROTO_TCP) {
        tcp_clamp_mss(out->head, arrival->local, egress);
    } else if (load16(field) == 0) {
        if (egress->family == IP_V6)
            composition_set_checksum(out, UDP_CHECKSUM);
        return;
    }

    uint64_t removed = sum_address(packet->family, packet->source) +
                       sum_address(packet->family, packet->destination) +
                       sum_bytes(packet->payload, out->head_length);
    uint64_t added = sum_address(egress->family, egress->address) +
                     sum_address(egress->family, out->ip.destination) +
                     sum_bytes(out->head, out->head_length);
    uint16_t checksum = checksum_update(load16(field), removed, added);
    /* RFC 1624: TCP writes as zero what UDP must write as all ones. */
    store16(field, packet->protocol == IPPROTO_TCP && checksum == 0xffff ? 0 : checksum);
}

static enum drop_reason check_size(struct worker *worker, const struct arrival *arrival,
                                   const struct composition *out)
{
    const struct packet *packet = arrival->packet;
    uint32_t mtu =
        out->from->mtu - ip_header_size(out->from->family) + ip_header_size(packet->family);

    if (out->from->family == IP_V4 && IPV4_SIZE + packet->payload_length > UINT16_MAX)
        return DROP_TOO_BIG;
    if (composition_fits(out) || !out->ip.dont_fragment)
        return DROP_NONE;
    if (packet->family == IP_V6)
        mtu = RTE_MAX(mtu, (uint32_t)IPV6_LEAST_MTU);
    icmp_send_error(worker, arrival->local, packet, ICMP_ERROR_TOO_BIG, mtu);
    return DROP_TOO_BIG;
}

static enum drop_reason send_out(struct worker *worker, struct composition *out,
                                 const struct rule *rule, struct origin *origin)
{
    const struct local_address *egress = out->from;
    struct rte_mempool *pool = worker->engine->ports[egress->port].pool;
    const uint8_t *next_hop = rule->flags & RULE_VIA_GATEWAY ? egress->gateway : rule->destination;

    while (!composition_is_finished(out)) {
        struct rte_mbuf *frame = compose_next(out, pool, egress, 0);

        if (!frame)
            return DROP_NO_BUFFER;
        output_send_to_neighbour(worker, egress, next_hop, frame, origin);
        origin->bytes = 0;
    }
    return DROP_NONE;
}

/* Through the inbox, which is bounded and first in, first out: so even a loop of copies dies. */
static enum drop_reason turn_round(struct worker *worker, struct composition *out,
                                   struct origin *origin)
{
    uint8_t family = out->from->family;
    const struct local_address *target =
        network_find(worker->network, scope_link(out->from->scope), family, out->ip.destination);

    if (!target)
        target = network_find_on_any_link(worker->network, family, out->ip.destination);
    if (!target)
        return DROP_BAD_RULE;

    const struct port *port = &worker->engine->ports[target->port];
    while (!composition_is_finished(out)) {
        struct rte_mbuf *frame = compose_next(out, port->pool, target, mac_load(port->mac));

        if (!frame)
            return DROP_NO_BUFFER;
        frame->ol_flags = target->transmit_flags ? RTE_MBUF_F_RX_VLAN_STRIPPED : 0;
        if (!worker_post(worker, worker->index, port->index, &frame, 1))
            return DROP_QUEUE_FULL;
        output_account(worker, port->index, frame, origin);
        origin->bytes = 0;
    }
    return DROP_NONE;
}

enum drop_reason translate_deliver(struct worker *worker, struct composition *out,
                                   const struct rule *rule, struct origin *origin)
{
    return rule->flags & RULE_HAIRPIN ? turn_round(worker, out, origin)
                                      : send_out(worker, out, rule, origin);
}

static enum drop_reason send_by_rule(struct worker *worker, const struct arrival *arrival,
                                     const struct rule *rule, struct origin *origin)
{
    const struct packet *packet = arrival->packet;
    const struct local_address *egress = network_slot(worker->network, rule->egress_slot);
    bool is_tcp = packet->protocol == IPPROTO_TCP;

    if (rule->action != RULE_FORWARD || !egress ||
        egress->family != (rule->flags & RULE_TO_IPV6 ? IP_V6 : IP_V4))
        return DROP_BAD_RULE;

    uint16_t port =
        is_tcp ? tcp_destination_port(worker, packet->payload, rule) : rule->destination_port;
    if (port == 0)
        return DROP_NO_DESTINATION;

    uint32_t head_length = is_tcp ? tcp_header_size(packet->payload) : UDP_SIZE;
    struct composition out = {
        .from = egress,
        .size_limit = size_limit(packet, egress),
        .head_length = head_length,
        .body = packet->payload + head_length,
        .body_length = packet->payload_length - head_length,
    };
    translate_ip(worker, packet, rule, &out);

    enum drop_reason reason = check_size(worker, arrival, &out);
    if (reason != DROP_NONE)
        return reason;
    translate_transport(arrival, rule->egress_port, port, &out);
    return translate_deliver(worker, &out, rule, origin);
}

static void send_or_count(struct worker *worker, const struct arrival *arrival,
                          const struct rule *rule, struct origin *origin)
{
    enum drop_reason reason = rule ? send_by_rule(worker, arrival, rule, origin) : DROP_BAD_RULE;

    if (reason != DROP_NONE)
        worker_count_flow_drop(worker, arrival->flow, reason);
}

void translate_and_send(struct worker *worker, const struct arrival *arrival)
{
    const struct tables *tables = worker->engine->tables;
    const struct rule *rule = arrival->rule;
    struct origin origin = {arrival->entry, arrival->flow, arrival->packet->received_bytes};

    if (rule->action != RULE_REPLICATE || rule->copies[0] == RULE_NONE) {
        send_or_count(worker, arrival, rule, &origin);
        return;
    }
    for (unsigned i = 0; i < RULE_MAX_COPIES && rule->copies[i] != RULE_NONE; i++) {
        uint32_t copy = rule->copies[i];

        send_or_count(worker, arrival, copy < tables->rule_capacity ? &tables->rules[copy] : NULL,
                      &origin);
    }
}
