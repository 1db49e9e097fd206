#include "benchmarks/inprocess/ports.h"

#include <pthread.h>
#include <rte_cycles.h>
#include <rte_random.h>

#include "benchmarks/inprocess/stencil.h"

enum {
    SPARE_BUFFERS = 1024,
    PROBE_EVERY = 4096,
};

struct wire {
    struct rte_mempool *pool;
    /* Buffers that this port once filled, so their payload is in place. */
    struct rte_mbuf *spares[SPARE_BUFFERS];
    unsigned spare_count;
    uint64_t rearm_data; /* the first fields of a fresh mbuf, as drivers keep them */
    int until_probe;

    bool answer_waits;
    struct neighbour_message answer;
};

struct load load;
static struct wire wires[SIDES];

static void add_owned(_Atomic uint64_t *counter, uint64_t amount)
{
    atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + amount,
                          memory_order_relaxed);
}

static void set_length(struct rte_mbuf *buffer, size_t length)
{
    buffer->data_len = (uint16_t)length;
    buffer->pkt_len = (uint32_t)length;
}

static struct rte_mbuf *allocate(unsigned side)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(wires[side].pool);
    if (buffer)
        buffer->port = (uint16_t)side;
    return buffer;
}

static uint16_t deliver_answer(unsigned side, struct rte_mbuf **buffers)
{
    struct wire *wire = &wires[side];
    buffers[0] = allocate(side);
    if (!buffers[0])
        return 0;
    set_length(buffers[0], neighbour_build(rte_pktmbuf_mtod(buffers[0], uint8_t *), &wire->answer));
    wire->answer_waits = false;
    return 1;
}

static void make_probe(unsigned side, uint32_t position, struct rte_mbuf *buffer)
{
    set_length(buffer,
               plan_build_probe(load.plan, side, position, 0, rte_pktmbuf_mtod(buffer, uint8_t *)));
}

static uint16_t deliver_lone_probe(unsigned side, struct rte_mbuf **buffers)
{
    if (!(load.probes_wanted & 1U << side))
        return 0;
    buffers[0] = allocate(side);
    if (!buffers[0])
        return 0;
    make_probe(side, 0, buffers[0]);
    add_owned(&load.sent, 1);
    load.probes_wanted &= ~(1U << side);
    return 1;
}

static void refill(unsigned side, unsigned wanted)
{
    struct wire *wire = &wires[side];
    const struct plan_side *plan = &load.plan->sides[side];
    while (wire->spare_count < wanted) {
        struct rte_mbuf *buffer = allocate(side);
        if (!buffer)
            return;
        memcpy(rte_pktmbuf_mtod(buffer, uint8_t *), plan->template, plan->frame_size);
        memcpy(&wire->rearm_data, &buffer->data_off, sizeof(wire->rearm_data));
        wire->spares[wire->spare_count++] = buffer;
    }
}

static unsigned count_due(unsigned most)
{
    uint64_t due = (uint64_t)((double)(rte_rdtsc() - load.start_cycle) * load.packets_per_cycle);
    uint64_t sent = atomic_load_explicit(&load.sent, memory_order_relaxed) - load.sent_before;
    uint64_t overdue = due > sent ? due - sent : 0;
    return (unsigned)RTE_MIN(overdue, most);
}

/* What a NIC and its driver do for each packet: write the headers, and reset the descriptor. */
static __rte_always_inline void fill(const struct wire *wire, const struct plan_side *plan,
                                     uint8_t family, struct rte_mbuf **buffers, unsigned count)
{
    const uint64_t rearm __attribute__((vector_size(16))) = {wire->rearm_data, 0};
    const uint32_t fields
        __attribute__((vector_size(16))) = {0, plan->frame_size, plan->frame_size, 0};
    const struct plan_stamp *stamps = &plan->stamps[plan->next];
    struct rte_mbuf *const *spares = &wire->spares[wire->spare_count];
    const struct stencil stencil = cut_stencil(plan->template, family);
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *buffer = spares[i];
        uint8_t *descriptor = (uint8_t *)buffer;
        /* Drivers know where the data lies without reading the descriptor. */
        stamp_frame(descriptor + sizeof(*buffer) + RTE_PKTMBUF_HEADROOM, &stencil, family,
                    &stamps[i]);
        memcpy(descriptor + offsetof(struct rte_mbuf, data_off), &rearm, sizeof(rearm));
        memcpy(descriptor + offsetof(struct rte_mbuf, packet_type), &fields, sizeof(fields));
        buffers[i] = buffer;
    }
    /* The next burst's stamps, so that reading the plan does not stall the gateway. */
    for (size_t i = 0; i < count; i += CACHE_LINE / sizeof(*stamps))
        rte_prefetch_non_temporal(&stamps[count + i]);
}

static void meet_poll_core(void)
{
    clockid_t clock;
    pthread_getcpuclockid(pthread_self(), &clock);
    load.poll_core_clock = clock;
}

static uint16_t receive(struct port *port, uint16_t queue __rte_unused, struct rte_mbuf **buffers,
                        uint16_t room)
{
    unsigned side = port->index;
    unsigned count = room;
    struct wire *wire = &wires[side];
    if (unlikely(!load.poll_core_clock))
        meet_poll_core();
    if (unlikely(wire->answer_waits))
        return deliver_answer(side, buffers);
    enum load_mode mode = atomic_load_explicit(&load.mode, memory_order_acquire);
    if (mode == LOAD_OFF)
        return 0;
    if (mode == LOAD_PROBE)
        return deliver_lone_probe(side, buffers);
    if (mode == LOAD_PACED)
        count = count_due(count);

    struct plan_side *plan = &load.plan->sides[side];
    if (unlikely(wire->spare_count < count))
        refill(side, RTE_MIN(count, (unsigned)SPARE_BUFFERS));
    count = RTE_MIN(RTE_MIN(count, wire->spare_count), load.plan->call_count - plan->next);
    if (count == 0)
        return 0;
    wire->spare_count -= count;
    if (plan->family == IP_V4)
        fill(wire, plan, IP_V4, buffers, count);
    else
        fill(wire, plan, IP_V6, buffers, count);

    wire->until_probe -= (int)count;
    if (unlikely(wire->until_probe < 0)) {
        unsigned chosen = (unsigned)(rte_rand() % count);
        make_probe(side, plan->next + chosen, buffers[chosen]);
        wire->until_probe = PROBE_EVERY;
    }
    plan->next = (plan->next + count == load.plan->call_count) ? 0 : plan->next + count;
    add_owned(&load.sent, count);
    return (uint16_t)count;
}

static void answer_if_asked(unsigned side, const uint8_t *frame, size_t length)
{
    struct wire *wire = &wires[side];
    struct neighbour_message question = neighbour_parse(frame, length);
    if (question.kind != NEIGHBOUR_QUESTION)
        return;
    wire->answer = neighbour_answer(&question, load.plan->sides[side].host_mac);
    wire->answer_waits = true;
}

static void inspect(unsigned side, struct rte_mbuf *buffer)
{
    const uint8_t *frame = rte_pktmbuf_mtod(buffer, const uint8_t *);
    uint64_t time;
    enum plan_verdict verdict = plan_inspect(load.plan, side, frame, buffer->data_len, &time);
    if (verdict == PLAN_OTHER)
        answer_if_asked(side, frame, buffer->data_len);
    else if (verdict == PLAN_PROBE)
        load.probes_received++;
    else /* a plain frame gets here only if it has the wrong family */
        load.wrong_received++;
    rte_pktmbuf_free(buffer);
}

static uint16_t transmit(struct port *port, uint16_t queue __rte_unused, struct rte_mbuf **buffers,
                         uint16_t count)
{
    unsigned side = port->index;
    if (unlikely(!load.plan)) {
        rte_pktmbuf_free_bulk(buffers, count);
        return count;
    }
    struct wire *origin = &wires[!side];
    if (unlikely(origin->spare_count + count > SPARE_BUFFERS)) {
        rte_pktmbuf_free_bulk(origin->spares, origin->spare_count);
        origin->spare_count = 0;
    }
    uint16_t plain_size = plan_plain_size(load.plan, side);
    struct rte_mbuf **spares = &origin->spares[origin->spare_count];
    unsigned plain = 0;
    for (unsigned i = 0; i < count; i++) {
        if (likely(buffers[i]->data_len == plain_size))
            spares[plain++] = buffers[i];
        else
            inspect(side, buffers[i]);
    }
    origin->spare_count += plain;
    add_owned(&load.plain_received, plain);
    return count;
}

bool ports_open_in_process(struct port *port, struct failure *failure)
{
    static const struct port_backend backend = {.receive = receive, .transmit = transmit};
    if (port->index >= SIDES || port->core_count != 1)
        return fail(failure, "in-process ports come as one pair, for one poll core");
    port->backend = &backend;
    port->driver = "in-process";
    memcpy(port->mac, ports_gateway_mac(port->index).bytes, sizeof(port->mac));
    wires[port->index].pool = port->pool;
    return true;
}
