#include "dataplane/fastpath/handoff.h"

#include "dataplane/fastpath/tcp.h"
#include "dataplane/media/worker.h"

/* The payload gets a new checksum, so a wrong one would not stay wrong as it does in the relay. */
static bool checksum_is_sound(const struct worker *worker, const struct packet *packet)
{
    const struct port *port = &worker->engine->ports[link_port(packet->link)];

    return port->checksums != CHECKSUMS_BY_DEVICE ||
           (packet->frames[0]->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) ==
               RTE_MBUF_F_RX_L4_CKSUM_GOOD ||
           packet_checksum_is_right(packet);
}

static enum drop_reason submit(struct worker *worker, const struct arrival *arrival)
{
    const struct engine *engine = worker->engine;
    const struct packet *packet = arrival->packet;
    unsigned index = arrival->rule->worker.session % engine->media_worker_count;
    struct media_queue *queue = &engine->media_workers[index]->lanes[worker->index].arrivals;
    bool is_tcp = packet->protocol == IPPROTO_TCP;
    uint32_t skipped = is_tcp ? 0 : UDP_SIZE;
    uint32_t length = packet->payload_length - skipped;

    if (!checksum_is_sound(worker, packet))
        return DROP_BAD_CHECKSUM;

    /* Anyone can send STUN, so it may not crowd out the media. */
    struct media_arrival *record = queue_reserve(
        queue, sizeof(*record) + length, handoff_is_stun(arrival) ? queue->size / 4 * 3 : 0);
    if (!record)
        return DROP_QUEUE_FULL;
    *record = (struct media_arrival){
        .session = arrival->rule->worker.session,
        .flow = arrival->flow,
        .received_bytes = packet->received_bytes,
        .flow_label = packet->flow_label,
        .length = length,
        .at = {arrival->local->slot, read16(packet->payload + L4_DESTINATION_PORT)},
        .source = {address_from_wire(packet->family, packet->source), packet_source_port(packet)},
        .tos = packet->tos,
        .ttl = packet->ttl,
        .dont_fragment = packet->dont_fragment,
        .is_tcp = is_tcp,
    };
    memcpy(record->data, packet->payload + skipped, length);
    if (is_tcp)
        tcp_clamp_mss(record->data, arrival->local, arrival->local);
    queue_commit(queue, sizeof(*record) + length);
    worker->media_workers_fed |= UINT32_C(1) << index;
    return DROP_NONE;
}

void handoff_submit(struct worker *worker, const struct arrival *arrival)
{
    enum drop_reason reason = submit(worker, arrival);

    if (reason != DROP_NONE)
        worker_count_flow_drop(worker, arrival->flow, reason);
}

void handoff_publish(struct worker *worker)
{
    for (; worker->media_workers_fed; worker->media_workers_fed &= worker->media_workers_fed - 1) {
        struct media_worker *media =
            worker->engine->media_workers[__builtin_ctz(worker->media_workers_fed)];

        queue_publish(&media->lanes[worker->index].arrivals);
        doorbell_ring(&media->doorbell);
    }
}

static uint8_t find_route(const struct worker *worker, const struct local_address *from,
                          const struct ip_address *to)
{
    static const uint8_t no_gateway[16];

    if (network_find(worker->network, scope_link(from->scope), to->family, to->bytes))
        return LEG_ROUTE_HAIRPIN;
    if (ip_prefix_contains(&from->prefix, to))
        return ip_is_broadcast_of(&from->prefix, to) ? LEG_ROUTE_NONE : LEG_ROUTE_ON_LINK;
    return address_equal(from->family, from->gateway, no_gateway) ? LEG_ROUTE_NONE
                                                                  : LEG_ROUTE_GATEWAY;
}

static void compose_transport(struct composition *out, const struct media_departure *departure,
                              const struct rule *rule, uint16_t destination_port)
{
    uint32_t in_head = departure->is_tcp ? tcp_header_size(departure->data) : 0;

    out->head_length = departure->is_tcp ? in_head : UDP_SIZE;
    out->body = departure->data + in_head;
    out->body_length = departure->length - in_head;
    if (departure->is_tcp) {
        memcpy(out->head, departure->data, in_head);
        tcp_clamp_mss(out->head, out->from, out->from);
    } else {
        write16(out->head + UDP_LENGTH, (uint16_t)composition_payload_length(out));
    }
    store16(out->head + L4_SOURCE_PORT, rule->egress_port);
    store16(out->head + L4_DESTINATION_PORT, destination_port);
    composition_set_checksum(out, departure->is_tcp ? TCP_CHECKSUM : UDP_CHECKSUM);
}

static enum drop_reason depart(struct worker *worker, const struct media_departure *departure,
                               struct origin *origin)
{
    const struct local_address *from = network_slot(worker->network, departure->from.slot);
    const struct ip_address *to = &departure->to.address;

    if (!from || from->family != to->family)
        return DROP_BAD_RULE;

    uint8_t route =
        departure->route == MEDIA_ROUTE_UNKNOWN ? find_route(worker, from, to) : departure->route;
    if (route == LEG_ROUTE_NONE)
        return DROP_NO_ROUTE;

    struct rule rule = {
        .egress_slot = from->slot,
        .egress_port = rte_cpu_to_be_16(departure->from.number),
        .destination_port = rte_cpu_to_be_16(departure->to.port),
        .flags = (route == LEG_ROUTE_GATEWAY ? RULE_VIA_GATEWAY : 0) |
                 (route == LEG_ROUTE_HAIRPIN ? RULE_HAIRPIN : 0),
    };
    uint16_t port = departure->is_tcp ? tcp_destination_port(worker, departure->data, &rule)
                                      : rule.destination_port;
    if (port == 0)
        return DROP_NO_DESTINATION;
    memcpy(rule.destination, to->bytes, sizeof(rule.destination));

    struct composition out = {
        .from = from,
        .size_limit = from->mtu,
        .ip = {.protocol = departure->is_tcp ? IPPROTO_TCP : IPPROTO_UDP,
               .ttl = departure->ttl,
               .tos = departure->tos,
               .id = worker_next_id(worker),
               .flow_label = departure->flow_label,
               .destination = rule.destination},
    };
    if (IPV4_SIZE + UDP_SIZE + departure->length > UINT16_MAX)
        return DROP_TOO_BIG;
    compose_transport(&out, departure, &rule, port);
    /* A sender cannot allow for what a worker adds, so what has outgrown the link is fragmented. */
    out.ip.dont_fragment = departure->dont_fragment && composition_fits(&out);
    return translate_deliver(worker, &out, &rule, origin);
}

static void send_departure(struct worker *worker, const struct media_departure *departure)
{
    const struct local_address *local = network_slot(worker->network, departure->origin.slot);
    const port_entry *place = local ? local_port_entry(local, departure->origin.number) : NULL;
    uint64_t entry = place ? atomic_load_explicit(place, memory_order_acquire) : RULE_NONE;

    if (!entry_rule(worker->engine->tables, entry)) {
        worker_count_drops(worker, DROP_CLOSED_PORT, 1);
        return;
    }

    struct origin origin = {place, port_entry_flow(entry), departure->origin_bytes};
    if (departure->route == MEDIA_ROUTE_CONSUMED) {
        flow_count_forwarded(&worker->engine->tables->flows[origin.flow], origin.bytes,
                             worker->now);
        counter_add(&worker->status->forwarded_packets, 1);
        counter_add(&worker->status->forwarded_bytes, origin.bytes);
        return;
    }

    enum drop_reason reason = depart(worker, departure, &origin);
    if (reason != DROP_NONE)
        worker_count_flow_drop(worker, origin.flow, reason);
}

static struct media_queue *departures_of(const struct worker *worker, unsigned media_worker)
{
    return &worker->engine->media_workers[media_worker]->lanes[worker->index].departures;
}

unsigned handoff_collect(struct worker *worker)
{
    unsigned total = 0;

    for (unsigned i = 0; i < worker->engine->media_worker_count; i++) {
        struct media_queue *queue = departures_of(worker, i);
        const struct media_departure *departure;
        unsigned count = 0;

        for (; count < BURST_SIZE && (departure = queue_take(queue)); count++)
            send_departure(worker, departure);
        if (count)
            queue_release(queue);
        total += count;
    }
    return total;
}

bool handoff_has_work(const struct worker *worker)
{
    for (unsigned i = 0; i < worker->engine->media_worker_count; i++) {
        if (!queue_is_empty(departures_of(worker, i)))
            return true;
    }
    return false;
}
