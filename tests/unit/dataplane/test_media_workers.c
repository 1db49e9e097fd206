/* Packets that go from a poll core through a media worker and back. */
#include "tests/unit/dataplane/check.h"

#define ENTRY 5
#define A 0 /* the places of the legs, and the numbers of their flows */
#define B 1

static struct leg plain_leg(enum rig_slot slot, unsigned place)
{
    struct leg leg = {
        .termination_id = 100 + place,
        .state = 1 + place,
        .slot = rig_local(slot)->slot,
        .flags = LEG_RECEIVES | LEG_SENDS | LEG_RTP,
        .paths[LEG_MEDIA] = {.local_port = (uint16_t)(RIG_FIRST_PORT + place),
                             .remote = rig_host(slot, 2),
                             .remote_port = 4000,
                             .route = LEG_ROUTE_ON_LINK},
    };

    leg.sources[!place] = (struct leg_source){.heard = true, .tos_set = 46 << 2};
    rig_open_flow(slot, place,
                  (struct rule){.action = RULE_WORKER, .worker = {ENTRY, (uint8_t)place}});
    return leg;
}

static struct session plain_session(void)
{
    return (struct session){.context_id = 1, .legs = {plain_leg(ACCESS4, A), plain_leg(CORE6, B)}};
}

static void publish(const struct session *session)
{
    static uint64_t serial;

    /* Always in the same place, as can happen while a worker sleeps. */
    rig.tables->sessions[1] = *session;
    rig.tables->sessions[1].serial = ++serial;
    rig.tables->session_entries[ENTRY] = 1;
    rig.tables->header->session_generation++;
}

static uint64_t worker_drops(enum drop_reason reason)
{
    return rig.engine->media_workers[0]->status->drops[reason];
}

TEST(a_worker_relays_marks_and_counts)
{
    struct session session = plain_session();
    struct test_datagram in = rig_datagram(ACCESS4, A, 172);
    struct ip_address peer = rig_host(CORE6, 2);

    publish(&session);
    rig_send(&in);

    struct test_datagram out = next_sent();
    assert_true(ip_equal(&out.destination, &peer));
    assert_int_equal(out.source_port, RIG_FIRST_PORT + B);
    assert_int_equal(out.destination_port, 4000);
    assert_int_equal(out.tos, 46 << 2);
    assert_int_equal(out.ttl, in.ttl - 1);
    assert_int_equal(out.checksum, CHECKSUM_RIGHT);
    assert_int_equal(out.data_length, 172);
    assert_memory_equal(out.data, in.data, 172);
    assert_int_equal(rig.tables->flows[A].packets, 1);
    assert_int_equal(rig.tables->flows[A].bytes, 200);
    assert_int_equal(rig.tables->leg_states[1 + B].sent_octets, 172);
}

TEST(a_new_plan_in_the_old_place_takes_effect)
{
    struct session session = plain_session();
    struct test_datagram in = rig_datagram(ACCESS4, A, 20);

    publish(&session);
    rig_send(&in);
    next_sent();
    session.legs[B].flags &= ~LEG_SENDS;
    publish(&session);
    rig_send(&in);
    assert_nothing_else_sent();
    assert_int_equal(rig.tables->flow_details[A].drops[DROP_GATE_CLOSED], 1);
}

TEST(a_queued_packet_never_reaches_the_next_call_in_its_entry)
{
    struct session session = plain_session();
    struct test_datagram in = rig_datagram(ACCESS4, A, 20);

    publish(&session);
    rig_deliver_datagram(&in);
    worker_round(rig.engine->workers[0], rig.now);
    session.context_id++;
    session.legs[A].paths[LEG_MEDIA].local_port += 10;
    publish(&session);
    rig_run();
    assert_nothing_else_sent();
    assert_int_equal(worker_drops(DROP_CLOSED_PORT), 1);
}

TEST(a_stalled_worker_costs_only_its_own_packets)
{
    struct session session = plain_session();
    struct test_datagram in = rig_datagram(ACCESS4, A, 1000);
    struct test_datagram plain = rig_datagram(ACCESS4, 7, 20);
    const unsigned offered = 2000;

    publish(&session);
    rig_open_flow(ACCESS4, 7, rig_rule(CORE6, 8));
    rig_send(&plain);
    for (unsigned i = 0; i < offered; i++) {
        rig_deliver_datagram(&in);
        rig_deliver_datagram(&plain);
        worker_round(rig.engine->workers[0], rig.now);
    }
    assert_int_equal(rig.tables->flows[7].packets, 1 + offered);
    assert_true(rig_drops(DROP_QUEUE_FULL) > 0);
    rig_run();
    assert_true(rig.tables->flows[A].packets > 0);
    assert_int_equal(rig.tables->flows[A].packets + rig_drops(DROP_QUEUE_FULL), offered);
}

TEST(packets_of_every_size_keep_their_order_round_the_queues)
{
    struct session session = plain_session();

    publish(&session);
    for (size_t i = 0; i < 5000; i++) {
        struct test_datagram in = rig_datagram(CORE6, B, i * 37 % 1400);

        rig_send(&in);

        struct test_datagram out = next_sent();
        assert_int_equal(out.data_length, in.data_length);
        assert_memory_equal(out.data, in.data, in.data_length);
        rig_forget_sent();
    }
}

TEST(damaged_indices_are_counted_and_not_followed)
{
    struct session session = plain_session();
    struct test_datagram in = rig_datagram(ACCESS4, A, 20);

    session.legs[B].state = UINT32_MAX;
    publish(&session);
    rig_send(&in);
    assert_int_equal(worker_drops(DROP_NO_PEER), 1);
    rig.tables->session_entries[ENTRY] = UINT32_MAX;
    rig_send(&in);
    rig.tables->rules[A + 1].worker.session = UINT32_MAX;
    rig_send(&in);
    assert_int_equal(worker_drops(DROP_CLOSED_PORT), 2);
    assert_nothing_else_sent();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_RIG(a_worker_relays_marks_and_counts),
        ON_RIG(a_new_plan_in_the_old_place_takes_effect),
        ON_RIG(a_queued_packet_never_reaches_the_next_call_in_its_entry),
        ON_RIG(a_stalled_worker_costs_only_its_own_packets),
        ON_RIG(packets_of_every_size_keep_their_order_round_the_queues),
        ON_RIG(damaged_indices_are_counted_and_not_followed),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
