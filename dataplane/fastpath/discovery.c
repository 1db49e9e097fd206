#include "dataplane/fastpath/discovery.h"

#include <net/if_arp.h>
#include <netinet/icmp6.h>

/* `asked` is our address, if the neighbour asks for one. */
static enum drop_reason pass_on(struct worker *worker, uint32_t scope, const uint8_t *address,
                                uint64_t mac, const struct local_address *asked)
{
    struct engine *engine = worker->engine;
    struct neighbour_news news = {
        .kind = asked ? NEWS_ASKED : NEWS_CLAIMED,
        .key = neighbour_key_make(scope, address),
        .mac = mac,
        .slot = asked ? asked->slot : 0,
    };
    uint32_t index = neighbour_find(&engine->neighbours, &news.key);
    bool wanted = atomic_load(&engine->neighbours.entries[index].state) & NEIGHBOUR_WANTED;

    if (mac_is_group(mac) || mac == 0)
        return DROP_MALFORMED;
    if (!asked && index == NEIGHBOUR_NONE &&
        !network_find(worker->network, scope_link(scope), scope_family(scope), address))
        return DROP_NOT_OUR_ADDRESS;
    if (!wanted && rte_ring_count(engine->news) >= ENGINE_NEWS_SIZE / 2)
        return DROP_CONTROL_RATE;
    if (!allowance_spend(wanted ? &worker->news_of_neighbours : &worker->news_of_strangers,
                         worker->now, DISCOVERY_PER_SECOND, DISCOVERY_BURST))
        return DROP_CONTROL_RATE;
    return worker_tell_slow_path(worker, &news) ? DROP_NONE : DROP_QUEUE_FULL;
}

enum drop_reason discovery_receive_arp(struct worker *worker, const struct packet *packet)
{
    const uint8_t *arp = packet->network_header;
    const struct local_address *asked = NULL;

    if (packet->network_length < ARP_SIZE)
        return DROP_TRUNCATED;

    uint16_t operation = read16(arp + ARP_OPERATION);
    if (memcmp(arp, ARP_PREAMBLE, ARP_OPERATION) != 0 ||
        (operation != ARPOP_REQUEST && operation != ARPOP_REPLY))
        return DROP_MALFORMED;
    if (operation == ARPOP_REQUEST)
        asked = network_find(worker->network, packet->link, IP_V4, arp + ARP_TARGET);
    return pass_on(worker, scope_make(packet->link, IP_V4), arp + ARP_SENDER,
                   mac_load(arp + ARP_SENDER_MAC), asked);
}

bool discovery_is_nd(const struct packet *packet)
{
    return packet->family == IP_V6 && packet->protocol == IPPROTO_ICMPV6 && packet->dont_fragment &&
           packet->payload_length > 0 &&
           (packet->payload[0] == ND_NEIGHBOR_SOLICIT || packet->payload[0] == ND_NEIGHBOR_ADVERT);
}

/* Leaves `mac` alone if there is no such option. False if the options are malformed. */
static bool read_link_address(const struct packet *packet, uint8_t type, uint64_t *mac)
{
    uint32_t at = ND_SIZE;

    while (at + ND_OPTION_UNIT <= packet->payload_length) {
        const uint8_t *option = packet->payload + at;

        if (option[1] == 0)
            return false;
        if (option[0] == type)
            *mac = mac_load(option + 2);
        at += option[1] * ND_OPTION_UNIT;
    }
    return at == packet->payload_length;
}

enum drop_reason discovery_receive_nd(struct worker *worker, const struct packet *packet)
{
    const uint8_t *message = packet->payload;
    bool is_question = message[0] == ND_NEIGHBOR_SOLICIT;
    uint32_t scope = scope_make(packet->link, IP_V6);
    uint64_t mac = packet->from_mac;

    if (packet->payload_length < ND_SIZE)
        return DROP_TRUNCATED;
    if (!packet_checksum_is_right(packet))
        return DROP_BAD_CHECKSUM;
    if (packet->ttl != ND_HOP_LIMIT || message[1] != 0 || packet->source[0] == 0xff ||
        !read_link_address(packet, is_question ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR,
                           &mac))
        return DROP_MALFORMED;

    if (is_question) {
        const struct local_address *asked =
            network_find(worker->network, packet->link, IP_V6, message + ND_TARGET);

        return asked ? pass_on(worker, scope, packet->source, mac, asked) : DROP_NOT_OUR_ADDRESS;
    }
    if (!(message[ND_FLAGS] & (ND_FLAG_SOLICITED | ND_FLAG_OVERRIDE)))
        return DROP_ICMP_IGNORED;
    return pass_on(worker, scope, message + ND_TARGET, mac, NULL);
}
