#include "tests/unit/dataplane/check.h"

static struct test_frame frames[DATAGRAM_MOST_FRAMES];

static struct test_datagram fragmented(enum rig_slot slot, size_t length, size_t fragment_size)
{
    struct test_datagram datagram = rig_datagram(slot, 0, length);

    datagram.dont_fragment = false;
    datagram.fragment_size = fragment_size;
    return datagram;
}

static void deliver(const struct test_frame *frame)
{
    assert_true(rig_deliver(frame, 0));
    rig_run();
}

TEST(the_largest_datagram_crosses_and_one_too_large_for_ipv4_does_not)
{
    struct test_datagram in = fragmented(ACCESS6, 65507, 1232);

    rig_open_flow(ACCESS6, 0, rig_rule(CORE4, 0));
    rig_send(&in);

    struct test_datagram out = next_sent();
    assert_int_equal(out.checksum, CHECKSUM_RIGHT);
    assert_int_equal(out.fragment_size, 1232);
    assert_memory_equal(out.data, in.data, 65507);

    in.data_length++;
    rig_send(&in);
    assert_int_equal(rig_drops(DROP_TOO_BIG), 1);
    assert_nothing_else_sent();
}

TEST(an_incomplete_datagram_expires)
{
    struct test_datagram in = fragmented(ACCESS4, 3000, 1000);

    rig_open_flow(ACCESS4, 0, rig_rule(CORE4, 0));
    frames_write(&in, 1, frames);
    deliver(&frames[0]);
    deliver(&frames[3]);
    rig_pass_ms(REASSEMBLY_MS - 100);
    assert_int_equal(rig_all_drops(), 0);
    rig_pass_ms(200);
    assert_int_equal(rig_drops(DROP_FRAGMENT_TIMEOUT), 2);
    deliver(&frames[1]);
    deliver(&frames[2]);
    assert_nothing_else_sent();
}

TEST(a_repeated_fragment_is_harmless_and_an_overlap_spoils_the_datagram)
{
    struct test_datagram in = fragmented(ACCESS6, 1500, 1000);
    struct test_datagram otherwise = fragmented(ACCESS6, 1500, 800);

    rig_open_flow(ACCESS6, 0, rig_rule(CORE6, 0));
    frames_write(&in, 1, frames);
    frames_write(&otherwise, 1, frames + 2);
    deliver(&frames[1]);
    deliver(&frames[1]);
    deliver(&frames[0]);
    assert_int_equal(next_sent().data_length, 1500);
    assert_int_equal(rig_drops(DROP_FRAGMENT_INVALID), 1);

    deliver(&frames[0]);
    deliver(&frames[3]);
    deliver(&frames[1]);
    assert_int_equal(rig_drops(DROP_FRAGMENT_INVALID), 3);
    assert_nothing_else_sent();
}

TEST(two_senders_with_one_identification_are_kept_apart)
{
    struct test_datagram in = fragmented(ACCESS4, 2000, 1480);

    rig_open_flow(ACCESS4, 0, rig_rule(CORE4, 0));
    frames_write(&in, 7, frames);
    in.source = rig_host(ACCESS4, 3);
    in.data++;
    frames_write(&in, 7, frames + 2);
    for (unsigned i = 0; i < 4; i++)
        deliver(&frames[i % 2 * 2 + i / 2]);
    assert_memory_equal(next_sent().data, in.data - 1, 2000);
    assert_memory_equal(next_sent().data, in.data, 2000);
    assert_memory_not_equal(rig.sent[0].bytes + ETHERNET_SIZE + IPV4_ID,
                            rig.sent[2].bytes + ETHERNET_SIZE + IPV4_ID, 2);
}

TEST(a_flood_of_fragments_is_bounded_and_spares_a_good_datagram)
{
    struct test_datagram good = fragmented(ACCESS4, 2000, 1480);
    struct test_datagram junk = fragmented(ACCESS4, 100, 16);
    struct test_frame halves[2];
    uint32_t junk_frames = 0;

    rig_open_flow(ACCESS4, 0, rig_rule(CORE6, 0));
    junk.source = rig_host(ACCESS4, 9);
    for (uint32_t id = 0; id < 10000; id++) {
        if (id % 200 == 0)
            frames_write(&good, id, halves);
        if (id % 100 == 0)
            deliver(&halves[id / 100 % 2]);
        frames_write(&junk, id, frames);
        /* Many datagrams of one piece at first, and then fewer of several. */
        for (uint32_t i = 0; i < (id < 5000 ? 1 : 5); i++, junk_frames++)
            deliver(&frames[i]);
        assert_in_range(rte_mempool_in_use_count(rig.engine->ports[WEST].pool), 0,
                        REASSEMBLY_FRAMES);
    }
    assert_int_equal(rig.tables->flows[0].packets, 50);
    rig_pass_ms(REASSEMBLY_MS + 100);
    assert_int_equal(rig_drops(DROP_FRAGMENT_OVERFLOW) + rig_drops(DROP_FRAGMENT_TIMEOUT),
                     junk_frames);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_RIG(the_largest_datagram_crosses_and_one_too_large_for_ipv4_does_not),
        ON_RIG(an_incomplete_datagram_expires),
        ON_RIG(a_repeated_fragment_is_harmless_and_an_overlap_spoils_the_datagram),
        ON_RIG(two_senders_with_one_identification_are_kept_apart),
        ON_RIG(a_flood_of_fragments_is_bounded_and_spares_a_good_datagram),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
