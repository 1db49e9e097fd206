#include "dataplane/fastpath/packet.h"

#include <netinet/ip.h>

#define IPV6_EXTENSION_UNIT 8
#define IPV6_SEGMENTS_LEFT 3
#define IPV6_MOST_EXTENSIONS 8

enum drop_reason packet_parse_ethernet(struct packet *packet, struct rte_mbuf **frame,
                                       unsigned port)
{
    const struct rte_mbuf *buffer = *frame;
    uint8_t *ethernet = rte_pktmbuf_mtod(buffer, uint8_t *);
    unsigned size = ETHERNET_SIZE;
    unsigned tag = 0;

    *packet = (struct packet){.frames = frame, .frame_count = 1};
    if (buffer->pkt_len != buffer->data_len)
        return DROP_OVERSIZED;
    if (buffer->data_len < ETHERNET_SIZE + VLAN_SIZE)
        return DROP_TRUNCATED;

    if (buffer->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) {
        tag = buffer->vlan_tci;
    } else if (read16(ethernet + ETHERNET_TYPE) == TYPE_VLAN) {
        tag = read16(ethernet + ETHERNET_SIZE);
        size += VLAN_SIZE;
    }
    packet->link = link_make(port, tag & VLAN_ID_MASK);
    packet->to_mac = mac_load(ethernet);
    packet->from_mac = mac_load(ethernet + ETHERNET_SOURCE);
    packet->ether_type = read16(ethernet + size - 2);
    packet->network_header = ethernet + size;
    packet->network_length = buffer->data_len - size;
    return DROP_NONE;
}

static void advance(struct packet *packet, uint32_t size)
{
    packet->payload += size;
    packet->payload_length -= size;
}

/* Cuts off the frame's padding. */
static void set_lengths(struct packet *packet, uint32_t header_size, uint32_t length)
{
    packet->network_length = length;
    packet->received_bytes = length;
    packet->payload = packet->network_header + header_size;
    packet->payload_length = length - header_size;
}

static enum drop_reason parse_ipv4_options(struct packet *packet, uint32_t end)
{
    const uint8_t *ip = packet->network_header;

    for (uint32_t at = IPV4_SIZE; at < end && ip[at] != IPOPT_END;) {
        if (ip[at] == IPOPT_NOOP) {
            at++;
            continue;
        }
        uint32_t size = at + 1 < end ? ip[at + 1] : 0;
        if (size < 2 || at + size > end)
            return DROP_MALFORMED;
        if ((ip[at] == IPOPT_LSRR || ip[at] == IPOPT_SSRR) && size > IPOPT_OFFSET &&
            ip[at + IPOPT_OFFSET] <= size)
            packet->source_route_at = at + IPOPT_OFFSET;
        at += size;
    }
    return DROP_NONE;
}

static enum drop_reason parse_ipv4(struct packet *packet)
{
    const uint8_t *ip = packet->network_header;

    if (packet->network_length < IPV4_SIZE)
        return DROP_TRUNCATED;

    uint32_t header_size = (ip[0] & 0xfu) * 4;
    uint32_t length = read16(ip + IPV4_LENGTH);
    uint16_t fragment = read16(ip + IPV4_FRAGMENT);
    if (ip[0] >> 4 != 4 || header_size < IPV4_SIZE || length < header_size)
        return DROP_MALFORMED;
    if (length > packet->network_length)
        return DROP_TRUNCATED;
    if (sum_fold(sum_bytes(ip, header_size)) != SUM_CORRECT)
        return DROP_BAD_IP_CHECKSUM;

    packet->family = IP_V4;
    packet->protocol = ip[IPV4_PROTOCOL];
    packet->ttl = ip[IPV4_TTL];
    packet->tos = ip[IPV4_TOS];
    packet->id = read16(ip + IPV4_ID);
    packet->source = ip + IPV4_SOURCE;
    packet->destination = ip + IPV4_DESTINATION;
    packet->more_fragments = fragment & IPV4_MORE_FRAGMENTS;
    packet->fragment_offset = (fragment & IPV4_OFFSET_MASK) * 8u;
    packet->dont_fragment = (fragment & IPV4_DONT_FRAGMENT) && !packet_is_fragment(packet);
    set_lengths(packet, header_size, length);
    return parse_ipv4_options(packet, header_size);
}

static bool is_ipv6_extension(uint8_t protocol)
{
    return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_DSTOPTS ||
           protocol == IPPROTO_ROUTING || protocol == IPPROTO_FRAGMENT;
}

static enum drop_reason skip_ipv6_extension(struct packet *packet)
{
    const uint8_t *header = packet->payload;
    bool is_fragment_header = packet->protocol == IPPROTO_FRAGMENT;

    if (packet->payload_length < IPV6_EXTENSION_UNIT)
        return DROP_TRUNCATED;

    uint32_t size = (is_fragment_header ? 1 : header[1] + 1u) * IPV6_EXTENSION_UNIT;
    if (size > packet->payload_length)
        return DROP_TRUNCATED;
    /* Inside a fragmented datagram only destination options may follow. */
    if (!packet->dont_fragment && packet->protocol != IPPROTO_DSTOPTS)
        return DROP_MALFORMED;

    if (is_fragment_header) {
        packet->dont_fragment = false;
        packet->fragment_offset = read16(header + 2) & ~7u;
        packet->more_fragments = header[3] & 1;
        packet->id = read32(header + 4);
    } else if (packet->protocol == IPPROTO_ROUTING && header[IPV6_SEGMENTS_LEFT] > 0) {
        packet->source_route_at = (uint32_t)(header + IPV6_SEGMENTS_LEFT - packet->network_header);
    }
    packet->protocol = header[0];
    advance(packet, size);
    return DROP_NONE;
}

/* Stops after the fragment header of a fragment. */
static enum drop_reason skip_ipv6_extensions(struct packet *packet)
{
    for (unsigned i = 0; is_ipv6_extension(packet->protocol) && !packet_is_fragment(packet); i++) {
        enum drop_reason reason =
            i < IPV6_MOST_EXTENSIONS ? skip_ipv6_extension(packet) : DROP_MALFORMED;

        if (reason != DROP_NONE)
            return reason;
    }
    return DROP_NONE;
}

static enum drop_reason parse_ipv6(struct packet *packet)
{
    const uint8_t *ip = packet->network_header;

    if (packet->network_length < IPV6_SIZE)
        return DROP_TRUNCATED;

    uint32_t length = IPV6_SIZE + read16(ip + IPV6_LENGTH);
    if (ip[0] >> 4 != 6)
        return DROP_MALFORMED;
    if (length > packet->network_length)
        return DROP_TRUNCATED;

    packet->family = IP_V6;
    packet->protocol = ip[IPV6_NEXT_HEADER];
    packet->ttl = ip[IPV6_HOP_LIMIT];
    packet->tos = (uint8_t)(read16(ip) >> 4);
    packet->flow_label = read32(ip) & IPV6_FLOW_LABEL_MASK;
    packet->source = ip + IPV6_SOURCE;
    packet->destination = ip + IPV6_DESTINATION;
    packet->dont_fragment = true;
    set_lengths(packet, IPV6_SIZE, length);
    return skip_ipv6_extensions(packet);
}

enum drop_reason packet_parse_ip(struct packet *packet)
{
    if (packet->ether_type == TYPE_IPV4)
        return parse_ipv4(packet);
    return packet->ether_type == TYPE_IPV6 ? parse_ipv6(packet) : DROP_UNKNOWN_ETHERTYPE;
}

static enum drop_reason parse_udp(struct packet *packet)
{
    if (packet->payload_length < UDP_SIZE)
        return DROP_TRUNCATED;

    uint32_t length = read16(packet->payload + UDP_LENGTH);
    if (length < UDP_SIZE)
        return DROP_MALFORMED;
    if (length > packet->payload_length)
        return DROP_TRUNCATED;
    packet->payload_length = length;
    return DROP_NONE;
}

static enum drop_reason parse_tcp(const struct packet *packet)
{
    if (packet->payload_length < TCP_SIZE)
        return DROP_TRUNCATED;
    if (tcp_header_size(packet->payload) < TCP_SIZE)
        return DROP_MALFORMED;
    return tcp_header_size(packet->payload) > packet->payload_length ? DROP_TRUNCATED : DROP_NONE;
}

enum drop_reason packet_parse_transport(struct packet *packet)
{
    enum drop_reason reason = packet->family == IP_V6 ? skip_ipv6_extensions(packet) : DROP_NONE;

    if (reason != DROP_NONE)
        return reason;
    if (packet->protocol == IPPROTO_UDP)
        return parse_udp(packet);
    if (packet->protocol == IPPROTO_TCP)
        return parse_tcp(packet);
    if (packet->protocol != (packet->family == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6))
        return DROP_UNKNOWN_PROTOCOL;
    return packet->payload_length < ICMP_SIZE ? DROP_TRUNCATED : DROP_NONE;
}

static uint64_t pseudo_header(const struct packet *packet)
{
    if (packet->protocol == IPPROTO_ICMP)
        return 0;
    return sum_pseudo_header(packet->family, packet->source, packet->destination, packet->protocol,
                             packet->payload_length);
}

static uint64_t sum_packet(const struct packet *packet)
{
    return pseudo_header(packet) + sum_bytes(packet->payload, packet->payload_length);
}

bool packet_checksum_is_right(const struct packet *packet)
{
    if (packet->protocol == IPPROTO_UDP && load16(packet->payload + UDP_CHECKSUM) == 0)
        return true;
    return sum_fold(sum_packet(packet)) == SUM_CORRECT;
}

void packet_finish_checksum(struct packet *packet)
{
    uint8_t *field = packet->payload + packet_checksum_offset(packet);

    store16(field, 0);
    store16(field, checksum_of(sum_packet(packet)));
}

/* A sender that leaves the checksum to its device puts the sum of the pseudo-header there. */
static bool looks_unfinished(const struct packet *packet)
{
    return load16(packet->payload + packet_checksum_offset(packet)) ==
           sum_fold(pseudo_header(packet));
}

static void screen_checksum(const struct port *port, struct rte_mbuf *frame)
{
    bool said_unfinished =
        (frame->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_NONE;
    struct packet packet;

    frame->ol_flags &= ~RTE_MBUF_F_RX_L4_CKSUM_MASK;
    if (packet_parse_ethernet(&packet, &frame, port->index) != DROP_NONE ||
        packet_parse_ip(&packet) != DROP_NONE || packet_is_fragment(&packet) ||
        packet_parse_transport(&packet) != DROP_NONE ||
        (packet.protocol != IPPROTO_UDP && packet.protocol != IPPROTO_TCP))
        return;

    if ((said_unfinished || port->checksums == CHECKSUMS_MAYBE_UNFINISHED) &&
        looks_unfinished(&packet))
        packet_finish_checksum(&packet);
    else if (!packet_checksum_is_right(&packet))
        frame->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_BAD;
}

void frames_screen_checksums(const struct port *port, struct rte_mbuf **frames, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        screen_checksum(port, frames[i]);
}
