#include "dataplane/ports/ports.h"

#include <rte_errno.h>
#include <rte_mbuf_pool_ops.h>

#include "dataplane/eal.h"
#include "dataplane/fastpath/worker.h"
#include "dataplane/ports/ethdev.h"
#include "dataplane/ports/interface.h"

/* What a driver allocates beside buffers, and what DPDK itself does. */
#define MEMORY_PER_QUEUE ((size_t)512 << 10)
#define MEMORY_OF_DPDK ((size_t)8 << 20)
#define BUFFER_OVERHEAD (sizeof(struct rte_mbuf) + (size_t)4 * CACHE_LINE)

static bool fail_at_device(const struct config *config, unsigned index, const struct failure *cause,
                           struct failure *failure)
{
    const struct port_config *port = &config->ports[index];

    return fail(failure, "%s:%u: port %s: %s", config->path, port->device_line, port->name,
                cause->text);
}

static uint16_t wanted_mtu(const struct config *config, unsigned port)
{
    uint16_t mtu = ETHERNET_MTU;

    for (unsigned i = 0; i < config->realm_count; i++) {
        if (config->realms[i].port == port)
            mtu = RTE_MAX(mtu, config->realms[i].mtu);
    }
    return mtu;
}

static bool has_vlans(const struct config *config, unsigned port)
{
    for (unsigned i = 0; i < config->realm_count; i++) {
        if (config->realms[i].port == port && config->realms[i].vlan)
            return true;
    }
    return false;
}

static unsigned pool_index(const struct ports_plan *plan, int numa_node)
{
    unsigned index = 0;

    while (index < plan->pool_count && plan->pools[index].numa_node != numa_node)
        index++;
    return index;
}

static bool plan_device(const struct port_config *port, struct device *device,
                        struct ports_plan *plan, struct failure *failure)
{
    if (!device_parse(port->device, device, failure))
        return false;
    if (port->driver != PORT_DRIVER_AUTO && device->whole.kind != DEVICE_LINUX)
        return fail(failure, "the driver key is only for a Linux interface");
    if (device->whole.kind == DEVICE_PCI)
        plan->pci_devices[plan->pci_count++] = device->whole.arguments;
    for (unsigned i = 0; i < device->member_count; i++) {
        if (device->members[i].kind == DEVICE_PCI)
            plan->pci_devices[plan->pci_count++] = device->members[i].arguments;
    }
    return true;
}

static void plan_buffers(const struct config *config, unsigned index, unsigned shared_buffers,
                         struct ports_plan *plan)
{
    const struct device *device = &plan->devices[index];
    unsigned pool = pool_index(plan, device->numa_node);
    /* Our own Linux backends copy frames, and so keep no buffers. */
    unsigned queues = device->whole.kind == DEVICE_LINUX
                          ? 0
                          : config->dataplane.core_count * RTE_MAX(device->member_count, 1u);
    /* Some NICs count buffer sizes in kilobytes. */
    size_t frame = round_up(wanted_mtu(config, index) + ETHERNET_SIZE + 3u * VLAN_SIZE, 1024);

    if (pool == plan->pool_count)
        plan->pools[plan->pool_count++] = (struct pool_plan){device->numa_node, shared_buffers};
    plan->pools[pool].buffers += queues * 2 * ETHDEV_DESCRIPTORS;
    plan->buffer_size = RTE_MAX(plan->buffer_size, (uint16_t)(RTE_PKTMBUF_HEADROOM + frame));
    plan->memory += queues * MEMORY_PER_QUEUE;
}

bool ports_plan(const struct config *config, port_opener *opener, unsigned shared_buffers,
                struct ports_plan *plan, struct failure *failure)
{
    struct failure cause;

    memset(plan, 0, sizeof(*plan));
    plan->opener = opener;
    plan->memory = MEMORY_OF_DPDK;
    for (unsigned i = 0; i < config->port_count; i++) {
        if (opener)
            plan->devices[i] = (struct device){.whole.kind = DEVICE_VIRTUAL, .numa_node = -1};
        else if (!plan_device(&config->ports[i], &plan->devices[i], plan, &cause))
            return fail_at_device(config, i, &cause, failure);
        plan_buffers(config, i, shared_buffers, plan);
    }
    for (unsigned i = 0; i < plan->pool_count; i++)
        plan->memory += plan->pools[i].buffers * (plan->buffer_size + BUFFER_OVERHEAD);
    return true;
}

/* Without DMA a buffer may cross a page, and so small pages need not hold just one each. */
static struct rte_mempool *create_pool(const struct ports_plan *plan, unsigned index, int numa_node)
{
    struct rte_pktmbuf_pool_private layout = {.mbuf_data_room_size = plan->buffer_size};
    bool dense = plan->pci_count == 0 && !rte_eal_has_hugepages();
    char name[RTE_MEMPOOL_NAMESIZE];

    snprintf(name, sizeof(name), "frames%u", index);

    struct rte_mempool *pool = rte_mempool_create_empty(
        name, plan->pools[index].buffers, sizeof(struct rte_mbuf) + plan->buffer_size,
        WORKER_POOL_CACHE, sizeof(layout), numa_node, dense ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : 0);
    if (!pool)
        return NULL;
    rte_pktmbuf_pool_init(pool, &layout);
    if (rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL) != 0 ||
        rte_mempool_populate_default(pool) < 0) {
        rte_mempool_free(pool);
        return NULL;
    }
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
    return pool;
}

static bool create_pools(const struct ports_plan *plan, struct ports *ports,
                         struct failure *failure)
{
    for (unsigned i = 0; i < plan->pool_count; i++) {
        int node = plan->pools[i].numa_node;

        ports->pools[i] = create_pool(plan, i, node);
        if (!ports->pools[i] && node != SOCKET_ID_ANY) {
            log_warning("NUMA node %d has too little memory for its ports; using another's", node);
            ports->pools[i] = create_pool(plan, i, SOCKET_ID_ANY);
        }
        if (!ports->pools[i])
            return fail(failure, "cannot allocate packet buffers, which need %zu MiB: %s",
                        mebibytes(plan->memory), rte_strerror(rte_errno));
    }
    return true;
}

static void init_port(struct port *port, const struct config *config, unsigned index)
{
    *port = (struct port){
        .config = &config->ports[index],
        .index = (uint16_t)index,
        .core_count = (uint16_t)config->dataplane.core_count,
        .has_vlans = has_vlans(config, index),
        .mtu = wanted_mtu(config, index),
        .driver = "",
        .receive_queues = 1,
        .transmit_queues = 1,
    };
    for (unsigned queue = 0; queue < PORT_MAX_QUEUES; queue++) {
        port->wait_files[queue] = -1;
        pthread_mutex_init(&port->transmit_locks[queue], NULL);
    }
}

static bool open_port(struct port *port, const struct ports_plan *plan, struct failure *failure)
{
    const struct device *device = &plan->devices[port->index];

    if (plan->opener)
        return plan->opener(port, failure);
    if (device->whole.kind == DEVICE_LINUX)
        return interface_open_port(port, failure);
    return ethdev_open_port(port, device, failure);
}

bool ports_open(const struct config *config, const struct ports_plan *plan, struct ports *ports,
                struct failure *failure)
{
    struct failure cause;

    if (!create_pools(plan, ports, failure))
        return false;
    for (unsigned i = 0; i < config->port_count; i++) {
        struct port *port = &ports->list[i];

        init_port(port, config, i);
        port->numa_node = plan->devices[i].numa_node;
        port->pool = ports->pools[pool_index(plan, port->numa_node)];
        if (!open_port(port, plan, &cause))
            return fail_at_device(config, i, &cause, failure);
        ports->count++;
    }
    return true;
}

void ports_close(struct ports *ports)
{
    for (unsigned i = 0; i < ports->count; i++) {
        if (ports->list[i].backend->close)
            ports->list[i].backend->close(&ports->list[i]);
    }
    for (unsigned i = 0; i < ARRAY_SIZE(ports->pools); i++)
        rte_mempool_free(ports->pools[i]);
    memset(ports, 0, sizeof(*ports));
}

struct port_report port_inspect(struct port *port)
{
    struct port_report report = {.link_up = true};

    if (port->backend->inspect)
        port->backend->inspect(port, &report);
    return report;
}
