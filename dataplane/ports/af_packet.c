/* AF_PACKET: a receive ring for each core, among which the kernel shares the streams out. */
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <sys/mman.h>
#include <unistd.h>

#include "dataplane/ports/host_shield.h"
#include "dataplane/ports/interface.h"
#include "dataplane/ports/segmenter.h"
#include "shared/log.h"

#define RING_SLOTS 4096
#define RING_BLOCK_SIZE (UINT32_C(1) << 17)
#define SLOT_OVERHEAD 128
#define SOCKET_BUFFER_SIZE (4 << 20)
#define SEND_BATCH 64

/* Threading: one core has it. */
struct packet_queue {
    _Alignas(CACHE_LINE) int socket;
    uint8_t *ring;
    uint32_t next_slot;

    /* The slot stays ours while this cuts up the merged frame that it holds or stands for. */
    struct segmenter segmenter;
    uint8_t merged[sizeof(struct virtio_net_hdr) + SEGMENTER_LARGEST_FRAME];
};

struct packet_port {
    struct interface interface;
    uint32_t slot_size;
    int shield;
    uint64_t missed;
    unsigned queue_count;
    struct packet_queue queues[];
};

static void set_flags(struct rte_mbuf *frame, const struct tpacket2_hdr *slot, bool unfinished)
{
    if (slot->tp_status & TP_STATUS_VLAN_VALID) {
        frame->ol_flags |= RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
        frame->vlan_tci = slot->tp_vlan_tci;
    }
    if (unfinished)
        frame->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_NONE;
}

/* A frame too long for its slot waits whole on the socket, behind its offload header. */
static void begin_if_merged(struct packet_queue *queue, const struct tpacket2_hdr *slot)
{
    const uint8_t *frame = (const uint8_t *)slot + slot->tp_mac;
    struct virtio_net_hdr offload;

    memcpy(&offload, frame - sizeof(offload), sizeof(offload));
    if (slot->tp_status & TP_STATUS_COPY) {
        if (recv(queue->socket, queue->merged, sizeof(queue->merged), MSG_DONTWAIT) !=
            (ssize_t)(sizeof(offload) + slot->tp_len))
            return;
        frame = queue->merged + sizeof(offload);
    } else if (slot->tp_snaplen < slot->tp_len) {
        return;
    }
    if (offload.gso_type != VIRTIO_NET_HDR_GSO_NONE)
        segmenter_begin(&queue->segmenter, frame, slot->tp_len, offload.gso_size);
}

static void take_frame(struct packet_queue *queue, const struct tpacket2_hdr *slot,
                       struct rte_mbuf *frame)
{
    if (!segmenter_has_more(&queue->segmenter))
        begin_if_merged(queue, slot);
    if (segmenter_has_more(&queue->segmenter)) {
        segmenter_next(&queue->segmenter, frame);
        set_flags(frame, slot, true);
        return;
    }
    frame_copy_in(frame, (const uint8_t *)slot + slot->tp_mac, slot->tp_snaplen);
    frame->pkt_len = slot->tp_len;
    set_flags(frame, slot, slot->tp_status & TP_STATUS_CSUMNOTREADY);
}

static bool is_outgoing(const struct tpacket2_hdr *slot)
{
    const struct sockaddr_ll *link =
        (const void *)((const uint8_t *)slot + TPACKET_ALIGN(sizeof(*slot)));

    return link->sll_pkttype == PACKET_OUTGOING;
}

static uint16_t receive(struct port *port, uint16_t index, struct rte_mbuf **frames, uint16_t room)
{
    struct packet_port *packet = port->state;
    struct packet_queue *queue = &packet->queues[index];
    uint16_t count = 0;

    while (count < room) {
        struct tpacket2_hdr *slot =
            (void *)(queue->ring + (size_t)queue->next_slot * packet->slot_size);

        if (!(__atomic_load_n(&slot->tp_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER) ||
            !(frames[count] = rte_pktmbuf_alloc(port->pool)))
            break;
        take_frame(queue, slot, frames[count]);
        /* What the host itself sends on the interface. */
        if (is_outgoing(slot))
            rte_pktmbuf_free(frames[count]);
        else
            count++;
        if (!segmenter_has_more(&queue->segmenter)) {
            __atomic_store_n(&slot->tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
            queue->next_slot = (queue->next_slot + 1) % RING_SLOTS;
        }
    }
    return count;
}

static uint16_t transmit(struct port *port, uint16_t queue, struct rte_mbuf **frames,
                         uint16_t count)
{
    const struct packet_port *packet = port->state;
    struct mmsghdr messages[SEND_BATCH];
    struct iovec parts[SEND_BATCH];

    (void)queue;
    count = RTE_MIN(count, (uint16_t)SEND_BATCH);
    for (uint16_t i = 0; i < count; i++) {
        parts[i] = (struct iovec){rte_pktmbuf_mtod(frames[i], void *), frames[i]->data_len};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }

    int sent = count ? sendmmsg(packet->interface.control, messages, count, 0) : 0;
    if (sent <= 0)
        return 0;
    rte_pktmbuf_free_bulk(frames, (unsigned)sent);
    return (uint16_t)sent;
}

static void inspect(struct port *port, struct port_report *report)
{
    struct packet_port *packet = port->state;

    interface_inspect(&packet->interface, report);
    for (unsigned i = 0; i < packet->queue_count; i++) {
        struct tpacket_stats since_last = {0};
        socklen_t size = sizeof(since_last);

        getsockopt(packet->queues[i].socket, SOL_PACKET, PACKET_STATISTICS, &since_last, &size);
        packet->missed += since_last.tp_drops;
    }
    report->missed = packet->missed;
}

static void release(struct packet_port *packet)
{
    for (unsigned i = 0; i < packet->queue_count; i++) {
        if (packet->queues[i].ring)
            munmap(packet->queues[i].ring, (size_t)RING_SLOTS * packet->slot_size);
        close(packet->queues[i].socket);
    }
    if (packet->shield >= 0)
        close(packet->shield);
    free(packet);
}

static void close_port(struct port *port)
{
    struct packet_port *packet = port->state;

    close(packet->interface.control);
    release(packet);
}

static const struct port_backend backend = {receive, transmit, inspect, close_port};

static bool set_option(int socket, int level, int name, int value)
{
    return setsockopt(socket, level, name, &value, sizeof(value)) == 0;
}

/* The forced form needs CAP_NET_ADMIN; the other is capped by the system's limit. */
static void enlarge_buffer(int socket, int forced, int plain)
{
    if (!set_option(socket, SOL_SOCKET, forced, SOCKET_BUFFER_SIZE))
        set_option(socket, SOL_SOCKET, plain, SOCKET_BUFFER_SIZE);
}

static bool bind_to(int socket, const struct interface *interface, uint16_t protocol)
{
    struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(protocol), .sll_ifindex = interface->index};

    return bind(socket, (struct sockaddr *)&address, sizeof(address)) == 0;
}

/* The first socket has the kernel choose an unused group, which the others then join. */
static bool join_fanout(int socket, int first_socket)
{
    int group = 0;
    socklen_t size = sizeof(group);

    if (socket == first_socket)
        return set_option(socket, SOL_PACKET, PACKET_FANOUT,
                          (PACKET_FANOUT_HASH | PACKET_FANOUT_FLAG_UNIQUEID) << 16);
    return getsockopt(first_socket, SOL_PACKET, PACKET_FANOUT, &group, &size) == 0 &&
           set_option(socket, SOL_PACKET, PACKET_FANOUT,
                      (group & UINT16_MAX) | PACKET_FANOUT_HASH << 16);
}

static bool open_queue(struct packet_port *packet, bool one_of_several)
{
    struct packet_queue *queue = &packet->queues[packet->queue_count];
    size_t ring_size = (size_t)RING_SLOTS * packet->slot_size;
    struct tpacket_req ring = {RING_BLOCK_SIZE, (unsigned)(ring_size / RING_BLOCK_SIZE),
                               packet->slot_size, RING_SLOTS};
    int file = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (file < 0)
        return false;
    *queue = (struct packet_queue){.socket = file};
    packet->queue_count++;
    enlarge_buffer(file, SO_RCVBUFFORCE, SO_RCVBUF);
    if (!set_option(file, SOL_PACKET, PACKET_VERSION, TPACKET_V2) ||
        !set_option(file, SOL_PACKET, PACKET_VNET_HDR, 1) ||
        !set_option(file, SOL_PACKET, PACKET_COPY_THRESH, 1) ||
        setsockopt(file, SOL_PACKET, PACKET_RX_RING, &ring, sizeof(ring)) != 0)
        return false;

    void *slots = mmap(NULL, ring_size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (slots == MAP_FAILED)
        return false;
    queue->ring = slots;
    return bind_to(file, &packet->interface, ETH_P_ALL) &&
           (!one_of_several || join_fanout(file, packet->queues[0].socket));
}

static bool set_up(struct packet_port *packet, unsigned queue_count)
{
    int sender = packet->interface.control;

    while (packet->queue_count < queue_count) {
        if (!open_queue(packet, queue_count > 1))
            return false;
    }
    enlarge_buffer(sender, SO_SNDBUFFORCE, SO_SNDBUF);
    /* This also keeps what we send out of our own rings. */
    return set_option(sender, SOL_PACKET, PACKET_QDISC_BYPASS, 1);
}

bool af_packet_open(struct port *port, const struct interface *interface, struct failure *failure)
{
    struct packet_port *packet = aligned_alloc(
        CACHE_LINE, sizeof(struct packet_port) + port->core_count * sizeof(struct packet_queue));

    if (!packet)
        return fail(failure, "out of memory");
    *packet = (struct packet_port){
        .interface = *interface,
        .slot_size = rte_align32pow2(SLOT_OVERHEAD + RTE_MAX(port->mtu, (uint16_t)ETHERNET_MTU)),
        .shield = host_shield_raise(interface->name),
    };
    if (packet->shield < 0)
        log_warning("port %s: cannot keep the host's own stack off %s (%m): give that interface no "
                    "address, and turn forwarding off on it",
                    port->config->name, interface->name);
    if (!set_up(packet, port->core_count)) {
        fail(failure, "cannot open %s by AF_PACKET: %m", interface->name);
        release(packet);
        return false;
    }

    port->backend = &backend;
    port->state = packet;
    port->driver = "af_packet";
    port->receive_queues = port->core_count;
    port->transmit_queues = port->core_count;
    port->checksums = CHECKSUMS_BY_SOFTWARE;
    for (unsigned i = 0; i < port->receive_queues; i++)
        port->wait_files[i] = packet->queues[i].socket;
    return true;
}
