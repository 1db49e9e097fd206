#include "dataplane/ports/device.h"

#include <limits.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rte_pci.h>

#define PCI_FOLDER "/sys/bus/pci/devices/"

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static int read_numa_node(const char *folder)
{
    char path[PATH_MAX];
    char line[16] = "-1";

    snprintf(path, sizeof(path), "%s/numa_node", folder);

    FILE *file = fopen(path, "re");
    if (!file)
        return -1;
    int node = fgets(line, sizeof(line), file) ? (int)strtol(line, NULL, 10) : -1;
    fclose(file);
    return node;
}

void device_pci_driver(const char *address, char *driver, size_t size)
{
    char path[PATH_MAX];
    char target[PATH_MAX] = {0};

    snprintf(path, sizeof(path), PCI_FOLDER "%s/driver", address);
    if (readlink(path, target, sizeof(target) - 1) > 0)
        snprintf(driver, size, "%s", basename(target));
    else
        snprintf(driver, size, "none");
}

static bool parse_part(const char *text, size_t length, struct device_part *part, int *numa_node,
                       struct failure *failure)
{
    size_t name_length = strcspn(text, ",");
    struct rte_pci_addr address;
    char folder[128];

    if (name_length >= sizeof(part->name))
        return fail(failure, "the device's name is longer than %zu characters",
                    sizeof(part->name) - 1);
    snprintf(part->name, sizeof(part->name), "%.*s", (int)name_length, text);

    if (name_length == length && name_length < IF_NAMESIZE && if_nametoindex(part->name)) {
        part->kind = DEVICE_LINUX;
    } else if (rte_pci_addr_parse(part->name, &address) == 0) {
        part->kind = DEVICE_PCI;
        rte_pci_device_name(&address, part->name, sizeof(part->name));
        snprintf(folder, sizeof(folder), PCI_FOLDER "%s", part->name);
        if (access(folder, F_OK) != 0)
            return fail(failure, "there is no PCI device %s", part->name);
        *numa_node = read_numa_node(folder);
    } else if (starts_with(text, "net_") || starts_with(text, "virtio_user")) {
        part->kind = DEVICE_VIRTUAL;
    } else {
        return fail(failure,
                    "there is no interface named \"%.*s\", nor is that a PCI address or a DPDK "
                    "virtual device",
                    (int)length, text);
    }
    snprintf(part->arguments, sizeof(part->arguments), "%s%.*s", part->name,
             (int)(length - name_length), text + name_length);
    return true;
}

static void append(struct device_part *part, const char *key, const char *value, size_t length)
{
    char argument[CONFIG_PATH_SIZE + 16];

    snprintf(argument, sizeof(argument), ",%s%.*s", key, (int)length, value);
    strncat(part->arguments, argument, sizeof(part->arguments) - strlen(part->arguments) - 1);
}

static bool add_member(struct device *device, const char *text, size_t length,
                       struct failure *failure)
{
    if (device->member_count == DEVICE_MOST_MEMBERS)
        return fail(failure, "a bond has at most %d members", DEVICE_MOST_MEMBERS);

    struct device_part *member = &device->members[device->member_count++];
    if (!parse_part(text, length, member, &device->numa_node, failure))
        return false;
    if (member->kind == DEVICE_LINUX)
        return fail(failure,
                    "DPDK cannot tell when the interface %s fails; bond it in Linux, and give "
                    "that bond as the device",
                    member->name);
    append(&device->whole, "slave=", member->name, strlen(member->name));
    return true;
}

static bool parse_bond(const char *text, struct device *device, struct failure *failure)
{
    device->whole.arguments[strlen(device->whole.name)] = '\0';
    for (const char *at = strchr(text, ','); at; at = strchr(at, ',')) {
        size_t length = strcspn(++at, ",");

        if (!starts_with(at, "member=") && !starts_with(at, "slave=")) {
            append(&device->whole, "", at, length);
            continue;
        }
        const char *value = strchr(at, '=') + 1;
        if (!add_member(device, value, strcspn(value, ","), failure))
            return false;
    }
    return device->member_count > 0 || fail(failure, "a bond needs at least one member=DEVICE");
}

bool device_parse(const char *text, struct device *device, struct failure *failure)
{
    memset(device, 0, sizeof(*device));
    device->numa_node = -1;
    if (!parse_part(text, strlen(text), &device->whole, &device->numa_node, failure))
        return false;
    if (device->whole.kind == DEVICE_VIRTUAL && starts_with(text, "net_bonding"))
        return parse_bond(text, device, failure);
    return true;
}
