#include "dataplane/slowpath/speak.h"

#include <net/if_arp.h>
#include <netinet/icmp6.h>

#include "dataplane/fastpath/compose.h"
#include "dataplane/fastpath/discovery.h"

static const uint8_t all_nodes[16] = {0xff, 0x02, [15] = 1};

/* One that finds no room is lost, as it might be on the wire: both protocols ask again. */
static void post(struct engine *engine, const struct local_address *from, struct rte_mbuf *frame)
{
    if (!frame)
        return;
    frame->port = from->port;
    if (rte_ring_enqueue(engine->outbox, frame) != 0)
        rte_pktmbuf_free(frame);
}

static void send_arp(struct engine *engine, const struct local_address *from, uint16_t operation,
                     const uint8_t *target, uint64_t mac)
{
    const struct port *port = &engine->ports[from->port];
    struct rte_mbuf *frame = rte_pktmbuf_alloc(port->pool);
    const uint32_t padded_size = 46;

    if (!frame)
        return;

    uint8_t *arp = rte_pktmbuf_mtod_offset(frame, uint8_t *, from->ethernet_size);
    memset(arp, 0, padded_size);
    memcpy(arp, ARP_PREAMBLE, ARP_OPERATION);
    write16(arp + ARP_OPERATION, operation);
    memcpy(arp + ARP_SENDER_MAC, port->mac, MAC_SIZE);
    memcpy(arp + ARP_SENDER, from->address, 4);
    mac_store(arp + ARP_TARGET_MAC, operation == ARPOP_REPLY ? mac : 0);
    memcpy(arp + ARP_TARGET, target, 4);
    frame_enclose(frame, arp, padded_size, from, mac);
    write16(arp - 2, TYPE_ARP);
    post(engine, from, frame);
}

struct nd_message {
    uint8_t type;
    uint8_t flags;
    const uint8_t *target;
    const uint8_t *destination;
    uint64_t mac; /* unless the destination is a group */
};

static void send_nd(struct engine *engine, const struct local_address *from,
                    const struct nd_message *message)
{
    const struct port *port = &engine->ports[from->port];
    uint64_t group_mac = 0x3333 | (uint64_t)load32(message->destination + 12) << 16;
    uint8_t option[ND_OPTION_UNIT] = {
        message->type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR, 1};
    struct composition out = {
        .from = from,
        .ip = {.protocol = IPPROTO_ICMPV6,
               .ttl = ND_HOP_LIMIT,
               .destination = message->destination},
        .size_limit = from->mtu,
        .head = {message->type, [ND_FLAGS] = message->flags},
        .head_length = ND_SIZE,
        .body = option,
        .body_length = sizeof(option),
    };

    memcpy(out.head + ND_TARGET, message->target, 16);
    memcpy(option + 2, port->mac, MAC_SIZE);
    composition_set_checksum(&out, ICMP_CHECKSUM);
    post(engine, from,
         compose_next(&out, port->pool, from,
                      message->destination[0] == 0xff ? group_mac : message->mac));
}

void speak_question(struct engine *engine, const struct local_address *from, const uint8_t *target,
                    uint64_t mac)
{
    uint8_t solicited_nodes[16] = {0xff, 0x02, [11] = 1, 0xff, target[13], target[14], target[15]};

    if (from->family == IP_V4)
        send_arp(engine, from, ARPOP_REQUEST, target, mac);
    else
        send_nd(engine, from,
                &(struct nd_message){ND_NEIGHBOR_SOLICIT, 0, target,
                                     mac == MAC_BROADCAST ? solicited_nodes : target, mac});
}

void speak_answer(struct engine *engine, const struct local_address *from, const uint8_t *asker,
                  uint64_t mac)
{
    if (from->family == IP_V4)
        send_arp(engine, from, ARPOP_REPLY, asker, mac);
    else if (load64(asker) == 0) /* a host with no address yet, checking that ours is free */
        speak_announcement(engine, from);
    else
        send_nd(engine, from,
                &(struct nd_message){ND_NEIGHBOR_ADVERT, ND_FLAG_SOLICITED | ND_FLAG_OVERRIDE,
                                     from->address, asker, mac});
}

void speak_announcement(struct engine *engine, const struct local_address *from)
{
    if (from->family == IP_V4)
        send_arp(engine, from, ARPOP_REQUEST, from->address, MAC_BROADCAST);
    else
        send_nd(
            engine, from,
            &(struct nd_message){ND_NEIGHBOR_ADVERT, ND_FLAG_OVERRIDE, from->address, all_nodes});
}
