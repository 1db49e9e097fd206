#include "dataplane/media/edge/splice.h"

#include <netinet/tcp.h>

#include "dataplane/bytes.h"
#include "dataplane/media/edge/msrp.h"
#include "dataplane/media/traffic.h"

#define SEQUENCE_AT 4
#define ACK_AT 8
#define OFFSET_AT 12
#define FLAGS_AT 13
#define HEADER_SIZE 20
#define LONGEST_HEADER 60
#define FLAG_CWR 0x80

#define DEFAULT_MSS 536
#define LEAST_MSS 88
#define LONGEST_INPUT 9216 /* the sender repeats what a segment has beyond this */
#define LONGEST_FIRST_FLIGHT (1u << 20)

/* One segment on its way. */
struct passage {
    struct media_session *session;
    struct splice *splice;
    struct msrp_record *record;
    unsigned to;
    struct media_packet packet;
    uint8_t *header;
    uint32_t header_size;
    uint32_t sequence;
    uint32_t length; /* of its data */
    uint16_t mss;    /* of the receiver */
};

static bool before(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) < 0;
}

static const struct msrp_mark *acknowledged(const struct msrp_record *record)
{
    return &record->acknowledged[record->turn & 1];
}

static void set_acknowledged(struct msrp_record *record, const struct msrp_mark *mark)
{
    record->acknowledged[(record->turn + 1) & 1] = *mark;
    record->turn++;
}

static struct msrp_mark *mark_at(struct splice *splice, unsigned position)
{
    return &splice->marks[(splice->first + position) % SPLICE_MARKS];
}

static const struct msrp_mark *newest(const struct passage *passage)
{
    struct splice *splice = passage->splice;

    return splice->count ? mark_at(splice, splice->count - 1) : acknowledged(passage->record);
}

/* With the ring full the newest mark moves on, which only makes acknowledgements coarser. */
static void add_mark(struct splice *splice, const struct msrp_mark *mark)
{
    if (splice->count < SPLICE_MARKS)
        splice->count++;
    *mark_at(splice, splice->count - 1) = *mark;
}

static uint32_t translate_ack(struct splice *splice, struct msrp_record *record, uint32_t ack)
{
    if (!splice->has_heard_receiver || before(splice->receiver_has, ack))
        splice->receiver_has = ack;
    splice->has_heard_receiver = true;
    for (; splice->count > 0 && !before(ack, mark_at(splice, 0)->out); splice->count--) {
        set_acknowledged(record, mark_at(splice, 0));
        splice->first++;
    }
    return acknowledged(record)->in;
}

/* Whether it answers a connection before the one whose SYN has just begun the record. */
static bool is_stale_ack(const struct msrp_record *record, uint32_t ack)
{
    return acknowledged(record)->in == record->first_sequence &&
           ack - record->first_sequence > LONGEST_FIRST_FLIGHT;
}

/* Selective acknowledgements would name bytes between the marks, so they are not offered. */
static uint16_t read_syn_options(uint8_t *header, uint32_t size)
{
    uint16_t mss = DEFAULT_MSS;

    for (uint32_t at = HEADER_SIZE; at + 2 <= size && header[at] != TCPOPT_EOL;) {
        uint32_t length = header[at] == TCPOPT_NOP ? 1 : header[at + 1];

        if (length == 0 || at + length > size)
            break;
        if (header[at] == TCPOPT_MAXSEG && length == TCPOLEN_MAXSEG)
            mss = read16(header + at + 2);
        if (header[at] == TCPOPT_SACK_PERMITTED)
            memset(header + at, TCPOPT_NOP, length);
        at += length;
    }
    return mss;
}

static void begin_stream(struct passage *passage, bool rewritten)
{
    struct msrp_record *record = passage->record;
    uint32_t first = passage->sequence + 1;

    if (!record->followed || record->first_sequence != first) {
        record->followed = false;
        *passage->splice = (struct splice){0};
        record->first_sequence = first;
        record->paths = passage->session->plan.legs[passage->to].edge.msrp;
        set_acknowledged(record, &(struct msrp_mark){.in = first, .out = first});
        record->followed = rewritten;
    }
    if (record->followed) {
        record->mss = read_syn_options(passage->header, passage->header_size);
        passage->packet.length = passage->header_size;
    }
}

/* `data` has room for the header before it. Each piece overwrites the end of the one before. */
static void send_data(struct passage *passage, uint32_t sequence, uint8_t *data, size_t length,
                      uint8_t flags)
{
    uint32_t header_size = passage->header_size;
    size_t room =
        (passage->mss > LEAST_MSS ? passage->mss : LEAST_MSS) - (header_size - HEADER_SIZE);

    do {
        size_t size = length < room ? length : room;
        uint8_t *header = memcpy(data - header_size, passage->header, header_size);

        write32(header + SEQUENCE_AT, sequence);
        header[FLAGS_AT] = size < length ? flags & ~(TH_FIN | TH_PUSH) : flags;

        struct media_packet piece = passage->packet;
        piece.data = header;
        piece.length = header_size + (uint32_t)size;
        if (media_send(passage->session, passage->to, &piece))
            passage->packet.origin_bytes = 0;
        flags &= (uint8_t)~FLAG_CWR;
        sequence += (uint32_t)size;
        data += size;
        length -= size;
    } while (length > 0);
}

/* With nothing to pass on, the last byte is sent again: the sender needs the answer to that. */
static void prompt_receiver(struct passage *passage, const struct msrp_mark *mark)
{
    uint8_t buffer[LONGEST_HEADER + 1];

    buffer[LONGEST_HEADER] = mark->parser.last_output;
    send_data(passage, mark->out - 1, buffer + LONGEST_HEADER,
              mark->out != passage->record->first_sequence, TH_ACK);
}

static void send_empty(struct passage *passage)
{
    struct splice *splice = passage->splice;
    const struct msrp_mark *mark = acknowledged(passage->record);
    uint8_t buffer[LONGEST_HEADER];

    for (unsigned i = 0; i < splice->count && !before(passage->sequence, mark_at(splice, i)->in);
         i++)
        mark = mark_at(splice, i);

    /* After a restart the receiver can be ahead of all that we remember. */
    uint32_t sequence = mark->out + (passage->sequence - mark->in);
    if (before(newest(passage)->in, passage->sequence) && splice->has_heard_receiver)
        sequence = before(mark->out, splice->receiver_has) ? splice->receiver_has : mark->out;
    send_data(passage, sequence, buffer + LONGEST_HEADER, 0,
              passage->header[FLAGS_AT] & (uint8_t)~TH_URG);
}

/* RFC 4975: framing cannot be found again, so both ends are told that the connection is over. */
static void reset_both_ends(struct passage *passage, uint32_t sender_expects)
{
    uint8_t reset[HEADER_SIZE] = {[OFFSET_AT] = HEADER_SIZE / 4 << 4, [FLAGS_AT] = TH_RST};
    struct media_session *session = passage->session;
    struct media_packet packet =
        media_own_packet(session, passage->to, LEG_MEDIA, reset, sizeof(reset));

    traffic_drop(session, &passage->packet, DROP_MSRP_FRAMING);
    write32(reset + SEQUENCE_AT, newest(passage)->out);
    media_send(session, passage->to, &packet);
    write32(reset + SEQUENCE_AT, sender_expects);
    media_send(session, passage->packet.origin, &packet);
}

static bool starts_within(const struct passage *passage, const struct msrp_mark *mark,
                          uint32_t span)
{
    return mark->in - passage->sequence < span;
}

/* The first place in the segment from which it can be parsed, or NULL. */
static const struct msrp_mark *find_start(struct passage *passage, uint32_t span)
{
    struct splice *splice = passage->splice;

    if (newest(passage)->in == passage->sequence)
        return newest(passage);
    if (starts_within(passage, acknowledged(passage->record), span))
        return acknowledged(passage->record);
    if (splice->has_repeated && splice->repeated.in == passage->sequence)
        return &splice->repeated;
    for (unsigned i = 0; i < splice->count; i++) {
        if (starts_within(passage, mark_at(splice, i), span))
            return mark_at(splice, i);
    }
    return NULL;
}

/* What has been sent must come out the same when it is repeated, so new paths wait for a lull. */
static void follow_plan(struct passage *passage)
{
    const struct splice *splice = passage->splice;
    const struct msrp_mark *mark = newest(passage);

    if (splice->count == 0 && splice->has_heard_receiver && splice->receiver_has == mark->out &&
        msrp_is_between_messages(&mark->parser))
        passage->record->paths = passage->session->plan.legs[passage->to].edge.msrp;
}

static void pass_data(struct passage *passage, uint32_t sender_expects)
{
    static _Thread_local uint8_t buffer[LONGEST_HEADER + MSRP_MOST_OUTPUT(LONGEST_INPUT)];
    uint8_t flags = passage->header[FLAGS_AT] & (uint8_t)~TH_URG;

    if (passage->length > LONGEST_INPUT) {
        passage->length = LONGEST_INPUT;
        flags &= (uint8_t)~TH_FIN;
    }

    uint32_t fin = flags & TH_FIN ? 1 : 0;
    const struct msrp_mark *start = find_start(passage, passage->length + fin);
    if (!start) {
        traffic_drop(passage->session, &passage->packet, DROP_MSRP_ORDER);
        passage->packet.origin_bytes = 0;
        prompt_receiver(passage, acknowledged(passage->record));
        return;
    }
    follow_plan(passage);

    struct msrp_mark end = *start;
    uint32_t out = start->out;
    uint32_t skipped = start->in - passage->sequence;
    size_t length;
    if (!msrp_rewrite(&end.parser, &passage->record->paths,
                      passage->header + passage->header_size + skipped, passage->length - skipped,
                      buffer + LONGEST_HEADER, &length)) {
        reset_both_ends(passage, sender_expects);
        return;
    }
    end.in = passage->sequence + passage->length + fin;
    end.out += (uint32_t)length + fin;
    passage->splice->has_repeated = !before(newest(passage)->in, end.in);
    if (passage->splice->has_repeated)
        passage->splice->repeated = end;
    else
        add_mark(passage->splice, &end);
    if (length + fin > 0)
        send_data(passage, out, buffer + LONGEST_HEADER, length, flags);
    else
        prompt_receiver(passage, &end);
}

void splice_relay(struct media_session *session, struct splice *forward, struct splice *backward,
                  unsigned to, struct media_packet *packet)
{
    struct msrp_record *back = &session->states[to]->edge.msrp;
    uint8_t *header = packet->data;
    uint8_t flags = header[FLAGS_AT];
    uint32_t sender_expects = read32(header + ACK_AT);
    struct passage passage = {
        .session = session,
        .splice = forward,
        .record = &session->states[packet->origin]->edge.msrp,
        .to = to,
        .packet = *packet,
        .header = header,
        .header_size = (header[OFFSET_AT] >> 4) * 4u,
        .sequence = read32(header + SEQUENCE_AT),
        .mss = back->followed ? back->mss : DEFAULT_MSS,
    };

    passage.length = packet->length - passage.header_size;
    passage.packet.tos = media_marked_tos(session, packet->origin, to, packet->tos);
    /* Unchanged, it draws the reset that makes its sender forget the old connection: RFC 9293. */
    if (flags & TH_ACK && back->followed && is_stale_ack(back, sender_expects)) {
        media_send(session, to, &passage.packet);
        return;
    }
    /* The answer to a SYN shares its fate, whatever the plan has become since. */
    if (flags & TH_SYN)
        begin_stream(&passage, flags & TH_ACK ? back->followed
                                              : session->plan.legs[to].edge.flags & EDGE_MSRP);
    if (flags & TH_ACK && back->followed)
        write32(header + ACK_AT, translate_ack(backward, back, sender_expects));

    if (flags & TH_SYN || !passage.record->followed)
        media_send(session, to, &passage.packet);
    else if (flags & TH_RST || (passage.length == 0 && !(flags & TH_FIN)))
        send_empty(&passage);
    else
        pass_data(&passage, sender_expects);
}
