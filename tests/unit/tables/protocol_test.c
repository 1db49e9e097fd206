/*
 * The real writer of the tables against readers that keep the contract of flow.h. The tables are
 * small, so that an index is reused as soon as the protocol allows.
 */
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "controlplane/call/flows/flow_writer.h"
#include "tests/unit/check.h"
#include "tests/unit/random.h"

#define CONFIGURATION                                                                              \
    "[gateway]\nrun_dir = %s\nmax_contexts = 8\nmax_flows = 64\n[port p]\ndevice = p\n"            \
    "[realm r]\nport = p\naddress = 198.18.0.1/24\nports = 10000-10031\n"
#define ENTRIES 32
#define STANDING_ENTRIES 8 /* these are changed, but never closed */
#define READERS 2
#define BURST 8

static char run_dir[32];
static struct config *config;
/* ThreadSanitizer goes by addresses, so the readers share the writer's mapping. */
static struct tables *tables, *data_plane;
static struct flow_writer writer;

static struct reader {
    pthread_t thread;
    unsigned index;
    _Atomic uint64_t rules_read;
    const char *_Atomic fault;
} readers[READERS];
static _Atomic bool stopping;

/* Every field follows from the stamp, so a rule that is half old and half new cannot pass. */
static struct rule stamped_rule(uint32_t entry, uint32_t owner, uint32_t stamp)
{
    struct rule rule;

    memset(&rule, (int)stamp, sizeof(rule));
    rule.action = RULE_FORWARD;
    rule.egress_port = (uint16_t)entry;
    rule.sustained = (struct rule_bucket){stamp, owner};
    return rule;
}

static bool publish(uint32_t entry, uint32_t owner, uint32_t stamp)
{
    struct flow_plan plan = {
        .rule = stamped_rule(entry, owner, stamp), .entry = entry, .termination_id = owner};

    if (stamp % 4 == 0) {
        plan.copy_count = 2;
        plan.copies[0] = plan.copies[1] = plan.rule;
        plan.rule.action = RULE_REPLICATE;
        memset(plan.rule.copies, 0, sizeof(plan.rule.copies));
    }
    return flow_writer_publish(&writer, &plan);
}

static const char *check_held(uint32_t entry, uint64_t loaded, uint32_t stamp)
{
    struct rule rule = tables->rules[port_entry_rule(loaded)];
    uint32_t owner = tables->flow_details[port_entry_flow(loaded)].termination_id;
    struct rule expected = stamped_rule(entry, owner, stamp);

    if (rule.action == RULE_REPLICATE) {
        for (unsigned i = 0; i < 2; i++)
            if (rule.copies[i] >= tables->rule_capacity ||
                memcmp(&tables->rules[rule.copies[i]], &expected, sizeof(expected)) != 0)
                return "a copy changed while it was held";
        rule.action = RULE_FORWARD;
        memcpy(rule.copies, expected.copies, sizeof(rule.copies));
    }
    return memcmp(&rule, &expected, sizeof(rule)) ? "a rule or flow changed while it was held"
                                                  : NULL;
}

static void read_burst(struct reader *reader, uint64_t *random)
{
    uint32_t entries[BURST], stamps[BURST];
    uint64_t loaded[BURST];

    for (unsigned i = 0; i < BURST; i++) {
        entries[i] = (uint32_t)random_below(random, ENTRIES / READERS) * READERS + reader->index;
        loaded[i] = atomic_load_explicit(&tables->port_entries[entries[i]], memory_order_acquire);
        stamps[i] = tables->rules[port_entry_rule(loaded[i])].sustained.rate;
    }
    if (random_chance(random, 2))
        usleep(1);
    for (unsigned i = 0; i < BURST; i++) {
        const char *fault = entries[i] < STANDING_ENTRIES ? "a standing port was closed" : NULL;

        if (port_entry_rule(loaded[i]) != RULE_NONE) {
            fault = check_held(entries[i], loaded[i], stamps[i]);
            tables->flows[port_entry_flow(loaded[i])].policed_at++;
            atomic_fetch_add_explicit(&reader->rules_read, entries[i] < STANDING_ENTRIES,
                                      memory_order_relaxed);
        }
        if (fault)
            reader->fault = fault;
    }
}

static void *read_until_stopped(void *argument)
{
    struct reader *reader = argument;
    struct reader_status *status = &tables->header->dataplane.readers[reader->index];
    uint64_t random = reader->index;

    reader_go_online(status, &tables->header->epoch);
    while (!atomic_load_explicit(&stopping, memory_order_relaxed)) {
        read_burst(reader, &random);
        reader_quiescent(status, &tables->header->epoch);
        if (random_chance(&random, 10)) {
            reader_go_offline(status);
            usleep(1);
            reader_go_online(status, &tables->header->epoch);
        }
    }
    reader_go_offline(status);
    return NULL;
}

static void start_readers(void)
{
    stopping = false;
    for (unsigned i = 0; i < READERS; i++) {
        readers[i] = (struct reader){.index = i};
        assert_int_equal(pthread_create(&readers[i].thread, NULL, read_until_stopped, &readers[i]),
                         0);
    }
}

static bool readers_have_worked(void)
{
    for (unsigned i = 0; i < READERS; i++)
        if (atomic_load_explicit(&readers[i].rules_read, memory_order_relaxed) < 10000 &&
            !readers[i].fault)
            return false;
    return true;
}

/* What the readers counted on the standing ports must have outlived every change of rule. */
static void stop_readers_and_check(void)
{
    uint64_t read = 0, counted = 0;

    stopping = true;
    for (unsigned i = 0; i < READERS; i++)
        pthread_join(readers[i].thread, NULL);
    for (unsigned i = 0; i < READERS; i++) {
        if (readers[i].fault)
            fail_msg("%s", readers[i].fault);
        read += readers[i].rules_read;
    }
    for (unsigned entry = 0; entry < STANDING_ENTRIES; entry++)
        counted += tables->flows[port_entry_flow(tables->port_entries[entry])].policed_at;
    assert_int_equal(counted, read);
}

static bool change_something(uint64_t *random)
{
    uint32_t entry = (uint32_t)random_below(random, ENTRIES), stamp = (uint32_t)random_next(random);

    flow_writer_collect(&writer);
    if (entry < STANDING_ENTRIES)
        return publish(entry, 1, stamp);
    if (random_chance(random, 70))
        return publish(entry, 2 + (uint32_t)random_below(random, 3), stamp);
    flow_writer_close(&writer, entry, stamp);
    return true;
}

static uint32_t pool_size(const struct index_pool *pool)
{
    return pool->free.count + pool->waiting.count + pool->retired.count;
}

static void assert_no_index_is_lost(void)
{
    for (uint32_t entry = 0; entry < ENTRIES; entry++)
        flow_writer_close(&writer, entry, 0);
    assert_int_equal(pool_size(&writer.rules), tables->rule_capacity - 1);
    assert_int_equal(pool_size(&writer.flows), tables->flow_capacity);
}

static void readers_see_whole_rules_under_churn(void **state)
{
    uint64_t random = 1;

    (void)state;
    start_readers();
    for (unsigned changes = 0; changes < 20000 || !readers_have_worked();)
        changes += change_something(&random);
    stop_readers_and_check();
    assert_no_index_is_lost();
}

/* ThreadSanitizer cannot follow an order that passes through another process. */
#ifndef __SANITIZE_THREAD__
static void readers_outlive_a_writer_that_is_killed(void **state)
{
    _Atomic unsigned *changes =
        mmap(NULL, sizeof(*changes), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    (void)state;
    start_readers();
    for (uint64_t round = 0; round < 40 || !readers_have_worked(); round++) {
        flow_writer_destroy(&writer);
        assert_true(flow_writer_init(&writer, tables, ENTRIES));
        *changes = 0;

        pid_t child = fork();
        assert_true(child >= 0);
        if (child == 0) {
            alarm(20);
            for (;;)
                *changes += change_something(&round);
        }
        while (*changes < 200)
            usleep(50);
        kill(child, SIGKILL);
        waitpid(child, NULL, 0);
    }
    stop_readers_and_check();
    munmap(changes, sizeof(*changes));
    flow_writer_destroy(&writer);
    assert_true(flow_writer_init(&writer, tables, ENTRIES));
    assert_no_index_is_lost();
}
#endif

static void a_stuck_reader_keeps_its_rule_and_stops_the_writer(void **state)
{
    struct reader_status *stuck = &tables->header->dataplane.readers[0];
    uint32_t stamp = 1;

    (void)state;
    reader_go_online(stuck, &tables->header->epoch);

    uint64_t held = tables->port_entries[0];
    while (publish(0, 1, ++stamp))
        assert_in_range(stamp, 1, tables->rule_capacity);
    assert_null(check_held(0, held, 1));
    assert_null(check_held(0, tables->port_entries[0], stamp - 1));

    reader_go_offline(stuck);
    assert_true(publish(0, 1, stamp));
}

static void a_reader_that_died_does_not_stop_the_writer(void **state)
{
    (void)state;
    reader_go_online(&tables->header->dataplane.readers[0], &tables->header->epoch);
    tables_close(data_plane);
    data_plane = NULL;
    for (uint32_t stamp = 2; stamp < 3 * tables->rule_capacity; stamp++)
        assert_true(publish(0, 1, stamp));
}

static int set_up(void **state)
{
    struct failure failure;
    char text[256];

    (void)state;
    log_set_level(LOG_LEVEL_ERROR);
    strcpy(run_dir, "/tmp/trgw-test-XXXXXX");
    snprintf(text, sizeof(text), CONFIGURATION, mkdtemp(run_dir));
    assert_non_null(config = config_parse("test", text, strlen(text), stderr));
    assert_non_null(tables = tables_open(config, TABLES_CONTROL_PLANE, &failure));
    assert_non_null(data_plane = tables_open(config, TABLES_DATA_PLANE, &failure));
    unlink(tables->path);
    assert_true(flow_writer_init(&writer, tables, ENTRIES));
    for (uint32_t entry = 0; entry < STANDING_ENTRIES; entry++)
        assert_true(publish(entry, 1, 1));
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    flow_writer_destroy(&writer);
    tables_close(data_plane);
    tables_close(tables);
    config_free(config);
    return rmdir(run_dir);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(readers_see_whole_rules_under_churn),
#ifndef __SANITIZE_THREAD__
        TEST(readers_outlive_a_writer_that_is_killed),
#endif
        TEST(a_stuck_reader_keeps_its_rule_and_stops_the_writer),
        TEST(a_reader_that_died_does_not_stop_the_writer),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
