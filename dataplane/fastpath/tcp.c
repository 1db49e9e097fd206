#include "dataplane/fastpath/tcp.h"

#include <netinet/tcp.h>

/* A flow's `learnt`: the port in network order, the peer's serial above it, then these. */
#define LEARNT_SERIAL_SHIFT 16
#define LEARNT_OPEN (UINT64_C(1) << 32)
#define LEARNT_CLOSING (UINT64_C(1) << 33)

/* 0 if nothing is learnt of the present peer. */
static uint64_t learnt_of(const struct flow_detail *detail)
{
    uint64_t learnt = atomic_load_explicit(&detail->learnt, memory_order_relaxed);
    uint16_t serial = atomic_load_explicit(&detail->peer_serial, memory_order_relaxed);

    return (uint16_t)(learnt >> LEARNT_SERIAL_SHIFT) == serial ? learnt : 0;
}

/* The entry of the port that a forwarding rule sends from, which takes the other direction. */
static uint64_t egress_entry(const struct worker *worker, const struct rule *rule)
{
    const struct local_address *egress = network_slot(worker->network, rule->egress_slot);
    const port_entry *entry =
        egress ? local_port_entry(egress, rte_be_to_cpu_16(rule->egress_port)) : NULL;

    return entry ? atomic_load_explicit(entry, memory_order_acquire) : RULE_NONE;
}

static bool is_stranger_to_session(const struct tables *tables, const struct arrival *arrival)
{
    const struct rule *rule = arrival->rule;

    if (rule->worker.session >= tables->session_entry_capacity ||
        rule->worker.place >= SESSION_MAX_LEGS)
        return false;

    uint32_t plan = atomic_load(&tables->session_entries[rule->worker.session]);
    if (plan == SESSION_NONE || plan >= tables->session_capacity)
        return false;

    const struct leg *leg = &tables->sessions[plan].legs[rule->worker.place];
    const struct leg_path *path = &leg->paths[LEG_MEDIA];
    return leg->edge.latch == LATCH_OFF && path->route != LEG_ROUTE_NONE &&
           !address_equal(arrival->packet->family, path->remote.bytes, arrival->packet->source);
}

/* Answers go to the address in Remote, so a port of any other host is not worth learning. */
static bool is_from_stranger(const struct worker *worker, const struct arrival *arrival)
{
    if (arrival->rule->action == RULE_WORKER)
        return is_stranger_to_session(worker->engine->tables, arrival);
    if (arrival->rule->action != RULE_FORWARD)
        return false;

    const struct rule *back =
        entry_rule(worker->engine->tables, egress_entry(worker, arrival->rule));
    return back && back->action == RULE_FORWARD && back->egress_slot == arrival->local->slot &&
           load16(arrival->packet->payload + L4_DESTINATION_PORT) == back->egress_port &&
           !address_equal(arrival->packet->family, back->destination, arrival->packet->source);
}

static bool is_in_use(const struct worker *worker, const struct arrival *arrival, uint64_t learnt)
{
    const struct flow *flow = &worker->engine->tables->flows[arrival->flow];

    return (learnt & (LEARNT_OPEN | LEARNT_CLOSING)) == LEARNT_OPEN &&
           worker->now - counter_get(&flow->heard_at) < ticks_from_ms(TCP_ABANDONED_MS);
}

bool tcp_follow_connection(struct worker *worker, const struct arrival *arrival)
{
    struct flow_detail *detail = &worker->engine->tables->flow_details[arrival->flow];
    const uint8_t *tcp = arrival->packet->payload;
    uint8_t flags = tcp[TCP_FLAGS] & (TCP_FLAG_SYN | TCP_FLAG_ACK | TCP_FLAG_FIN | TCP_FLAG_RST);
    uint16_t port = load16(tcp + L4_SOURCE_PORT);
    uint64_t learnt = learnt_of(detail);

    if (flags == TCP_FLAG_SYN) {
        uint64_t serial = atomic_load_explicit(&detail->peer_serial, memory_order_relaxed);

        if (is_from_stranger(worker, arrival))
            return false;
        if (is_in_use(worker, arrival, learnt))
            return port == (uint16_t)learnt;
        atomic_store(&detail->learnt, serial << LEARNT_SERIAL_SHIFT | port);
        return true;
    }
    if ((uint16_t)learnt == 0)
        return true;
    if (port != (uint16_t)learnt)
        return false;

    uint64_t mark = flags & (TCP_FLAG_FIN | TCP_FLAG_RST) ? LEARNT_CLOSING : LEARNT_OPEN;
    if (!(learnt & mark))
        atomic_fetch_or(&detail->learnt, mark);
    return true;
}

uint16_t tcp_destination_port(struct worker *worker, const uint8_t *tcp, const struct rule *rule)
{
    const struct tables *tables = worker->engine->tables;
    uint64_t entry = egress_entry(worker, rule);
    uint8_t flags = tcp[TCP_FLAGS];

    if (!entry_rule(tables, entry))
        return rule->destination_port;

    struct flow_detail *detail = &tables->flow_details[port_entry_flow(entry)];
    uint64_t learnt = learnt_of(detail);
    /* Once that peer's connection has ended, a new one goes where it said that it listens. */
    if ((learnt & LEARNT_CLOSING) && rule->destination_port &&
        (flags & (TCP_FLAG_SYN | TCP_FLAG_ACK)) == TCP_FLAG_SYN) {
        atomic_store(&detail->learnt, 0);
        return rule->destination_port;
    }
    if ((uint16_t)learnt == 0)
        return rule->destination_port;
    if (flags & TCP_FLAG_RST)
        atomic_fetch_or(&detail->learnt, LEARNT_CLOSING);
    return (uint16_t)learnt;
}

static uint16_t largest_segment(const struct local_address *local)
{
    return (uint16_t)(local->mtu - ip_header_size(local->family) - TCP_SIZE);
}

void tcp_clamp_mss(uint8_t *tcp, const struct local_address *ingress,
                   const struct local_address *egress)
{
    uint16_t limit = RTE_MIN(largest_segment(ingress), largest_segment(egress));
    unsigned end = tcp[TCP_FLAGS] & TCP_FLAG_SYN ? tcp_header_size(tcp) : 0;

    for (unsigned at = TCP_SIZE; at + TCPOLEN_MAXSEG <= end && tcp[at] != TCPOPT_EOL;) {
        unsigned size = tcp[at] == TCPOPT_NOP ? 1 : tcp[at + 1];

        if (size == 0)
            return;
        if (tcp[at] == TCPOPT_MAXSEG && size == TCPOLEN_MAXSEG && read16(tcp + at + 2) > limit)
            write16(tcp + at + 2, limit);
        at += size;
    }
}
