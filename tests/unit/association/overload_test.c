/* Shedding new calls when requests queue up, and telling the controller. */
#include "tests/unit/association/rig.h"

#define LATE_US 150000

static void queue_up_for(unsigned ms)
{
    rig.waited_us = LATE_US;
    for (unsigned waited = 0; waited < ms; waited += 10) {
        ask(KEEPALIVE);
        pass_time(10);
    }
}

static void a_burst_is_not_overload(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    for (unsigned i = 0; i < 10; i++) {
        queue_up_for(OVERLOAD_WINDOW_MS); /* touches two windows at most */
        assert_has(ask(NEW_CALL), "m=audio");
        pass_time(300);
    }
}

static void a_standing_queue_sheds_only_ordinary_new_calls(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(NEW_CALL);
    queue_up_for(1500);
    assert_has(ask(NEW_CALL), "ER=511");
    assert_has(ask("C=${PR=10," ADD_COMMAND "}"), "ER=511");
    assert_has(ask("C=${PR=11," ADD_COMMAND "}"), "m=audio");
    assert_has(ask("C=${EG," ADD_COMMAND "}"), "m=audio");
    assert_has(ask("C=1{" ADD_COMMAND "}"), "m=audio");
    assert_null(strstr(ask("C=1{S=*}"), "ER="));
    assert_int_equal(counters()->overload_refusals, 2);

    rig.waited_us = 0;
    pass_time(2500);
    assert_has(ask(NEW_CALL), "m=audio");
}

static void a_swamped_gateway_spends_no_reply_on_them(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(NEW_CALL);
    queue_up_for(1500);
    rig.backlog = true;
    assert_has(ask("C=${EG," ADD_COMMAND "}"), "m=audio");
    assert_has(ask("C=${PR=15," ADD_COMMAND "}"), "m=audio");
    assert_has(ask(NEW_CALL ",C=1{S=*}"), "ER=511");
    assert_has(ask("C=1{S=*}"), "S=ip/");
    assert_null(ask(NEW_CALL));

    rig.waited_us = 0;
    rig.backlog = false;
    pass_time(2500);
    say("T=%u{" NEW_CALL "}", rig.last_asked);
    assert_has(take_message(), "m=audio");
}

static void refusals_are_spread_evenly(void **state)
{
    struct overload overload = {.reduction = 30};
    unsigned refused = 0;

    (void)state;
    RIG_START();
    for (unsigned call = 1; call <= 1000; call++) {
        refused += overload_refuses(&overload);
        overload_count_call(&overload);
        assert_int_equal(refused, call * 30 / 100);
    }
}

static void congestion_is_reported_as_it_rises_and_ends(void **state)
{
    unsigned reports = 0;

    (void)state;
    RIG_START_REGISTERED();
    ask("C=-{MF=ROOT{E=1{chp/mgcon}}}");
    queue_up_for(450);
    assert_has(await_message(), "chp/mgcon{reduction=50}");
    rig.waited_us = 0;
    for (accept_request(); !strstr(await_message(), "reduction=0}"); accept_request())
        assert_in_range(++reports, 1, 8);
    accept_request();
    assert_silent_for(60000);
}

static void each_new_call_near_the_context_limit_causes_an_overload_notice(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.gateway = "max_contexts = 100");
    ask("C=-{MF=ROOT{E=1{ocp/mg_overload}}}");
    for (unsigned i = 0; i < 89; i++)
        ask(NEW_CALL);
    assert_silent_for(1000);
    for (unsigned i = 0; i < 15; i++) {
        assert_has(ask(NEW_CALL), i < 11 ? "m=audio" : "ER=412");
        assert_has(take_message(), "ocp/mg_overload");
        accept_request();
    }
    ask("C=1{" ADD_COMMAND "}");
    assert_silent_for(1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_burst_is_not_overload),
        RIG_TEST(a_standing_queue_sheds_only_ordinary_new_calls),
        RIG_TEST(a_swamped_gateway_spends_no_reply_on_them),
        RIG_TEST(refusals_are_spread_evenly),
        RIG_TEST(congestion_is_reported_as_it_rises_and_ends),
        RIG_TEST(each_new_call_near_the_context_limit_causes_an_overload_notice),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
