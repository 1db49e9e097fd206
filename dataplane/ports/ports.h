/* All the configured ports: planned before DPDK starts, and opened after. */
#pragma once

#include "dataplane/ports/device.h"
#include "dataplane/ports/port.h"

#define PLAN_MOST_PCI_DEVICES (CONFIG_MAX_PORTS * DEVICE_MOST_MEMBERS)

/* One for each NUMA node that has a port. */
struct pool_plan {
    int numa_node;
    unsigned buffers;
};

struct ports_plan {
    port_opener *opener; /* NULL: the devices are the configured ones */
    struct device devices[CONFIG_MAX_PORTS];
    const char *pci_devices[PLAN_MOST_PCI_DEVICES];
    unsigned pci_count;

    struct pool_plan pools[CONFIG_MAX_PORTS];
    unsigned pool_count;
    uint16_t buffer_size;
    size_t memory;
};

struct ports {
    struct port list[CONFIG_MAX_PORTS];
    unsigned count;
    struct rte_mempool *pools[CONFIG_MAX_PORTS];
};

/* Each pool gets `shared_buffers` beyond what its ports' queues hold. */
bool ports_plan(const struct config *config, port_opener *opener, unsigned shared_buffers,
                struct ports_plan *plan, struct failure *failure);
/* After a failure, too, the caller closes them. */
bool ports_open(const struct config *config, const struct ports_plan *plan, struct ports *ports,
                struct failure *failure);
void ports_close(struct ports *ports);

struct port_report port_inspect(struct port *port);
