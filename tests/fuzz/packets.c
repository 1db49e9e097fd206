/*
 * Frames through the data plane's engine and slow path. An input is a run of frames, each after
 * two octets of length and one of flags.
 */
#include <stdlib.h>

#include "dataplane/fastpath/packet.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/dataplane/rig.h"

#define PREFIX_SIZE 3
#define MOST_FRAMES 16
#define FLAG_EAST 1
#define FLAG_RUN_AFTER 2 /* otherwise it shares a burst with the next */
#define FORGET_MS 3000   /* after which fragments and neighbours have aged out */

enum flow_kind {
    TO_IPV4,
    TO_IPV6,
    TO_TAGGED,
    TCP_TO_IPV4,
    TCP_TO_IPV6,
    FLOW_KINDS
};

static void check_sent(const uint8_t *frame, size_t length)
{
    size_t link = read16(frame + 12) == 0x8100 ? 18 : 14;
    const uint8_t *ip = frame + link;

    fuzz_require(length >= link + 20 && length <= link + 1500);
    if (read16(ip - 2) == 0x0800)
        fuzz_require(read16(ip + 2) <= length - link && ip[8] > 0 &&
                     plain_checksum(ip, (size_t)(ip[0] & 15) * 4) == 0);
    if (read16(ip - 2) == 0x86dd)
        fuzz_require(read16(ip + 4) + 40U <= length - link && ip[7] > 0);
}

static void close_rig(void)
{
    fuzz_require(rig_close());
}

void fuzz_setup(void)
{
    static const enum rig_slot egress[FLOW_KINDS] = {CORE4, CORE6, TAGGED6, CORE4, CORE6};

    rig_open(1);
    atexit(close_rig);
    for (enum rig_slot slot = 0; slot < RIG_SLOTS; slot++) {
        for (unsigned kind = 0; kind < FLOW_KINDS; kind++) {
            unsigned flow = slot * FLOW_KINDS + kind;
            struct rule rule = rig_rule(egress[kind], flow);

            rule.flags |= kind >= TCP_TO_IPV4 ? RULE_TCP : 0;
            rig_open_flow(slot, flow, rule);
        }
    }
}

static void seed_frames(const struct test_frame *frames, size_t count)
{
    static uint8_t input[MOST_FRAMES * (PREFIX_SIZE + FRAME_MOST_BYTES)];
    uint8_t *out = input;

    for (size_t i = 0; i < count; i++) {
        write16(out, (uint16_t)frames[i].length);
        out[2] = frames[i].port == EAST ? FLAG_EAST : 0;
        out = mempcpy(out + PREFIX_SIZE, frames[i].bytes, frames[i].length);
    }
    fuzz_seed(input, (size_t)(out - input));
}

static void seed_datagram(struct test_datagram datagram)
{
    static struct test_frame frames[DATAGRAM_MOST_FRAMES];

    seed_frames(frames, frames_write(&datagram, 1, frames));
}

static void seed_flow(enum rig_slot slot, unsigned kind)
{
    struct test_datagram datagram = rig_datagram(slot, slot * FLOW_KINDS + kind, 40);

    if (kind >= TCP_TO_IPV4) {
        datagram.protocol = IPPROTO_TCP;
        datagram.tcp_flags = 2;
        datagram.mss = 1460;
    }
    seed_datagram(datagram);
    datagram.has_options = true;
    seed_datagram(datagram);
    datagram.has_options = datagram.dont_fragment = false;
    datagram.checksum = CHECKSUM_ZERO;
    datagram.fragment_size = 24;
    seed_datagram(datagram);
    datagram.checksum = CHECKSUM_RIGHT;
    datagram.data_length = 1440;
    datagram.fragment_size = 1000;
    seed_datagram(datagram);
}

/* An echo request, and an error that quotes a packet of ours. */
static void seed_icmp(enum rig_slot slot)
{
    static struct test_frame frames[DATAGRAM_MOST_FRAMES];
    struct test_datagram icmp = rig_datagram(slot, slot * FLOW_KINDS, 8), quoted = icmp;
    bool v4 = icmp.source.family == IP_V4;
    uint8_t message[128] = {v4 ? 8 : 128};

    icmp.protocol = v4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
    icmp.data = message;
    icmp.data_length = 16;
    seed_datagram(icmp);

    quoted.source = icmp.destination;
    quoted.destination = icmp.source;
    quoted.source_port = icmp.destination_port;
    quoted.destination_port = icmp.source_port;
    frames_write(&quoted, 1, frames);

    size_t length = frame_ip_length(frames);
    memcpy(message, (uint8_t[]){v4 ? 3 : 2, v4 ? 4 : 0, 0, 0, 0, 0, 5, 0}, 8);
    memcpy(message + 8, frames->bytes + frames->length - length, length);
    icmp.data_length = 8 + length;
    seed_datagram(icmp);
}

static void seed_discovery(enum rig_slot slot, bool is_question)
{
    struct test_discovery message = {
        .is_question = is_question,
        .to_everyone = is_question,
        .port = rig_local(slot)->port,
        .vlan = rig_local(slot)->vlan,
        .sender = rig_host(slot, 2),
        .target = rig_local(slot)->prefix.address,
    };
    struct test_frame frame;

    mac_of(&message.sender, message.mac);
    discovery_write(&message, &frame);
    seed_frames(&frame, 1);
}

void fuzz_make_seeds(void)
{
    for (enum rig_slot slot = 0; slot < RIG_SLOTS; slot++) {
        for (unsigned kind = 0; kind < FLOW_KINDS; kind++)
            seed_flow(slot, kind);
        seed_icmp(slot);
        seed_discovery(slot, true);
        seed_discovery(slot, false);
    }
}

/* ASan cannot see the end of a frame in DPDK's pool, so the parsers also get one on the heap. */
static void parse_on_the_heap(const uint8_t *bytes, size_t length)
{
    struct rte_mbuf buffer = {.buf_addr = malloc(length),
                              .buf_len = (uint16_t)length,
                              .data_len = (uint16_t)length,
                              .pkt_len = (uint32_t)length,
                              .nb_segs = 1};
    struct rte_mbuf *frame = &buffer;
    struct packet packet;

    fuzz_require(buffer.buf_addr);
    memcpy(buffer.buf_addr, bytes, length);
    if (packet_parse_ethernet(&packet, &frame, 0) == DROP_NONE &&
        (packet.ether_type == 0x0800 || packet.ether_type == 0x86dd) &&
        packet_parse_ip(&packet) == DROP_NONE && !packet_is_fragment(&packet) &&
        packet_parse_transport(&packet) == DROP_NONE)
        packet_checksum_is_right(&packet);
    free(buffer.buf_addr);
}

/* A changed header would otherwise nearly always stop at its checksum. */
static void mend_header_checksum(struct test_frame *frame)
{
    size_t link = frame->length >= 14 && read16(frame->bytes + 12) == 0x8100 ? 18 : 14;
    uint8_t *ip = frame->bytes + link;

    if (frame->length < link + 20 || read16(ip - 2) != 0x0800 ||
        frame->length < link + (size_t)(ip[0] & 15) * 4)
        return;
    write16(ip + 10, 0);
    write16(ip + 10, plain_checksum(ip, (size_t)(ip[0] & 15) * 4));
}

void fuzz_one(const uint8_t *data, size_t size)
{
    static struct test_frame frame;

    rig_forget_sent();
    for (unsigned count = 0; size > PREFIX_SIZE && count < MOST_FRAMES; count++) {
        uint8_t flags = data[2];

        frame.port = flags & FLAG_EAST ? EAST : WEST;
        frame.length = RTE_MIN(1 + (read16(data) + 1599U) % 1600, size - PREFIX_SIZE);
        memcpy(frame.bytes, data + PREFIX_SIZE, frame.length);
        data += PREFIX_SIZE + frame.length;
        size -= PREFIX_SIZE + frame.length;

        mend_header_checksum(&frame);
        parse_on_the_heap(frame.bytes, frame.length);
        fuzz_require(rig_deliver(&frame, 0));
        if (flags & FLAG_RUN_AFTER)
            rig_run();
    }
    rig_run();
    for (size_t i = 0; i < rig.sent_count; i++)
        check_sent(rig.sent[i].bytes, rig.sent[i].length);
    rig.now += ticks_from_ms(FORGET_MS);
    rig_run();
}
