/* At-most-once execution, acknowledgements, Pending, and the limits of a message. */
#include "tests/unit/association/rig.h"

#define SWEPT_CALLS 5000
#define RELEASE_ALL "C=*{W-S=*}"

static char first_reply[1000];

static void place_first_call(void)
{
    say("T=1{" NEW_CALL "}");
    snprintf(first_reply, sizeof(first_reply), "%s", await_message());
    assert_has(first_reply, "m=audio 1");
}

static const char *repeat_first_call(void)
{
    say("T=1{" NEW_CALL "}");
    return take_message();
}

static void place_calls(unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        assert_has(ask(NEW_CALL), "m=audio ");
}

static void a_repeat_gets_the_same_reply_until_its_time_is_up(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    place_first_call();
    assert_string_equal(repeat_first_call(), first_reply);
    place_calls(50);
    pass_time(29900);
    rig.source = "198.18.9.1:7777";
    assert_string_equal(repeat_first_call(), first_reply);
    assert_sent_to("198.18.9.1:7777");
    assert_int_equal(context_count(), 51);

    pass_time(200);
    assert_int_equal(reply_cache_bytes(&rig.association->cache), 0);
    assert_string_not_equal(repeat_first_call(), first_reply);
    assert_int_equal(context_count(), 52);
}

static void a_repeat_within_one_message_runs_once(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    say("T=1{" NEW_CALL "}T=1{" NEW_CALL "}");
    assert_int_equal(context_count(), 1);
}

static void a_repeat_across_a_restart_runs_once(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    place_first_call();
    rig_restart();
    assert_string_equal(repeat_first_call(), first_reply);
    accept_registration();
    assert_string_equal(repeat_first_call(), first_reply);
    assert_int_equal(context_count(), 1);
}

static void each_sender_has_its_own_ids(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    place_first_call();
    deliver("!/3 <IBCF.Example> T=1{" NEW_CALL "}");
    assert_int_equal(context_count(), 1);
    deliver("!/3 <other.example> T=1{" NEW_CALL "}");
    assert_int_equal(context_count(), 2);
}

static void only_a_cold_boot_of_the_controller_frees_its_ids(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    place_first_call();
    ask("C=-{SC=ROOT{SV{MT=RS,RE=\"902\"}}}");
    assert_string_equal(repeat_first_call(), first_reply);
    say("T=1{C=-{SC=ROOT{SV{MT=RS,RE=\"901\"}}}}");
    assert_has(take_message(), "SC=ROOT");
    say("T=%u{" NEW_CALL "}", rig.last_asked);
    assert_int_equal(context_count(), 2);
}

static void an_acknowledgement_frees_the_reply_and_keeps_the_id(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    place_first_call();
    place_calls(20);

    size_t before = reply_cache_bytes(&rig.association->cache);
    say("K{1,%u-%u}", rig.last_asked - 19, rig.last_asked - 1);
    assert_true(reply_cache_bytes(&rig.association->cache) < before / 2);
    assert_null(repeat_first_call());
    say("T=%u{" NEW_CALL "}", rig.last_asked);
    assert_has(take_message(), "m=audio");

    say("K{0-4294967295}");
    say("T=%u{" NEW_CALL "}", rig.last_asked);
    assert_null(take_message());
    assert_int_equal(context_count(), 21);
}

static void a_full_cache_drops_replies_and_still_runs_nothing_twice(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.gateway = "reply_cache = 1 MB");
    place_first_call();
    for (unsigned i = 0; i < 30000; i++)
        ask(KEEPALIVE);
    assert_in_range(reply_cache_bytes(&rig.association->cache), 500000, 1100000);
    assert_in_range(store_usage(rig.host.store).record_bytes, 100000, 1100000);
    assert_true(counters()->replies_evicted > 20000);
    assert_null(repeat_first_call());

    rig_restart();
    accept_registration();
    assert_null(repeat_first_call());
    assert_int_equal(context_count(), 1);
    pass_time(30000);
    assert_int_equal(reply_cache_bytes(&rig.association->cache), 0);
}

static void say_calls(unsigned first_id, unsigned count)
{
    char text[2000] = "";

    for (unsigned i = 0; i < count; i++)
        snprintf(text + strlen(text), sizeof(text) - strlen(text), "T=%u{" NEW_CALL "}",
                 first_id + i);
    say("%s", text);
}

static void ten_transactions_share_a_message_and_eleven_do_not(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    say_calls(1, 10);
    assert_has(take_message(), "P=10{");
    assert_int_equal(rig.last->id, 1);
    say_calls(11, 11);
    assert_has(take_message(), "ER=413");
    assert_int_equal(context_count(), 10);
}

static void what_precedes_a_syntax_error_runs_once(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    for (unsigned i = 0; i < 2; i++) {
        say("T=1{C=${" ADD_COMMAND ",A=${M{nonsense}}}}");
        assert_has(take_message(), "m=audio 1");
        assert_has(rig.last->text, "ER=442");
    }
    assert_int_equal(context_count(), 1);
    say("T=x{}");
    assert_has(take_message(), "P=0{ER=403");
    deliver("hello");
    assert_has(take_message(), "ER=400");
}

static void an_error_message_is_never_answered(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    say("ER=400{\"bad\"}");
    say("P=77{C=-{N=ROOT}}PN=78{}");
    assert_silent_for(1000);
}

static void strangers_are_not_obeyed_and_seldom_answered(void **state)
{
    unsigned answers = 0;

    (void)state;
    RIG_START_REGISTERED();
    rig.source = SECONDARY;
    for (unsigned ms = 0; ms < 1000; ms++) {
        say("T=%u{" NEW_CALL "}", ms + 1);
        answers += take_message() && contains(rig.last->text, "ER=402");
        pass_time(1);
    }
    assert_int_equal(answers, 10);
    assert_int_equal(context_count(), 0);
    assert_int_equal(counters()->messages_from_strangers, 1000);
}

static void a_long_subtract_is_pending_while_other_requests_run(void **state)
{
    (void)state;
    RIG_START_REGISTERED(.controller = "pending_time = 2 ms");
    place_calls(SWEPT_CALLS);
    say("T=1{" RELEASE_ALL "}");
    assert_null(take_message());
    say("T=1{" RELEASE_ALL "}");
    assert_has(take_message(), "PN=1{");
    place_calls(1);
    assert_has(await_message(), "PN=1{");
    assert_true(context_count() > 1);
    while (strstr(await_message(), "PN=1{"))
        continue;
    assert_has(rig.last->text, "P=1{IA,C=*{S=*}}");
    assert_int_equal(context_count(), 1);
}

static void our_pendings_have_a_limit(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    ask("C=-{MF=ROOT{M{TS{root/MGOriginatedPendingLimit=2}}}}");
    place_calls(SWEPT_CALLS);
    for (unsigned i = 0; i < 5; i++)
        say("T=1{" RELEASE_ALL "}");
    assert_has(take_message(), "PN=1{");
    assert_has(take_message(), "PN=1{");
    assert_has(take_message(), "ER=506");
    assert_has(take_message(), "ER=506");
    assert_silent_for(1000);
}

static void a_long_subtract_goes_on_after_a_restart(void **state)
{
    (void)state;
    RIG_START_REGISTERED();
    place_calls(SWEPT_CALLS);
    say("T=1{" RELEASE_ALL "}");
    place_calls(1);
    rig_restart();
    assert_true(context_count() > 1);

    /* Its reply is in the cache, but is not true yet. */
    say("T=1{" RELEASE_ALL "}");
    assert_has(take_message(), "PN=1{");
    while (!strstr(await_message(), "S=*"))
        assert_has(rig.last->text, "902 Warm Boot");
    assert_int_equal(context_count(), 1);
}

static void a_pending_slows_our_repeats_and_the_reply_is_acknowledged(void **state)
{
    char acknowledgement[32];

    (void)state;
    RIG_START();
    await_message();

    uint32_t id = rig.last->id;
    for (unsigned i = 0; i < 20; i++) {
        say("PN=%u{}", id);
        assert_silent_for(3999);
    }
    await_message();
    assert_int_equal(rig.last->id, id);
    answer("IA,C=-{SC=ROOT}");
    snprintf(acknowledgement, sizeof(acknowledgement), "K{%u}", id);
    assert_has(take_message(), acknowledgement);
    assert_true(is_registered(rig.association));
}

static void the_controllers_pendings_have_a_limit(void **state)
{
    (void)state;
    RIG_START(.controller = "controller_pending_limit = 3", .addresses = PRIMARY ", " SECONDARY);
    await_message();
    for (unsigned i = 0; i < 3; i++)
        say("PN=%u{}", rig.last->id);
    assert_silent_for(1000);
    say("PN=%u{}", rig.last->id);
    await_message();
    assert_sent_to(SECONDARY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_repeat_gets_the_same_reply_until_its_time_is_up),
        RIG_TEST(a_repeat_within_one_message_runs_once),
        RIG_TEST(a_repeat_across_a_restart_runs_once),
        RIG_TEST(each_sender_has_its_own_ids),
        RIG_TEST(only_a_cold_boot_of_the_controller_frees_its_ids),
        RIG_TEST(an_acknowledgement_frees_the_reply_and_keeps_the_id),
        RIG_TEST(a_full_cache_drops_replies_and_still_runs_nothing_twice),
        RIG_TEST(ten_transactions_share_a_message_and_eleven_do_not),
        RIG_TEST(what_precedes_a_syntax_error_runs_once),
        RIG_TEST(an_error_message_is_never_answered),
        RIG_TEST(strangers_are_not_obeyed_and_seldom_answered),
        RIG_TEST(a_long_subtract_is_pending_while_other_requests_run),
        RIG_TEST(our_pendings_have_a_limit),
        RIG_TEST(a_long_subtract_goes_on_after_a_restart),
        RIG_TEST(a_pending_slows_our_repeats_and_the_reply_is_acknowledged),
        RIG_TEST(the_controllers_pendings_have_a_limit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
