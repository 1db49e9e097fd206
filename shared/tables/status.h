/*
 * What the data plane tells the control plane about itself.
 *
 * Threading: only the data plane writes here, each field from one thread. Counters are read
 * relaxed, and carry on when the data plane restarts.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "shared/config/limits.h"
#include "shared/tables/drop_reason.h"
#include "shared/util.h"

#define TABLES_MAX_READERS (2 * CONFIG_MAX_CORES)
#define READER_OFFLINE 0

enum reader_role {
    READER_UNUSED,
    READER_POLL_CORE,
    READER_SLOW_PATH,
    READER_MEDIA_WORKER, /* from reader CONFIG_MAX_CORES on; without a CPU of its own, cpu is ~0 */
};

/* One data plane thread that reads rules. */
struct reader_status {
    /*
     * The table's epoch when this thread last held no rule or flow, or READER_OFFLINE while it
     * holds none, as when asleep. What was retired in an earlier epoch may be reused.
     */
    _Alignas(CACHE_LINE) _Atomic uint64_t seen_epoch;

    _Alignas(CACHE_LINE) _Atomic uint32_t role;
    _Atomic uint32_t cpu;
    _Atomic uint64_t forwarded_packets;
    _Atomic uint64_t forwarded_bytes;
    _Atomic uint64_t busy_ns; /* spent on packets, as opposed to empty polls and sleep */
    _Atomic uint64_t idle_ns;
    _Atomic uint64_t drops[DROP_REASON_LIMIT];
};

/* The strings and the MAC address are written before `ready` is set. */
struct port_status {
    char name[CONFIG_NAME_SIZE];
    char driver[32];
    uint8_t mac[6];
    _Atomic bool link_up;
    _Atomic uint32_t speed_mbps;
    _Atomic uint64_t rx_packets;
    _Atomic uint64_t rx_bytes;
    _Atomic uint64_t rx_missed; /* lost in the device or its driver, before a core saw them */
    _Atomic uint64_t tx_packets;
    _Atomic uint64_t tx_bytes;
};

struct dataplane_status {
    /* Set with release once packets flow. It means nothing unless the process is running. */
    _Atomic bool ready;
    _Atomic uint32_t pid;
    _Atomic uint64_t heartbeat_ms;       /* at least every 100 ms while all cores make progress */
    _Atomic uint32_t network_generation; /* the last one that the cores have adopted */
    _Atomic uint32_t port_count;
    struct port_status ports[CONFIG_MAX_PORTS];
    struct reader_status readers[TABLES_MAX_READERS];
};

/* Call between bursts, when the thread holds no rule or flow. */
static inline void reader_quiescent(struct reader_status *reader, const _Atomic uint64_t *epoch)
{
    atomic_store_explicit(&reader->seen_epoch, atomic_load_explicit(epoch, memory_order_acquire),
                          memory_order_release);
}

static inline void reader_go_offline(struct reader_status *reader)
{
    atomic_store_explicit(&reader->seen_epoch, READER_OFFLINE, memory_order_release);
}

static inline void reader_go_online(struct reader_status *reader, const _Atomic uint64_t *epoch)
{
    /*
     * The writer also reads this word with an exchange, so either it sees us online, or we see
     * every entry that it had replaced before it looked.
     */
    atomic_exchange(&reader->seen_epoch, atomic_load(epoch));
}
