#include "dataplane/eal.h"

#include <glob.h>
#include <linux/mman.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_hypervisor.h>
#include <rte_log.h>

#include "shared/log.h"

#define SMALL_HUGE_PAGE_SHIFT 21
#define LARGE_HUGE_PAGE_SHIFT 30

/* Ordinary pages cost nothing until they are used, so drivers may have plenty. */
#define ORDINARY_MEMORY_SLACK ((size_t)64 << 20)

struct arguments {
    char *list[24 + 2 * PLAN_MOST_PCI_DEVICES];
    int count;
    char text[16384 + PLAN_MOST_PCI_DEVICES * CONFIG_PATH_SIZE];
    size_t used;
};

static PRINTF_LIKE(2) void add(struct arguments *arguments, const char *format, ...)
{
    char *at = arguments->text + arguments->used;
    va_list values;

    va_start(values, format);
    vsnprintf(at, sizeof(arguments->text) - arguments->used, format, values);
    va_end(values);
    arguments->list[arguments->count++] = at;
    arguments->used += strlen(at) + 1;
}

static ssize_t write_dpdk_log(void *unused, const char *text, size_t size)
{
    int length = (int)size;

    (void)unused;
    while (length > 0 && text[length - 1] == '\n')
        length--;
    if (length > 0 && rte_log_cur_msg_loglevel() <= (int)RTE_LOG_ERR)
        log_limited(LOG_LEVEL_WARNING, "DPDK: %.*s", length, text);
    else if (length > 0)
        log_debug("DPDK: %.*s", length, text);
    return (ssize_t)size;
}

/* Tried rather than counted: a container may see free pages that it is not allowed. */
static bool can_have_pages(size_t memory, int page_shift)
{
    size_t size = round_up(memory, (size_t)1 << page_shift);
    void *pages =
        mmap(NULL, size, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB | page_shift << MAP_HUGE_SHIFT, -1, 0);

    if (pages == MAP_FAILED)
        return false;

    bool populated = madvise(pages, size, MADV_POPULATE_WRITE) == 0 || errno == EINVAL;
    munmap(pages, size);
    return populated;
}

static bool choose_pages(const struct config *config, const struct ports_plan *plan, size_t memory,
                         bool *huge, struct failure *failure)
{
    enum huge_pages_use use = config->dataplane.huge_pages;
    size_t pages = round_up(mebibytes(memory), 2) / 2;

    *huge = use != HUGE_PAGES_NO && (can_have_pages(memory, SMALL_HUGE_PAGE_SHIFT) ||
                                     can_have_pages(memory, LARGE_HUGE_PAGE_SHIFT));
    if (*huge || use == HUGE_PAGES_NO)
        return true;
    if (use == HUGE_PAGES_YES)
        return fail(failure,
                    "too few huge pages are free: the data plane needs %zu MiB (%zu pages of 2 "
                    "MiB); raise vm.nr_hugepages, or set huge_pages = auto",
                    2 * pages, pages);
    if (plan->pci_count > 0)
        log_warning("running on ordinary pages, which is slower and needs an IOMMU: the data plane "
                    "would take %zu MiB of huge pages",
                    2 * pages);
    return true;
}

static void add_cpus(struct arguments *arguments, const cpu_set_t *cpus)
{
    char list[CPU_SETSIZE * 5];
    size_t length = 0;

    for (unsigned cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        if (CPU_ISSET(cpu, cpus))
            length += (size_t)snprintf(list + length, sizeof(list) - length, ",%u", cpu);
    }
    /* The poll cores are our own threads, which register themselves. */
    add(arguments, "--lcores=0@(%s)", list + 1);
}

static void add_memory(struct arguments *arguments, bool huge, size_t memory)
{
    if (huge) {
        add(arguments, "--in-memory");
        add(arguments, "--single-file-segments");
        return;
    }
    add(arguments, "--no-huge");
    add(arguments, "--no-shconf");
    add(arguments, "--iova-mode=va");
    add(arguments, "-m%zu", mebibytes(2 * memory + ORDINARY_MEMORY_SLACK));
}

static bool has_driver(const char *name)
{
    char pattern[PATH_MAX];
    glob_t found;

    snprintf(pattern, sizeof(pattern), "%s/librte_%s.so*", RTE_EAL_PMD_PATH, name);
    if (glob(pattern, 0, NULL, &found) != 0)
        return false;
    globfree(&found);
    return true;
}

static void add_devices(struct arguments *arguments, const struct ports_plan *plan)
{
    if (plan->pci_count == 0)
        add(arguments, "--no-pci");
    for (unsigned i = 0; i < plan->pci_count; i++)
        add(arguments, "--allow=%s", plan->pci_devices[i]);
    /* On Hyper-V this driver would otherwise take the host's interfaces unasked. */
    if (rte_hypervisor_get() == RTE_HYPERVISOR_HYPERV && has_driver("net_vdev_netvsc"))
        add(arguments, "--vdev=net_vdev_netvsc,ignore=1");
}

/* DPDK makes a folder for runtime files even when it keeps none. */
static int init_without_traces(struct arguments *arguments, const char *run_dir)
{
    char folder[CONFIG_PATH_SIZE + 16];

    setenv("RUNTIME_DIRECTORY", run_dir, 1);
    int result = rte_eal_init(arguments->count, arguments->list);
    snprintf(folder, sizeof(folder), "%s/dpdk/rte", run_dir);
    rmdir(folder);
    *strrchr(folder, '/') = '\0';
    rmdir(folder);
    return result;
}

bool eal_start(const struct config *config, const struct ports_plan *plan, const cpu_set_t *cpus,
               size_t memory, struct failure *failure)
{
    static struct arguments arguments;
    bool huge;

    if (!choose_pages(config, plan, memory, &huge, failure))
        return false;
    add(&arguments, "trgw-dp");
    add(&arguments, "--no-telemetry");
    add(&arguments, "--log-level=%s", log_enabled(LOG_LEVEL_DEBUG) ? "info" : "error");
    add_cpus(&arguments, cpus);
    add_memory(&arguments, huge, memory);
    add_devices(&arguments, plan);

    rte_openlog_stream(fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_dpdk_log}));
    if (init_without_traces(&arguments, config->run_dir) < 0)
        return fail(failure, "DPDK cannot start: %s; the data plane needs %zu MiB of memory",
                    rte_strerror(rte_errno),
                    mebibytes(huge ? memory : 2 * memory + ORDINARY_MEMORY_SLACK));
    return true;
}
