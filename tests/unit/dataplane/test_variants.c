/*
 * Every variant of the plain relay does exactly what the portable one does. The traffic is mostly
 * regular, as vector code likes it, with tight policers and here and there one thing wrong.
 */
#include "dataplane/checksum.h"
#include "dataplane/fastpath/relay.h"
#include "shared/hash.h"
#include "tests/unit/dataplane/check.h"
#include "tests/unit/dataplane/random.h"

#define SEED 29238
#define FLOWS 192
#define EPOCHS 120
#define BURSTS_PER_EPOCH 12

struct outcome {
    uint64_t hashes[EPOCHS];
    uint64_t forwarded;
    uint64_t policed;
};

/* What the flows of one epoch have in common. */
struct setting {
    enum rig_slot ingress[2];
    enum rig_slot egress[2];
    unsigned oddity; /* one thing in this many is wrong */
};

static struct rule_bucket choose_bucket(void)
{
    if (one_in(3))
        return (struct rule_bucket){0};
    return (struct rule_bucket){one_in(9) ? UINT32_MAX : below(200000), 1600 + below(6000)};
}

static void spoil_rule(struct rule *rule)
{
    uint8_t *byte = (uint8_t *)rule + below(sizeof(*rule));

    *byte ^= (uint8_t)(1 << below(8));
}

static void open_flow(const struct setting *setting, unsigned flow)
{
    enum rig_slot ingress = setting->ingress[flow % 2];
    struct rule rule = rig_rule(setting->egress[below(2)], FLOWS + flow);

    rule.tos_keep = (uint8_t)below(256);
    rule.tos_set = (uint8_t)(below(256) & ~rule.tos_keep);
    rule.flags |= RULE_FILTER | (one_in(4) ? 0 : RULE_POLICE);
    if (rig_local(rule.egress_slot)->port == EAST && one_in(2))
        rule.flags |= RULE_VIA_GATEWAY;
    memcpy(rule.source_v6, rig_host(ingress, 2).bytes, sizeof(rule.source_v6));
    if (rig_local(ingress)->family == IP_V4)
        rule.source_v4.mask = UINT32_MAX;
    rule.source_v6_prefix = (uint8_t)(128 - below(2));
    rule.source_port_min = rule.source_port_max = 4000;
    rule.sustained = choose_bucket();
    rule.peak = choose_bucket();
    if (one_in(setting->oddity))
        spoil_rule(&rule);
    rig_open_flow(ingress, flow, rule);
}

static void spoil_frame(struct test_frame *frame, const struct test_datagram *datagram)
{
    static const uint8_t edges[] = {0, 1, 7, 127, 223, 224, 255};
    size_t ip_at = ETHERNET_SIZE + (datagram->vlan ? VLAN_SIZE : 0);
    uint8_t *byte =
        &frame->bytes[below(ip_at + ip_header_size(datagram->source.family) + UDP_SIZE)];
    uint8_t *ip = frame->bytes + ip_at;

    if (one_in(10))
        frame->length -= 1 + below(8);
    else
        *byte = one_in(2) ? edges[below(sizeof(edges))] : (uint8_t)(*byte ^ 1 << below(8));
    if (datagram->source.family == IP_V4 && !one_in(5)) {
        store16(ip + IPV4_CHECKSUM, 0);
        store16(ip + IPV4_CHECKSUM, (uint16_t)~sum_fold(sum_ipv4_header(ip)));
    }
}

static void deliver(const struct setting *setting, unsigned flow)
{
    static const size_t edges[] = {1232, 1252, 1272, 1451};
    size_t length = one_in(setting->oddity) ? edges[below(4)] + below(2) : below(500);
    struct test_datagram in = rig_datagram(setting->ingress[flow % 2], flow, length);
    struct test_frame frame;

    in.tos = (uint8_t)below(256);
    in.ttl = (uint8_t)(2 + below(254));
    in.flow_label = below(1 << 20);
    in.dont_fragment &= !one_in(3);
    if (one_in(setting->oddity))
        in.checksum = CHECKSUM_ZERO;
    frames_write(&in, below(1 << 16), &frame);
    if (one_in(setting->oddity))
        spoil_frame(&frame, &in);
    assert_true(rig_deliver(&frame, 0));
}

/* Two slots of one port, which may be the same. */
static void choose_slots(enum rig_slot slots[2])
{
    slots[0] = below(RIG_SLOTS);
    do
        slots[1] = one_in(2) ? slots[0] : below(RIG_SLOTS);
    while (rig_local(slots[0])->port != rig_local(slots[1])->port);
}

static uint64_t run_epoch(void)
{
    struct setting setting = {.oddity = one_in(2) ? 8 : 60};
    uint64_t hash = 0;

    choose_slots(setting.ingress);
    choose_slots(setting.egress);
    if (one_in(8))
        setting.egress[1] = below(RIG_SLOTS);
    for (unsigned flow = 0; flow < FLOWS; flow++)
        open_flow(&setting, flow);

    for (unsigned burst = 0; burst < BURSTS_PER_EPOCH; burst++) {
        unsigned flow = below(FLOWS);

        rig_forget_sent();
        for (unsigned left = below(BURST_SIZE); left > 0; left--) {
            flow = (flow + (one_in(setting.oddity) ? FLOWS - below(8) : 1)) % FLOWS;
            deliver(&setting, flow);
        }
        /* Now and then longer than a policer's arithmetic reaches. */
        rig.now += one_in(200) ? UINT64_C(3) << (30 + below(2)) : below(8000);
        rig_run();
        for (size_t i = 0; i < rig.sent_count; i++)
            hash = hash_bytes(rig.sent[i].bytes, rig.sent[i].length, hash + rig.sent[i].port);
    }

    const struct worker *worker = rig.engine->workers[0];
    hash = hash_bytes(rig.tables->flows, FLOWS * sizeof(struct flow), hash);
    hash = hash_bytes(worker->traffic, sizeof(worker->traffic), hash);
    return hash_bytes(worker->status, sizeof(*worker->status), hash);
}

static struct outcome run_variant(const struct relay_variant *variant)
{
    struct outcome outcome;

    rig_open(1);
    rig.engine->workers[0]->relay = variant->relay;
    rig.engine->workers[0]->next_id = 0;
    random_state = SEED;
    for (unsigned epoch = 0; epoch < EPOCHS; epoch++)
        outcome.hashes[epoch] = run_epoch();
    outcome.forwarded = rig.engine->workers[0]->status->forwarded_packets;
    outcome.policed = rig_drops(DROP_POLICED);
    assert_true(rig_close());
    return outcome;
}

TEST(frames_counters_and_buckets_are_the_same)
{
    const struct relay_variant *variants;
    unsigned count = relay_variants(&variants);

    if (count == 1)
        skip();

    struct outcome portable = run_variant(&variants[0]);
    assert_true(portable.forwarded > 100000 && portable.policed > 100);
    for (unsigned i = 1; i < count; i++) {
        struct outcome other = run_variant(&variants[i]);

        assert_memory_equal(other.hashes, portable.hashes, sizeof(portable.hashes));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_counters_and_buckets_are_the_same),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
