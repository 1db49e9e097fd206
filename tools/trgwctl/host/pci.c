#include "tools/trgwctl/host/pci.h"

#include <errno.h>
#include <ifaddrs.h>
#include <netinet/in.h>
#include <regex.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define NETWORK_CLASS 0x02
#define BIND_WAIT_STEPS 300
#define BIND_WAIT_STEP_US 10000

static bool read_address(const char *text, struct pci_device *device)
{
    regex_t form;
    regmatch_t parts[2];

    if (regcomp(&form, "^([0-9a-f]{4,8}:)?[0-9a-f]{2}:[0-9a-f]{2}\\.[0-7]$",
                REG_EXTENDED | REG_ICASE) != 0)
        return false;

    bool matches = regexec(&form, text, ARRAY_SIZE(parts), parts, 0) == 0;
    regfree(&form);
    if (!matches)
        return false;
    snprintf(device->address, sizeof(device->address), "%s%s", parts[1].rm_so < 0 ? "0000:" : "",
             text);
    for (char *c = device->address; *c; c++)
        *c = (char)(*c >= 'A' && *c <= 'F' ? *c - 'A' + 'a' : *c);
    return true;
}

void pci_find_configured(const struct config *config, struct pci_devices *devices)
{
    devices->count = 0;
    for (unsigned port = 0; port < config->port_count; port++) {
        char text[CONFIG_PATH_SIZE];

        memcpy(text, config->ports[port].device, sizeof(text));
        for (char *rest = text; rest && devices->count < MOST_PCI_DEVICES;) {
            char *part = strsep(&rest, ",");
            struct pci_device *device = &devices->items[devices->count];

            part += strspn(part, " ");
            if (strncmp(part, "member=", strlen("member=")) == 0 ||
                strncmp(part, "slave=", strlen("slave=")) == 0)
                part = strchr(part, '=') + 1;
            device->port = port;
            devices->count += read_address(part, device);
        }
    }
}

bool is_interface_name(const char *device)
{
    bool virtual_device = strncmp(device, "net_", strlen("net_")) == 0 &&
                          !machine_has(machine_path("/sys/class/net/%s", device));

    return !virtual_device && !strpbrk(device, ":,");
}

bool pci_exists(const char *address)
{
    return machine_has(machine_path(PCI_DEVICES "/%s", address));
}

bool pci_is_network_card(const char *address)
{
    return machine_read_number(machine_path(PCI_DEVICES "/%s/class", address), 0) >> 16 ==
           NETWORK_CLASS;
}

struct value pci_driver(const char *address)
{
    return machine_link(machine_path(PCI_DEVICES "/%s/driver", address));
}

int pci_node(const char *address)
{
    return (int)machine_read_number(machine_path(PCI_DEVICES "/%s/numa_node", address), -1);
}

bool pci_shares_kernel_driver(const char *address)
{
    struct value driver = pci_driver(address);

    return strcmp(driver.text, "mlx5_core") == 0 || strcmp(driver.text, "mlx4_core") == 0;
}

bool pci_has_iommu(const char *address)
{
    struct path waiver = machine_path("/sys/module/vfio/parameters/enable_unsafe_noiommu_mode");

    return machine_has(machine_path(PCI_DEVICES "/%s/iommu_group", address)) ||
           machine_read(waiver).text[0] == 'Y';
}

/* Whether a line of a table in /proc names the interface, other than for IPv6's own link. */
static bool table_names(struct path table, const char *name)
{
    FILE *file = fopen(table.text, "re");
    char line[512];
    bool found = false;

    while (file && !found && fgets(line, sizeof(line), file)) {
        if (strncmp(line, "fe80", 4) == 0 || strncmp(line, "ff00", 4) == 0)
            continue;
        for (char *rest = line; rest && !found;)
            found = strcmp(strsep(&rest, " \t\n"), name) == 0;
    }
    if (file)
        fclose(file);
    return found;
}

/* No file lists the IPv4 addresses that have no route, such as those of a link that is down. */
static bool has_ipv4_address(const char *name)
{
    struct ifaddrs *all;
    bool found = false;

    if (!machine_is_real() || getifaddrs(&all) != 0)
        return false;
    for (const struct ifaddrs *one = all; one; one = one->ifa_next)
        found |= one->ifa_addr && one->ifa_addr->sa_family == AF_INET &&
                 strcspn(one->ifa_name, ":") == strlen(name) &&
                 strncmp(one->ifa_name, name, strlen(name)) == 0;
    freeifaddrs(all);
    return found;
}

bool interface_unused_by_host(const char *name, struct failure *failure)
{
    glob_t uppers = machine_find(machine_path("/sys/class/net/%s/upper_*", name));
    bool stacked = uppers.gl_pathc > 0;

    if (stacked)
        fail(failure, "the host is using %s: %s is built on it", name,
             last_name(uppers.gl_pathv[0]) + strlen("upper_"));
    globfree(&uppers);
    if (stacked)
        return false;
    if (has_ipv4_address(name) || table_names(machine_path("/proc/net/if_inet6"), name))
        return fail(failure, "the host is using %s: it has an IP address", name);
    if (table_names(machine_path("/proc/net/route"), name) ||
        table_names(machine_path("/proc/net/ipv6_route"), name))
        return fail(failure, "the host is using %s: it has a route", name);
    return true;
}

static bool interfaces_unused(const char *folder, struct failure *failure)
{
    struct path pattern;

    snprintf(pattern.text, sizeof(pattern.text), "%.4000s/*", folder);

    glob_t names = machine_find(pattern);
    /* The kernel lists only the interfaces of our own network namespace. */
    bool unused = names.gl_pathc > 0 ||
                  fail(failure, "the host is using it: its interface is in another namespace");
    for (size_t i = 0; unused && i < names.gl_pathc; i++)
        unused = interface_unused_by_host(last_name(names.gl_pathv[i]), failure);
    globfree(&names);
    return unused;
}

bool pci_unused_by_host(const char *address, struct failure *failure)
{
    static const char *const places[] = {"net", "virtio*/net"};
    bool unused = true;

    for (size_t i = 0; unused && i < ARRAY_SIZE(places); i++) {
        glob_t folders = machine_find(machine_path(PCI_DEVICES "/%s/%s", address, places[i]));
        if (folders.gl_pathc > 0)
            unused = interfaces_unused(folders.gl_pathv[0], failure);
        globfree(&folders);
    }
    return unused;
}

static bool blocks_group(const char *address, const struct pci_devices *ours)
{
    static const char *const harmless[] = {"", VFIO_DRIVER, "pci-stub", "pcieport"};
    struct value driver = pci_driver(address);

    for (unsigned i = 0; i < ours->count; i++) {
        if (strcmp(ours->items[i].address, address) == 0)
            return false;
    }
    for (size_t i = 0; i < ARRAY_SIZE(harmless); i++) {
        if (strcmp(driver.text, harmless[i]) == 0)
            return false;
    }
    return true;
}

bool pci_group_is_free(const char *address, const struct pci_devices *ours, struct failure *failure)
{
    glob_t mates = machine_find(machine_path(PCI_DEVICES "/%s/iommu_group/devices/*", address));
    bool is_free = true;

    for (size_t i = 0; is_free && i < mates.gl_pathc; i++) {
        const char *mate = last_name(mates.gl_pathv[i]);
        if (blocks_group(mate, ours))
            is_free = fail(failure, "it shares its IOMMU group with %s, which %s drives", mate,
                           pci_driver(mate).text);
    }
    globfree(&mates);
    return is_free;
}

static bool write_or_fail(struct path path, const char *text, struct failure *failure)
{
    return machine_write(path, text) ||
           fail(failure, "cannot write %.512s: %s", path.text, strerror(errno));
}

/* Some drivers probe in the background. */
static bool await_driver(const char *address, const char *driver, struct failure *failure)
{
    for (int step = 0; step < BIND_WAIT_STEPS; step++) {
        if (strcmp(pci_driver(address).text, driver) == 0)
            return true;
        usleep(BIND_WAIT_STEP_US);
    }
    return fail(failure, "%s; `dmesg` tells why",
                driver[0] ? "the driver did not take it" : "its driver did not let it go");
}

bool pci_bind(const char *address, const char *driver, struct failure *failure)
{
    struct path override = machine_path(PCI_DEVICES "/%s/driver_override", address);
    struct path unbind = machine_path(PCI_DEVICES "/%s/driver/unbind", address);

    if (!write_or_fail(override, driver, failure))
        return false;

    bool bound = !machine_has(unbind) ||
                 (write_or_fail(unbind, address, failure) && await_driver(address, "", failure));
    if (bound && driver[0])
        bound = write_or_fail(machine_path("/sys/bus/pci/drivers_probe"), address, failure) &&
                await_driver(address, driver, failure);
    /* Left in place, the override would keep any other driver from the device. */
    machine_write(override, "");
    return bound;
}
