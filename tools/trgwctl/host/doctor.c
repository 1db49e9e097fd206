/* Compares the machine with what the configuration needs of it. */
#include <ifaddrs.h>
#include <net/if.h>
#include <stdarg.h>
#include <string.h>

#include "tools/trgwctl/client.h"
#include "tools/trgwctl/host/huge_pages.h"
#include "tools/trgwctl/output.h"

enum verdict {
    VERDICT_OK,
    VERDICT_WARNING, /* it works, but slower or less safely than it could */
    VERDICT_FAILURE, /* the gateway cannot carry calls like this */
};

struct doctor {
    const struct config *config;
    struct pci_devices devices;
    json_t *checks;
    json_t *status; /* of the running gateway, or NULL */
    unsigned counts[VERDICT_FAILURE + 1];
};

static void find(struct doctor *doctor, const char *check, enum verdict verdict, const char *format,
                 ...) PRINTF_LIKE(4);
static void advise(struct doctor *doctor, const char *format, ...) PRINTF_LIKE(2);

static void find(struct doctor *doctor, const char *check, enum verdict verdict, const char *format,
                 ...)
{
    static const char *const names[] = {"ok", "warning", "failure"};
    va_list arguments;

    va_start(arguments, format);
    json_array_append_new(doctor->checks,
                          json_pack("{ss ss so? sn}", "check", check, "result", names[verdict],
                                    "finding", json_vsprintf(format, arguments), "fix"));
    va_end(arguments);
    doctor->counts[verdict]++;
}

/* Gives the last finding its fix. */
static void advise(struct doctor *doctor, const char *format, ...)
{
    json_t *last = json_array_get(doctor->checks, json_array_size(doctor->checks) - 1);
    va_list arguments;

    va_start(arguments, format);
    json_object_set_new(last, "fix", json_vsprintf(format, arguments));
    va_end(arguments);
}

static bool needs_vfio(const struct pci_device *device)
{
    return pci_exists(device->address) && !pci_shares_kernel_driver(device->address);
}

static void check_iommu(struct doctor *doctor)
{
    struct failure why;
    bool needed = false;

    for (unsigned i = 0; i < doctor->devices.count; i++) {
        const char *address = doctor->devices.items[i].address;

        if (!needs_vfio(&doctor->devices.items[i]))
            continue;
        needed = true;
        if (!pci_has_iommu(address)) {
            find(doctor, "iommu", VERDICT_FAILURE, "%s is not behind an IOMMU", address);
            advise(doctor, IOMMU_FIX);
        } else if (!pci_group_is_free(address, &doctor->devices, &why)) {
            find(doctor, "iommu", VERDICT_FAILURE, "%s: %s", address, why.text);
            advise(doctor, "unbind that device too, or move the card to a slot of its own");
        } else {
            find(doctor, "iommu", VERDICT_OK, "%s can be handed to VFIO", address);
        }
    }
    if (!needed)
        find(doctor, "iommu", VERDICT_OK, "no device that is present needs an IOMMU");
}

static void check_pci_driver(struct doctor *doctor, const struct pci_device *device)
{
    const char *port = doctor->config->ports[device->port].name;
    const char *address = device->address;
    struct value driver = pci_driver(address);
    struct failure why;

    if (!pci_is_network_card(address)) {
        find(doctor, "driver", VERDICT_FAILURE, "port %s: there is no network card at %s", port,
             address);
        advise(doctor, "correct the device key; `lspci -D -d ::0200` lists the cards");
    } else if (strcmp(driver.text, VFIO_DRIVER) == 0 || pci_shares_kernel_driver(address)) {
        find(doctor, "driver", VERDICT_OK, "port %s: %s is bound to %s", port, address,
             driver.text);
    } else if (!pci_unused_by_host(address, &why)) {
        find(doctor, "driver", VERDICT_FAILURE, "port %s: %s: %s", port, address, why.text);
        advise(doctor, "choose another card, or take this one out of the host's network "
                       "configuration and run `trgwctl setup`");
    } else {
        find(doctor, "driver", VERDICT_FAILURE, "port %s: %s is bound to %s, not " VFIO_DRIVER,
             port, address, driver.text[0] ? driver.text : "no driver");
        advise(doctor, "trgwctl setup");
    }
}

static void report_link(struct doctor *doctor, const char *port, bool up)
{
    find(doctor, "link", up ? VERDICT_OK : VERDICT_FAILURE, "port %s: the link is %s", port,
         up ? "up" : "down");
    if (!up)
        advise(doctor, "check the cable, the optics and the port at the other end");
}

/* Returns -1 if there is none. After nsenter, /sys still shows the former namespace. */
static long interface_flags(const char *name)
{
    long flags = -1;
    struct ifaddrs *all;

    if (!machine_is_real() || getifaddrs(&all) != 0) {
        bool carrier = machine_read_number(machine_path("/sys/class/net/%s/carrier", name), 0);

        return machine_read_number(machine_path("/sys/class/net/%s/flags", name), -1) |
               (carrier ? IFF_RUNNING : 0);
    }
    for (const struct ifaddrs *one = all; one; one = one->ifa_next) {
        if (strcmp(one->ifa_name, name) == 0)
            flags = one->ifa_flags;
    }
    freeifaddrs(all);
    return flags;
}

static void check_interface(struct doctor *doctor, const struct port_config *port)
{
    const char *name = port->device;
    long flags = interface_flags(name);
    struct failure why;

    if (flags < 0) {
        find(doctor, "driver", VERDICT_FAILURE, "port %s: there is no interface %s", port->name,
             name);
        advise(doctor, "correct the device key; `ip link` lists the interfaces");
        return;
    }
    if (interface_unused_by_host(name, &why)) {
        find(doctor, "driver", VERDICT_OK, "port %s: %s is free for AF_XDP or AF_PACKET",
             port->name, name);
    } else {
        find(doctor, "driver", VERDICT_WARNING, "port %s: %s", port->name, why.text);
        advise(doctor, "give the gateway an interface of its own: it takes the host's packets too");
    }
    if (flags & IFF_UP) {
        report_link(doctor, port->name, flags & IFF_RUNNING);
    } else {
        find(doctor, "link", VERDICT_WARNING, "port %s: %s is switched off", port->name, name);
        advise(doctor, "ip link set %s up", name);
    }
}

/* The kernel knows nothing of a link that DPDK drives. */
static void check_dpdk_link(struct doctor *doctor, const struct port_config *port)
{
    if (get_flag(json_object_get(doctor->status, "dataplane"), "ready")) {
        EACH_ITEM (running, doctor->status, "ports") {
            if (strcmp(get_text(running, "name"), port->name) == 0) {
                report_link(doctor, port->name, get_flag(running, "link_up"));
                return;
            }
        }
    }
    find(doctor, "link", VERDICT_WARNING, "port %s: only the running gateway can see this link",
         port->name);
    advise(doctor, "start trgw-dp and trgw-cp, and ask again");
}

static void check_ports(struct doctor *doctor)
{
    for (unsigned port = 0; port < doctor->config->port_count; port++) {
        const struct port_config *config = &doctor->config->ports[port];

        for (unsigned i = 0; i < doctor->devices.count; i++) {
            if (doctor->devices.items[i].port == port)
                check_pci_driver(doctor, &doctor->devices.items[i]);
        }
        if (is_interface_name(config->device))
            check_interface(doctor, config);
        else
            check_dpdk_link(doctor, config);
    }
}

static void check_huge_pages(struct doctor *doctor, bool running)
{
    struct huge_page_need need = huge_pages_needed(doctor->config, &doctor->devices);

    for (int node = 0; node < MOST_NODES; node++) {
        if (need.pages[node] == 0)
            continue;

        /* A running gateway has already taken its share of the free ones. */
        long pages = running ? huge_pages_total(node) : huge_pages_free(node);
        bool enough = pages >= need.pages[node];
        find(doctor, "huge pages", enough ? VERDICT_OK : VERDICT_WARNING,
             "node %d has %ld MB %s, and the gateway wants %ld MB", node, pages * HUGE_PAGE_MB,
             running ? "reserved" : "free", need.pages[node] * HUGE_PAGE_MB);
        if (!enough)
            advise(doctor, "trgwctl setup");
    }
    if (!huge_pages_mounted()) {
        find(doctor, "huge pages", VERDICT_WARNING, "no hugetlbfs is mounted for the flow tables");
        advise(doctor, "mkdir -p /dev/hugepages && mount -t hugetlbfs -o pagesize=2M none "
                       "/dev/hugepages");
    }
}

static void check_numa(struct doctor *doctor)
{
    const struct dataplane_config *dataplane = &doctor->config->dataplane;
    bool placed = true;

    for (unsigned i = 0; i < doctor->devices.count; i++) {
        const char *address = doctor->devices.items[i].address;
        int node = pci_node(address);

        for (unsigned core = 0; node >= 0 && core < dataplane->core_count; core++) {
            int core_node = machine_node_of_cpu(dataplane->cores[core]);
            if (core_node < 0 || core_node == node)
                continue;
            find(doctor, "numa", VERDICT_WARNING, "%s is on node %d, but CPU %u is on node %d",
                 address, node, dataplane->cores[core], core_node);
            advise(
                doctor, "choose the cores from CPUs %s",
                machine_read(machine_path("/sys/devices/system/node/node%d/cpulist", node)).text);
            placed = false;
            break;
        }
    }
    if (placed)
        find(doctor, "numa", VERDICT_OK, "no poll core is on another node than a card");
}

/* Lists the poll cores that are, or are not, in a set. */
static struct value cores_in(const struct dataplane_config *dataplane, const cpu_set_t *cpus,
                             bool inside)
{
    struct value list = {""};

    for (unsigned i = 0; i < dataplane->core_count; i++) {
        size_t used = strlen(list.text);
        if (!!CPU_ISSET(dataplane->cores[i], cpus) == inside)
            snprintf(list.text + used, sizeof(list.text) - used, "%s%u", used ? "," : "",
                     dataplane->cores[i]);
    }
    return list;
}

static void check_cores(struct doctor *doctor)
{
    const struct dataplane_config *dataplane = &doctor->config->dataplane;
    struct path online_list = machine_path("/sys/devices/system/cpu/online");
    cpu_set_t online = machine_read_cpus(online_list);
    cpu_set_t isolated = machine_read_cpus(machine_path("/sys/devices/system/cpu/isolated"));
    struct value absent = cores_in(dataplane, &online, false);
    struct value shared = cores_in(dataplane, &isolated, false);
    struct value all = cores_in(dataplane, &online, true);

    if (absent.text[0]) {
        find(doctor, "cores", VERDICT_FAILURE, "CPU %s: not online", absent.text);
        advise(doctor, "choose the cores from CPUs %s", machine_read(online_list).text);
    } else if (CPU_COUNT(&online) == (int)dataplane->core_count) {
        find(doctor, "cores", VERDICT_WARNING, "every CPU is a poll core");
        advise(doctor, "leave at least one CPU to trgw-cp and the system");
    } else if (shared.text[0]) {
        find(doctor, "cores", VERDICT_WARNING, "CPU %s: not isolated, so other work causes jitter",
             shared.text);
        advise(doctor, "add `isolcpus=%s nohz_full=%s rcu_nocbs=%s` to the kernel's command line",
               all.text, all.text, all.text);
    } else {
        find(doctor, "cores", VERDICT_OK, "CPU %s: isolated", all.text);
    }
}

static void print_checks(const struct doctor *doctor, const json_t *report)
{
    struct table table = {.headings = {"CHECK", "RESULT", "FINDING"}};

    EACH_ITEM (check, report, "checks") {
        table_fields(&table, check, "check", "result", "finding", NULL);
        if (!json_is_string(json_object_get(check, "fix")))
            continue;
        table_cell(&table, "%s", "");
        table_cell(&table, "%s", "");
        table_cell(&table, "fix: %s", get_text(check, "fix"));
    }
    table_print(&table);
    printf("\nFailures: %u. Warnings: %u.\n", doctor->counts[VERDICT_FAILURE],
           doctor->counts[VERDICT_WARNING]);
}

enum exit_status command_doctor(const struct options *options)
{
    struct config *config = config_load(options->config_path, stderr);

    if (!config)
        return EXIT_FAILED;

    struct doctor doctor = {.config = config, .checks = json_array()};
    machine_set_root(options->root);
    pci_find_configured(config, &doctor.devices);
    if (daemon_is_running(config->run_dir, DAEMON_CONTROL))
        doctor.status = client_ask_once(options, request_for("status"));
    check_iommu(&doctor);
    check_ports(&doctor);
    check_huge_pages(&doctor, daemon_is_running(config->run_dir, DAEMON_DATA));
    check_numa(&doctor);
    check_cores(&doctor);

    json_t *report = json_pack("{si si so}", "failures", doctor.counts[VERDICT_FAILURE], "warnings",
                               doctor.counts[VERDICT_WARNING], "checks", doctor.checks);
    if (options->json)
        print_json(report);
    else
        print_checks(&doctor, report);
    json_decref(report);
    json_decref(doctor.status);
    config_free(config);
    return doctor.counts[VERDICT_FAILURE] ? EXIT_FAILED : EXIT_OK;
}
