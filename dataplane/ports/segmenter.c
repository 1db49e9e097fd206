#include "dataplane/ports/segmenter.h"

#include "dataplane/checksum.h"

void segmenter_begin(struct segmenter *segmenter, const uint8_t *frame, uint32_t length,
                     uint32_t segment_size)
{
    struct segmenter found = {.frame = frame, .length = length, .segment_size = segment_size};
    const uint8_t *ip = frame + ETHERNET_SIZE;

    if (segment_size == 0 || length < ETHERNET_SIZE + IPV4_SIZE + UDP_SIZE)
        return;
    if (read16(frame + ETHERNET_TYPE) == TYPE_IPV4 && ip[0] == IPV4_PLAIN) {
        found.family = IP_V4;
        found.protocol = ip[IPV4_PROTOCOL];
    } else if (read16(frame + ETHERNET_TYPE) == TYPE_IPV6) {
        found.family = IP_V6;
        found.protocol = ip[IPV6_NEXT_HEADER];
    }
    found.transport_at = ETHERNET_SIZE + ip_header_size(found.family);

    if (found.protocol == IPPROTO_UDP)
        found.payload_at = found.transport_at + UDP_SIZE;
    else if (found.protocol == IPPROTO_TCP && found.transport_at + TCP_SIZE <= length &&
             tcp_header_size(frame + found.transport_at) >= TCP_SIZE)
        found.payload_at = found.transport_at + tcp_header_size(frame + found.transport_at);
    else
        return;
    found.next_at = found.payload_at;
    *segmenter = found;
}

static void adjust_ip(const struct segmenter *segmenter, uint8_t *ip, uint32_t transport_length)
{
    uint32_t number = (segmenter->next_at - segmenter->payload_at) / segmenter->segment_size;

    if (segmenter->family == IP_V6) {
        write16(ip + IPV6_LENGTH, (uint16_t)transport_length);
        return;
    }
    write16(ip + IPV4_LENGTH, (uint16_t)(IPV4_SIZE + transport_length));
    write16(ip + IPV4_ID, (uint16_t)(read16(ip + IPV4_ID) + number));
    store16(ip + IPV4_CHECKSUM, 0);
    store16(ip + IPV4_CHECKSUM, (uint16_t)~sum_fold(sum_ipv4_header(ip)));
}

static void adjust_transport(const struct segmenter *segmenter, uint8_t *header,
                             uint32_t transport_length, bool is_last)
{
    size_t size = address_size(segmenter->family);
    uint32_t offset = segmenter->next_at - segmenter->payload_at;
    uint16_t unfinished =
        sum_fold(sum_pseudo_header(segmenter->family, header - 2 * size, header - size,
                                   segmenter->protocol, transport_length));

    if (segmenter->protocol == IPPROTO_UDP) {
        write16(header + UDP_LENGTH, (uint16_t)transport_length);
        store16(header + UDP_CHECKSUM, unfinished);
        return;
    }
    write32(header + TCP_SEQUENCE, read32(header + TCP_SEQUENCE) + offset);
    if (offset > 0)
        header[TCP_FLAGS] &= (uint8_t)~TCP_FLAG_CWR;
    if (!is_last)
        header[TCP_FLAGS] &= (uint8_t) ~(TCP_FLAG_FIN | TCP_FLAG_PSH);
    store16(header + TCP_CHECKSUM, unfinished);
}

void segmenter_next(struct segmenter *segmenter, struct rte_mbuf *segment)
{
    uint8_t *to = rte_pktmbuf_mtod(segment, uint8_t *);
    uint32_t size = RTE_MIN(segmenter->segment_size, segmenter->length - segmenter->next_at);
    uint32_t transport_length = segmenter->payload_at - segmenter->transport_at + size;

    segment->pkt_len = segmenter->payload_at + size;
    if (segment->pkt_len <= rte_pktmbuf_tailroom(segment)) {
        segment->data_len = (uint16_t)segment->pkt_len;
        memcpy(to, segmenter->frame, segmenter->payload_at);
        memcpy(to + segmenter->payload_at, segmenter->frame + segmenter->next_at, size);
        adjust_ip(segmenter, to + ETHERNET_SIZE, transport_length);
        adjust_transport(segmenter, to + segmenter->transport_at, transport_length,
                         segmenter->next_at + size == segmenter->length);
    }
    segmenter->next_at += size;
}
