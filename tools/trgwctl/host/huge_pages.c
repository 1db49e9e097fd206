#include "tools/trgwctl/host/huge_pages.h"

#include <mntent.h>
#include <string.h>

#include "shared/tables/layout.h"

/* What trgw-dp takes besides the tables, with room to spare. */
#define BASE_MB 64
#define PORT_MB 48
#define QUEUE_MB 16 /* each poll core has a queue on each port */

#define SMALL_PAGE_KB 2048
#define LARGE_PAGE_KB 1048576

static int known_node(int node, int otherwise)
{
    return node >= 0 && node < MOST_NODES ? node : otherwise;
}

static long table_pages(const struct config *config)
{
    size_t entries = 0;

    for (const struct realm_config *realm = config->realms;
         realm < config->realms + config->realm_count; realm++)
        entries += (size_t)realm->address_count * (realm->last_port - realm->first_port + 1U);
    struct tables_capacity capacity = {config->max_flows, config->max_sessions};
    return (long)(tables_file_size(capacity, entries) / TABLES_HUGE_PAGE);
}

struct huge_page_need huge_pages_needed(const struct config *config,
                                        const struct pci_devices *devices)
{
    int home = known_node(machine_node_of_cpu(config->dataplane.cores[0]), 0);
    struct huge_page_need need = {0};

    need.pages[home] = BASE_MB / HUGE_PAGE_MB + table_pages(config);
    for (unsigned port = 0; port < config->port_count; port++) {
        int node = home;

        for (unsigned i = devices->count; i-- > 0;) {
            if (devices->items[i].port == port)
                node = known_node(pci_node(devices->items[i].address), home);
        }
        need.pages[node] += (PORT_MB + QUEUE_MB * config->dataplane.core_count) / HUGE_PAGE_MB;
    }
    return need;
}

static struct path page_file(int node, int size_kb, const char *name)
{
    if (machine_has(machine_path("/sys/devices/system/node/node%d/hugepages", node)))
        return machine_path("/sys/devices/system/node/node%d/hugepages/hugepages-%dkB/%s", node,
                            size_kb, name);
    return machine_path("/sys/kernel/mm/hugepages/hugepages-%dkB/%s", size_kb, name);
}

struct path huge_pages_count_path(int node)
{
    return page_file(node, SMALL_PAGE_KB, "nr_hugepages");
}

static long count_pages(int node, const char *name)
{
    return machine_read_number(page_file(node, SMALL_PAGE_KB, name), 0) +
           machine_read_number(page_file(node, LARGE_PAGE_KB, name), 0) *
               (LARGE_PAGE_KB / SMALL_PAGE_KB);
}

long huge_pages_free(int node)
{
    return count_pages(node, "free_hugepages");
}

long huge_pages_total(int node)
{
    return count_pages(node, "nr_hugepages");
}

bool huge_pages_mounted(void)
{
    FILE *mounts = setmntent(machine_path("/proc/mounts").text, "re");
    const struct mntent *mount;
    bool found = false;

    while (mounts && !found && (mount = getmntent(mounts)))
        found = strcmp(mount->mnt_type, "hugetlbfs") == 0 && strstr(mount->mnt_opts, "pagesize=2M");
    if (mounts)
        endmntent(mounts);
    return found;
}
