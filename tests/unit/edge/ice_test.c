/* ICE's timers, on a driven clock. The system tests have the exchanges with another agent. */
#include "dataplane/media/edge/stun.h"
#include "tests/unit/dataplane/check.h"

#define PASSWORD "the password of the peer"

static unsigned requests;

static void start_checks(void)
{
    struct session *session = &rig.tables->sessions[1];
    struct ip_address peer = rig_host(ACCESS4, 2);

    *session = (struct session){.serial = 1};
    for (unsigned place = 0; place < 2; place++) {
        enum rig_slot slot = place ? CORE4 : ACCESS4;

        session->legs[place] = (struct leg){
            .termination_id = 1 + place,
            .state = 1 + place,
            .slot = rig_local(slot)->slot,
            .flags = LEG_RECEIVES | LEG_SENDS,
            .paths[LEG_MEDIA].local_port = (uint16_t)(RIG_FIRST_PORT + place),
        };
        session->legs[place].sources[!place].heard = true;
        rig_open_flow(slot, place, (struct rule){.action = RULE_WORKER, .worker.session = 1});
    }
    session->legs[0].edge = (struct leg_edge){
        .flags = EDGE_STUN | EDGE_ICE | EDGE_ICE_CHECKS | EDGE_ICE_CONTROLLING,
        .ice = {.local = {"ours", "ours"},
                .remote = {"peer", PASSWORD},
                .candidates = {{.priority = 1, .port = 4000, .family = IP_V4}}},
    };
    memcpy(session->legs[0].edge.ice.candidates[0].address, peer.bytes, sizeof(peer.bytes));
    rig.tables->session_entries[1] = 1;
    rig.tables->header->session_generation++;
    requests = 0;
}

/* Without a password the peer is silent. */
static void pass_seconds(unsigned seconds, const char *password)
{
    for (unsigned step = 0; step < 10 * seconds; step++) {
        rig_pass_ms(100);
        for (struct test_datagram sent; rig_take(&sent); requests++) {
            struct test_datagram reply = rig_datagram(ACCESS4, 0, 0);
            struct stun_message message = {.type = STUN_SUCCESS};
            struct stun_message request;
            uint8_t data[STUN_LONGEST_WRITTEN];
            struct hmac_key key;

            assert_true(stun_read(sent.data, (uint32_t)sent.data_length, &request));
            if (!password)
                continue;
            memcpy(message.id, request.id, sizeof(message.id));
            hmac_set_key(&key, password, strlen(password));
            reply.data = data;
            reply.data_length = stun_write(data, &message, &key);
            rig_send(&reply);
        }
    }
}

static bool media_is_sent(void)
{
    struct test_datagram datagram = rig_datagram(CORE4, 1, 20);

    rig_send(&datagram);
    return rig_take(&datagram);
}

/* The port in the one report since the last call; 0 for a failure. */
static uint16_t reported_port(void)
{
    struct leg_event_ring *ring = &rig.tables->header->leg_events[0];
    struct edge_event detail;

    assert_int_equal(ring->written, ring->read + 1);
    memcpy(&detail, ring->events[ring->read++].detail, sizeof(detail));
    return detail.peers[LEG_MEDIA].port;
}

TEST(consent_is_renewed_and_runs_out)
{
    start_checks();
    pass_seconds(62, PASSWORD);
    assert_int_equal(reported_port(), 4000);
    assert_in_range(requests, 2 + 10, 2 + 15);
    pass_seconds(23, NULL);
    assert_true(media_is_sent());
    pass_seconds(8, "an answer that is forged");
    assert_false(media_is_sent());
    assert_int_equal(rig.tables->flow_details[1].drops[DROP_NO_CONSENT], 1);
    assert_int_equal(reported_port(), 0);

    requests = 0;
    pass_seconds(10, PASSWORD);
    assert_int_equal(requests, 0);
    rig.tables->sessions[1].serial++;
    rig.tables->sessions[1].legs[0].edge.ice.check_serial++;
    rig.tables->header->session_generation++;
    pass_seconds(1, PASSWORD);
    assert_int_equal(reported_port(), 4000);
    assert_true(media_is_sent());
}

TEST(checks_that_nobody_answers_end_in_a_report)
{
    start_checks();
    pass_seconds(15, NULL);
    assert_int_equal(requests, 7);
    assert_int_equal(reported_port(), 0);
    assert_false(media_is_sent());
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_RIG(consent_is_renewed_and_runs_out),
        ON_RIG(checks_that_nobody_answers_end_in_a_report),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
