#include "dataplane/fastpath/reassembly.h"

#include <netinet/ip.h>

#include "dataplane/fastpath/worker.h"
#include "shared/hash.h"

static struct datagram_key key_of(const struct packet *packet)
{
    struct datagram_key key = {
        .scope = scope_make(packet->link, packet->family),
        .id = packet->id,
        .protocol = packet->family == IP_V4 ? packet->protocol : 0,
    };

    memcpy(key.source, packet->source, address_size(packet->family));
    memcpy(key.destination, packet->destination, address_size(packet->family));
    return key;
}

static void forget(struct reassembly *reassembly, struct datagram *datagram)
{
    reassembly->frame_count -= datagram->count;
    datagram->count = 0;
    reassembly->hashes[datagram - reassembly->datagrams] = 0;
    while (reassembly->oldest != reassembly->next &&
           reassembly->hashes[reassembly->oldest % REASSEMBLY_DATAGRAMS] == 0)
        reassembly->oldest++;
}

static void discard(struct worker *worker, struct datagram *datagram, enum drop_reason reason)
{
    for (uint32_t i = 0; i < datagram->count; i++)
        rte_pktmbuf_free(datagram->pieces[i].frame);
    worker_count_drops(worker, reason, datagram->count);
    forget(&worker->reassembly, datagram);
}

static struct datagram *oldest(struct reassembly *reassembly)
{
    return &reassembly->datagrams[reassembly->oldest % REASSEMBLY_DATAGRAMS];
}

static struct datagram *find_or_begin(struct worker *worker, const struct packet *packet)
{
    struct reassembly *reassembly = &worker->reassembly;
    struct datagram_key key = key_of(packet);
    uint32_t hash = (uint32_t)hash_bytes(&key, sizeof(key), 0) | 1;

    for (uint32_t i = reassembly->next; i != reassembly->oldest; i--) {
        uint32_t at = (i - 1) % REASSEMBLY_DATAGRAMS;

        if (reassembly->hashes[at] == hash &&
            memcmp(&reassembly->datagrams[at].key, &key, sizeof(key)) == 0)
            return &reassembly->datagrams[at];
    }

    if (reassembly->next - reassembly->oldest == REASSEMBLY_DATAGRAMS)
        discard(worker, oldest(reassembly), DROP_FRAGMENT_OVERFLOW);

    uint32_t at = reassembly->next++ % REASSEMBLY_DATAGRAMS;
    struct datagram *datagram = &reassembly->datagrams[at];
    reassembly->hashes[at] = hash;
    datagram->key = key;
    datagram->since = worker->now;
    datagram->total = 0;
    datagram->received = 0;
    datagram->congested = false;
    return datagram;
}

static uint32_t end_of(const struct fragment *piece)
{
    return (uint32_t)piece->offset + piece->length;
}

static bool is_possible(const struct packet *packet)
{
    uint32_t limit = REASSEMBLY_LARGEST_PAYLOAD - (packet->family == IP_V4 ? IPV4_SIZE : 0);

    return packet->payload_length > 0 &&
           packet->fragment_offset + packet->payload_length <= limit &&
           (!packet->more_fragments || packet->payload_length % 8 == 0);
}

/* Whether the piece can go in at `position` without contradicting the others. */
static bool fits(const struct datagram *datagram, uint32_t position, const struct fragment *piece,
                 bool is_last)
{
    if (position > 0 && end_of(&datagram->pieces[position - 1]) > piece->offset)
        return false;
    if (position < datagram->count &&
        (is_last || end_of(piece) > datagram->pieces[position].offset))
        return false;
    return datagram->total == 0 || (!is_last && end_of(piece) <= datagram->total);
}

/* RFC 5722: an overlap spoils the datagram, but a mere repetition does not. */
static enum drop_reason insert(struct worker *worker, struct datagram *datagram,
                               const struct packet *packet)
{
    struct rte_mbuf *frame = packet->frames[0];
    struct fragment piece = {
        .frame = frame,
        .offset = (uint16_t)packet->fragment_offset,
        .length = (uint16_t)packet->payload_length,
        .payload_at = (uint16_t)(packet->payload - rte_pktmbuf_mtod(frame, uint8_t *)),
        .ip_length = (uint16_t)packet->network_length,
    };
    uint32_t position = datagram->count;

    while (position > 0 && datagram->pieces[position - 1].offset >= piece.offset)
        position--;

    struct fragment *place = &datagram->pieces[position];
    if (position < datagram->count && place->offset == piece.offset &&
        place->length == piece.length)
        return DROP_FRAGMENT_INVALID;
    if (datagram->count == REASSEMBLY_PIECES ||
        !fits(datagram, position, &piece, !packet->more_fragments)) {
        enum drop_reason reason =
            datagram->count == REASSEMBLY_PIECES ? DROP_FRAGMENT_OVERFLOW : DROP_FRAGMENT_INVALID;

        discard(worker, datagram, reason);
        return reason;
    }

    memmove(place + 1, place, (datagram->count - position) * sizeof(*place));
    *place = piece;
    datagram->count++;
    datagram->received += piece.length;
    datagram->congested |= IPTOS_ECN(packet->tos) == IPTOS_ECN_CE;
    if (!packet->more_fragments)
        datagram->total = end_of(&piece);
    worker->reassembly.frame_count++;
    return DROP_NONE;
}

static void assemble(struct reassembly *reassembly, const struct datagram *datagram,
                     struct packet *packet)
{
    /* The first piece speaks for the datagram. It has been parsed once, so this cannot fail. */
    reassembly->frames[0] = datagram->pieces[0].frame;
    packet_parse_ethernet(packet, reassembly->frames, link_port(packet->link));
    packet_parse_ip(packet);

    packet->received_bytes = 0;
    for (uint32_t i = 0; i < datagram->count; i++) {
        const struct fragment *piece = &datagram->pieces[i];

        memcpy(reassembly->payload + piece->offset,
               rte_pktmbuf_mtod_offset(piece->frame, uint8_t *, piece->payload_at), piece->length);
        reassembly->frames[i] = piece->frame;
        packet->received_bytes += piece->ip_length;
        packet->largest_fragment = RTE_MAX(packet->largest_fragment, (uint32_t)piece->length);
    }
    packet->frame_count = datagram->count;
    packet->more_fragments = false;
    packet->payload = reassembly->payload;
    packet->payload_length = datagram->total;
    /* RFC 3168: a congestion mark on any piece must survive. */
    if (datagram->congested && IPTOS_ECN(packet->tos) != IPTOS_ECN_NOT_ECT)
        packet->tos |= IPTOS_ECN_CE;
}

bool reassembly_add(struct worker *worker, struct packet *packet)
{
    struct reassembly *reassembly = &worker->reassembly;
    enum drop_reason reason = DROP_FRAGMENT_INVALID;
    struct datagram *datagram = NULL;

    if (is_possible(packet)) {
        if (reassembly->frame_count == REASSEMBLY_FRAMES)
            discard(worker, oldest(reassembly), DROP_FRAGMENT_OVERFLOW);
        datagram = find_or_begin(worker, packet);
        reason = insert(worker, datagram, packet);
    }
    if (reason != DROP_NONE) {
        worker_count_drops(worker, reason, 1);
        rte_pktmbuf_free(packet->frames[0]);
        return false;
    }
    if (datagram->received != datagram->total)
        return false;
    assemble(reassembly, datagram, packet);
    forget(reassembly, datagram);
    return true;
}

void reassembly_expire(struct worker *worker)
{
    struct reassembly *reassembly = &worker->reassembly;

    while (reassembly->oldest != reassembly->next &&
           worker->now - oldest(reassembly)->since > ticks_from_ms(REASSEMBLY_MS))
        discard(worker, oldest(reassembly), DROP_FRAGMENT_TIMEOUT);
}
