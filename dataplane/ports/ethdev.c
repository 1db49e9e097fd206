#include "dataplane/ports/ethdev.h"

#include <rte_dev.h>
#include <rte_errno.h>
#include <rte_ethdev.h>

#include "shared/log.h"

#define L4_CHECKSUM_OFFLOADS (RTE_ETH_RX_OFFLOAD_UDP_CKSUM | RTE_ETH_RX_OFFLOAD_TCP_CKSUM)

/* Drivers whose frames come from a kernel, and those whose device string fixes their queues. */
static const char *const kernel_drivers[] = {"net_af_packet", "net_af_xdp", "net_pcap",
                                             "net_tap",       "net_vhost",  "net_virtio"};
static const char *const fixed_queue_drivers[] = {"net_af_packet", "net_af_xdp", "net_pcap"};

/* The members of a bond, by the index of its port. Only the main thread looks. */
struct bond {
    unsigned count;
    uint16_t ids[DEVICE_MOST_MEMBERS];
    bool down[DEVICE_MOST_MEMBERS];
};

static struct bond bonds[CONFIG_MAX_PORTS];

static bool is_among(const char *driver, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (strncmp(driver, names[i], strlen(names[i])) == 0)
            return true;
    }
    return false;
}

static uint16_t id_of(const struct port *port)
{
    return (uint16_t)(uintptr_t)port->state;
}

static uint16_t receive(struct port *port, uint16_t queue, struct rte_mbuf **frames, uint16_t room)
{
    return rte_eth_rx_burst(id_of(port), queue, frames, room);
}

static uint16_t transmit(struct port *port, uint16_t queue, struct rte_mbuf **frames,
                         uint16_t count)
{
    return rte_eth_tx_burst(id_of(port), queue, frames, count);
}

/* Only the bonding driver wants to be called with nothing to send; others need not bear it. */
static uint16_t transmit_if_any(struct port *port, uint16_t queue, struct rte_mbuf **frames,
                                uint16_t count)
{
    return count ? transmit(port, queue, frames, count) : 0;
}

static void inspect(struct port *port, struct port_report *report)
{
    struct rte_eth_link link;
    struct rte_eth_stats stats;

    report->link_up = rte_eth_link_get_nowait(id_of(port), &link) == 0 && link.link_status;
    if (report->link_up && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN)
        report->speed_mbps = link.link_speed;
    if (rte_eth_stats_get(id_of(port), &stats) == 0)
        report->missed = stats.imissed + stats.ierrors;
}

static void inspect_bond(struct port *port, struct port_report *report)
{
    struct bond *bond = &bonds[port->index];

    inspect(port, report);
    for (unsigned i = 0; i < bond->count; i++) {
        struct rte_eth_link link;
        char name[RTE_ETH_NAME_MAX_LEN] = "";
        bool down = rte_eth_link_get_nowait(bond->ids[i], &link) != 0 || !link.link_status;

        if (down == bond->down[i])
            continue;
        bond->down[i] = down;
        report->path_changed = true;
        rte_eth_dev_get_name_by_port(bond->ids[i], name);
        log_limited(down ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "port %s: member %s is %s",
                    port->config->name, name, down ? "down" : "up");
    }
}

static void close_port(struct port *port)
{
    rte_eth_dev_stop(id_of(port));
    rte_eth_dev_close(id_of(port));
}

static const struct port_backend plain_backend = {receive, transmit_if_any, inspect, close_port};
static const struct port_backend bond_backend = {receive, transmit, inspect_bond, close_port};

/* A PCI device was probed when DPDK started. */
static bool probe(const struct device_part *part, uint16_t *id, struct failure *failure)
{
    char driver[64];

    if (part->kind != DEVICE_PCI && rte_dev_probe(part->arguments) != 0)
        return fail(failure, "DPDK cannot create \"%s\": check its name and arguments",
                    part->arguments);
    if (rte_eth_dev_get_port_by_name(part->name, id) == 0)
        return true;
    if (part->kind != DEVICE_PCI)
        return fail(failure, "%s is not an Ethernet device", part->name);

    device_pci_driver(part->name, driver, sizeof(driver));
    if (strcmp(driver, "vfio-pci") == 0)
        return fail(failure,
                    "DPDK cannot drive %s: its DPDK driver is missing, there is no IOMMU, "
                    "or another process has it; see trgwctl doctor",
                    part->name);
    return fail(failure, "%s is not bound to vfio-pci (its driver: %s); see trgwctl doctor",
                part->name, driver);
}

static void choose_queues(struct port *port, const struct rte_eth_dev_info *info,
                          struct rte_eth_conf *settings)
{
    uint16_t most = RTE_MIN(info->max_rx_queues, (uint16_t)PORT_MAX_QUEUES);
    uint64_t hashes =
        info->flow_type_rss_offloads & (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_TCP);

    if (is_among(info->driver_name, fixed_queue_drivers, ARRAY_SIZE(fixed_queue_drivers))) {
        port->receive_queues = most;
        port->transmit_queues = RTE_MIN(info->max_tx_queues, (uint16_t)PORT_MAX_QUEUES);
    } else if (hashes && most > 1 && port->core_count > 1) {
        port->receive_queues = RTE_MIN(most, port->core_count);
        port->transmit_queues = RTE_MIN(info->max_tx_queues, port->core_count);
        settings->rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        settings->rx_adv_conf.rss_conf.rss_hf = hashes;
    }
}

static void choose_offloads(struct port *port, const struct device *device,
                            const struct rte_eth_dev_info *info, struct rte_eth_conf *settings)
{
    enum device_kind kind = device->member_count ? device->members[0].kind : device->whole.kind;
    const char *first_name = device->member_count ? device->members[0].name : info->driver_name;

    if (is_among(first_name, kernel_drivers, ARRAY_SIZE(kernel_drivers))) {
        port->checksums = CHECKSUMS_MAYBE_UNFINISHED;
        return;
    }
    if (kind != DEVICE_PCI)
        return;

    if ((info->rx_offload_capa & L4_CHECKSUM_OFFLOADS) == L4_CHECKSUM_OFFLOADS)
        settings->rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_CHECKSUM;
    else
        port->checksums = CHECKSUMS_BY_SOFTWARE;
    /* These cost some drivers their fastest code, so only where a realm has a tag. */
    if (port->has_vlans) {
        settings->rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_STRIP;
        settings->txmode.offloads |= info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_VLAN_INSERT;
        port->inserts_vlan = settings->txmode.offloads & RTE_ETH_TX_OFFLOAD_VLAN_INSERT;
    }
}

static int set_up_queues(const struct port *port)
{
    uint16_t id = id_of(port);
    uint16_t receive_size = ETHDEV_DESCRIPTORS;
    uint16_t transmit_size = ETHDEV_DESCRIPTORS;
    unsigned node = (unsigned)port->pool->socket_id;
    int error = rte_eth_dev_adjust_nb_rx_tx_desc(id, &receive_size, &transmit_size);

    for (uint16_t queue = 0; !error && queue < port->receive_queues; queue++)
        error = rte_eth_rx_queue_setup(id, queue, receive_size, node, NULL, port->pool);
    for (uint16_t queue = 0; !error && queue < port->transmit_queues; queue++)
        error = rte_eth_tx_queue_setup(id, queue, transmit_size, node, NULL);
    return error;
}

static int start(struct port *port, const struct device *device)
{
    uint16_t id = id_of(port);
    struct rte_eth_conf settings = {0};
    struct rte_eth_dev_info info;
    struct rte_ether_addr mac;
    int error = rte_eth_dev_info_get(id, &info);

    if (error)
        return error;
    port->driver = info.driver_name;
    port->mtu = RTE_MIN(port->mtu, info.max_mtu);
    settings.rxmode.mtu = port->mtu;
    choose_queues(port, &info, &settings);
    choose_offloads(port, device, &info, &settings);

    error = rte_eth_dev_configure(id, port->receive_queues, port->transmit_queues, &settings);
    if (!error)
        error = set_up_queues(port);
    if (!error)
        error = rte_eth_dev_start(id);
    if (!error)
        error = rte_eth_macaddr_get(id, &mac);
    if (error)
        return error;
    memcpy(port->mac, mac.addr_bytes, MAC_SIZE);
    /* Neighbour solicitations come by multicast. */
    if (rte_eth_allmulticast_enable(id) != 0)
        rte_eth_promiscuous_enable(id);
    return 0;
}

bool ethdev_open_port(struct port *port, const struct device *device, struct failure *failure)
{
    struct bond *bond = &bonds[port->index];
    uint16_t id = 0;

    *bond = (struct bond){.count = device->member_count};
    for (unsigned i = 0; i < device->member_count; i++) {
        if (!probe(&device->members[i], &bond->ids[i], failure))
            return false;
    }
    if (!probe(&device->whole, &id, failure))
        return false;
    port->backend = device->member_count ? &bond_backend : &plain_backend;
    port->state = (void *)(uintptr_t)id;

    int error = start(port, device);
    if (error == 0)
        return true;
    rte_eth_dev_close(id);
    return fail(failure, "cannot start %s: %s", device->whole.name, rte_strerror(abs(error)));
}
