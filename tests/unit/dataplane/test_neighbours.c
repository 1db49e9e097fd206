#include "dataplane/fastpath/discovery.h"
#include "tests/unit/dataplane/check.h"

#define DEAD_NEIGHBOURS 1000
#define FIRST_DEAD 1000

static const enum rig_slot egresses[] = {CORE4, CORE6, TAGGED4, TAGGED6};

static void send_numbered(unsigned flow, uint32_t number)
{
    struct test_datagram in = rig_datagram(ACCESS4, flow, sizeof(number));

    in.data = (const uint8_t *)&number;
    rig_deliver_datagram(&in);
}

static size_t questions_for(struct ip_address address)
{
    size_t count = 0;

    for (size_t i = 0; i < rig.spoken_count; i++)
        count += rig.spoken[i].is_question && ip_equal(&rig.spoken[i].target, &address);
    return count;
}

static void hear(enum rig_slot slot, bool is_question, unsigned host, uint8_t last_mac_byte)
{
    struct test_discovery message = {is_question,
                                     .port = rig_local(slot)->port,
                                     .vlan = rig_local(slot)->vlan,
                                     .sender = rig_host(slot, host),
                                     .target = rig_host(slot, 1),
                                     .mac = {2, [5] = last_mac_byte}};
    struct test_frame frame;

    discovery_write(&message, &frame);
    assert_true(rig_deliver(&frame, 0));
}

static void after_announcements(void)
{
    rig_pass_ms(1000);
    rig_forget_sent();
}

TEST(every_address_is_announced_at_the_start_and_then_no_more)
{
    rig_pass_ms(10000);
    assert_int_equal(rig.spoken_count, 2 * RIG_SLOTS);
    for (size_t i = 0; i < rig.spoken_count; i++) {
        const struct local_address *local = rig_local(i % RIG_SLOTS);

        assert_true(rig.spoken[i].to_everyone);
        assert_true(ip_equal(&rig.spoken[i].sender, &rig.spoken[i].target));
        assert_memory_equal(rig.spoken[i].mac, rig.engine->ports[rig.spoken[i].port].mac, MAC_SIZE);
        assert_int_equal(rig.spoken[i].sender.family, local->family);
    }
}

TEST(packets_that_wait_for_an_answer_leave_first_and_in_order)
{
    rig.hosts_silent = true;
    for (unsigned flow = 0; flow < ARRAY_SIZE(egresses); flow++) {
        rig_open_flow(ACCESS4, flow, rig_rule(egresses[flow], flow));
        after_announcements();
        for (uint32_t number = 0; number < 600; number++) {
            send_numbered(flow, number);
            if (number == 300) {
                rig_pass_ms(100);
                assert_int_equal(rig.tables->flows[flow].packets, 0);
                hear(egresses[flow], false, 2, 0xaa);
                worker_round(rig.engine->workers[0], rig.now);
            }
        }
        /* The answer takes effect with younger packets already in the queue. */
        rig_run();
        for (uint32_t number = 0; number < 600; number++)
            assert_int_equal(load32(next_sent().data), number);
        assert_int_equal(questions_for(rig_host(egresses[flow], 2)), 1);
        assert_int_equal(rig.tables->flows[flow].packets, 600);
    }
}

TEST(a_neighbour_in_use_is_refreshed_without_delay_and_forgotten_afterwards)
{
    char *listing = NULL;
    size_t length;

    rig_open_flow(ACCESS4, 0, rig_rule(CORE6, 0));
    send_numbered(0, 0);
    after_announcements();
    for (uint32_t number = 1; number <= 500; number++) {
        send_numbered(0, number);
        worker_round(rig.engine->workers[0], rig.now);
        assert_int_equal(load32(next_sent().data), number);
        rig_pass_ms(20);
    }
    assert_in_range(questions_for(rig_host(CORE6, 2)), 9, 11);
    assert_false(rig.spoken[0].to_everyone);

    rig_pass_ms(2 * RIG_LIFETIME_MS);
    FILE *out = open_memstream(&listing, &length);
    resolver_list(rig.slow_path.resolver, rig.now, out);
    fclose(out);
    assert_string_equal(listing, "");
    free(listing);
}

TEST(a_router_that_returns_with_another_mac_is_followed)
{
    for (unsigned flow = 0; flow < 2; flow++) {
        struct test_datagram out = {0};

        rig.hosts_silent = true;
        rig_open_flow(ACCESS4, flow, rig_rule(egresses[flow], flow))->flags |= RULE_VIA_GATEWAY;
        hear(egresses[flow], true, 254, 0xaa);
        for (uint32_t number = 0; number < 400; number++) {
            rig.hosts_silent = number < 300;
            send_numbered(flow, number);
            rig_pass_ms(20);
        }
        assert_int_equal(next_sent().to_mac[5], 0xaa);
        while (rig_take(&out))
            continue;
        assert_int_equal(out.to_mac[5], 254);
        assert_true(rig.tables->flow_details[flow].drops[DROP_NEIGHBOUR_UNRESOLVED] > 0);
        assert_int_equal(rig.tables->flows[flow].packets +
                             rig.tables->flow_details[flow].drops[DROP_NEIGHBOUR_UNRESOLVED],
                         400);

        /* And at once, if it says so. */
        hear(egresses[flow], false, 254, 0xbb);
        rig_run();
        send_numbered(flow, 0);
        rig_run();
        assert_int_equal(next_sent().to_mac[5], 0xbb);
    }
}

static bool is_dead(const struct ip_address *address)
{
    return read16(address->bytes + 2) >= FIRST_DEAD;
}

TEST(dead_neighbours_cost_bounded_questions_and_no_new_call_its_first_packet)
{
    size_t questions = 0;

    rig.host_is_silent = is_dead;
    for (unsigned flow = 0; flow < DEAD_NEIGHBOURS + 100; flow++) {
        unsigned host = flow < DEAD_NEIGHBOURS ? FIRST_DEAD + flow : flow - DEAD_NEIGHBOURS + 2;

        memcpy(rig_open_flow(ACCESS4, flow, rig_rule(CORE4, flow))->destination,
               rig_host(CORE4, host).bytes, 4);
    }
    after_announcements();
    for (unsigned step = 0; step < 100; step++) {
        for (unsigned flow = 0; flow < DEAD_NEIGHBOURS; flow++)
            send_numbered(flow, step);
        send_numbered(DEAD_NEIGHBOURS + step, step);
        rig_pass_ms(100);
        assert_in_range(rte_mempool_in_use_count(rig.engine->ports[WEST].pool), 0, HOLD_SIZE);
    }
    for (unsigned step = 0; step < 100; step++)
        assert_int_equal(load32(next_sent().data), step);
    for (unsigned flow = 0; flow < DEAD_NEIGHBOURS; flow++) {
        size_t count = questions_for(rig_host(CORE4, FIRST_DEAD + flow));

        assert_in_range(count, 2, 5);
        questions += count;
    }
    assert_in_range(questions, 0, DEAD_NEIGHBOURS + 11 * RESOLVER_REPEATS_PER_SECOND);
}

TEST(a_flood_of_questions_neither_fills_the_table_nor_mutes_a_next_hop)
{
    rig_open_flow(ACCESS4, 0, rig_rule(CORE4, 0));
    for (uint32_t number = 0; number < 150; number++) {
        rig_forget_sent();
        for (unsigned i = 0; i < 1000; i++)
            hear(CORE4, true, 1000 + (number * 1000 + i) % 60000, 0xcc);
        if (number == 100)
            rig_open_flow(ACCESS4, 0, rig_rule(CORE4, 0))->destination[3] = 3;
        send_numbered(0, number);
        rig_pass_ms(20);
        assert_int_equal(load32(next_sent().data), number);
    }
    assert_in_range(rig_drops(DROP_CONTROL_RATE),
                    150000 - 3 * DISCOVERY_PER_SECOND - DISCOVERY_BURST, 150000);
}

TEST(a_new_address_is_adopted_and_announced_while_packets_flow)
{
    struct realm_config *realm = &rig.config->realms[1];
    struct ip_prefix *old = realm->addresses;
    struct ip_prefix addresses[] = {old[0], old[1], {address_of("198.19.0.77"), 16}};
    struct failure failure;

    rig_open_flow(ACCESS4, 0, rig_rule(CORE4, 0));
    after_announcements();
    realm->addresses = addresses;
    realm->address_count++;
    assert_true(tables_sync_network(rig.tables, rig.config, &failure));
    realm->addresses = old;
    realm->address_count--;
    for (uint32_t number = 0; number < 10; number++) {
        send_numbered(0, number);
        rig_pass_ms(20);
        assert_int_equal(load32(next_sent().data), number);
    }
    assert_int_equal(rig.tables->header->dataplane.network_generation,
                     rig.tables->header->network_generation);
    assert_true(questions_for(addresses[2].address) > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_RIG(every_address_is_announced_at_the_start_and_then_no_more),
        ON_RIG(packets_that_wait_for_an_answer_leave_first_and_in_order),
        ON_RIG(a_neighbour_in_use_is_refreshed_without_delay_and_forgotten_afterwards),
        ON_RIG(a_router_that_returns_with_another_mac_is_followed),
        ON_RIG(dead_neighbours_cost_bounded_questions_and_no_new_call_its_first_packet),
        ON_RIG(a_flood_of_questions_neither_fills_the_table_nor_mutes_a_next_hop),
        ON_RIG(a_new_address_is_adopted_and_announced_while_packets_flow),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
