/* Finding a controller, agreeing terms with it, and finding another when it is lost. */
#include "tests/unit/association/rig.h"

#define COLD_BOOT "MT=RS,RE=\"901"
#define WARM_BOOT "MT=RS,RE=\"902"
#define COMMUNICATION_UP "MT=DC,RE=\"900"
#define RE_REGISTER "MT=HO,RE=\"903"
#define TO_ELSEWHERE "MG=[198.18.9.3]:2950"
#define HAND_OFF "C=-{SC=ROOT{SV{MT=HO,RE=\"903\"," TO_ELSEWHERE "}}}"

/* Leaves a Notify unanswered, and returns what the gateway does about it. */
static const char *fall_silent(void)
{
    ask("C=-{MF=ROOT{E=1{it/ito{mit=100}}}}");
    assert_has(await_message(), "it/ito");
    return await_new_request();
}

static void registration_waits_for_the_data_plane(void **state)
{
    (void)state;
    RIG_START(.without_dataplane = true);
    assert_silent_for(60000);
    rig.dataplane_works = true;
    assert_has(await_message(), COLD_BOOT);
    assert_has(rig.last->text, "!/1 [198.18.9.9]:2944");
    assert_has(rig.last->text, "V=3");
}

static void the_restart_delay_is_random_and_bounded(void **state)
{
    uint64_t shortest = UINT64_MAX, longest = 0;

    (void)state;
    RIG_START(.controller = "restart_delay = 2 s");
    for (unsigned i = 0; i < 30; i++) {
        uint64_t started = now_ms();

        await_message();
        uint64_t delay = rig.last->at_ms - started;
        shortest = delay < shortest ? delay : shortest;
        longest = delay > longest ? delay : longest;
        rig_restart();
    }
    assert_in_range(shortest, 0, 500);
    assert_in_range(longest, 1500, 2000);
}

static void repeats_back_off_with_the_same_id(void **state)
{
    (void)state;
    RIG_START(.controller = "request_timeout = 30 s");
    await_message();

    uint32_t id = rig.last->id;
    for (uint64_t most = 200, i = 0; i < 8; i++, most = most < 2000 ? 2 * most : 4000) {
        uint64_t before = rig.last->at_ms;

        await_message();
        assert_int_equal(rig.last->id, id);
        assert_in_range(rig.last->at_ms - before, most / 2, most);
    }
    assert_has(ask(NEW_CALL), "ER=505");
}

static void a_request_turned_away_with_505_runs_when_repeated(void **state)
{
    (void)state;
    RIG_START();
    assert_has(ask(NEW_CALL), "ER=505");
    accept_registration();
    say("T=%u{" NEW_CALL "}", rig.last_asked);
    assert_int_equal(context_count(), 1);
}

static void a_request_may_share_the_message_of_the_acceptance(void **state)
{
    (void)state;
    RIG_START();
    await_message();
    say("T=5{" NEW_CALL "}P=%u{C=-{SC=ROOT}}", rig.last->id);
    assert_int_equal(context_count(), 1);
}

static void a_lower_version_binds_both_sides(void **state)
{
    (void)state;
    RIG_START();
    await_message();
    answer_service_change("V=2");
    assert_has(ask(NEW_CALL), "ER=406");
    assert_has(rig.last->text, "!/2 ");
    rig.version = 2;
    assert_has(fall_silent(), COMMUNICATION_UP);
    assert_int_equal(context_count(), 0);
}

static void error_406_makes_it_offer_less(void **state)
{
    (void)state;
    RIG_START();
    assert_has(await_message(), "V=3");
    answer("ER=406{}");
    assert_has(await_message(), "V=2");
    say("ER=406{}");
    assert_has(await_message(), "!/3 ");
    accept_request();
    assert_true(is_registered(rig.association));
}

static void terms_that_were_not_offered_are_declined(void **state)
{
    static const char *const terms[] = {"V=4", "PF=threegIq/3", "PF=threegIx/9", "MG=somewhere"};

    (void)state;
    RIG_START();
    for (unsigned i = 0; i < ARRAY_SIZE(terms); i++) {
        assert_has(await_message(), COLD_BOOT);
        answer_service_change(terms[i]);
        assert_false(is_registered(rig.association));
    }
    await_message();
    answer_service_change("PF=THREEGIX/2");
    assert_true(is_registered(rig.association));
}

static void mgc_id_to_try_comes_before_the_secondary(void **state)
{
    (void)state;
    RIG_START(.addresses = PRIMARY ", " SECONDARY);
    await_message();
    answer_service_change(TO_ELSEWHERE);
    assert_false(is_registered(rig.association));
    assert_has(await_message(), COLD_BOOT);
    assert_sent_to(ELSEWHERE);
    assert_has(await_new_request(), COLD_BOOT);
    assert_sent_to(SECONDARY);
    accept_request();

    rig.source = ELSEWHERE;
    say("T=1{" NEW_CALL "}");
    assert_has(take_message(), "ER=402");
}

static void a_ring_of_redirections_is_left(void **state)
{
    unsigned redirections = 0;

    (void)state;
    RIG_START(.addresses = PRIMARY ", " SECONDARY);
    for (await_message(); strcmp(rig.last->to.text, SECONDARY) != 0; await_message()) {
        assert_in_range(++redirections, 1, 9);
        answer_service_change(TO_ELSEWHERE);
    }
}

static void the_list_is_tried_in_order_for_ever(void **state)
{
    (void)state;
    RIG_START(.addresses = PRIMARY ", " SECONDARY);
    await_message();
    for (unsigned round = 0; round < 100; round++) {
        uint64_t started = rig.last->at_ms;

        assert_sent_to(PRIMARY);
        answer("ER=502{}");
        await_message();
        assert_sent_to(SECONDARY);
        assert_has(await_new_request(), COLD_BOOT);
        assert_in_range(rig.last->at_ms - started, 10250, 14110);
    }
}

static void a_lost_controller_is_replaced_without_failover(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.addresses = PRIMARY ", " SECONDARY);
    ask(NEW_CALL);
    assert_has(fall_silent(), WARM_BOOT);
    assert_sent_to(SECONDARY);
    assert_has(await_new_request(), COMMUNICATION_UP);
    assert_sent_to(PRIMARY);
    assert_has(await_new_request(), WARM_BOOT);
    accept_request();
    assert_has(await_message(), "it/ito");
    assert_sent_to(SECONDARY);
    assert_int_equal(context_count(), 1);
}

static void a_controller_that_speaks_is_not_lost(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask("C=-{MF=ROOT{E=1{it/ito{mit=100}}}}");
    await_message();
    pass_time(5000);
    ask(KEEPALIVE);
    pass_time(5100);
    assert_int_equal(counters()->requests_unanswered, 1);
    assert_true(is_registered(rig.association));
}

static void a_handoff_is_answered_then_obeyed_and_survives_a_restart(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(NEW_CALL);
    assert_has(ask(HAND_OFF), "{C=-{SC=ROOT}}");
    assert_has(await_message(), RE_REGISTER);
    assert_sent_to(ELSEWHERE);
    accept_request();

    rig_restart();
    assert_has(await_message(), WARM_BOOT);
    assert_sent_to(ELSEWHERE);
    accept_request();
    rig.source = ELSEWHERE;
    ask("C=*{W-S=*}");
    assert_int_equal(context_count(), 0);
}

static void a_failed_handoff_returns_to_the_former_controller(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(HAND_OFF);
    await_message();
    assert_has(await_new_request(), COMMUNICATION_UP);
    assert_sent_to(PRIMARY);
}

static void a_handoff_without_an_address_registers_again(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask("C=-{SC=ROOT{SV{MT=HO,RE=\"903\"}}}");
    assert_has(await_message(), RE_REGISTER);
    assert_sent_to(PRIMARY);
}

static void a_restart_before_any_acceptance_is_still_cold(void **state)
{
    (void)state;
    RIG_START();
    await_message();

    uint32_t first_id = rig.last->id;
    rig_restart();
    assert_has(await_message(), COLD_BOOT);
    assert_true(rig.last->id > first_id);
}

static void a_reload_moves_it_only_if_its_controller_is_gone(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    rig_reload((struct rig_options){.addresses = SECONDARY ", " PRIMARY});
    assert_silent_for(5000);
    rig_reload((struct rig_options){.addresses = SECONDARY});
    assert_has(await_message(), WARM_BOOT);
    assert_sent_to(SECONDARY);
}

static void a_reliable_transport_repeats_nothing_and_reconnects(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.reliable = true);
    ask("C=-{MF=ROOT{E=1{it/ito{mit=100}}}}");
    await_message();
    assert_silent_for(9900);
    assert_silent_for(3600000);
    assert_in_range(rig.connects, 240, 360);
    assert_in_range(rig.aborts, rig.connects - 1, rig.connects);

    while (rig.association->registration.state != REGISTRATION_CONNECTING)
        pass_time(10);
    rig.listener.connected(rig.listener.user);
    assert_has(take_message(), COMMUNICATION_UP);
    accept_request();
    rig.listener.disconnected(rig.listener.user, "aborted");
    assert_false(is_registered(rig.association));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(registration_waits_for_the_data_plane),
        RIG_TEST(the_restart_delay_is_random_and_bounded),
        RIG_TEST(repeats_back_off_with_the_same_id),
        RIG_TEST(a_request_turned_away_with_505_runs_when_repeated),
        RIG_TEST(a_request_may_share_the_message_of_the_acceptance),
        RIG_TEST(a_lower_version_binds_both_sides),
        RIG_TEST(error_406_makes_it_offer_less),
        RIG_TEST(terms_that_were_not_offered_are_declined),
        RIG_TEST(mgc_id_to_try_comes_before_the_secondary),
        RIG_TEST(a_ring_of_redirections_is_left),
        RIG_TEST(the_list_is_tried_in_order_for_ever),
        RIG_TEST(a_lost_controller_is_replaced_without_failover),
        RIG_TEST(a_controller_that_speaks_is_not_lost),
        RIG_TEST(a_handoff_is_answered_then_obeyed_and_survives_a_restart),
        RIG_TEST(a_failed_handoff_returns_to_the_former_controller),
        RIG_TEST(a_handoff_without_an_address_registers_again),
        RIG_TEST(a_restart_before_any_acceptance_is_still_cold),
        RIG_TEST(a_reload_moves_it_only_if_its_controller_is_gone),
        RIG_TEST(a_reliable_transport_repeats_nothing_and_reconnects),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
