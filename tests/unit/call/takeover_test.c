/* Saved records whose checksums are right, but whose contents no release would write. */
#include <stdlib.h>
#include <string.h>

#include "controlplane/call/context_record.h"
#include "controlplane/call/context_table.h"
#include "tests/unit/call/rig.h"
#include "tests/unit/check.h"

#define ADD "C=${A=${M{L{c=IN IP4 $\nm=audio $ RTP/AVP 8}}}}"

static struct context context;

static int start_with_a_call(void **state)
{
    (void)state;
    call_rig_wipe();
    assert_true(call_rig_start());
    assert_null(strstr(call_rig_run(ADD), "ER="));
    assert_true(inspect_context(call_rig.calls, 1, &context));
    return 0;
}

static void *replace_record(enum record_kind kind, size_t length)
{
    record_ref record;

    store_remove(call_rig.store, store_next(call_rig.store, kind, RECORD_NONE));
    return store_add(call_rig.store, kind, length, &record);
}

static void replace_context(void)
{
    context_record_write(&context, replace_record(RECORD_CONTEXT, context_record_size(&context)));
}

static void assert_restart_keeps(uint32_t contexts)
{
    store_commit(call_rig.store);
    call_rig_kill();
    assert_true(call_rig_start());
    assert_int_equal(calls_context_count(call_rig.calls), contexts);
    assert_null(call_rig_disagreement());

    assert_null(strstr(call_rig_run(ADD), "ER="));
    assert_true(virtual_gateway_release_all(call_rig.calls, call_rig.gateway));
    call_rig_settle();
    assert_int_equal(calls_context_count(call_rig.calls), 0);
}

static void a_record_written_again_is_taken_over(void **state)
{
    (void)state;
    replace_context();
    assert_restart_keeps(1);
}

static void a_lease_about_to_wrap_is_ignored(void **state)
{
    (void)state;
    *(struct id_lease *)replace_record(RECORD_ID_LEASE, sizeof(struct id_lease)) =
        (struct id_lease){UINT64_MAX, UINT64_MAX};
    assert_restart_keeps(1);
}

static void a_serial_about_to_wrap_is_damage(void **state)
{
    (void)state;
    context.terminations[0].head.serial = UINT64_MAX;
    replace_context();
    assert_restart_keeps(0);
}

static void a_call_on_a_port_outside_the_range_is_released(void **state)
{
    (void)state;
    context.terminations[0].streams[0].local.port = CALL_RIG_FIRST_PORT + CALL_RIG_PORTS;
    replace_context();
    assert_restart_keeps(0);
}

#define TEST(name) cmocka_unit_test_setup(name, start_with_a_call)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_record_written_again_is_taken_over),
        TEST(a_lease_about_to_wrap_is_ignored),
        TEST(a_serial_about_to_wrap_is_damage),
        TEST(a_call_on_a_port_outside_the_range_is_released),
    };

    call_rig_open();
    atexit(call_rig_close);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
