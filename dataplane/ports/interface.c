#include "dataplane/ports/interface.h"

#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/sockios.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "shared/log.h"

static bool ask(const struct interface *interface, unsigned long question, struct ifreq *request)
{
    memcpy(request->ifr_name, interface->name, IF_NAMESIZE);
    return ioctl(interface->control, question, request) == 0;
}

static bool ask_ethtool(const struct interface *interface, void *command)
{
    return ask(interface, SIOCETHTOOL, &(struct ifreq){.ifr_data = command});
}

/* The kernel unbinds every socket for good, also if an interface of that name comes back. */
static bool is_removed(struct interface *interface)
{
    struct sockaddr_ll bound = {0};
    socklen_t size = sizeof(bound);

    if (!interface->removed && getsockname(interface->control, (void *)&bound, &size) == 0 &&
        bound.sll_ifindex != interface->index) {
        interface->removed = true;
        log_error("%s was removed: restart trgw-dp when it is back", interface->name);
    }
    return interface->removed;
}

void interface_inspect(struct interface *interface, struct port_report *report)
{
    struct ethtool_value link = {.cmd = ETHTOOL_GLINK};
    struct ethtool_cmd settings = {.cmd = ETHTOOL_GSET};
    struct ifreq request;

    if (is_removed(interface)) {
        report->link_up = false;
        return;
    }
    /* IFF_RUNNING may follow the carrier by up to a second. */
    if (ask_ethtool(interface, &link))
        report->link_up = link.data;
    else
        report->link_up = ask(interface, SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING;
    if (report->link_up && ask_ethtool(interface, &settings) &&
        ethtool_cmd_speed(&settings) != (uint32_t)SPEED_UNKNOWN)
        report->speed_mbps = ethtool_cmd_speed(&settings);
}

static void read_driver(struct interface *interface)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
    struct ethtool_drvinfo driver = {.cmd = ETHTOOL_GDRVINFO};

    interface->receive_queues = 1;
    if (ask_ethtool(interface, &channels) && channels.rx_count + channels.combined_count > 0)
        interface->receive_queues = (uint16_t)(channels.rx_count + channels.combined_count);
    /* A PCI address has a colon. */
    interface->is_virtual = !ask_ethtool(interface, &driver) || !strchr(driver.bus_info, ':') ||
                            strcmp(driver.driver, "virtio_net") == 0;
}

static bool read_settings(struct interface *interface, struct port *port, struct failure *failure)
{
    struct ifreq request;

    if (!ask(interface, SIOCGIFHWADDR, &request) || request.ifr_hwaddr.sa_family != ARPHRD_ETHER)
        return fail(failure, "%s is not an Ethernet interface", interface->name);
    memcpy(port->mac, request.ifr_hwaddr.sa_data, MAC_SIZE);
    if (!ask(interface, SIOCGIFMTU, &request) || request.ifr_mtu < IPV4_LEAST_MTU)
        return fail(failure, "%s needs an MTU of at least %d", interface->name, IPV4_LEAST_MTU);
    interface->mtu = (uint16_t)RTE_MIN(request.ifr_mtu, UINT16_MAX);
    port->mtu = RTE_MIN(port->mtu, interface->mtu);
    read_driver(interface);
    return true;
}

static bool bring_up(const struct interface *interface, struct failure *failure)
{
    /* Neighbour solicitations come by multicast. The membership ends with the socket. */
    struct packet_mreq multicast = {.mr_ifindex = interface->index, .mr_type = PACKET_MR_ALLMULTI};
    struct sockaddr_ll address = {.sll_family = AF_PACKET, .sll_ifindex = interface->index};
    struct ifreq request;

    if (bind(interface->control, (struct sockaddr *)&address, sizeof(address)) != 0 ||
        setsockopt(interface->control, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &multicast,
                   sizeof(multicast)) != 0 ||
        !ask(interface, SIOCGIFFLAGS, &request))
        return fail(failure, "cannot set up %s: %m", interface->name);
    if (request.ifr_flags & IFF_UP)
        return true;
    request.ifr_flags |= IFF_UP;
    return ask(interface, SIOCSIFFLAGS, &request) ||
           fail(failure, "%s is down, and cannot be brought up: %m", interface->name);
}

static bool open_backend(struct port *port, const struct interface *interface,
                         struct failure *failure)
{
    enum port_driver driver = port->config->driver;

    if (driver != PORT_DRIVER_AF_PACKET && af_xdp_open(port, interface, failure))
        return true;
    if (driver == PORT_DRIVER_AF_XDP)
        return false;
    if (driver == PORT_DRIVER_AUTO)
        log_info("port %s falls back to AF_PACKET: %s", port->config->name, failure->text);
    return af_packet_open(port, interface, failure);
}

bool interface_open_port(struct port *port, struct failure *failure)
{
    struct interface interface = {
        .index = (int)if_nametoindex(port->config->device),
        .control = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
    };

    snprintf(interface.name, sizeof(interface.name), "%.*s", IF_NAMESIZE - 1, port->config->device);
    if (interface.control < 0)
        return fail(failure, "cannot open %s: %m; trgw-dp needs root, or CAP_NET_RAW",
                    interface.name);
    if (read_settings(&interface, port, failure) && bring_up(&interface, failure) &&
        open_backend(port, &interface, failure))
        return true;
    close(interface.control);
    return false;
}
