/* cmocka, and a rig for each test that must give back every buffer. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail /* shared/failure.h has a function of that name */

#include "tests/unit/dataplane/rig.h"

static inline int with_one_core(void **state)
{
    (void)state;
    rig_open(1);
    return 0;
}

static inline int without_leaks(void **state)
{
    (void)state;
    return rig_close() ? 0 : -1;
}

#define TEST(name) static void name(void **state __attribute__((unused)))
#define ON_RIG(name) cmocka_unit_test_setup_teardown(name, with_one_core, without_leaks)

static inline struct test_datagram next_sent(void)
{
    struct test_datagram datagram = {0};

    assert_true(rig_take(&datagram));
    return datagram;
}

#define assert_nothing_else_sent() assert_int_equal(rig.sent_read, rig.sent_count)
