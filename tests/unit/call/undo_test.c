/* A command that fails leaves no trace, whether it is refused or memory runs out on the way. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/call/rig.h"
#include "tests/unit/call/scarcity.h"
#include "tests/unit/call/scripts.h"
#include "tests/unit/check.h"

#define LOCAL "L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n}"
#define LOCAL6 "L{v=0\nc=IN IP6 $\nm=video $ RTP/AVP 96\nb=AS:500\n}"
#define REMOTE(host) "R{v=0\nc=IN IP4 " host "\nm=audio 4000 RTP/AVP 8\n}"
#define ADD_ACCESS "A=ip/1/access/${M{O{MO=SR,rtcph/rsb=ON}," LOCAL "," REMOTE("198.18.0.2") "}}"
#define ADD_CORE "A=ip/1/core/${M{O{MO=SR,rtcph/rsb=ON}," LOCAL "," REMOTE("198.19.0.2") "}}"
#define STANDING_CALL "C=${" ADD_ACCESS "," ADD_CORE "}"

/* Each is one step on the standing call, which is context 1 with terminations 1 and 2. */
static const char *const requests[] = {
    "C=${" ADD_ACCESS "}",
    "C=${PR=15,A=${M{ST=1{" LOCAL "},ST=2{O{tman/pol=ON,tman/sdr=900,tman/mbs=9000}," LOCAL6 "}},"
    "E=1{g/cause,hangterm/thb{timerx=60}}}}",
    "C=1{TP{ip/1/access/1,$,IS}," ADD_CORE "}",
    "C=1{MF=ip/1/core/2{M{O{MO=SO,gm/saf=ON}," REMOTE("198.19.0.3") "},AT{M,E}}}",
    "C=1{MF=ip/1/core/2{M{ST=2{" LOCAL6 "}}}}",
    "C=1{TP{ip/1/access/1,ip/1/core/2,IS}}",
    "C=1{AV=ip/1/core/2{AT{M,E}}}",
    "C=1{S=ip/1/core/2}",
    "C=1{S=*}",
    "C=*{W-S=ip/*}",
};

static unsigned error_of(const char *reply)
{
    const char *error = strstr(reply, "ER=");

    return error ? (unsigned)strtoul(error + strlen("ER="), NULL, 10) : 0;
}

static void assert_sound(void)
{
    const char *disagreement = call_rig_disagreement();

    if (disagreement)
        fail_msg("%s", disagreement);
}

/* Returns the digest of the gateway with just the standing call. */
static uint64_t start_afresh(void)
{
    call_rig_wipe();
    assert_true(call_rig_start());
    assert_int_equal(error_of(call_rig_run(STANDING_CALL)), 0);
    /* After a restart, a command finds no spare ids or room left over from earlier ones. */
    call_rig_kill();
    assert_true(call_rig_start());
    return call_rig_digest();
}

static void a_refused_command_changes_nothing(void **state)
{
    static const struct {
        const char *request;
        unsigned code;
    } cases[] = {
        {"C=${A=${M{ST=1{" LOCAL "},ST=2{L{m=model $ RTP/AVP 8}}}}}", 515},
        {"C=${A=${M{" LOCAL "},E=1{nosuch/event}}}", 440},
        {"C=${A=${M{" LOCAL "," REMOTE("224.0.0.1") "}}}", 449},
        {"C=1{PR=3,TP{*,$,IS},A=${M{ST=1{" LOCAL "},ST=2{O{MO=LB}," LOCAL "}}}}", 517},
        {"C=1{MF=ip/1/core/2{M{ST=1{O{MO=IN}},ST=2{" LOCAL6 "}},E=1{g/nosuch}}}", 451},
        {"C=1{MF=ip/1/core/2{M{O{MO=IN,gm/saf=maybe}}}}", 449},
        {"C=1{MF=ip/1/core/2{M{ST=2{" REMOTE("198.19.0.3") "}}}}", 441},
        {"C=1{S=ip/1/core/99}", 430},
        {"C=2{S=*}", 411},
    };
    uint64_t before = start_afresh();

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const char *reply = call_rig_run(cases[i].request);

        if (error_of(reply) != cases[i].code || call_rig_digest() != before)
            fail_msg("%s\nwas answered\n%s", cases[i].request, reply);
        assert_sound();
    }
    /* Nor did any of them use up the turn of a port. */
    assert_non_null(strstr(call_rig_run("C=${" ADD_ACCESS "}"), "m=audio 10002 "));
}

static void commands_before_a_failure_stay_and_later_ones_do_not_run(void **state)
{
    (void)state;
    start_afresh();
    assert_int_equal(error_of(call_rig_run("C=1{S=ip/1/core/2,S=ip/1/core/99,S=*},C=1{S=*}")), 430);
    assert_int_equal(inspect_usage(call_rig.calls).terminations, 1);
    assert_int_equal(error_of(call_rig_run("C=1{O-S=ip/1/core/99,S=*}")), 430);
    assert_int_equal(inspect_usage(call_rig.calls).contexts, 0);
    assert_sound();
}

static void an_add_that_empties_the_pool_halfway_gives_its_ports_back(void **state)
{
    const char *many =
        "C=${EG,A=${M{ST=1{" LOCAL "},ST=2{" LOCAL "},ST=3{" LOCAL "},ST=4{" LOCAL "}}}}";
    uint64_t before = start_afresh();
    unsigned error;

    (void)state;
    while (!(error = error_of(call_rig_run(many))))
        before = call_rig_digest();
    assert_int_equal(error, H248_ERROR_INSUFFICIENT_RESOURCES);
    assert_int_equal(call_rig_digest(), before);
    assert_int_equal(error_of(call_rig_run("C=${EG," ADD_ACCESS "}")), 0);
    assert_sound();
}

static void a_request_that_was_not_committed_is_wholly_absent(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
        uint64_t before = start_afresh();

        assert_int_equal(error_of(call_rig_stage(requests[i])), 0);
        call_rig_kill();
        assert_true(call_rig_start());
        assert_int_equal(call_rig_digest(), before);
        assert_sound();
    }
}

/* Either the whole reply, or the error and no change; in memory, and after a restart. */
static void assert_all_or_nothing(const char *request, const char *reply, const char *whole_reply,
                                  uint64_t before, unsigned code)
{
    uint64_t after = call_rig_digest();

    if (strcmp(reply, whole_reply) != 0 && (error_of(reply) != code || after != before))
        fail_msg("%s\nwas answered\n%s", request, reply);
    assert_sound();
    call_rig_kill();
    assert_true(call_rig_start());
    assert_int_equal(call_rig_digest(), after);
}

static const char *whole_reply_to(const char *request)
{
    static char reply[4096];

    start_afresh();
    snprintf(reply, sizeof(reply), "%s", call_rig_run(request));
    assert_int_equal(error_of(reply), 0);
    return reply;
}

/* Makes the first allocation fail, then the second, and so on. Returns how many there were. */
static unsigned fail_each_allocation(uint32_t *countdown)
{
    unsigned failures = 0;

    for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
        const char *whole_reply = whole_reply_to(requests[i]);

        for (uint32_t nth = 1;; nth++, failures++) {
            uint64_t before = start_afresh();

            *countdown = nth;

            const char *reply = call_rig_run(requests[i]);
            bool has_failed = *countdown == 0;
            *countdown = 0;
            assert_all_or_nothing(requests[i], reply, whole_reply, before,
                                  H248_ERROR_INSUFFICIENT_RESOURCES);
            if (!has_failed)
                break;
        }
    }
    return failures;
}

static void the_arena_may_run_out_at_any_step(void **state)
{
    (void)state;
    assert_true(fail_each_allocation(&call_rig.arena.fail_countdown) > 5 * ARRAY_SIZE(requests));
}

static void the_store_and_the_heap_may_run_out_at_any_step(void **state)
{
    (void)state;
    assert_true(fail_each_allocation(&scarcity_countdown) > ARRAY_SIZE(requests));
}

/* Runs a script up to `last`, which meets a failure. False if it needed fewer allocations. */
static bool fail_within(const struct call_script *script, const char *const *last,
                        uint32_t *countdown, uint32_t nth)
{
    call_rig_wipe();
    assert_true(call_rig_start());
    call_rig_use(h248_text_of(script->profile));
    for (const char *const *request = script->requests; request < last; request++)
        call_rig_run(*request);
    *countdown = nth;

    const char *reply = call_rig_run(*last);
    bool has_failed = *countdown == 0;
    *countdown = 0;
    if (error_of(reply) && (!has_failed || error_of(reply) != H248_ERROR_INSUFFICIENT_RESOURCES))
        fail_msg("%s\nwas answered\n%s", *last, reply);
    assert_sound();

    uint64_t after = call_rig_digest();
    call_rig_kill();
    assert_true(call_rig_start());
    assert_int_equal(call_rig_digest(), after);
    return has_failed;
}

static void every_profile_and_feature_bears_a_lack_of_memory(void **state)
{
    (void)state;
    for (const struct call_script *script = call_scripts; script->profile; script++) {
        for (const char *const *last = script->requests; *last; last++) {
            for (uint32_t nth = 1; fail_within(script, last, &call_rig.arena.fail_countdown, nth);)
                nth++;
            for (uint32_t nth = 1; fail_within(script, last, &scarcity_countdown, nth);)
                nth++;
        }
    }
}

static void a_reply_that_would_not_fit_undoes_its_command(void **state)
{
    size_t usual_limit = call_rig.reply_limit;
    uint64_t before = start_afresh();

    (void)state;
    call_rig.reply_limit = 100;

    const char *reply = call_rig_run("C=${" ADD_ACCESS "}");
    call_rig.reply_limit = usual_limit;
    assert_int_equal(error_of(reply), H248_ERROR_RESPONSE_TOO_BIG);
    assert_int_equal(call_rig_digest(), before);
    assert_sound();
}

static void a_start_without_memory_keeps_the_calls_for_the_next(void **state)
{
    uint64_t before = start_afresh();
    uint32_t nth = 1;

    (void)state;
    for (bool has_failed = true; has_failed; nth++) {
        call_rig_kill();
        scarcity_countdown = nth;
        call_rig_start();
        has_failed = scarcity_countdown == 0;
        scarcity_countdown = 0;
        call_rig_kill();
        assert_true(call_rig_start());
        assert_int_equal(call_rig_digest(), before);
    }
    assert_true(nth > 10);
}

static void a_reload_without_memory_changes_nothing(void **state)
{
    uint64_t before = start_afresh();
    struct failure failure;
    uint32_t nth = 1;

    (void)state;
    for (bool has_failed = true; has_failed; nth++) {
        scarcity_countdown = nth;
        calls_reconfigure(call_rig.calls, call_rig.config, &failure);
        has_failed = scarcity_countdown == 0;
        scarcity_countdown = 0;
        call_rig_settle();
        assert_int_equal(call_rig_digest(), before);
        assert_sound();
    }
    assert_true(nth > 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_refused_command_changes_nothing),
        cmocka_unit_test(commands_before_a_failure_stay_and_later_ones_do_not_run),
        cmocka_unit_test(an_add_that_empties_the_pool_halfway_gives_its_ports_back),
        cmocka_unit_test(a_request_that_was_not_committed_is_wholly_absent),
        cmocka_unit_test(the_arena_may_run_out_at_any_step),
        cmocka_unit_test(the_store_and_the_heap_may_run_out_at_any_step),
        cmocka_unit_test(every_profile_and_feature_bears_a_lack_of_memory),
        cmocka_unit_test(a_reply_that_would_not_fit_undoes_its_command),
        cmocka_unit_test(a_start_without_memory_keeps_the_calls_for_the_next),
        cmocka_unit_test(a_reload_without_memory_changes_nothing),
    };

    call_rig_open();
    atexit(call_rig_close);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
