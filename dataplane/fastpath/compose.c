#include "dataplane/fastpath/compose.h"

struct piece {
    uint32_t offset;
    uint32_t length;
    bool is_fragment;
    bool more;
};

void composition_set_checksum(struct composition *composition, unsigned offset)
{
    const struct local_address *from = composition->from;
    uint64_t sum = sum_bytes(composition->body, composition->body_length);

    if (composition->ip.protocol != IPPROTO_ICMP)
        sum += sum_pseudo_header(from->family, from->address, composition->ip.destination,
                                 composition->ip.protocol, composition_payload_length(composition));
    store16(composition->head + offset, 0);
    sum += sum_bytes(composition->head, composition->head_length);
    store16(composition->head + offset, checksum_of(sum));
}

static uint32_t write_ipv4(uint8_t *ip, const struct composition *composition,
                           const struct piece *piece)
{
    const struct ip_header *header = &composition->ip;

    ip[0] = IPV4_PLAIN;
    ip[IPV4_TOS] = header->tos;
    write16(ip + IPV4_LENGTH, (uint16_t)(IPV4_SIZE + piece->length));
    write16(ip + IPV4_ID, (uint16_t)header->id);
    write16(ip + IPV4_FRAGMENT,
            (uint16_t)(piece->offset / 8 | (piece->more ? IPV4_MORE_FRAGMENTS : 0) |
                       (header->dont_fragment ? IPV4_DONT_FRAGMENT : 0)));
    ip[IPV4_TTL] = header->ttl;
    ip[IPV4_PROTOCOL] = header->protocol;
    store16(ip + IPV4_CHECKSUM, 0);
    memcpy(ip + IPV4_SOURCE, composition->from->address, 4);
    memcpy(ip + IPV4_DESTINATION, header->destination, 4);
    store16(ip + IPV4_CHECKSUM, (uint16_t)~sum_fold(sum_ipv4_header(ip)));
    return IPV4_SIZE;
}

static uint32_t write_ipv6(uint8_t *ip, const struct composition *composition,
                           const struct piece *piece)
{
    const struct ip_header *header = &composition->ip;
    uint32_t extension_size = piece->is_fragment ? IPV6_FRAGMENT_SIZE : 0;
    uint8_t *extension = ip + IPV6_SIZE;

    write32(ip, UINT32_C(6) << 28 | (uint32_t)header->tos << 20 | header->flow_label);
    write16(ip + IPV6_LENGTH, (uint16_t)(extension_size + piece->length));
    ip[IPV6_NEXT_HEADER] = piece->is_fragment ? IPPROTO_FRAGMENT : header->protocol;
    ip[IPV6_HOP_LIMIT] = header->ttl;
    memcpy(ip + IPV6_SOURCE, composition->from->address, 16);
    memcpy(ip + IPV6_DESTINATION, header->destination, 16);
    if (piece->is_fragment) {
        extension[0] = header->protocol;
        extension[1] = 0;
        write16(extension + 2, (uint16_t)(piece->offset | piece->more));
        write32(extension + 4, header->id);
    }
    return IPV6_SIZE + extension_size;
}

static struct piece next_piece(const struct composition *composition)
{
    uint32_t left = composition_payload_length(composition) - composition->composed;
    uint32_t room =
        composition->size_limit -
        (composition->from->family == IP_V4 ? IPV4_SIZE : IPV6_SIZE + IPV6_FRAGMENT_SIZE);

    if (composition_fits(composition))
        return (struct piece){.length = left};
    return (struct piece){
        .offset = composition->composed,
        .length = left > room ? room & ~7u : left,
        .is_fragment = true,
        .more = left > room,
    };
}

/* No MTU is so small that the head would not fit the first piece. */
static void write_payload(uint8_t *to, const struct composition *composition,
                          const struct piece *piece)
{
    uint32_t head_length = composition->head_length;

    if (piece->offset > 0) {
        memcpy(to, composition->body + piece->offset - head_length, piece->length);
        return;
    }
    memcpy(to, composition->head, head_length);
    memcpy(to + head_length, composition->body, piece->length - head_length);
}

struct rte_mbuf *compose_next(struct composition *composition, struct rte_mempool *pool,
                              const struct local_address *via, uint64_t to_mac)
{
    struct rte_mbuf *frame = rte_pktmbuf_alloc(pool);
    struct piece piece = next_piece(composition);

    if (!frame)
        return NULL;

    uint8_t *ip = rte_pktmbuf_mtod_offset(frame, uint8_t *, via->ethernet_size);
    uint32_t header_size = composition->from->family == IP_V4 ? write_ipv4(ip, composition, &piece)
                                                              : write_ipv6(ip, composition, &piece);
    write_payload(ip + header_size, composition, &piece);
    frame_enclose(frame, ip, header_size + piece.length, via, to_mac);
    composition->composed += piece.length;
    return frame;
}
