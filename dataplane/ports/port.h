/*
 * A port: queues of Ethernet frames behind one backend.
 *
 * Threading: the main thread opens, inspects and closes it. In between its fields do not change.
 * A receive queue is used by one poll core, and a transmit queue by one at a time.
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include <rte_mbuf.h>

#include "dataplane/wire.h"
#include "shared/config/config.h"
#include "shared/failure.h"

#define PORT_MAX_QUEUES CONFIG_MAX_CORES

struct port;

struct port_report {
    bool link_up;
    bool path_changed;   /* since the last report: switches must learn where we are now */
    uint32_t speed_mbps; /* 0: unknown */
    uint64_t missed;     /* since the port was opened */
};

struct port_backend {
    /* A frame that did not fit its buffer has a pkt_len above its data_len. */
    uint16_t (*receive)(struct port *port, uint16_t queue, struct rte_mbuf **frames, uint16_t room);
    /* Takes over as many of the first frames as it returns. Also called with none, now and then. */
    uint16_t (*transmit)(struct port *port, uint16_t queue, struct rte_mbuf **frames,
                         uint16_t count);
    /* Optional: without it the link is always up. */
    void (*inspect)(struct port *port, struct port_report *report);
    /* Optional. */
    void (*close)(struct port *port);
};

/* Who looks at the UDP and TCP checksums of received frames. */
enum port_checksums {
    /* The device, if it can. A wrong checksum that it lets through stays wrong. */
    CHECKSUMS_BY_DEVICE,
    CHECKSUMS_BY_SOFTWARE,
    /* The same, on a virtual link whose senders may leave them unfinished without saying so. */
    CHECKSUMS_MAYBE_UNFINISHED,
};

struct port {
    /* Given to the backend. */
    const struct port_config *config;
    struct rte_mempool *pool;
    uint16_t index;
    uint16_t core_count;
    int numa_node; /* or SOCKET_ID_ANY */
    bool has_vlans;
    uint16_t mtu; /* the largest that its realms want; the backend may lower it */

    /* Set by the backend. The defaults are one queue each way, and zero or -1 for the rest. */
    const struct port_backend *backend;
    void *state;
    const char *driver;
    uint8_t mac[MAC_SIZE];
    uint16_t receive_queues;
    uint16_t transmit_queues;
    int wait_files[PORT_MAX_QUEUES]; /* readable when that receive queue holds a frame */
    enum port_checksums checksums;
    bool inserts_vlan;

    /* Taken once a burst, and only if there are fewer transmit queues than cores. */
    pthread_mutex_t transmit_locks[PORT_MAX_QUEUES];
};

/* Opens a port in place of the device that the configuration names. DPDK is running by then. */
typedef bool port_opener(struct port *port, struct failure *failure);
