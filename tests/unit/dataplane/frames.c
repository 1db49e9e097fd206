#include "tests/unit/dataplane/frames.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

static void put16(uint8_t *to, size_t value)
{
    to[0] = (uint8_t)(value >> 8);
    to[1] = (uint8_t)value;
}

static uint16_t get16(const uint8_t *from)
{
    return (uint16_t)(from[0] << 8 | from[1]);
}

struct ip_address address_of(const char *text)
{
    struct ip_address address;

    if (!ip_parse(text, strlen(text), &address))
        abort();
    return address;
}

static size_t size_of(const struct ip_address *address)
{
    return ip_bits(address->family) / 8;
}

void mac_of(const struct ip_address *address, uint8_t mac[6])
{
    mac[0] = 2;
    mac[1] = address->family;
    memcpy(mac + 2, address->bytes + size_of(address) - 4, 4);
}

uint16_t plain_checksum(const uint8_t *bytes, size_t length)
{
    uint32_t sum = 0;

    for (size_t i = 0; i < length; i++) {
        sum += i % 2 ? bytes[i] : bytes[i] << 8;
        sum = (sum & 0xffff) + (sum >> 16);
    }
    return (uint16_t)~sum;
}

/* Over the pseudo-header for `length` bytes, and the first `summed` of them. */
static uint16_t transport_checksum(const struct test_datagram *datagram, const uint8_t *segment,
                                   size_t length, size_t summed)
{
    static uint8_t all[36 + DATAGRAM_MOST_BYTES];

    memcpy(all, datagram->source.bytes, 16);
    memcpy(all + 16, datagram->destination.bytes, 16);
    put16(all + 32, datagram->protocol);
    put16(all + 34, length);
    memcpy(all + 36, segment, summed);
    return datagram->protocol == IPPROTO_ICMP ? plain_checksum(segment, length)
                                              : plain_checksum(all, 36 + summed);
}

size_t transport_length(const struct test_datagram *datagram)
{
    if (datagram->protocol == IPPROTO_TCP)
        return (datagram->mss ? 28 : 20) + datagram->data_length;
    return (datagram->protocol == IPPROTO_UDP ? 8 : 0) + datagram->data_length;
}

static size_t checksum_place(uint8_t protocol)
{
    return protocol == IPPROTO_TCP ? 16 : protocol == IPPROTO_UDP ? 6 : 2;
}

static void write_transport(const struct test_datagram *datagram, uint8_t *segment)
{
    size_t length = transport_length(datagram);
    size_t header = length - datagram->data_length;

    memset(segment, 0, 28);
    put16(segment, datagram->source_port);
    put16(segment + 2, datagram->destination_port);
    put16(segment + 4, length);
    segment[12] = (uint8_t)(header / 4 << 4);
    segment[13] = datagram->tcp_flags;
    /* After one no-op, so that the value lies at an odd offset. */
    memcpy(segment + 20, "\x01\x02\x04", 3);
    put16(segment + 23, datagram->mss);
    if (datagram->data_length)
        memcpy(segment + header, datagram->data, datagram->data_length);

    uint16_t right = transport_checksum(datagram, segment, length, length);
    uint16_t values[] = {
        [CHECKSUM_RIGHT] = right ? right : 0xffff,
        [CHECKSUM_WRONG] = (uint16_t)(right % 0xfffd + 1),
        [CHECKSUM_UNFINISHED] = (uint16_t)~transport_checksum(datagram, segment, length, 0),
    };
    put16(segment + checksum_place(datagram->protocol), values[datagram->checksum]);
}

static uint8_t *write_ethernet(struct test_frame *frame, const uint8_t *to, const uint8_t *from,
                               uint16_t vlan, uint16_t type)
{
    uint8_t *at = frame->bytes + 12;

    memset(frame->bytes, 0, 128);
    memcpy(frame->bytes, to, 6);
    memcpy(frame->bytes + 6, from, 6);
    if (vlan) {
        put16(at, 0x8100);
        put16(at + 2, vlan);
        at += 4;
    }
    put16(at, type);
    return at + 2;
}

struct piece {
    uint32_t id;
    size_t offset;
    size_t length;
    bool more;
};

static size_t write_ipv4(uint8_t *ip, const struct test_datagram *datagram, struct piece piece)
{
    size_t header = datagram->has_options ? 24 : 20;

    ip[0] = (uint8_t)(0x40 | header / 4);
    ip[1] = datagram->tos;
    put16(ip + 2, header + piece.length);
    put16(ip + 4, piece.id);
    put16(ip + 6, piece.offset / 8 | piece.more << 13 | datagram->dont_fragment << 14);
    ip[8] = datagram->ttl;
    ip[9] = datagram->protocol;
    memcpy(ip + 12, datagram->source.bytes, 4);
    memcpy(ip + 16, datagram->destination.bytes, 4);
    memset(ip + 20, 1, 4);
    put16(ip + 10, plain_checksum(ip, header));
    return header;
}

static size_t write_ipv6(uint8_t *ip, const struct test_datagram *datagram, struct piece piece)
{
    uint8_t *next_header = ip + 6;
    size_t header = 40;

    put16(ip, 0x6000 | datagram->tos << 4 | datagram->flow_label >> 16);
    put16(ip + 2, datagram->flow_label);
    ip[7] = datagram->ttl;
    memcpy(ip + 8, datagram->source.bytes, 16);
    memcpy(ip + 24, datagram->destination.bytes, 16);
    if (datagram->has_options) {
        *next_header = IPPROTO_DSTOPTS;
        next_header = ip + header;
        header += 8;
    }
    if (piece.more || piece.offset) {
        *next_header = IPPROTO_FRAGMENT;
        next_header = ip + header;
        put16(ip + header + 2, piece.offset | piece.more);
        put16(ip + header + 4, piece.id >> 16);
        put16(ip + header + 6, piece.id);
        header += 8;
    }
    *next_header = datagram->protocol;
    put16(ip + 4, header - 40 + piece.length);
    return header;
}

size_t frames_write(const struct test_datagram *datagram, uint32_t id, struct test_frame *frames)
{
    static uint8_t segment[DATAGRAM_MOST_BYTES + 28];
    size_t length = transport_length(datagram);
    size_t step = datagram->fragment_size ? datagram->fragment_size : length;
    bool ipv4 = datagram->source.family == IP_V4;
    size_t count = 0;

    write_transport(datagram, segment);
    for (size_t offset = 0; offset < length; offset += step) {
        struct test_frame *frame = &frames[count++];
        bool more = offset + step < length;
        struct piece piece = {id, offset, more ? step : length - offset, more};
        uint8_t *at = write_ethernet(frame, datagram->to_mac, datagram->from_mac, datagram->vlan,
                                     ipv4 ? 0x0800 : 0x86dd);

        at += ipv4 ? write_ipv4(at, datagram, piece) : write_ipv6(at, datagram, piece);
        memcpy(at, segment + offset, piece.length);
        frame->length = (size_t)(at - frame->bytes) + piece.length;
        frame->port = datagram->port;
    }
    return count;
}

static uint16_t vlan_of(const struct test_frame *frame)
{
    return get16(frame->bytes + 12) == 0x8100 ? get16(frame->bytes + 14) : 0;
}

static const uint8_t *ip_of(const struct test_frame *frame)
{
    return frame->bytes + (vlan_of(frame) ? 18 : 14);
}

size_t frame_ip_length(const struct test_frame *frame)
{
    return frame->length - (size_t)(ip_of(frame) - frame->bytes);
}

/* Returns the size of the header, or 0. */
static size_t read_ip(const struct test_frame *frame, struct test_datagram *datagram,
                      struct piece *piece)
{
    const uint8_t *ip = ip_of(frame);
    size_t length = frame_ip_length(frame);

    *datagram = (struct test_datagram){.port = frame->port, .vlan = vlan_of(frame)};
    *piece = (struct piece){0};
    memcpy(datagram->to_mac, frame->bytes, 6);
    memcpy(datagram->from_mac, frame->bytes + 6, 6);
    if (get16(ip - 2) == 0x0800) {
        datagram->source.family = datagram->destination.family = IP_V4;
        memcpy(datagram->source.bytes, ip + 12, 4);
        memcpy(datagram->destination.bytes, ip + 16, 4);
        datagram->tos = ip[1];
        datagram->ttl = ip[8];
        datagram->protocol = ip[9];
        datagram->dont_fragment = ip[6] & 0x40;
        *piece = (struct piece){get16(ip + 4), (get16(ip + 6) & 0x1fff) * (size_t)8, length - 20,
                                ip[6] & 0x20};
        return ip[0] == 0x45 && get16(ip + 2) == length && plain_checksum(ip, 20) == 0 ? 20 : 0;
    }
    if (get16(ip - 2) != 0x86dd || ip[0] >> 4 != 6 || get16(ip + 4) != length - 40)
        return 0;
    datagram->source.family = datagram->destination.family = IP_V6;
    memcpy(datagram->source.bytes, ip + 8, 16);
    memcpy(datagram->destination.bytes, ip + 24, 16);
    datagram->tos = (uint8_t)(get16(ip) >> 4);
    datagram->flow_label = (ip[1] & 0xfu) << 16 | get16(ip + 2);
    datagram->ttl = ip[7];
    datagram->protocol = ip[6] == IPPROTO_FRAGMENT ? ip[40] : ip[6];
    piece->length = length - 40;
    if (ip[6] != IPPROTO_FRAGMENT)
        return 40;
    *piece = (struct piece){(uint32_t)get16(ip + 44) << 16 | get16(ip + 46), get16(ip + 42) & ~7u,
                            length - 48, ip[43] & 1};
    return piece->offset || piece->more ? 48 : 0;
}

static bool read_transport(struct test_datagram *datagram, const uint8_t *segment, size_t length)
{
    bool is_udp = datagram->protocol == IPPROTO_UDP;
    size_t header = 0;

    datagram->source_port = segment[0];
    datagram->destination_port = segment[1];
    if (is_udp || datagram->protocol == IPPROTO_TCP) {
        header = is_udp ? 8 : (segment[12] >> 4) * (size_t)4;
        datagram->source_port = get16(segment);
        datagram->destination_port = get16(segment + 2);
        datagram->tcp_flags = is_udp ? 0 : segment[13];
        datagram->mss = header == 28 ? get16(segment + 23) : 0;
    }
    if (is_udp && get16(segment + 6) == 0)
        datagram->checksum = CHECKSUM_ZERO;
    else if (transport_checksum(datagram, segment, length, length) != 0)
        datagram->checksum = CHECKSUM_WRONG;
    datagram->data = segment + header;
    datagram->data_length = length - header;
    return !is_udp || get16(segment + 4) == length;
}

size_t frames_read(const struct test_frame *frames, size_t count, struct test_datagram *datagram)
{
    static uint8_t segment[DATAGRAM_MOST_BYTES];
    struct piece first = {0};
    size_t length = 0;

    for (size_t i = 0; i < count; i++) {
        struct piece piece;
        size_t header = read_ip(&frames[i], datagram, &piece);

        if (i == 0)
            first = piece;
        if (header == 0 || piece.offset != length || piece.id != first.id)
            return 0;
        memcpy(segment + length, ip_of(&frames[i]) + header, piece.length);
        length += piece.length;
        datagram->fragment_size = first.more ? first.length : 0;
        if (!piece.more)
            return read_transport(datagram, segment, length) ? i + 1 : 0;
    }
    return 0;
}

void discovery_write(const struct test_discovery *message, struct test_frame *frame)
{
    static const uint8_t broadcast[6] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
    uint8_t nd[32] = {message->is_question ? 135 : 136, [4] = message->is_question ? 0 : 0x20,
                      [24] = message->is_question ? 1 : 2, 1};
    struct test_datagram datagram = {message->port,
                                     message->vlan,
                                     {0x33, 0x33, 0, 0, 0, 1},
                                     .source = message->sender,
                                     .destination = address_of("ff02::1"),
                                     .protocol = IPPROTO_ICMPV6,
                                     .ttl = 255,
                                     .data = nd,
                                     .data_length = sizeof(nd)};

    if (message->sender.family == IP_V6) {
        memcpy(nd + 8, (message->is_question ? &message->target : &message->sender)->bytes, 16);
        memcpy(nd + 26, message->mac, 6);
        frames_write(&datagram, 0, frame);
        return;
    }

    uint8_t *arp = write_ethernet(frame, broadcast, message->mac, message->vlan, 0x0806);
    memcpy(arp, "\0\1\x08\0\6\4", 6);
    put16(arp + 6, message->is_question ? 1 : 2);
    memcpy(arp + 8, message->mac, 6);
    memcpy(arp + 14, message->sender.bytes, 4);
    memcpy(arp + 24, message->target.bytes, 4);
    frame->length = 60;
    frame->port = message->port;
}

bool discovery_read(const struct test_frame *frame, struct test_discovery *message)
{
    const uint8_t *arp = ip_of(frame);
    struct test_datagram datagram;

    *message = (struct test_discovery){
        .to_everyone = frame->bytes[0] & 1, .port = frame->port, .vlan = vlan_of(frame)};
    if (get16(arp - 2) == 0x0806) {
        message->is_question = get16(arp + 6) == 1;
        message->sender.family = message->target.family = IP_V4;
        memcpy(message->mac, arp + 8, 6);
        memcpy(message->sender.bytes, arp + 14, 4);
        memcpy(message->target.bytes, arp + 24, 4);
        return true;
    }
    if (frames_read(frame, 1, &datagram) != 1 || datagram.protocol != IPPROTO_ICMPV6 ||
        (datagram.data[0] != 135 && datagram.data[0] != 136) || datagram.ttl != 255 ||
        datagram.checksum != CHECKSUM_RIGHT)
        return false;
    message->is_question = datagram.data[0] == 135;
    message->sender = datagram.source;
    message->target.family = IP_V6;
    memcpy(message->target.bytes, datagram.data + 8, 16);
    memcpy(message->mac, datagram.data + 26, 6);
    return true;
}
