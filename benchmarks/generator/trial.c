#include <rte_cycles.h>
#include <rte_ethdev.h>
#include <stdlib.h>

#include "benchmarks/generator/generator.h"

enum {
    BURST = 32,
    MAX_LATENCIES = 1 << 20,
    /* After a stall of its own the generator catches up no more than this, to stay smooth. */
    MAX_CATCH_UP = 8 * BURST,
    PREPARE_TRIES = 25,
};

#define DRAIN_SECONDS 0.2

static uint64_t cycles_from_now(double seconds)
{
    return rte_rdtsc() + (uint64_t)(seconds * (double)rte_get_tsc_hz());
}

static void set_length(struct rte_mbuf *buffer, size_t length)
{
    buffer->data_len = (uint16_t)length;
    buffer->pkt_len = (uint32_t)length;
}

static void send_neighbour_message(struct generator *generator, unsigned side,
                                   const struct neighbour_message *message)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(generator->receive_pool);
    if (!buffer)
        return;
    set_length(buffer, neighbour_build(rte_pktmbuf_mtod(buffer, uint8_t *), message));
    if (rte_eth_tx_burst(generator->port_ids[side], 0, &buffer, 1) == 0)
        rte_pktmbuf_free(buffer);
}

static bool is_ours(const struct generator *generator, unsigned side,
                    const struct ip_address *address)
{
    for (unsigned i = 0; i < generator->options.router_count; i++)
        if (ip_equal(address, &generator->options.routers[i]))
            return true;
    for (uint32_t i = 0; i < generator->plan->call_count; i++)
        if (ip_equal(address, &generator->plan->calls[i].legs[side].remote.address))
            return true;
    return false;
}

static void meet_neighbour(struct generator *generator, unsigned side, const uint8_t *frame,
                           size_t length)
{
    struct plan *plan = generator->plan;
    struct neighbour_message message = neighbour_parse(frame, length);
    if (message.kind == NEIGHBOUR_QUESTION && is_ours(generator, side, &message.target)) {
        message = neighbour_answer(&message, plan->sides[side].host_mac);
        send_neighbour_message(generator, side, &message);
    } else if (message.kind == NEIGHBOUR_ANSWER &&
               ip_equal(&message.sender, &plan->calls[0].legs[side].local.address)) {
        plan_set_gateway_mac(plan, side, message.sender_mac);
        generator->gateway_mac_known[side] = true;
    }
}

static void inspect(struct generator *generator, unsigned side, const struct rte_mbuf *buffer,
                    struct trial *trial)
{
    const uint8_t *frame = rte_pktmbuf_mtod(buffer, const uint8_t *);
    uint64_t now = rte_rdtsc();
    uint64_t sent_at;
    switch (plan_inspect(generator->plan, side, frame, buffer->data_len, &sent_at)) {
    case PLAN_PROBE:
        generator->latencies[trial->checked++ % MAX_LATENCIES] =
            (uint32_t)RTE_MIN(now - sent_at, UINT32_MAX);
        trial->received++;
        break;
    case PLAN_PLAIN:
        trial->received++;
        break;
    case PLAN_WRONG:
        trial->wrong++;
        break;
    case PLAN_OTHER:
        meet_neighbour(generator, side, frame, buffer->data_len);
        break;
    }
}

static void receive(struct generator *generator, struct trial *trial)
{
    for (unsigned side = 0; side < SIDES; side++) {
        struct rte_mbuf *buffers[2 * BURST];
        uint16_t plain_size = plan_plain_size(generator->plan, side);
        uint16_t count = rte_eth_rx_burst(generator->port_ids[side], 0, buffers, RTE_DIM(buffers));
        for (unsigned i = 0; i < count; i++) {
            if (likely(buffers[i]->data_len == plain_size))
                trial->received++;
            else
                inspect(generator, side, buffers[i], trial);
        }
        rte_pktmbuf_free_bulk(buffers, count);
    }
}

static void listen_for(struct generator *generator, double seconds, struct trial *trial)
{
    for (uint64_t end = cycles_from_now(seconds); rte_rdtsc() < end && !generator_interrupted;)
        receive(generator, trial);
}

static void drain(struct generator *generator, struct trial *trial)
{
    uint64_t end = cycles_from_now(DRAIN_SECONDS);
    while (trial->received + trial->wrong < trial->sent && rte_rdtsc() < end)
        receive(generator, trial);
}

/* Returns how many the port took. The first is a probe if asked. */
static unsigned send_burst(struct generator *generator, unsigned index, unsigned count, bool probe)
{
    struct plan *plan = generator->plan;
    struct plan_side *side = &plan->sides[index];
    struct rte_mbuf *buffers[BURST];
    if (rte_pktmbuf_alloc_bulk(generator->send_pools[index], buffers, count))
        return 0;
    uint32_t first = side->next;
    for (unsigned i = 0; i < count; i++) {
        plan_stamp_frame(rte_pktmbuf_mtod(buffers[i], uint8_t *), side->template, side->family,
                         &side->stamps[plan_advance(plan, index)]);
        set_length(buffers[i], side->frame_size);
    }
    if (probe)
        set_length(buffers[0], plan_build_probe(plan, index, first, rte_rdtsc(),
                                                rte_pktmbuf_mtod(buffers[0], uint8_t *)));
    unsigned taken = rte_eth_tx_burst(generator->port_ids[index], 0, buffers, (uint16_t)count);
    if (taken < count) {
        rte_pktmbuf_free_bulk(buffers + taken, count - taken);
        side->next = (first + taken) % plan->call_count;
    }
    return taken;
}

static int compare_cycles(const void *a, const void *b)
{
    uint32_t left = *(const uint32_t *)a;
    uint32_t right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

static void summarise_latencies(struct generator *generator, struct trial *trial)
{
    size_t count = RTE_MIN(trial->checked, (uint64_t)MAX_LATENCIES);
    if (count == 0)
        return;
    qsort(generator->latencies, count, sizeof(*generator->latencies), compare_cycles);
    double cycles_per_us = (double)rte_get_tsc_hz() / 1e6;
    uint32_t median = generator->latencies[count / 2];
    uint32_t p99 = generator->latencies[count * 99 / 100];
    trial->latency_median_us = median / cycles_per_us;
    trial->latency_p99_us = p99 / cycles_per_us;
}

struct trial trial_run(struct generator *generator, double rate)
{
    struct trial trial = {.asked_rate = rate};
    struct trial stragglers = {0};
    listen_for(generator, generator->options.pause, &stragglers);

    double per_cycle = rate / (double)rte_get_tsc_hz();
    double due = 0;
    uint64_t next_probe[SIDES] = {0};
    uint64_t sent_by_side[SIDES] = {0};
    uint64_t bursts = 0;
    uint64_t full_bursts = 0;
    uint64_t start = rte_rdtsc();
    uint64_t end = cycles_from_now(generator->options.seconds);
    uint64_t last = start;
    unsigned side = 0;
    for (uint64_t now = start; now < end && !generator_interrupted; now = rte_rdtsc()) {
        due = rate > 0 ? RTE_MIN(due + (double)(now - last) * per_cycle, (double)MAX_CATCH_UP)
                       : 2 * BURST;
        last = now;
        for (unsigned turn = 0; turn < SIDES && due >= 1; turn++, side = !side) {
            unsigned count = RTE_MIN((unsigned)due, (unsigned)BURST);
            bool probe = sent_by_side[side] >= next_probe[side];
            unsigned taken = send_burst(generator, side, count, probe);
            if (probe && taken)
                next_probe[side] = sent_by_side[side] + generator->options.probe_every;
            sent_by_side[side] += taken;
            trial.refused += rate > 0 ? count - taken : 0;
            bursts++;
            full_bursts += taken < count;
            due -= count;
        }
        receive(generator, &trial);
    }
    trial.full_share = bursts ? (double)full_bursts / (double)bursts : 0;
    trial.sent = sent_by_side[0] + sent_by_side[1];
    trial.seconds = (double)(rte_rdtsc() - start) / (double)rte_get_tsc_hz();
    drain(generator, &trial);
    summarise_latencies(generator, &trial);
    return trial;
}

static void ask_for_gateway(struct generator *generator, unsigned side)
{
    const struct plan_leg *leg = &generator->plan->calls[0].legs[side];
    struct neighbour_message question = {
        .kind = NEIGHBOUR_QUESTION,
        .sender_mac = generator->plan->sides[side].host_mac,
        .sender = leg->remote.address,
        .target = leg->local.address,
    };
    send_neighbour_message(generator, side, &question);
}

static bool prepare_side(struct generator *generator, unsigned side, struct failure *failure)
{
    bool reflector = generator->options.traffic.device == PLAN_REFLECTOR;
    for (unsigned tries = 0; tries < PREPARE_TRIES && !generator_interrupted; tries++) {
        struct trial trial = {0};
        if (!reflector && !generator->gateway_mac_known[side]) {
            ask_for_gateway(generator, side);
            listen_for(generator, DRAIN_SECONDS / 2, &trial);
            continue;
        }
        trial.sent = send_burst(generator, side, 1, true);
        drain(generator, &trial);
        if (trial.wrong)
            return fail(failure, "a packet from side %c came back wrong; is --dscp right?",
                        'A' + side);
        if (trial.checked)
            return true;
    }
    if (reflector || generator->gateway_mac_known[side])
        return fail(failure, "nothing from side %c comes back; is a --router missing?", 'A' + side);
    return fail(failure, "%s does not answer on side %c",
                ip_format(&generator->plan->calls[0].legs[side].local.address).text, 'A' + side);
}

bool trial_prepare(struct generator *generator, struct failure *failure)
{
    generator->latencies = calloc(MAX_LATENCIES, sizeof(*generator->latencies));
    if (!generator->latencies)
        return fail(failure, "out of memory");
    return prepare_side(generator, 0, failure) && prepare_side(generator, 1, failure);
}
