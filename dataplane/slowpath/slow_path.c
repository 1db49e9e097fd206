#include "dataplane/slowpath/slow_path.h"

#include <stdlib.h>

#include "dataplane/fastpath/worker.h"
#include "dataplane/ports/ports.h"
#include "shared/log.h"

#define INSPECTION_MS 100

static struct dataplane_status *status_of(const struct slow_path *slow)
{
    return &slow->engine->tables->header->dataplane;
}

/* Publishes the tables' present slots, and announces the addresses that are new. */
static bool adopt_network(struct slow_path *slow)
{
    struct engine *engine = slow->engine;
    struct network *old = atomic_load(&engine->network);
    struct network_copy *copy = tables_copy_network(engine->tables);
    struct network *network =
        copy ? network_build(copy, engine->tables, engine->ports, engine->port_count) : NULL;

    free(copy);
    if (!network)
        return false;
    atomic_store(&engine->network, network);
    slow->retired_network = old;
    slow->network_retired_in = slow->grace;
    for (uint32_t slot = 0; slot < network->slot_count; slot++) {
        if (network_slot(network, slot) && !(old && network_slot(old, slot)))
            resolver_announce(slow->resolver, &network->slots[slot]);
    }
    if (!old)
        atomic_store(&status_of(slow)->network_generation, network->generation);
    return true;
}

static void follow_network(struct slow_path *slow)
{
    struct engine *engine = slow->engine;
    uint32_t generation = atomic_load(&engine->network)->generation;

    if (slow->retired_network) {
        if (slow->grace < slow->network_retired_in + 2)
            return;
        network_free(slow->retired_network);
        slow->retired_network = NULL;
        atomic_store(&status_of(slow)->network_generation, generation);
    }
    if (atomic_load(&engine->tables->header->network_generation) != generation &&
        !adopt_network(slow))
        log_limited(LOG_LEVEL_ERROR, "no memory for the new addresses; trying again");
}

/* A sleeping core holds nothing, and takes the present network when it wakes. */
static bool cores_have_moved_on(struct slow_path *slow)
{
    const struct engine *engine = slow->engine;

    for (unsigned i = 0; i < engine->worker_count; i++) {
        const struct worker *worker = engine->workers[i];

        if (atomic_load(&worker->rounds) == slow->rounds_seen[i] &&
            !atomic_load(&worker->doorbell.armed))
            return false;
    }
    for (unsigned i = 0; i < engine->worker_count; i++)
        slow->rounds_seen[i] = atomic_load(&engine->workers[i]->rounds);
    return true;
}

static void add_growth(_Atomic uint64_t *published, uint64_t *last, uint64_t total)
{
    if (total > *last)
        counter_add(published, total - *last);
    *last = total;
}

static void publish_traffic(struct slow_path *slow, unsigned index)
{
    struct port_status *status = &status_of(slow)->ports[index];
    struct port_totals *last = &slow->totals[index];
    struct port_totals sum = {0};

    for (unsigned i = 0; i < slow->engine->worker_count; i++) {
        const struct port_traffic *traffic = &slow->engine->workers[i]->traffic[index];

        sum.rx_packets += counter_get(&traffic->rx_packets);
        sum.rx_bytes += counter_get(&traffic->rx_bytes);
        sum.tx_packets += counter_get(&traffic->tx_packets);
        sum.tx_bytes += counter_get(&traffic->tx_bytes);
    }
    add_growth(&status->rx_packets, &last->rx_packets, sum.rx_packets);
    add_growth(&status->rx_bytes, &last->rx_bytes, sum.rx_bytes);
    add_growth(&status->tx_packets, &last->tx_packets, sum.tx_packets);
    add_growth(&status->tx_bytes, &last->tx_bytes, sum.tx_bytes);
}

static void announce_port(struct slow_path *slow, unsigned port)
{
    const struct network *network = atomic_load(&slow->engine->network);

    for (uint32_t slot = 0; slot < network->slot_count; slot++) {
        if (network_slot(network, slot) && network->slots[slot].port == port)
            resolver_announce(slow->resolver, &network->slots[slot]);
    }
}

static void publish_link(struct slow_path *slow, struct port *port)
{
    struct port_status *status = &status_of(slow)->ports[port->index];
    struct port_report report = port_inspect(port);

    atomic_store(&status->speed_mbps, report.speed_mbps);
    add_growth(&status->rx_missed, &slow->totals[port->index].rx_missed, report.missed);
    if (report.path_changed)
        announce_port(slow, port->index);
    if (atomic_exchange(&status->link_up, report.link_up) == report.link_up)
        return;
    log_limited(report.link_up ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING, "port %s: the link is %s",
                port->config->name, report.link_up ? "up" : "down");
    if (report.link_up)
        announce_port(slow, port->index);
}

static void describe_port(struct slow_path *slow, struct port *port)
{
    struct port_status *status = &status_of(slow)->ports[port->index];

    if (strncmp(status->name, port->config->name, sizeof(status->name)) != 0)
        memset(status, 0, sizeof(*status));
    snprintf(status->name, sizeof(status->name), "%s", port->config->name);
    snprintf(status->driver, sizeof(status->driver), "%s", port->driver);
    memcpy(status->mac, port->mac, sizeof(status->mac));
    atomic_store(&status->link_up, true);
    publish_link(slow, port);
}

bool slow_path_init(struct slow_path *slow, struct engine *engine, uint32_t neighbour_lifetime_ms)
{
    *slow = (struct slow_path){.engine = engine};
    slow->resolver = resolver_create(engine, neighbour_lifetime_ms);
    if (!slow->resolver || !adopt_network(slow))
        return false;
    for (unsigned i = 0; i < engine->port_count; i++)
        describe_port(slow, &engine->ports[i]);
    atomic_store(&status_of(slow)->port_count, engine->port_count);
    return true;
}

void slow_path_release(struct slow_path *slow)
{
    resolver_free(slow->resolver);
    network_free(slow->retired_network);
}

static void tick(struct slow_path *slow, uint64_t now)
{
    struct engine *engine = slow->engine;
    bool inspect = now >= slow->next_inspection_at;

    slow->next_tick_at = now + ticks_from_ms(SLOW_PATH_TICK_MS);
    if (inspect)
        slow->next_inspection_at = now + ticks_from_ms(INSPECTION_MS);
    if (cores_have_moved_on(slow)) {
        slow->grace++;
        atomic_store(&status_of(slow)->heartbeat_ms, clock_ticks_to_ms(now));
    }
    follow_network(slow);
    for (unsigned i = 0; i < engine->port_count; i++) {
        publish_traffic(slow, i);
        if (inspect)
            publish_link(slow, &engine->ports[i]);
    }
    resolver_tick(slow->resolver, now, slow->grace);
}

void slow_path_turn(struct slow_path *slow, uint64_t now)
{
    resolver_take_news(slow->resolver, now);
    if (now >= slow->next_tick_at)
        tick(slow, now);
    if (!rte_ring_empty(slow->engine->outbox))
        doorbell_ring(&slow->engine->workers[0]->doorbell);
}
