/* Going out of service and coming back, on either side. */
#include "tests/unit/association/rig.h"

#define GRACEFUL "MT=GR,RE=\"905"
#define FAILED "MT=FO,RE=\"908"
#define RESTORED "MT=RS,RE=\"900"
#define CONTROLLER_FORCED "C=-{SC=ROOT{SV{MT=FO,RE=\"905\"}}}"
#define CONTROLLER_RESTARTED "C=-{SC=ROOT{SV{MT=RS,RE=\"902\"}}}"
#define WATCH_SILENCE "C=-{MF=ROOT{E=1{it/ito{mit=100}}}}"

static void expect(const char *part)
{
    assert_has(await_message(), part);
    accept_request();
}

static void a_drain_refuses_new_calls_and_lets_old_ones_finish(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    assert_has(ask(NEW_CALL), "C=1{");
    rig.host.order = ORDER_DRAIN;
    expect(GRACEFUL);
    assert_has(ask(NEW_CALL), "ER=502");
    assert_has(ask("C=${EG," ADD_COMMAND "}"), "ER=502");
    assert_has(ask("C=1{" ADD_COMMAND "}"), "m=audio");
    assert_has(ask("C=-{AV=ROOT{AT{M{TS{SI}}}}}"), "SI=OS");

    ask(CONTROLLER_RESTARTED);
    expect(GRACEFUL);
    rig.host.order = ORDER_SERVE;
    expect(RESTORED);
    assert_has(ask(NEW_CALL), "m=audio");
    assert_silent_for(60000);
}

static void a_short_absence_of_the_data_plane_is_not_announced(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    rig.dataplane_works = false;
    pass_time(1);
    assert_has(ask(NEW_CALL), "ER=502");
    assert_silent_for(4900);
    rig.dataplane_works = true;
    assert_silent_for(60000);
    assert_has(ask(NEW_CALL), "m=audio");
}

static void a_long_absence_is_announced_also_by_a_restarted_process(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(NEW_CALL);
    rig.dataplane_works = false;
    expect(FAILED);
    assert_silent_for(60000);

    rig_restart();
    assert_silent_for(4900);
    accept_registration();
    expect(FAILED);
    rig.dataplane_works = true;
    expect(RESTORED);
    assert_int_equal(context_count(), 1);
}

static void nothing_else_is_sent_while_a_service_change_is_open(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.controller = "dataplane_timeout = 100 ms");
    ask(WATCH_SILENCE);
    rig.dataplane_works = false;
    for (uint64_t end = now_ms() + 4000; now_ms() < end;)
        assert_has(await_message(), FAILED);
    accept_request();
    expect("it/ito");
}

static void a_forced_stop_does_not_wait_for_earlier_answers(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    rig.host.order = ORDER_DRAIN;
    await_message();
    rig.host.order = ORDER_FORCED_STOP;
    assert_has(await_message(), "MT=FO,RE=\"905");
    assert_false(association_settled(rig.association));
    accept_request();
    assert_true(association_settled(rig.association));
}

static void a_restoration_may_be_sent_elsewhere(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    rig.host.order = ORDER_DRAIN;
    expect(GRACEFUL);
    rig.host.order = ORDER_SERVE;
    await_message();
    answer_service_change("MG=[198.18.9.3]:2950");
    assert_has(await_message(), "MT=RS,RE=\"902");
    assert_sent_to(ELSEWHERE);
}

static void new_capabilities_are_announced_until_heard(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    rig_reload((struct rig_options){.controller = "heartbeat = 5 s"});
    assert_silent_for(1000);
    rig_reload(
        (struct rig_options){.sections = "[realm extra]\nport = east\naddress = 198.19.1.1/24"});
    assert_has(await_message(), "RE=\"917");
    rig_restart();
    accept_registration();
    expect("MT=DC,RE=\"917");
    rig_restart();
    accept_registration();
    assert_silent_for(1000);
}

static void a_release_with_other_packages_says_so(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    rig.association->service.told_packages++;
    association_save(rig.association);
    calls_commit(rig.host.calls);
    rig_restart();
    accept_registration();
    expect("MT=DC,RE=\"916");
    assert_silent_for(1000);
}

static void a_controller_out_of_service_is_left_in_peace_for_a_while(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(NEW_CALL);
    ask(WATCH_SILENCE);
    ask(CONTROLLER_FORCED);
    assert_silent_for(9000);
    ask(CONTROLLER_RESTARTED);
    expect("it/ito");

    ask(CONTROLLER_FORCED);
    assert_silent_for(10000);
    expect("MT=DC,RE=\"900");
    assert_int_equal(context_count(), 1);
}

static void a_controller_out_of_service_is_replaced_at_once(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.addresses = PRIMARY ", " SECONDARY);
    ask("C=-{SC=ROOT{SV{MT=GR,RE=\"905\"}}}");
    assert_silent_for(60000);
    ask(CONTROLLER_FORCED);
    pass_time(100);
    assert_has(take_message(), "MT=RS,RE=\"902");
    assert_sent_to(SECONDARY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_drain_refuses_new_calls_and_lets_old_ones_finish),
        RIG_TEST(a_short_absence_of_the_data_plane_is_not_announced),
        RIG_TEST(a_long_absence_is_announced_also_by_a_restarted_process),
        RIG_TEST(nothing_else_is_sent_while_a_service_change_is_open),
        RIG_TEST(a_forced_stop_does_not_wait_for_earlier_answers),
        RIG_TEST(a_restoration_may_be_sent_elsewhere),
        RIG_TEST(new_capabilities_are_announced_until_heard),
        RIG_TEST(a_release_with_other_packages_says_so),
        RIG_TEST(a_controller_out_of_service_is_left_in_peace_for_a_while),
        RIG_TEST(a_controller_out_of_service_is_replaced_at_once),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
