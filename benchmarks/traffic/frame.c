#include "benchmarks/traffic/frame.h"

#include <netinet/in.h>
#include <string.h>

enum {
    ETHERNET_SIZE = 14,
    TYPE_IPV4 = 0x0800,
    TYPE_ARP = 0x0806,
    TYPE_IPV6 = 0x86dd,
    ARP_FRAME_SIZE = 60,
    SOLICITATION = 135,
    ADVERTISEMENT = 136,
    DISCOVERY_SIZE = 32,
};

static void put16(uint8_t *at, size_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static unsigned get16(const uint8_t *at)
{
    return (unsigned)at[0] << 8 | at[1];
}

static uint32_t sum_bytes(const uint8_t *bytes, size_t length)
{
    uint32_t sum = 0;
    for (size_t i = 0; i + 1 < length; i += 2)
        sum += get16(bytes + i);
    return length % 2 ? sum + ((uint32_t)bytes[length - 1] << 8) : sum;
}

static uint16_t finish_sum(uint32_t sum)
{
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}

static uint16_t transport_checksum(const struct frame_fields *fields, uint8_t protocol,
                                   const uint8_t *segment, size_t length)
{
    uint16_t sum = finish_sum(sum_bytes(fields->source.address.bytes, 16) +
                              sum_bytes(fields->destination.address.bytes, 16) + protocol +
                              (uint32_t)length + sum_bytes(segment, length));
    return sum == 0 ? 0xffff : sum;
}

static uint8_t *put_ethernet(uint8_t *frame, struct mac to, struct mac from, unsigned type)
{
    memcpy(frame, to.bytes, 6);
    memcpy(frame + 6, from.bytes, 6);
    put16(frame + 12, type);
    return frame + ETHERNET_SIZE;
}

/* Both return where the transport segment starts. */
static uint8_t *put_ipv4(uint8_t *frame, const struct frame_fields *fields, size_t length)
{
    uint8_t *ip = put_ethernet(frame, fields->destination_mac, fields->source_mac, TYPE_IPV4);
    ip[0] = 0x45;
    ip[1] = fields->traffic_class;
    put16(ip + 2, 20 + length);
    memcpy(ip + 4, fields->identification_and_flags, 4);
    ip[8] = fields->ttl;
    ip[9] = IPPROTO_UDP;
    put16(ip + 10, 0);
    memcpy(ip + 12, fields->source.address.bytes, 4);
    memcpy(ip + 16, fields->destination.address.bytes, 4);
    put16(ip + 10, finish_sum(sum_bytes(ip, 20)));
    return ip + 20;
}

static uint8_t *put_ipv6(uint8_t *frame, const struct frame_fields *fields, uint8_t protocol,
                         size_t length)
{
    uint8_t *ip = put_ethernet(frame, fields->destination_mac, fields->source_mac, TYPE_IPV6);
    put16(ip, 0x6000 | (unsigned)fields->traffic_class << 4);
    put16(ip + 2, 0);
    put16(ip + 4, length);
    ip[6] = protocol;
    ip[7] = fields->ttl;
    memcpy(ip + 8, fields->source.address.bytes, 16);
    memcpy(ip + 24, fields->destination.address.bytes, 16);
    return ip + 40;
}

static void put_rtp(uint8_t *payload, size_t size)
{
    static const uint8_t header[12] = {0x80, 8, 0, 1, 0, 0, 0, 160, 't', 'r', 'g', 'w'};
    memcpy(payload, header, sizeof(header));
    for (size_t i = sizeof(header); i < size; i++)
        payload[i] = (uint8_t)(i * 37);
}

size_t frame_build(uint8_t *frame, const struct frame_fields *fields)
{
    size_t length = 8 + fields->payload_size + fields->trailer_size;
    uint8_t *udp = fields->source.address.family == IP_V4
                       ? put_ipv4(frame, fields, length)
                       : put_ipv6(frame, fields, IPPROTO_UDP, length);
    put16(udp, fields->source.port);
    put16(udp + 2, fields->destination.port);
    put16(udp + 4, length);
    put16(udp + 6, 0);
    if (fields->payload_size)
        put_rtp(udp + 8, fields->payload_size);
    if (fields->trailer_size)
        memcpy(udp + 8 + fields->payload_size, fields->trailer, fields->trailer_size);
    put16(udp + 6, transport_checksum(fields, IPPROTO_UDP, udp, length));
    return (size_t)(udp - frame) + length;
}

static struct ip_address address_at(const uint8_t *bytes, uint8_t family)
{
    struct ip_address address = {.family = family};
    memcpy(address.bytes, bytes, ip_bits(family) / 8);
    return address;
}

struct neighbour_message neighbour_parse(const uint8_t *frame, size_t length)
{
    struct neighbour_message message = {.kind = NEIGHBOUR_NONE};
    if (length < 42)
        return message;
    memcpy(message.sender_mac.bytes, frame + 6, 6);
    const uint8_t *body = frame + ETHERNET_SIZE;
    if (get16(frame + 12) == TYPE_ARP) {
        message.kind = get16(body + 6) == 1 ? NEIGHBOUR_QUESTION : NEIGHBOUR_ANSWER;
        message.sender = address_at(body + 14, IP_V4);
        message.target = address_at(body + 24, IP_V4);
    } else if (get16(frame + 12) == TYPE_IPV6 && length >= 78 && body[6] == IPPROTO_ICMPV6) {
        if (body[40] == SOLICITATION) {
            message.kind = NEIGHBOUR_QUESTION;
            message.sender = address_at(body + 8, IP_V6);
            message.target = address_at(body + 48, IP_V6);
        } else if (body[40] == ADVERTISEMENT) {
            message.kind = NEIGHBOUR_ANSWER;
            message.sender = address_at(body + 48, IP_V6);
            message.target = address_at(body + 24, IP_V6);
        }
    }
    /* A gratuitous ARP request announces; it asks nothing. */
    if (message.kind == NEIGHBOUR_QUESTION && ip_equal(&message.sender, &message.target))
        message.kind = NEIGHBOUR_ANSWER;
    return message;
}

static size_t build_arp(uint8_t *frame, const struct neighbour_message *message)
{
    static const struct mac broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
    static const uint8_t ethernet_and_ipv4[6] = {0, 1, 8, 0, 6, 4};
    bool question = message->kind == NEIGHBOUR_QUESTION;
    memset(frame, 0, ARP_FRAME_SIZE);
    uint8_t *arp = put_ethernet(frame, question ? broadcast : message->target_mac,
                                message->sender_mac, TYPE_ARP);
    memcpy(arp, ethernet_and_ipv4, sizeof(ethernet_and_ipv4));
    put16(arp + 6, question ? 1 : 2);
    memcpy(arp + 8, message->sender_mac.bytes, 6);
    memcpy(arp + 14, message->sender.bytes, 4);
    if (!question)
        memcpy(arp + 18, message->target_mac.bytes, 6);
    memcpy(arp + 24, message->target.bytes, 4);
    return ARP_FRAME_SIZE;
}

static size_t build_discovery(uint8_t *frame, const struct neighbour_message *message)
{
    static const uint8_t solicited_node[13] = {0xff, 2, [11] = 1, 0xff};
    bool question = message->kind == NEIGHBOUR_QUESTION;
    struct frame_fields fields = {
        .source_mac = message->sender_mac,
        .destination_mac = message->target_mac,
        .source.address = message->sender,
        .destination.address = message->target,
        .ttl = 255,
    };
    if (question) {
        const uint8_t *target = message->target.bytes;
        fields.destination_mac =
            (struct mac){{0x33, 0x33, 0xff, target[13], target[14], target[15]}};
        memcpy(fields.destination.address.bytes, solicited_node, sizeof(solicited_node));
    }
    uint8_t *icmp = put_ipv6(frame, &fields, IPPROTO_ICMPV6, DISCOVERY_SIZE);
    memset(icmp, 0, DISCOVERY_SIZE);
    icmp[0] = question ? SOLICITATION : ADVERTISEMENT;
    icmp[4] = question ? 0 : 0x60; /* solicited, override */
    memcpy(icmp + 8, question ? message->target.bytes : message->sender.bytes, 16);
    icmp[24] = question ? 1 : 2; /* the link-layer address of the source, or of the target */
    icmp[25] = 1;
    memcpy(icmp + 26, message->sender_mac.bytes, 6);
    put16(icmp + 2, transport_checksum(&fields, IPPROTO_ICMPV6, icmp, DISCOVERY_SIZE));
    return (size_t)(icmp - frame) + DISCOVERY_SIZE;
}

size_t neighbour_build(uint8_t *frame, const struct neighbour_message *message)
{
    return message->target.family == IP_V4 ? build_arp(frame, message)
                                           : build_discovery(frame, message);
}

struct neighbour_message neighbour_answer(const struct neighbour_message *question, struct mac mac)
{
    return (struct neighbour_message){
        .kind = NEIGHBOUR_ANSWER,
        .sender_mac = mac,
        .sender = question->target,
        .target_mac = question->sender_mac,
        .target = question->sender,
    };
}
