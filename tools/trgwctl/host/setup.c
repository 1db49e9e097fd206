/*
 * Binds the configured PCI devices to vfio-pci and reserves huge pages, or undoes that.
 *
 * A change is recorded before it is made, under /run, which a boot clears along with the changes:
 *     {"version": 1, "drivers": {ADDRESS: FORMER_DRIVER}, "huge_pages": {NODE: ADDED}}
 */
#include <errno.h>
#include <inttypes.h>
#include <spawn.h>
#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "shared/hash.h"
#include "tools/trgwctl/client.h"
#include "tools/trgwctl/host/huge_pages.h"
#include "tools/trgwctl/output.h"

#define RECORD_FOLDER "/run/trgw-setup"
#define RECORD_VERSION 1

struct setup {
    const struct options *options;
    const struct config *config;
    struct pci_devices devices;
    struct path record_path;
    json_t *record;
    json_t *drivers; /* these two lie within `record` */
    json_t *pages;
    json_t *actions;
};

static void announce(struct setup *setup, const char *format, ...) PRINTF_LIKE(2);

static void announce(struct setup *setup, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    json_t *action = json_vsprintf(format, arguments);
    va_end(arguments);
    if (action && !setup->options->json)
        printf("%s%s\n", setup->options->dry_run ? "would " : "", json_string_value(action));
    json_array_append_new(setup->actions, action);
}

static bool load_record(struct setup *setup)
{
    setup->record_path =
        machine_path(RECORD_FOLDER "/%016" PRIx64 ".json", hash_string(setup->config->run_dir));
    setup->record =
        machine_has(setup->record_path)
            ? json_load_file(setup->record_path.text, 0, NULL)
            : json_pack("{si s{} s{}}", "version", RECORD_VERSION, "drivers", "huge_pages");
    setup->drivers = json_object_get(setup->record, "drivers");
    setup->pages = json_object_get(setup->record, "huge_pages");
    if (get_number(setup->record, "version") > RECORD_VERSION)
        return !complain("%s has version %lld, but this release reads version %d",
                         setup->record_path.text, get_number(setup->record, "version"),
                         RECORD_VERSION);
    return (json_is_object(setup->drivers) && json_is_object(setup->pages)) ||
           !complain("%s is damaged; remove it, or reboot", setup->record_path.text);
}

static bool save_record(const struct setup *setup)
{
    struct path draft = machine_path(RECORD_FOLDER "/draft-%d", getpid());

    if (json_object_size(setup->drivers) == 0 && json_object_size(setup->pages) == 0) {
        unlink(setup->record_path.text);
        return true;
    }
    mkdir(machine_path(RECORD_FOLDER).text, 0755);
    return (json_dump_file(setup->record, draft.text, JSON_INDENT(2)) == 0 &&
            rename(draft.text, setup->record_path.text) == 0) ||
           !complain("cannot write %s: %s", setup->record_path.text, strerror(errno));
}

static bool needs_binding(const char *address)
{
    return strcmp(pci_driver(address).text, VFIO_DRIVER) != 0 && !pci_shares_kernel_driver(address);
}

static bool may_bind(const struct setup *setup, const char *address, struct failure *why)
{
    if (!pci_exists(address))
        return fail(why, "there is no such PCI device");
    if (!pci_is_network_card(address))
        return fail(why, "it is not a network card");
    if (!needs_binding(address))
        return true;
    if (!pci_unused_by_host(address, why))
        return false;
    if (!pci_has_iommu(address))
        return fail(why, "it is not behind an IOMMU; " IOMMU_FIX);
    return pci_group_is_free(address, &setup->devices, why);
}

static bool check_devices(const struct setup *setup)
{
    bool acceptable = true;
    struct failure why;

    for (unsigned i = 0; i < setup->devices.count; i++) {
        const struct pci_device *device = &setup->devices.items[i];
        const struct port_config *port = &setup->config->ports[device->port];

        if (!may_bind(setup, device->address, &why))
            acceptable = !complain("%s:%u: refusing %s: %s", setup->config->path, port->device_line,
                                   device->address, why.text);
    }
    return acceptable || !complain("nothing was changed");
}

static bool load_vfio(void)
{
    char *arguments[] = {"modprobe", VFIO_DRIVER, NULL};
    struct path driver = machine_path("/sys/bus/pci/drivers/" VFIO_DRIVER);
    pid_t child;

    if (!machine_has(driver) && machine_is_real() &&
        posix_spawn(&child, "/sbin/modprobe", NULL, NULL, arguments, environ) == 0)
        waitpid(child, NULL, 0);
    return machine_has(driver) || !complain("the kernel module " VFIO_DRIVER " cannot be loaded");
}

static bool restore_driver(struct setup *setup, const char *address)
{
    const char *former = get_text(setup->drivers, address);
    struct value now = pci_driver(address);
    /* A device that somebody has since given to a third driver is theirs. */
    bool ours = strcmp(now.text, VFIO_DRIVER) == 0 || (!now.text[0] && former[0]);
    struct failure why;

    if (ours && pci_exists(address)) {
        announce(setup, "give %s back to %s", address, former[0] ? former : "no driver");
        if (!setup->options->dry_run && !pci_bind(address, former, &why))
            return !complain("%s: %s", address, why.text);
    }
    json_object_del(setup->drivers, address);
    return setup->options->dry_run || save_record(setup);
}

static bool bind_device(struct setup *setup, const char *address)
{
    struct value former = pci_driver(address);
    struct failure why;

    announce(setup, "bind %s to " VFIO_DRIVER ", from %s", address,
             former.text[0] ? former.text : "no driver");
    if (setup->options->dry_run)
        return true;
    /* After a run that was cut short the device has no driver, and the record knows better. */
    if (former.text[0] || !json_object_get(setup->drivers, address))
        json_object_set_new(setup->drivers, address, json_string(former.text));
    if (!load_vfio() || !save_record(setup))
        return false;
    if (pci_bind(address, VFIO_DRIVER, &why))
        return true;
    complain("cannot bind %s to " VFIO_DRIVER ": %s", address, why.text);
    restore_driver(setup, address);
    return false;
}

/* Asks for more or fewer pages on a node, and records what the kernel granted. */
static bool change_pages(struct setup *setup, int node, const char *key, long change)
{
    struct path count = huge_pages_count_path(node);
    long before = machine_read_number(count, 0);
    long wanted = before + change > 0 ? before + change : 0;
    char text[24];

    snprintf(text, sizeof(text), "%ld", wanted);
    if (!machine_write(count, text))
        return !complain("cannot write %s: %s", count.text, strerror(errno));

    long granted = machine_read_number(count, 0) - before;
    if (change < 0)
        json_object_del(setup->pages, key);
    else if (granted > 0)
        json_object_set_new(setup->pages, key,
                            json_integer(get_number(setup->pages, key) + granted));
    return save_record(setup) &&
           (change < 0 || granted >= change ||
            !complain("the kernel found only %ld of %ld MB; reserve them at boot, with "
                      "`hugepages=%ld` on its command line",
                      granted * HUGE_PAGE_MB, change * HUGE_PAGE_MB, wanted));
}

static bool reserve_pages(struct setup *setup, int node, long needed)
{
    char key[16];

    snprintf(key, sizeof(key), "%d", node);

    /* Those that an earlier run reserved may be in use by now, and still count. */
    long ours = (long)get_number(setup->pages, key);
    long available = huge_pages_free(node);
    long missing = needed - (ours > available ? ours : available);
    if (missing <= 0)
        return true;
    announce(setup, "reserve %ld MB of huge pages on node %d", missing * HUGE_PAGE_MB, node);
    return setup->options->dry_run || change_pages(setup, node, key, missing);
}

static bool apply(struct setup *setup)
{
    struct huge_page_need need = huge_pages_needed(setup->config, &setup->devices);
    bool going = true;

    if (!check_devices(setup))
        return false;
    for (unsigned i = 0; going && i < setup->devices.count; i++) {
        if (needs_binding(setup->devices.items[i].address))
            going = bind_device(setup, setup->devices.items[i].address);
    }
    for (int node = 0; going && node < MOST_NODES; node++) {
        if (need.pages[node] > 0)
            going = reserve_pages(setup, node, need.pages[node]);
    }
    return going || !complain("`trgwctl setup --undo` takes back what was done");
}

static bool undo(struct setup *setup)
{
    bool done = true;
    const char *key;
    json_t *value;

    /* The kernel would make us wait for as long as the device is in use. */
    if (daemon_is_running(setup->config->run_dir, DAEMON_DATA))
        return !complain("trgw-dp is running and holds the devices; stop it first");

    json_t *before = json_deep_copy(setup->record);
    json_object_foreach (json_object_get(before, "drivers"), key, value)
        done &= restore_driver(setup, key);
    json_object_foreach (json_object_get(before, "huge_pages"), key, value) {
        long pages = (long)json_integer_value(value);

        announce(setup, "release %ld MB of huge pages on node %s", pages * HUGE_PAGE_MB, key);
        if (!setup->options->dry_run)
            done &= change_pages(setup, (int)strtol(key, NULL, 10), key, -pages);
    }
    json_decref(before);
    return done;
}

enum exit_status command_setup(const struct options *options)
{
    machine_set_root(options->root);
    if (machine_is_real() && !options->dry_run && geteuid() != 0)
        return complain("setup changes the machine, so it must run as root");

    struct config *config = config_load(options->config_path, stderr);
    if (!config)
        return EXIT_FAILED;

    struct setup setup = {.options = options, .config = config, .actions = json_array()};
    pci_find_configured(config, &setup.devices);

    bool done = load_record(&setup) && (options->undo ? undo(&setup) : apply(&setup));
    json_t *report = json_pack("{sb sb so}", "succeeded", done, "dry_run", options->dry_run,
                               "actions", setup.actions);
    if (options->json)
        print_json(report);
    else if (done && json_array_size(json_object_get(report, "actions")) == 0)
        puts(options->undo ? "There is nothing to undo." : "The machine is already set up.");
    json_decref(report);
    json_decref(setup.record);
    config_free(config);
    return done ? EXIT_OK : EXIT_FAILED;
}
