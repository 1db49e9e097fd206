/* Policers, ICMP errors, replication, loops, TCP, and packets or rules that are broken. */
#include "dataplane/fastpath/icmp.h"
#include "dataplane/ports/segmenter.h"
#include "tests/unit/dataplane/check.h"

/* Offers 200-byte IP packets evenly, and returns the bytes that got through. */
static uint64_t offer(unsigned per_second, unsigned ms)
{
    struct test_datagram in = rig_datagram(ACCESS4, 0, 172);
    uint64_t before = rig.tables->flows[0].bytes;
    uint64_t start = rig.now;

    for (uint64_t i = 0; i < (uint64_t)per_second * ms / 1000; i++) {
        rig.now = start + i * CLOCK_TICKS_PER_SECOND / per_second;
        rig_forget_sent();
        rig_send(&in);
    }
    return rig.tables->flows[0].bytes - before;
}

static struct rule *policed(struct rule_bucket sustained, struct rule_bucket peak)
{
    struct rule rule = rig_rule(CORE4, 0);

    rule.flags |= RULE_POLICE;
    rule.sustained = sustained;
    rule.peak = peak;
    return rig_open_flow(ACCESS4, 0, rule);
}

TEST(a_policer_passes_its_rate_and_burst_to_within_a_packet)
{
    static const uint32_t rates[] = {500, 10000, 123457, 2500000};

    for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
        policed((struct rule_bucket){rates[i], 1000}, (struct rule_bucket){0});
        rig_pass_ms(3000);
        assert_in_range(offer(rates[i] / 50, 2000), 2 * rates[i] + 1000 - 400, 2 * rates[i] + 1000);
    }
    assert_int_equal(rig_all_drops(), rig_drops(DROP_POLICED));
    assert_int_equal(rig.tables->flow_details[0].drops[DROP_POLICED], rig_drops(DROP_POLICED));
}

TEST(a_stream_at_exactly_its_rate_loses_nothing)
{
    policed((struct rule_bucket){10000, 201}, (struct rule_bucket){0});
    assert_int_equal(offer(50, 60000), 600000);
}

TEST(the_peak_bucket_limits_a_burst_that_the_sustained_one_would_allow)
{
    policed((struct rule_bucket){1000, 50000}, (struct rule_bucket){20000, 400});
    assert_in_range(offer(1000, 1000), 20000, 20400);
    /* What the peak bucket refused has cost the other nothing. */
    assert_in_range(offer(1000, 9000), 39400, 40000);
}

TEST(a_shallower_bucket_does_not_inherit_the_old_debt)
{
    struct rule *rule = policed((struct rule_bucket){1000, 100000}, (struct rule_bucket){0});

    offer(1000, 500);
    rule->sustained.depth = 400;
    assert_in_range(offer(100, 1000), 800, 1000);
}

static void assert_icmp(uint8_t type, uint8_t code, uint32_t value, const struct test_datagram *in)
{
    struct test_datagram error = next_sent();

    assert_int_equal(error.checksum, CHECKSUM_RIGHT);
    assert_true(ip_equal(&error.destination, &in->source));
    assert_memory_equal(error.to_mac, in->from_mac, MAC_SIZE);
    assert_int_equal(error.source_port, type);
    assert_int_equal(error.destination_port, code);
    assert_int_equal(read32(error.data + 4), value);
    assert_int_equal(read16(error.data + 8 + ip_header_size(in->source.family)), in->source_port);
}

TEST(too_big_names_the_mtu_in_the_senders_terms)
{
    struct test_datagram ipv4 = rig_datagram(ACCESS4, 0, 1481 - 28);
    struct test_datagram ipv6 = rig_datagram(CORE6, 1, 1321 - 48);

    rig_open_flow(ACCESS4, 0, rig_rule(CORE6, 0));
    rig_open_flow(CORE6, 1, rig_rule(TAGGED4, 1));
    rig_send(&ipv4);
    assert_icmp(3, 4, 1480, &ipv4);
    rig_send(&ipv6);
    assert_icmp(2, 0, 1320, &ipv6);
}

TEST(icmp_errors_are_rate_limited)
{
    struct test_datagram in = rig_datagram(TAGGED6, 0, 20);

    rig_open_flow(TAGGED6, 0, rig_rule(CORE4, 0));
    in.ttl = 1;
    for (unsigned i = 0; i < 1000; i++) {
        rig_send(&in);
        rig_pass_ms(1);
    }
    assert_icmp(3, 0, 0, &in);
    assert_in_range(rig.sent_count, ICMP_ERRORS_PER_SECOND,
                    ICMP_ERRORS_PER_SECOND + ICMP_ERROR_BURST);
    assert_int_equal(rig_drops(DROP_TTL_EXPIRED), 1000);
}

static void replicate(unsigned flow, struct rule first, struct rule second)
{
    unsigned spare = 1000 + 2 * flow;

    rig.tables->rules[spare] = first;
    rig.tables->rules[spare + 1] = second;
    rig_open_flow(ACCESS4, flow,
                  (struct rule){.action = RULE_REPLICATE, .copies = {spare, spare + 1}});
}

TEST(a_replicated_packet_reaches_each_peer_and_counts_once)
{
    struct test_datagram in = rig_datagram(ACCESS4, 0, 172);

    replicate(0, rig_rule(CORE6, 1), rig_rule(CORE4, 2));
    rig_send(&in);
    assert_int_equal(next_sent().source_port + next_sent().source_port, 2 * RIG_FIRST_PORT + 3);
    assert_nothing_else_sent();
    assert_int_equal(rig.tables->flows[0].packets, 1);
}

static struct rule hairpin(enum rig_slot egress, enum rig_slot to, unsigned flow)
{
    struct rule rule = rig_rule(egress, 100);

    rule.flags |= RULE_HAIRPIN;
    memcpy(rule.destination, rig_local(to)->address, sizeof(rule.destination));
    rule.destination_port = htons((uint16_t)(RIG_FIRST_PORT + flow));
    return rule;
}

TEST(a_hairpin_prefers_its_own_link_and_may_cross_to_another)
{
    struct test_datagram in = rig_datagram(ACCESS4, 0, 3000);

    rig_open_flow(ACCESS4, 0, hairpin(TAGGED6, TAGGED6, 1));
    rig_open_flow(TAGGED6, 1, hairpin(ACCESS4, CORE4, 2));
    rig_open_flow(CORE4, 2, rig_rule(CORE6, 3));
    in.dont_fragment = false;
    in.fragment_size = 1480;
    rig_send(&in);

    struct test_datagram out = next_sent();
    assert_int_equal(out.ttl, in.ttl - 3);
    assert_memory_equal(out.data, in.data, 3000);
    assert_nothing_else_sent();
}

TEST(a_loop_dies_even_if_it_doubles_each_time)
{
    struct test_datagram in = rig_datagram(ACCESS4, 0, 20);

    in.ttl = 255;
    rig_open_flow(ACCESS4, 0, hairpin(ACCESS4, ACCESS4, 0));
    rig_send(&in);
    assert_int_equal(rig_drops(DROP_TTL_EXPIRED), 1);

    replicate(0, hairpin(ACCESS4, ACCESS4, 0), hairpin(ACCESS4, ACCESS4, 0));
    rig_send(&in);
    assert_true(rig_drops(DROP_TTL_EXPIRED) > 1);
    assert_nothing_else_sent();
}

/* Returns the port that the segment went to, or 0. */
static uint16_t send_tcp(unsigned flow, uint16_t source_port, uint8_t flags)
{
    struct test_datagram in = rig_datagram(flow == 0 ? ACCESS4 : CORE6, flow, 0);
    struct test_datagram out;

    in.protocol = IPPROTO_TCP;
    in.source_port = source_port;
    in.tcp_flags = flags;
    rig_send(&in);
    return rig_take(&out) ? out.destination_port : 0;
}

static void open_tcp(uint16_t west_port, uint16_t east_port)
{
    struct rule *east = rig_open_flow(ACCESS4, 0, rig_rule(CORE6, 1));
    struct rule *west = rig_open_flow(CORE6, 1, rig_rule(ACCESS4, 0));

    east->flags |= RULE_TCP;
    west->flags |= RULE_TCP;
    east->destination_port = htons(east_port);
    west->destination_port = htons(west_port);
}

TEST(an_active_peers_port_is_learnt_and_kept_while_its_connection_lives)
{
    open_tcp(0, 2855);
    assert_int_equal(send_tcp(0, 50001, TCP_FLAG_SYN), 2855);
    assert_int_equal(send_tcp(1, 2855, TCP_FLAG_SYN | TCP_FLAG_ACK), 50001);
    assert_int_equal(send_tcp(0, 50001, TCP_FLAG_ACK), 2855);

    assert_int_equal(send_tcp(0, 50002, TCP_FLAG_SYN), 0);
    assert_int_equal(send_tcp(0, 50002, TCP_FLAG_RST), 0);
    assert_int_equal(rig_drops(DROP_OTHER_CONNECTION), 2);
    assert_int_equal(send_tcp(1, 2855, TCP_FLAG_ACK), 50001);

    assert_int_equal(send_tcp(0, 50001, TCP_FLAG_FIN | TCP_FLAG_ACK), 2855);
    assert_int_equal(send_tcp(0, 50002, TCP_FLAG_SYN), 2855);
    assert_int_equal(send_tcp(1, 2855, TCP_FLAG_SYN | TCP_FLAG_ACK), 50002);

    rig.tables->flow_details[0].peer_serial++;
    assert_int_equal(send_tcp(1, 2855, TCP_FLAG_ACK), 0);
}

TEST(two_peers_that_both_connect_meet)
{
    open_tcp(0, 0);
    assert_int_equal(send_tcp(0, 50001, TCP_FLAG_SYN), 0);
    assert_int_equal(send_tcp(1, 60001, TCP_FLAG_SYN), 50001);
    assert_int_equal(send_tcp(0, 50001, TCP_FLAG_SYN | TCP_FLAG_ACK), 60001);
}

static void assert_dropped(const struct test_frame *frame, enum drop_reason reason)
{
    uint64_t all = rig_all_drops();
    uint64_t these = rig_drops(reason);

    rig_forget_sent();
    assert_true(rig_deliver(frame, 0));
    rig_run();
    assert_int_equal(rig_drops(reason), these + 1);
    assert_int_equal(rig_all_drops(), all + 1);
    assert_nothing_else_sent();
}

/* A frame of a flow that is already in the plain relay. */
static struct test_frame good_frame(enum rig_slot slot)
{
    struct test_datagram in = rig_datagram(slot, slot, 20);
    struct test_frame frame;

    rig_open_flow(slot, slot, rig_rule(CORE4, 0));
    rig_send(&in);
    rig_send(&in);
    frames_write(&in, 0, &frame);
    return frame;
}

TEST(each_kind_of_damage_has_its_name)
{
    static const struct {
        enum rig_slot slot;
        unsigned offset;
        uint8_t value;
        enum drop_reason reason;
    } cases[] = {
        {ACCESS4, 5, 9, DROP_NOT_OUR_MAC},        {ACCESS4, 0, 3, DROP_NOT_OUR_MAC},
        {ACCESS4, 12, 9, DROP_UNKNOWN_ETHERTYPE}, {ACCESS4, 14, 0x55, DROP_MALFORMED},
        {ACCESS4, 14, 0x44, DROP_MALFORMED},      {ACCESS4, 17, 19, DROP_MALFORMED},
        {ACCESS4, 17, 49, DROP_TRUNCATED},        {ACCESS4, 17, 27, DROP_TRUNCATED},
        {ACCESS4, 23, 47, DROP_UNKNOWN_PROTOCOL}, {ACCESS4, 25, 0, DROP_BAD_IP_CHECKSUM},
        {ACCESS4, 26, 0, DROP_BAD_SOURCE},        {ACCESS4, 26, 127, DROP_BAD_SOURCE},
        {ACCESS4, 26, 224, DROP_BAD_SOURCE},      {ACCESS4, 33, 9, DROP_NOT_OUR_ADDRESS},
        {ACCESS4, 36, 0, DROP_CLOSED_PORT},       {ACCESS4, 37, 99, DROP_CLOSED_PORT},
        {ACCESS4, 39, 7, DROP_MALFORMED},         {ACCESS4, 39, 29, DROP_TRUNCATED},
        {TAGGED4, 15, 8, DROP_NOT_OUR_ADDRESS},   {ACCESS6, 14, 0x40, DROP_MALFORMED},
        {ACCESS6, 19, 29, DROP_TRUNCATED},        {ACCESS6, 20, 59, DROP_UNKNOWN_PROTOCOL},
        {ACCESS6, 20, 0, DROP_TRUNCATED},         {ACCESS6, 22, 0xff, DROP_BAD_SOURCE},
        {ACCESS6, 45, 9, DROP_NOT_OUR_ADDRESS},   {ACCESS6, 59, 29, DROP_TRUNCATED},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct test_frame frame = good_frame(cases[i].slot);
        uint8_t *ip = frame.bytes + ETHERNET_SIZE;

        frame.bytes[cases[i].offset] = cases[i].value;
        if (cases[i].slot == ACCESS4 && cases[i].reason != DROP_BAD_IP_CHECKSUM) {
            write16(ip + IPV4_CHECKSUM, 0);
            write16(ip + IPV4_CHECKSUM, plain_checksum(ip, IPV4_SIZE));
        }
        assert_dropped(&frame, cases[i].reason);
    }
}

TEST(a_frame_cut_anywhere_is_truncated_and_a_long_one_oversized)
{
    for (enum rig_slot slot = 0; slot < RIG_SLOTS; slot++) {
        struct test_frame frame = good_frame(slot);
        struct test_datagram large = rig_datagram(slot, slot, 1473);

        while (frame.length-- > 0)
            assert_dropped(&frame, DROP_TRUNCATED);
        frames_write(&large, 0, &frame);
        assert_dropped(&frame, DROP_OVERSIZED);
    }
}

TEST(no_index_in_the_tables_is_trusted)
{
    struct test_frame frame = good_frame(ACCESS4);
    port_entry *entry = &rig_local(ACCESS4)->entries[0];
    struct rule good = rig_rule(CORE4, 0);

    *entry = port_entry_make(rig.tables->rule_capacity, 0);
    assert_dropped(&frame, DROP_BAD_RULE);
    *entry = port_entry_make(1, rig.tables->flow_capacity);
    assert_dropped(&frame, DROP_BAD_RULE);
    rig_open_flow(ACCESS4, 0, good)->egress_slot = RIG_SLOTS;
    assert_dropped(&frame, DROP_BAD_RULE);
    rig_open_flow(ACCESS4, 0, good)->egress_slot = CORE6;
    assert_dropped(&frame, DROP_BAD_RULE);
    rig_open_flow(ACCESS4, 0, good)->action = 200;
    assert_dropped(&frame, DROP_BAD_RULE);
    rig_open_flow(ACCESS4, 0, (struct rule){.action = RULE_DROP, .drop_reason = 200});
    assert_dropped(&frame, DROP_BAD_RULE);
    rig_open_flow(ACCESS4, 0, (struct rule){.action = RULE_REPLICATE, .copies = {UINT32_MAX}});
    assert_dropped(&frame, DROP_BAD_RULE);
    rig_open_flow(ACCESS4, 0, (struct rule){.action = RULE_REPLICATE, .copies = {1}});
    assert_dropped(&frame, DROP_BAD_RULE);

    rig_open_flow(ACCESS4, 0, good);
    rig.tables->flows[0].neighbour_hint = UINT32_MAX;
    rig.tables->flows[0].steering = STEERING_OWNER_MASK;
    rig_deliver(&frame, 0);
    rig_run();
    assert_int_equal(next_sent().to_mac[5], 2);
}

TEST(an_unfinished_checksum_is_finished_only_on_a_virtual_link)
{
    struct test_datagram in = rig_datagram(ACCESS6, 0, 33);

    rig_open_flow(ACCESS6, 0, rig_rule(CORE4, 0));
    in.checksum = CHECKSUM_UNFINISHED;
    rig.engine->ports[WEST].checksums = CHECKSUMS_BY_SOFTWARE;
    rig_send(&in);
    assert_int_equal(rig_drops(DROP_BAD_CHECKSUM), 1);

    rig.engine->ports[WEST].checksums = CHECKSUMS_MAYBE_UNFINISHED;
    rig_send(&in);
    assert_int_equal(next_sent().checksum, CHECKSUM_RIGHT);
    in.checksum = CHECKSUM_WRONG;
    rig_send(&in);
    assert_int_equal(rig_drops(DROP_BAD_CHECKSUM), 2);
}

TEST(a_merged_frame_is_cut_into_segments_that_a_host_accepts)
{
    for (unsigned i = 0; i < 4; i++) {
        struct test_datagram in = rig_datagram(i % 2 ? ACCESS6 : ACCESS4, 0, 1001);
        struct segmenter segmenter = {0};
        struct test_frame merged;
        size_t offset = 0;

        in.protocol = i / 2 ? IPPROTO_TCP : IPPROTO_UDP;
        in.tcp_flags = TCP_FLAG_FIN;
        frames_write(&in, 0, &merged);
        rig.engine->ports[WEST].checksums = CHECKSUMS_MAYBE_UNFINISHED;
        segmenter_begin(&segmenter, merged.bytes, (uint32_t)merged.length, 400);
        for (; segmenter_has_more(&segmenter); offset += 400) {
            struct rte_mbuf *buffer = rte_pktmbuf_alloc(rig.engine->ports[WEST].pool);
            struct test_frame segment;
            struct test_datagram out;

            segmenter_next(&segmenter, buffer);
            frames_screen_checksums(&rig.engine->ports[WEST], &buffer, 1);
            segment.length = buffer->data_len;
            memcpy(segment.bytes, rte_pktmbuf_mtod(buffer, void *), segment.length);
            rte_pktmbuf_free(buffer);
            assert_int_equal(frames_read(&segment, 1, &out), 1);
            assert_int_equal(out.checksum, CHECKSUM_RIGHT);
            assert_int_equal(out.data_length, offset < 800 ? 400 : 201);
            assert_memory_equal(out.data, in.data + offset, out.data_length);
            assert_int_equal(out.tcp_flags, i / 2 && offset == 800 ? TCP_FLAG_FIN : 0);
        }
        assert_int_equal(offset, 1200);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_RIG(a_policer_passes_its_rate_and_burst_to_within_a_packet),
        ON_RIG(a_stream_at_exactly_its_rate_loses_nothing),
        ON_RIG(the_peak_bucket_limits_a_burst_that_the_sustained_one_would_allow),
        ON_RIG(a_shallower_bucket_does_not_inherit_the_old_debt),
        ON_RIG(too_big_names_the_mtu_in_the_senders_terms),
        ON_RIG(icmp_errors_are_rate_limited),
        ON_RIG(a_replicated_packet_reaches_each_peer_and_counts_once),
        ON_RIG(a_hairpin_prefers_its_own_link_and_may_cross_to_another),
        ON_RIG(a_loop_dies_even_if_it_doubles_each_time),
        ON_RIG(an_active_peers_port_is_learnt_and_kept_while_its_connection_lives),
        ON_RIG(two_peers_that_both_connect_meet),
        ON_RIG(each_kind_of_damage_has_its_name),
        ON_RIG(a_frame_cut_anywhere_is_truncated_and_a_long_one_oversized),
        ON_RIG(no_index_in_the_tables_is_trusted),
        ON_RIG(an_unfinished_checksum_is_finished_only_on_a_virtual_link),
        ON_RIG(a_merged_frame_is_cut_into_segments_that_a_host_accepts),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
