/* One stream that reaches several cores at once, which here are real threads. */
#include <rte_lcore.h>

#include "tests/unit/dataplane/check.h"

#define CORES 3
#define FLOWS 4
#define PACKETS_PER_QUEUE 20000
#define IN_FLIGHT 1000
#define PATIENCE_MS 60000

/* Written under the port's transmit lock. */
static uint32_t next_number[CORES][FLOWS];
static unsigned out_of_order;
static _Atomic unsigned heard;

static void note(const uint8_t *frame, size_t length)
{
    if (read16(frame + ETHERNET_TYPE) != TYPE_IPV4)
        return;

    unsigned flow = read16(frame + ETHERNET_SIZE + IPV4_SIZE) - RIG_FIRST_PORT;
    uint32_t *next = &next_number[load32(frame + length - 8)][flow];
    out_of_order += load32(frame + length - 4) < *next;
    *next = load32(frame + length - 4) + 1;
    heard++;
}

/* The clock stands still, so a policer has exactly its depth to give. */
static void *poll_at_one_instant(void *worker)
{
    rte_thread_register();
    while (!rig.engine->stopping) {
        if (!worker_round(worker, rig.now))
            sched_yield();
    }
    rte_thread_unregister();
    return NULL;
}

static void *run_and_sleep(void *worker)
{
    rte_thread_register();
    worker_run(worker);
    rte_thread_unregister();
    return NULL;
}

static void wait_until_within(unsigned sent, unsigned limit, bool real_clock)
{
    uint64_t deadline = clock_now_ms() + PATIENCE_MS;

    while (sent - heard - rig_all_drops() > limit && clock_now_ms() < deadline) {
        /* The rig's queues cannot wake a core, so these find the frames after a nap. */
        slow_path_turn(&rig.slow_path, rig.now);
        usleep(real_clock ? 1000 : 10);
    }
}

static void send_on_every_queue(void *(*core)(void *))
{
    pthread_t threads[CORES];
    unsigned sent = 0;

    memset(next_number, 0, sizeof(next_number));
    out_of_order = 0;
    heard = 0;
    rig.on_transmit = note;
    for (unsigned i = 0; i < CORES; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, core, rig.engine->workers[i]), 0);
    for (; sent < CORES * PACKETS_PER_QUEUE; sent++) {
        uint32_t label[2] = {sent % CORES, sent};
        struct test_datagram in = rig_datagram(ACCESS4, sent % FLOWS, sizeof(label));
        struct test_frame frame;

        in.data = (const uint8_t *)label;
        frames_write(&in, 0, &frame);
        wait_until_within(sent, IN_FLIGHT, core == run_and_sleep);
        rig_deliver(&frame, label[0]);
    }
    wait_until_within(sent, 0, false);
    rig.engine->stopping = true;
    for (unsigned i = 0; i < CORES; i++)
        pthread_join(threads[i], NULL);
}

static int with_several_cores(void **state)
{
    struct test_datagram in;

    (void)state;
    rig_open(CORES);
    in = rig_datagram(ACCESS4, FLOWS, 0);
    for (unsigned flow = 0; flow <= FLOWS; flow++)
        rig_open_flow(ACCESS4, flow, rig_rule(CORE4, flow));
    rig_send(&in);
    rig_forget_sent();
    return 0;
}

TEST(counters_are_exact_and_each_queues_order_is_kept)
{
    send_on_every_queue(run_and_sleep);
    assert_int_equal(rig_all_drops(), 0);
    assert_int_equal(heard, CORES * PACKETS_PER_QUEUE);
    assert_int_equal(out_of_order, 0);
    for (unsigned flow = 0; flow < FLOWS; flow++) {
        assert_int_equal(rig.tables->flows[flow].packets, heard / FLOWS);
        assert_int_equal(rig.tables->flows[flow].bytes, heard / FLOWS * 36);
    }
}

TEST(a_policer_is_shared_and_not_multiplied)
{
    for (unsigned flow = 0; flow < FLOWS; flow++) {
        rig.tables->rules[flow + 1].flags |= RULE_POLICE;
        rig.tables->rules[flow + 1].sustained = (struct rule_bucket){1000, 36 * 7000};
    }
    send_on_every_queue(poll_at_one_instant);
    assert_int_equal(heard, FLOWS * 7000);
    for (unsigned flow = 0; flow < FLOWS; flow++)
        assert_int_equal(rig.tables->flow_details[flow].drops[DROP_POLICED],
                         CORES * PACKETS_PER_QUEUE / FLOWS - 7000);
}

TEST(fragments_that_reach_another_core_go_to_the_owner)
{
    struct test_datagram in = rig_datagram(ACCESS4, FLOWS, 2000);
    struct test_frame frames[2];

    in.dont_fragment = false;
    in.fragment_size = 1480;
    frames_write(&in, 1, frames);
    rig_deliver(&frames[1], 1);
    rig_deliver(&frames[0], 1);
    rig_run();
    assert_memory_equal(next_sent().data, in.data, 2000);
    assert_int_equal(rig.engine->workers[0]->status->forwarded_packets, 2);
}

#define ON_CORES(name) cmocka_unit_test_setup_teardown(name, with_several_cores, without_leaks)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_CORES(counters_are_exact_and_each_queues_order_is_kept),
        ON_CORES(a_policer_is_shared_and_not_multiplied),
        ON_CORES(fragments_that_reach_another_core_go_to_the_owner),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
