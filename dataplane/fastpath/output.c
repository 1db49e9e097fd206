#include "dataplane/fastpath/output.h"

#include "dataplane/fastpath/capture.h"
#include "dataplane/fastpath/worker.h"

static unsigned offer(struct port *port, uint16_t queue, struct rte_mbuf **frames, unsigned count)
{
    unsigned sent = 0;
    unsigned taken;

    do {
        taken = port->backend->transmit(port, queue, frames + sent, (uint16_t)(count - sent));
        sent += taken;
    } while (taken > 0 && sent < count);
    return sent;
}

static void transmit(struct worker *worker, unsigned index, struct rte_mbuf **frames,
                     unsigned count, uint32_t bytes)
{
    struct port *port = &worker->engine->ports[index];
    bool shared = port->transmit_queues < worker->engine->worker_count;
    uint16_t queue = (uint16_t)(shared ? worker->index % port->transmit_queues : worker->index);

    if (shared)
        pthread_mutex_lock(&port->transmit_locks[queue]);
    unsigned sent = offer(port, queue, frames, count);
    if (shared)
        pthread_mutex_unlock(&port->transmit_locks[queue]);

    if (unlikely(sent < count)) {
        for (unsigned i = sent; i < count; i++)
            bytes -= frames[i]->pkt_len;
        rte_pktmbuf_free_bulk(frames + sent, count - sent);
        worker_count_drops(worker, DROP_TX_FULL, count - sent);
    }
    counter_add(&worker->traffic[index].tx_packets, sent);
    counter_add(&worker->traffic[index].tx_bytes, bytes);
}

void output_account(struct worker *worker, unsigned port, const struct rte_mbuf *frame,
                    const struct origin *origin)
{
    struct flow *flow = &worker->engine->tables->flows[origin->flow];

    if (unlikely(flow_capture(flow)))
        capture_frame(worker, origin->flow, port, frame, CAPTURE_SENT);
    if (origin->bytes == 0)
        return;
    flow_count_forwarded(flow, origin->bytes, worker->now);
    counter_add(&worker->status->forwarded_packets, 1);
    counter_add(&worker->status->forwarded_bytes, origin->bytes);
}

static struct held_frame *held_at(struct output *output, uint32_t position)
{
    return &output->held[(output->first_held + position) % HOLD_SIZE];
}

/* A held frame outlasts the round, so its call may be gone and the flow another's. */
static bool call_stands(const struct origin *origin)
{
    uint64_t entry = atomic_load_explicit(origin->entry, memory_order_acquire);

    return port_entry_rule(entry) != RULE_NONE && port_entry_flow(entry) == origin->flow;
}

static void give_up(struct worker *worker, struct rte_mbuf *frame, const struct origin *origin)
{
    if (call_stands(origin))
        worker_count_flow_drop(worker, origin->flow, DROP_NEIGHBOUR_UNRESOLVED);
    else
        worker_count_drops(worker, DROP_NEIGHBOUR_UNRESOLVED, 1);
    rte_pktmbuf_free(frame);
}

/* Returns the next hop's state, after asking the slow path for it if it is not even known. */
static uint64_t want(struct worker *worker, const struct neighbour_key *key, uint16_t slot,
                     uint32_t *index)
{
    struct neighbour_table *table = &worker->engine->neighbours;
    struct neighbour_news news = {.kind = NEWS_WANTED, .key = *key, .slot = slot};

    *index = neighbour_find(table, key);
    if (likely(*index != NEIGHBOUR_NONE))
        return neighbour_use(table, *index);
    /* What finds no room now is asked for again with the chores. */
    if (!neighbour_key_equal(key, &worker->output.last_wanted) &&
        rte_ring_count(worker->engine->news) < ENGINE_NEWS_SIZE * 3 / 4 &&
        worker_tell_slow_path(worker, &news))
        worker->output.last_wanted = *key;
    return 0;
}

/* Frames that have found their next hop, on their way to one port. */
struct release {
    unsigned port;
    struct port_output batch;
};

static void release_flush(struct worker *worker, struct release *release)
{
    struct port_output *batch = &release->batch;

    if (batch->count)
        transmit(worker, release->port, batch->frames, batch->count, batch->bytes);
    batch->count = 0;
    batch->bytes = 0;
}

static void release_frame(struct worker *worker, const struct held_frame *held, uint64_t mac,
                          struct release *release)
{
    unsigned port = link_port(scope_link(held->next_hop.scope));

    if (release->port != port || release->batch.count == BURST_SIZE)
        release_flush(worker, release);
    release->port = port;
    mac_store(rte_pktmbuf_mtod(held->frame, uint8_t *), mac);
    output_account(worker, port, held->frame, &held->origin);
    port_output_add(&release->batch, held->frame);
}

/*
 * Sends the held frames whose next hop has answered, ahead of those gathered for the ports, which
 * are younger. A neighbour may answer at any moment, so the youngest frame is looked up first:
 * then none can find it resolved and leave an older one behind.
 */
static void review_held(struct worker *worker)
{
    struct output *output = &worker->output;
    struct release release = {0};
    uint64_t states[HOLD_SIZE];
    uint32_t count = output->held_count;
    uint32_t index;

    output->resolutions_seen = atomic_load(&worker->engine->neighbours.resolutions);
    for (uint32_t i = count; i-- > 0;)
        states[i] = want(worker, &held_at(output, i)->next_hop, held_at(output, i)->slot, &index);

    output->held_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        const struct held_frame *held = held_at(output, i);

        if (worker->now - held->since > ticks_from_ms(HOLD_MS) || !call_stands(&held->origin))
            give_up(worker, held->frame, &held->origin);
        else if (states[i] & NEIGHBOUR_RESOLVED)
            release_frame(worker, held, states[i], &release);
        else
            *held_at(output, output->held_count++) = *held;
    }
    release_flush(worker, &release);
}

/* Half of the room is kept for neighbours that may yet answer, and the newest frame gets in. */
static void hold(struct worker *worker, const struct held_frame *held, uint64_t state)
{
    struct output *output = &worker->output;

    if ((state & NEIGHBOUR_SILENT) && output->held_count >= HOLD_SIZE / 2) {
        give_up(worker, held->frame, &held->origin);
        return;
    }
    if (output->held_count == HOLD_SIZE) {
        give_up(worker, held_at(output, 0)->frame, &held_at(output, 0)->origin);
        output->first_held++;
        output->held_count--;
    }
    *held_at(output, output->held_count++) = *held;
}

void output_send(struct worker *worker, unsigned port, struct rte_mbuf *frame)
{
    struct port_output *output = &worker->output.ports[port];

    port_output_add(output, frame);
    if (output->count >= BURST_SIZE)
        output_flush(worker);
}

void output_send_to_neighbour(struct worker *worker, const struct local_address *from,
                              const uint8_t *next_hop, struct rte_mbuf *frame,
                              const struct origin *origin)
{
    struct neighbour_key key = neighbour_key_make(from->scope, next_hop);
    uint32_t index;
    uint64_t state = want(worker, &key, from->slot, &index);

    if (unlikely(!(state & NEIGHBOUR_RESOLVED))) {
        hold(worker, &(struct held_frame){frame, worker->now, *origin, key, from->slot}, state);
        return;
    }
    worker->engine->tables->flows[origin->flow].neighbour_hint = index;
    mac_store(rte_pktmbuf_mtod(frame, uint8_t *), state);
    output_account(worker, from->port, frame, origin);
    output_send(worker, from->port, frame);
}

bool output_has_news(const struct worker *worker)
{
    const struct output *output = &worker->output;

    if (likely(output->held_count == 0))
        return false;

    uint32_t resolutions = atomic_load(&worker->engine->neighbours.resolutions);
    return resolutions != output->resolutions_seen || resolutions % 2;
}

void output_flush(struct worker *worker)
{
    if (output_has_news(worker))
        review_held(worker);
    for (unsigned port = 0; port < worker->engine->port_count; port++) {
        struct port_output *output = &worker->output.ports[port];

        if (output->count == 0)
            continue;
        transmit(worker, port, output->frames, output->count, output->bytes);
        output->count = 0;
        output->bytes = 0;
    }
}

void output_do_chores(struct worker *worker)
{
    worker->output.last_wanted = (struct neighbour_key){0};
    if (worker->output.held_count)
        review_held(worker);
    for (unsigned port = 0; port < worker->engine->port_count; port++)
        transmit(worker, port, worker->output.ports[port].frames, 0, 0);
}
