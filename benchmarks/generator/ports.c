#include <fcntl.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <rte_pci.h>
#include <unistd.h>

#include "benchmarks/generator/generator.h"

enum {
    DESCRIPTORS = 2048,
    POOL_BUFFERS = 16383, /* more than the rings of both ports can hold */
    POOL_CACHE = 256,
    HUGE_PAGES_NEEDED = 96,
    LINK_PATIENCE_MS = 20000,
};

static bool have_huge_pages(void)
{
    char text[32] = "";
    FILE *file = fopen("/sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "re");
    if (!file)
        return false;
    bool enough = fgets(text, sizeof(text), file) && strtol(text, NULL, 10) >= HUGE_PAGES_NEEDED;
    fclose(file);
    return enough;
}

static bool start_eal(const struct generator_options *options, struct failure *failure)
{
    char cores[32];
    snprintf(cores, sizeof(cores), "--lcores=0@%u", options->core);
    const char *arguments[16] = {"trgw-generator", cores, "--no-telemetry", "--log-level=*:error"};
    int count = 4;
    bool any_pci = false;
    for (unsigned side = 0; side < SIDES; side++) {
        bool pci = strncmp(options->devices[side], "net_", 4) != 0;
        any_pci |= pci;
        arguments[count++] = pci ? "--allow" : "--vdev";
        arguments[count++] = options->devices[side];
    }
    if (!any_pci)
        arguments[count++] = "--no-pci";
    if (any_pci || have_huge_pages()) {
        arguments[count++] = "--in-memory";
        arguments[count++] = "--single-file-segments"; /* for memif without copies */
    } else {
        arguments[count++] = "--no-huge";
        arguments[count++] = "--no-shconf";
        arguments[count++] = "-m256";
    }
    return rte_eal_init(count, (char **)arguments) >= 0 ||
           fail(failure, "DPDK does not start: %s", rte_strerror(rte_errno));
}

static void copy_template(struct rte_mempool *pool __rte_unused, void *argument, void *object,
                          unsigned index __rte_unused)
{
    const struct plan_side *side = argument;
    struct rte_mbuf *buffer = object;
    memcpy(rte_pktmbuf_mtod(buffer, uint8_t *), side->template, side->frame_size);
}

static struct rte_mempool *make_pool(const char *name)
{
    return rte_pktmbuf_pool_create(name, POOL_BUFFERS, POOL_CACHE, 0, RTE_MBUF_DEFAULT_BUF_SIZE,
                                   (int)rte_socket_id());
}

/* The port's name is the device without its arguments, and a PCI address in full. */
static int find_port(const char *device, uint16_t *id)
{
    char name[RTE_ETH_NAME_MAX_LEN];
    struct rte_pci_addr address;
    snprintf(name, sizeof(name), "%.*s", (int)strcspn(device, ","), device);
    if (rte_pci_addr_parse(name, &address) == 0)
        rte_pci_device_name(&address, name, sizeof(name));
    return rte_eth_dev_get_port_by_name(name, id);
}

static int start_port(struct generator *generator, unsigned side)
{
    static const struct rte_eth_conf defaults;
    uint16_t receive = DESCRIPTORS;
    uint16_t send = DESCRIPTORS;
    int error = find_port(generator->options.devices[side], &generator->port_ids[side]);
    uint16_t id = generator->port_ids[side];
    if (!error)
        error = rte_eth_dev_configure(id, 1, 1, &defaults);
    if (!error)
        error = rte_eth_dev_adjust_nb_rx_tx_desc(id, &receive, &send);
    if (!error)
        error =
            rte_eth_rx_queue_setup(id, 0, receive, rte_socket_id(), NULL, generator->receive_pool);
    if (!error)
        error = rte_eth_tx_queue_setup(id, 0, send, rte_socket_id(), NULL);
    if (!error)
        error = rte_eth_dev_start(id);
    /* The hosts that we play have MAC addresses of their own. Virtual devices filter nothing. */
    if (!error)
        rte_eth_promiscuous_enable(id);
    return error;
}

static bool wait_for_link(uint16_t id)
{
    for (unsigned waited = 0; waited < LINK_PATIENCE_MS && !generator_interrupted; waited++) {
        struct rte_eth_link link;
        if (rte_eth_link_get_nowait(id, &link) == 0 && link.link_status == RTE_ETH_LINK_UP)
            return true;
        usleep(1000);
    }
    return false;
}

static bool bring_up(struct generator *generator, unsigned side, struct failure *failure)
{
    /* memif without copies closes the file behind DPDK's memory once it has passed that on. */
    int memory = rte_memseg_get_fd(rte_mem_virt2memseg(generator->receive_pool, NULL));
    int spare = dup(memory);
    int error = start_port(generator, side);
    bool linked = !error && wait_for_link(generator->port_ids[side]);
    if (spare >= 0) {
        if (fcntl(memory, F_GETFD) < 0)
            dup2(spare, memory);
        close(spare);
    }
    return linked || fail(failure, "%s: %s", generator->options.devices[side],
                          error ? rte_strerror(-error) : "no link");
}

bool ports_open(struct generator *generator, struct failure *failure)
{
    if (!start_eal(&generator->options, failure))
        return false;
    generator->receive_pool = make_pool("receive");
    generator->send_pools[0] = make_pool("send a");
    generator->send_pools[1] = make_pool("send b");
    if (!generator->receive_pool || !generator->send_pools[0] || !generator->send_pools[1])
        return fail(failure, "no memory for packets: %s", rte_strerror(rte_errno));
    return bring_up(generator, 0, failure) && bring_up(generator, 1, failure);
}

void ports_fill_buffers(struct generator *generator)
{
    for (unsigned side = 0; side < SIDES; side++)
        rte_mempool_obj_iter(generator->send_pools[side], copy_template,
                             &generator->plan->sides[side]);
}

void ports_close(struct generator *generator)
{
    for (unsigned side = 0; side < SIDES; side++)
        rte_eth_dev_stop(generator->port_ids[side]);
}
