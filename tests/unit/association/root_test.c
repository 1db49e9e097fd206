/* The properties, audits and events of ROOT, and the pace of our reports. */
#include "tests/unit/association/rig.h"

#define EAST 1
#define AUDIT(items) "C=-{AV=ROOT{AT{" items "}}}"
#define MODIFY(descriptors) "C=-{MF=ROOT{" descriptors "}}"

static void audits_tell_the_configuration(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.gateway = "max_contexts = 77", .controller = "execution_time = 300 ms");
    assert_has(ask(KEEPALIVE), "{C=-{AV=ROOT}}");
    assert_has(ask(AUDIT("PG")), "root-2");
    assert_has(ask(AUDIT("M{TS{SI}}")), "TS{SI=IV}");
    assert_has(ask(AUDIT("M{TS{ipra/ar}}")), "access");
    assert_has(ask(AUDIT("M{TS{root/maxNumberOfContexts}}")), "TS{root/maxNumberOfContexts=77}");
    assert_has(ask(AUDIT("M{TS{root/*}}")), "root/normalMGExecutionTime=300");
    assert_null(strstr(rig.last->text, "ipra"));
    assert_has(ask(AUDIT("M")), "root/maxTerminationsPerContext=3");
    assert_has(rig.last->text, "ipra/ar");
}

static void what_root_lacks_is_refused_by_name(void **state)
{
    static const struct {
        const char *request, *error, *name;
    } cases[] = {
        {AUDIT("M{TS{nosuch/x}}"), "ER=440", "nosuch"},
        {AUDIT("M{TS{root/nosuch}}"), "ER=450", "root/nosuch"},
        {AUDIT("M{TS{gm/saf}}"), "ER=532", "gm/saf"},
        {MODIFY("M{TS{root/maxNumberOfContexts=5}}"), "ER=534", "maxNumberOfContexts"},
        {MODIFY("M{TS{root/normalMGExecutionTime=0}}"), "ER=449", "normalMGExecutionTime"},
        {MODIFY("E=1{it/nosuch}"), "ER=451", "it/nosuch"},
        {MODIFY("E=1{hangterm/thb}"), "ER=512", "hangterm/thb"},
        {MODIFY("E=1{it/ito{nosuch=1}}"), "ER=446", "nosuch"},
        {"C=-{SC=ROOT{SV{MT=FL,RE=\"909\"}}}", "ER=449", "Failover"},
    };

    (void)state;
    RIG_START_REGISTERED();
    for (unsigned i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_has(ask(cases[i].request), cases[i].error);
        assert_has(rig.last->text, cases[i].name);
    }
}

static void a_failed_modify_changes_nothing(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    assert_has(ask(MODIFY("M{TS{root/normalMGExecutionTime=9}},E=1{it/ito{mit=1},g/cause}")),
               "ER=512");
    assert_has(ask(AUDIT("M,E")), "root/normalMGExecutionTime=200");
    assert_silent_for(1000);
}

static void settings_and_events_take_effect_and_survive_a_restart(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(MODIFY("M{TS{root/normalMGCExecutionTime=900}},E=42{it/ito{mit=500},chp/mgcon}"));
    rig_restart();
    accept_registration();
    assert_has(ask(AUDIT("E")), "E=42{it/ito{mit=500},chp/mgcon}");
    assert_has(await_message(), "OE=42{");

    uint64_t first = rig.last->at_ms;
    await_message();
    assert_int_equal(rig.last->at_ms - first, 900);
}

static void inactivity_is_reported_after_each_silence(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.controller = "inactivity_time = 7 s");
    ask(MODIFY("E=1{it/ito{mit=200}}"));
    for (unsigned i = 0; i < 10; i++) {
        assert_silent_for(1990);
        ask(KEEPALIVE);
    }
    for (unsigned i = 0; i < 3; i++) {
        uint64_t heard = now_ms();

        assert_has(await_message(), "it/ito");
        assert_in_range(now_ms() - heard, 2000, 2050);
        accept_request();
    }
    ask(MODIFY("E=2{it/ito}"));
    assert_silent_for(6990);
    assert_has(await_message(), "OE=2{");
    accept_request();
    ask(MODIFY("E=3{it/ito{mit=0}}"));
    assert_silent_for(100000);
    ask(MODIFY("E=4{it/ito{mit=1}}"));
    ask(MODIFY("E"));
    assert_silent_for(100000);
}

static void realm_changes_are_told_once_even_across_a_restart(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(MODIFY("E=1{ipra/arc}"));
    assert_silent_for(1000);
    set_link(EAST, false);
    assert_has(await_message(), "nur=");
    assert_has(rig.last->text, "core");
    accept_request();
    assert_null(strstr(ask(AUDIT("M{TS{ipra/ar}}")), "core"));

    rig_restart();
    accept_registration();
    assert_silent_for(1000);
    set_link(EAST, true);
    rig_restart();
    accept_registration();
    assert_has(await_message(), "nar=");
    accept_request();
    assert_silent_for(1000);
}

static void place_calls_with_heartbeats(unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        assert_has(ask("C=${A=${M{L{\nv=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n}},"
                       "E=1{hangterm/thb{timerx=60}}}}"),
                   "m=audio");
}

static void an_outage_whose_report_died_with_the_process_is_told_again(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask(NEW_CALL);
    set_link(0, false);
    assert_has(await_message(), "SC=ip/*/access");
    rig_restart();
    accept_registration();
    assert_has(await_message(), "SC=ip/*/access");
}

static void reports_keep_to_their_rate(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.controller = "notify_rate = 100");
    place_calls_with_heartbeats(1000);
    await_message();

    uint64_t first = rig.last->at_ms;
    for (unsigned i = 1; i < 1000; i++) {
        accept_request();
        assert_has(await_message(), "hangterm/thb");
    }
    assert_in_range(rig.last->at_ms - first, 9800, 10100);
    assert_int_equal(counters()->retransmissions, 0);
}

static void unanswered_reports_hold_back_the_rest(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    place_calls_with_heartbeats(1000);
    await_message();
    pass_time(5000);
    assert_int_equal(counters()->requests_sent, 1 + MAX_REPORTS_UNDER_WAY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(audits_tell_the_configuration),
        RIG_TEST(what_root_lacks_is_refused_by_name),
        RIG_TEST(a_failed_modify_changes_nothing),
        RIG_TEST(settings_and_events_take_effect_and_survive_a_restart),
        RIG_TEST(inactivity_is_reported_after_each_silence),
        RIG_TEST(realm_changes_are_told_once_even_across_a_restart),
        RIG_TEST(an_outage_whose_report_died_with_the_process_is_told_again),
        RIG_TEST(reports_keep_to_their_rate),
        RIG_TEST(unanswered_reports_hold_back_the_rest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
