/* AF_XDP: a socket on each of the interface's queues, and a program that sends every frame there.
 */
#include <linux/bpf.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <xdp/libxdp.h>
#include <xdp/xsk.h>

#include "dataplane/ports/interface.h"

#define RECEIVE_CHUNKS 4096
#define TRANSMIT_CHUNKS 1024
#define SMALL_CHUNK 2048
#define LARGE_CHUNK 4096

/* The kernel lets go of a killed process's queues a moment after the process has gone. */
#define BUSY_ATTEMPTS 200
#define BUSY_PAUSE_US 5000

/* Threading: the receiving core has `fill` and `receive`, the sending core the other two. */
struct xdp_queue {
    _Alignas(CACHE_LINE) struct xsk_ring_prod fill;
    struct xsk_ring_cons receive;

    _Alignas(CACHE_LINE) struct xsk_ring_prod transmit;
    struct xsk_ring_cons completion;
    uint32_t free_count;
    uint64_t free_chunks[TRANSMIT_CHUNKS];

    uint8_t *chunks;
    struct xsk_umem *umem;
    struct xsk_socket *socket;
};

struct xdp_port {
    struct interface interface;
    uint32_t chunk_size;
    int map;
    int link; /* the program stays attached only while this is open */
    struct xdp_queue queues[];
};

static size_t chunks_size(const struct xdp_port *xdp)
{
    return (size_t)(RECEIVE_CHUNKS + TRANSMIT_CHUNKS) * xdp->chunk_size;
}

static uint16_t receive(struct port *port, uint16_t index, struct rte_mbuf **frames, uint16_t room)
{
    struct xdp_port *xdp = port->state;
    struct xdp_queue *queue = &xdp->queues[index];
    uint32_t first = 0;
    uint32_t refill = 0;
    uint16_t waiting = (uint16_t)xsk_ring_cons__peek(&queue->receive, room, &first);
    uint16_t count = 0;

    for (; count < waiting; count++) {
        const struct xdp_desc *descriptor = xsk_ring_cons__rx_desc(&queue->receive, first + count);

        frames[count] = rte_pktmbuf_alloc(port->pool);
        if (!frames[count])
            break;
        frame_copy_in(frames[count], queue->chunks + descriptor->addr, descriptor->len);
        /* The ring is twice as long as there are chunks, so there is always room. */
        xsk_ring_prod__reserve(&queue->fill, 1, &refill);
        *xsk_ring_prod__fill_addr(&queue->fill, refill) =
            descriptor->addr & ~(uint64_t)(xdp->chunk_size - 1);
    }
    if (waiting) {
        xsk_ring_cons__cancel(&queue->receive, waiting - count);
        xsk_ring_cons__release(&queue->receive, count);
        xsk_ring_prod__submit(&queue->fill, count);
    }
    if (xsk_ring_prod__needs_wakeup(&queue->fill))
        recv(xsk_socket__fd(queue->socket), NULL, 0, MSG_DONTWAIT);
    return count;
}

static void reclaim(struct xdp_queue *queue)
{
    uint32_t first = 0;
    uint32_t count = xsk_ring_cons__peek(&queue->completion, TRANSMIT_CHUNKS, &first);

    for (uint32_t i = 0; i < count; i++)
        queue->free_chunks[queue->free_count++] =
            *xsk_ring_cons__comp_addr(&queue->completion, first + i);
    xsk_ring_cons__release(&queue->completion, count);
}

static uint32_t unsent(struct xdp_queue *queue)
{
    return TRANSMIT_CHUNKS - xsk_prod_nb_free(&queue->transmit, TRANSMIT_CHUNKS);
}

/* Without driver support the kernel sends only a few frames for each call. */
static void kick(struct xdp_queue *queue)
{
    uint32_t before = UINT32_MAX;

    for (uint32_t left = unsent(queue); left > 0 && left < before; left = unsent(queue)) {
        before = left;
        if (!xsk_ring_prod__needs_wakeup(&queue->transmit) ||
            send(xsk_socket__fd(queue->socket), NULL, 0, MSG_DONTWAIT) == 0)
            return;
    }
}

static uint16_t transmit(struct port *port, uint16_t index, struct rte_mbuf **frames,
                         uint16_t count)
{
    struct xdp_queue *queue = &((struct xdp_port *)port->state)->queues[index];
    uint32_t first = 0;

    reclaim(queue);
    count = (uint16_t)xsk_ring_prod__reserve(&queue->transmit,
                                             RTE_MIN((uint32_t)count, queue->free_count), &first);
    for (uint16_t i = 0; i < count; i++) {
        struct xdp_desc *descriptor = xsk_ring_prod__tx_desc(&queue->transmit, first + i);

        *descriptor = (struct xdp_desc){.addr = queue->free_chunks[--queue->free_count],
                                        .len = frames[i]->data_len};
        memcpy(queue->chunks + descriptor->addr, rte_pktmbuf_mtod(frames[i], void *),
               descriptor->len);
    }
    xsk_ring_prod__submit(&queue->transmit, count);
    rte_pktmbuf_free_bulk(frames, count);
    kick(queue);
    return count;
}

static void inspect(struct port *port, struct port_report *report)
{
    struct xdp_port *xdp = port->state;

    interface_inspect(&xdp->interface, report);
    for (unsigned i = 0; i < port->receive_queues; i++) {
        struct xdp_statistics statistics = {0};
        socklen_t size = sizeof(statistics);

        getsockopt(port->wait_files[i], SOL_XDP, XDP_STATISTICS, &statistics, &size);
        report->missed += statistics.rx_dropped + statistics.rx_ring_full;
    }
}

static void close_queue(const struct xdp_port *xdp, struct xdp_queue *queue)
{
    if (queue->socket)
        xsk_socket__delete(queue->socket);
    if (queue->umem)
        xsk_umem__delete(queue->umem);
    if (queue->chunks)
        munmap(queue->chunks, chunks_size(xdp));
    memset(queue, 0, sizeof(*queue));
}

static void release(struct xdp_port *xdp)
{
    if (xdp->link >= 0)
        close(xdp->link);
    for (unsigned i = 0; i < xdp->interface.receive_queues; i++)
        close_queue(xdp, &xdp->queues[i]);
    if (xdp->map >= 0)
        close(xdp->map);
    free(xdp);
}

static void close_port(struct port *port)
{
    struct xdp_port *xdp = port->state;

    close(xdp->interface.control);
    release(xdp);
}

static const struct port_backend backend = {receive, transmit, inspect, close_port};

static void share_out_chunks(const struct xdp_port *xdp, struct xdp_queue *queue)
{
    uint64_t address = 0;
    uint32_t first = 0;

    xsk_ring_prod__reserve(&queue->fill, RECEIVE_CHUNKS, &first);
    for (uint32_t i = 0; i < RECEIVE_CHUNKS; i++, address += xdp->chunk_size)
        *xsk_ring_prod__fill_addr(&queue->fill, first + i) = address;
    xsk_ring_prod__submit(&queue->fill, RECEIVE_CHUNKS);
    for (; queue->free_count < TRANSMIT_CHUNKS; address += xdp->chunk_size)
        queue->free_chunks[queue->free_count++] = address;
}

/* The functions below return a negative errno on failure. */
static int open_queue(struct xdp_port *xdp, uint32_t index)
{
    struct xdp_queue *queue = &xdp->queues[index];
    struct xsk_umem_config memory = {.fill_size = 2 * RECEIVE_CHUNKS,
                                     .comp_size = TRANSMIT_CHUNKS,
                                     .frame_size = xdp->chunk_size};
    struct xsk_socket_config rings = {.rx_size = RECEIVE_CHUNKS,
                                      .tx_size = TRANSMIT_CHUNKS,
                                      .libxdp_flags = XSK_LIBXDP_FLAGS__INHIBIT_PROG_LOAD,
                                      .bind_flags = XDP_USE_NEED_WAKEUP};

    close_queue(xdp, queue);

    void *chunks =
        mmap(NULL, chunks_size(xdp), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (chunks == MAP_FAILED)
        return -errno;
    queue->chunks = chunks;
    madvise(chunks, chunks_size(xdp), MADV_HUGEPAGE);

    int error = xsk_umem__create(&queue->umem, chunks, chunks_size(xdp), &queue->fill,
                                 &queue->completion, &memory);
    if (error)
        return error;
    share_out_chunks(xdp, queue);
    error = xsk_socket__create(&queue->socket, xdp->interface.name, index, queue->umem,
                               &queue->receive, &queue->transmit, &rings);
    return error ? error : xsk_socket__update_xskmap(queue->socket, xdp->map);
}

/* return bpf_redirect_map(map, context->rx_queue_index, XDP_PASS); */
static int load_program(int map)
{
    const struct bpf_insn code[] = {
        {BPF_LDX | BPF_MEM | BPF_W, BPF_REG_2, BPF_REG_1, offsetof(struct xdp_md, rx_queue_index)},
        {BPF_LD | BPF_DW, BPF_REG_1, BPF_PSEUDO_MAP_FD, .imm = map},
        {0},
        {BPF_ALU64 | BPF_MOV, BPF_REG_3, .imm = XDP_PASS},
        {BPF_JMP | BPF_CALL, .imm = BPF_FUNC_redirect_map},
        {BPF_JMP | BPF_EXIT},
    };

    return bpf_prog_load(BPF_PROG_TYPE_XDP, "trgw", "BSD", code, ARRAY_SIZE(code), NULL);
}

static int attach_program(struct xdp_port *xdp)
{
    int program = load_program(xdp->map);

    if (program < 0)
        return program;
    xdp->link = bpf_link_create(program, xdp->interface.index, BPF_XDP, NULL);
    close(program);
    return RTE_MIN(xdp->link, 0);
}

static bool pause_if_busy(int error, unsigned *attempts)
{
    if (error != -EBUSY || ++*attempts >= BUSY_ATTEMPTS)
        return false;
    usleep(BUSY_PAUSE_US);
    return true;
}

static bool set_up(struct xdp_port *xdp, struct failure *failure)
{
    const char *name = xdp->interface.name;
    unsigned attempts = 0;
    int error;

    xdp->map = bpf_map_create(BPF_MAP_TYPE_XSKMAP, "trgw", sizeof(int), sizeof(int),
                              xdp->interface.receive_queues, NULL);
    if (xdp->map < 0)
        return fail(failure, "cannot use XDP: %s", strerror(-xdp->map));
    for (uint32_t i = 0; i < xdp->interface.receive_queues; i++) {
        do
            error = open_queue(xdp, i);
        while (pause_if_busy(error, &attempts));
        if (error)
            return fail(failure, "cannot bind AF_XDP to queue %u of %s: %s", i, name,
                        strerror(-error));
    }
    do
        error = attach_program(xdp);
    while (pause_if_busy(error, &attempts));
    return !error ||
           fail(failure, "cannot attach an XDP program to %s: %s", name, strerror(-error));
}

bool af_xdp_open(struct port *port, const struct interface *interface, struct failure *failure)
{
    uint32_t largest_frame = XDP_PACKET_HEADROOM + ETHERNET_SIZE + VLAN_SIZE + interface->mtu;
    size_t size = sizeof(struct xdp_port) + interface->receive_queues * sizeof(struct xdp_queue);

    if (largest_frame > LARGE_CHUNK)
        return fail(failure, "the MTU of %s is too large for AF_XDP", interface->name);
    if (interface->receive_queues > PORT_MAX_QUEUES)
        return fail(failure, "%s has more than %d queues; see ethtool -L", interface->name,
                    PORT_MAX_QUEUES);

    struct xdp_port *xdp = aligned_alloc(CACHE_LINE, size);
    if (!xdp)
        return fail(failure, "out of memory");
    memset(xdp, 0, size);
    xdp->interface = *interface;
    xdp->chunk_size = largest_frame > SMALL_CHUNK ? LARGE_CHUNK : SMALL_CHUNK;
    xdp->link = -1;
    libbpf_set_print(NULL);
    libxdp_set_print(NULL);
    if (!set_up(xdp, failure)) {
        release(xdp);
        return false;
    }

    port->backend = &backend;
    port->state = xdp;
    port->driver = "af_xdp";
    port->receive_queues = interface->receive_queues;
    port->transmit_queues = interface->receive_queues;
    port->checksums = interface->is_virtual ? CHECKSUMS_MAYBE_UNFINISHED : CHECKSUMS_BY_SOFTWARE;
    for (unsigned i = 0; i < port->receive_queues; i++)
        port->wait_files[i] = xsk_socket__fd(xdp->queues[i].socket);
    return true;
}
