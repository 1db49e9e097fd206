#include "controlplane/call/port_pool.h"
#include "tests/unit/check.h"
#include "tests/unit/random.h"

/* Returns 0 if there is none. */
static uint16_t take(struct port_pool *pool, unsigned count)
{
    struct port_offer offer;

    if (!port_pool_offer(pool, count, &offer))
        return 0;
    for (unsigned i = 0; i < count; i++)
        port_pool_take(pool, (uint16_t)(offer.port + i));
    return offer.port;
}

static void give_back_pair(struct port_pool *pool, uint16_t port, port_age now)
{
    port_pool_give_back(pool, port, PORT_AGE_FIRST_RELEASE + now);
    port_pool_give_back(pool, port + 1, PORT_AGE_FIRST_RELEASE + now);
}

static void the_longest_free_pair_comes_first(void **state)
{
    struct port_pool *pool = port_pool_new(100, 107);

    (void)state;
    assert_int_equal(take(pool, 2), 100);
    assert_int_equal(take(pool, 2), 102);
    assert_int_equal(take(pool, 2), 104);
    give_back_pair(pool, 102, 1);
    give_back_pair(pool, 100, 2);
    assert_int_equal(take(pool, 2), 106);
    assert_int_equal(take(pool, 2), 102);
    assert_int_equal(take(pool, 2), 100);
    assert_int_equal(take(pool, 1), 0);
    port_pool_free(pool);
}

static void single_ports_use_up_a_pair_before_splitting_another(void **state)
{
    struct port_pool *pool = port_pool_new(100, 105);

    (void)state;
    assert_int_equal(take(pool, 1), 100);
    assert_int_equal(take(pool, 2), 102);
    assert_int_equal(take(pool, 1), 101);
    port_pool_give_back(pool, 100, PORT_AGE_FIRST_RELEASE);
    assert_int_equal(take(pool, 1), 104);
    assert_int_equal(take(pool, 2), 0);
    port_pool_free(pool);
}

static void a_range_may_start_odd_and_end_even(void **state)
{
    struct port_pool *pool = port_pool_new(65531, 65534);

    (void)state;
    assert_int_equal(take(pool, 2), 65532);
    assert_int_equal(take(pool, 2), 0);
    assert_int_equal(take(pool, 1), 65531);
    assert_int_equal(take(pool, 1), 65534);
    assert_int_equal(take(pool, 1), 0);
    assert_false(port_pool_contains(pool, 65535));
    port_pool_free(pool);
}

static void the_whole_range_can_be_taken(void **state)
{
    struct port_pool *pool = port_pool_new(1024, 65535);

    (void)state;
    for (unsigned port = 1024; port < 65536; port += 2)
        assert_int_equal(take(pool, 2), port);
    assert_int_equal(port_pool_free_count(pool), 0);
    port_pool_free(pool);
}

static void a_port_that_nobody_was_told_keeps_its_turn(void **state)
{
    struct port_pool *pool = port_pool_new(100, 105);

    (void)state;
    assert_int_equal(take(pool, 2), 100);
    port_pool_untake(pool, 101);
    port_pool_untake(pool, 100);
    assert_int_equal(take(pool, 2), 100);
    port_pool_free(pool);
}

static void the_order_is_restored_from_ages(void **state)
{
    struct port_pool *pool = port_pool_new(100, 107);

    (void)state;
    port_pool_take(pool, 104);
    port_pool_take(pool, 105);
    port_pool_note_age(pool, 100, PORT_AGE_FIRST_RELEASE + 9);
    port_pool_note_age(pool, 103, PORT_AGE_FIRST_RELEASE + 4);
    assert_true(port_pool_sort(pool));
    assert_int_equal(take(pool, 2), 106);
    assert_int_equal(take(pool, 2), 102);
    assert_int_equal(take(pool, 2), 100);
    assert_int_equal(take(pool, 2), 0);
    port_pool_free(pool);
}

enum {
    FIRST = 101,
    LAST = 140
};

static bool has_free(const bool *used, unsigned count)
{
    for (unsigned port = FIRST; port + count - 1 <= LAST; port++)
        if (!used[port] && (count == 1 || (port % 2 == 0 && !used[port + 1])))
            return true;
    return false;
}

static void no_port_is_given_twice_or_withheld(void **state)
{
    struct port_pool *pool = port_pool_new(FIRST, LAST);
    bool used[LAST + 2] = {0};
    uint32_t free_count = LAST - FIRST + 1;
    uint64_t random = 1;

    (void)state;
    for (port_age now = PORT_AGE_FIRST_RELEASE; now < PORT_AGE_FIRST_RELEASE + 50000; now++) {
        uint16_t port = (uint16_t)(FIRST + random_below(&random, LAST - FIRST + 1));
        unsigned count = 1 + (unsigned)random_below(&random, 2);

        assert_int_equal(port_pool_is_free(pool, port), !used[port]);
        if (used[port] && random_chance(&random, 70)) {
            port_pool_give_back(pool, port, now);
            used[port] = false;
            free_count++;
            continue;
        }
        port = take(pool, count);
        assert_int_equal(port != 0, has_free(used, count));
        for (unsigned i = 0; port && i < count; i++, free_count--) {
            assert_true(port % count == 0 && port >= FIRST && port + i <= LAST && !used[port + i]);
            used[port + i] = true;
        }
        assert_int_equal(port_pool_free_count(pool), free_count);
    }
    port_pool_free(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_longest_free_pair_comes_first),
        cmocka_unit_test(single_ports_use_up_a_pair_before_splitting_another),
        cmocka_unit_test(a_range_may_start_odd_and_end_even),
        cmocka_unit_test(the_whole_range_can_be_taken),
        cmocka_unit_test(a_port_that_nobody_was_told_keeps_its_turn),
        cmocka_unit_test(the_order_is_restored_from_ages),
        cmocka_unit_test(no_port_is_given_twice_or_withheld),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
