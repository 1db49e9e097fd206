/* Random rules and packets, against a model that knows only the standards. */
#include "dataplane/fastpath/relay.h"
#include "shared/hash.h"
#include "tests/unit/dataplane/check.h"
#include "tests/unit/dataplane/random.h"

#define SEED 20261221
#define FLOWS 48
#define BURSTS 150
#define LARGEST_BURST 300
#define HOSTS 4

struct model_flow {
    enum rig_slot slot;
    struct rule rule;
    struct ip_prefix allowed;
    uint64_t packets;
    uint64_t bytes;
};

static struct model_flow flows[FLOWS];
static uint64_t expected_drops[DROP_REASON_LIMIT];

static void choose_filter(struct model_flow *flow)
{
    struct rule *rule = &flow->rule;
    struct ip_address masked = rig_host(flow->slot, 2);
    struct ip_address mask = {0};
    unsigned bits = ip_bits(masked.family);
    unsigned length = one_in(4) ? below(bits + 1) : bits - below(3);

    for (unsigned bit = 0; bit < length; bit++)
        mask.bytes[bit / 8] |= 0x80 >> bit % 8;
    for (unsigned i = 0; i < sizeof(mask.bytes); i++)
        masked.bytes[i] &= mask.bytes[i];
    flow->allowed = (struct ip_prefix){masked, (uint8_t)length};
    memcpy(rule->source_v6, masked.bytes, sizeof(rule->source_v6));
    if (masked.family == IP_V4)
        memcpy(&rule->source_v4.mask, mask.bytes, 4);
    rule->source_v6_prefix = (uint8_t)length;
    rule->source_port_min = (uint16_t)(4000 - below(2));
    rule->source_port_max = (uint16_t)(4000 + below(2));
    rule->flags |= RULE_FILTER;
}

static void choose_rule(unsigned index)
{
    struct model_flow *flow = &flows[index];
    enum rig_slot egress = below(RIG_SLOTS);
    struct rule *rule = &flow->rule;

    flow->slot = index % RIG_SLOTS;
    /* Egress ports lie beyond the flows, so that TCP finds nothing learnt there. */
    *rule = rig_rule(egress, FLOWS + below(1000));
    memcpy(rule->destination, rig_host(egress, 2 + below(HOSTS)).bytes, 16);
    rule->destination_port = htons((uint16_t)(1 + below(UINT16_MAX)));
    rule->tos_keep = (uint8_t[]){0xff, 0x03, 0xfc, 0}[below(4)];
    rule->tos_set = (uint8_t)(below(64) << 2 & ~rule->tos_keep);
    if (index % 5 == 4)
        rule->flags |= RULE_TCP;
    if (rig_local(egress)->port == EAST && one_in(2))
        rule->flags |= RULE_VIA_GATEWAY;
    if (one_in(2))
        choose_filter(flow);
    if (one_in(2)) {
        rule->flags |= RULE_POLICE;
        rule->sustained = rule->peak = (struct rule_bucket){UINT32_MAX, UINT32_MAX};
    }
    if (one_in(12)) {
        rule->action = RULE_DROP;
        rule->drop_reason = DROP_GATE_CLOSED;
    }
    rig_open_flow(flow->slot, index, *rule);
}

static size_t choose_length(size_t largest)
{
    static const size_t edges[] = {1232, 1252, 1272, 1432, 1452, 1472};
    size_t length =
        one_in(3) ? edges[below(ARRAY_SIZE(edges))] + below(3) - 1 : below(one_in(4) ? 1500 : 200);

    return RTE_MIN(length, largest);
}

static struct test_datagram choose_datagram(unsigned index)
{
    struct test_datagram in = rig_datagram(flows[index].slot, index, 0);
    bool ipv4 = in.source.family == IP_V4;
    bool is_tcp = !(flows[index].rule.flags & RULE_TCP) == one_in(30);

    in.data += below(1000);
    in.protocol = is_tcp ? IPPROTO_TCP : IPPROTO_UDP;
    in.tcp_flags = is_tcp ? TCP_FLAG_ACK | (one_in(3) ? TCP_FLAG_SYN : 0) : 0;
    in.mss = in.tcp_flags & TCP_FLAG_SYN ? (uint16_t)(1200 + below(400)) : 0;
    in.ttl = (uint8_t)(one_in(20) ? below(3) : 2 + below(254));
    in.tos = (uint8_t)below(256);
    in.flow_label = ipv4 ? 0 : below(1 << 20);
    in.dont_fragment = ipv4 && !one_in(3);
    in.has_options = one_in(10);
    if (one_in(10))
        in.source = rig_host(flows[index].slot, 2 + below(8));
    if (one_in(10))
        in.source_port = (uint16_t)(3998 + below(5));
    if (one_in(8))
        in.checksum = is_tcp || one_in(2) ? CHECKSUM_WRONG : CHECKSUM_ZERO;

    if (one_in(15)) {
        in.dont_fragment = false;
        in.fragment_size = (size_t)8 * (40 + below(140));
        in.data_length = in.fragment_size + below(4000);
    } else {
        in.data_length = choose_length(1500 - (ipv4 ? 20 : 40) - transport_length(&in) -
                                       (in.has_options ? 8 : 0));
    }
    return in;
}

static enum drop_reason model_refusal(const struct model_flow *flow, const struct test_datagram *in)
{
    const struct rule *rule = &flow->rule;

    if ((in->protocol == IPPROTO_TCP) != !!(rule->flags & RULE_TCP))
        return DROP_WRONG_PROTOCOL;
    if (in->checksum == CHECKSUM_ZERO && in->source.family == IP_V6)
        return DROP_ZERO_CHECKSUM;
    if (in->checksum == CHECKSUM_WRONG &&
        (in->fragment_size || rig.engine->ports[in->port].checksums != CHECKSUMS_BY_DEVICE))
        return DROP_BAD_CHECKSUM;
    if ((rule->flags & RULE_FILTER) && !ip_prefix_contains(&flow->allowed, &in->source))
        return DROP_SOURCE_ADDRESS;
    if (in->source_port < rule->source_port_min || in->source_port > rule->source_port_max)
        return DROP_SOURCE_PORT;
    if (rule->action == RULE_DROP)
        return rule->drop_reason;
    return in->ttl < 2 ? DROP_TTL_EXPIRED : DROP_NONE;
}

/* `fragment_size` comes out as the largest IP packet allowed. */
static enum drop_reason model_send(const struct model_flow *flow, const struct test_datagram *in,
                                   struct test_datagram *out)
{
    const struct rule *rule = &flow->rule;
    const struct local_address *egress = rig_local(rule->egress_slot);
    const struct local_address *ingress = rig_local(flow->slot);
    bool from_ipv4 = in->source.family == IP_V4;
    bool to_ipv4 = egress->family == IP_V4;
    size_t size = (to_ipv4 ? 20 : 40) + transport_length(in);
    bool divisible =
        in->fragment_size || (from_ipv4 ? !in->dont_fragment : to_ipv4 && size <= 1260);
    struct ip_address next_hop = rig_host(rule->egress_slot, 254);

    *out = *in;
    out->port = egress->port;
    out->vlan = egress->vlan;
    out->source = egress->prefix.address;
    out->destination = address_from_wire(egress->family, rule->destination);
    mac_of(rule->flags & RULE_VIA_GATEWAY ? &next_hop : &out->destination, out->to_mac);
    memcpy(out->from_mac, rig.engine->ports[egress->port].mac, MAC_SIZE);
    out->source_port = ntohs(rule->egress_port);
    out->destination_port = ntohs(rule->destination_port);
    out->ttl--;
    out->tos = (in->tos & rule->tos_keep) | rule->tos_set;
    out->flow_label = to_ipv4 ? 0 : in->flow_label;
    out->dont_fragment = to_ipv4 && !divisible;
    out->fragment_size = from_ipv4 && !to_ipv4 && divisible ? 1280 : egress->mtu;
    out->mss = (uint16_t)RTE_MIN(in->mss, egress->mtu - (to_ipv4 ? 40 : 60));
    out->mss = (uint16_t)RTE_MIN(out->mss, ingress->mtu - (from_ipv4 ? 40 : 60));
    if (in->checksum == CHECKSUM_ZERO && !to_ipv4)
        out->checksum = CHECKSUM_RIGHT;
    return size > egress->mtu && !divisible ? DROP_TOO_BIG : DROP_NONE;
}

static void deliver_shuffled(const struct test_datagram *in, uint64_t *bytes)
{
    static struct test_frame frames[DATAGRAM_MOST_FRAMES];
    size_t count = frames_write(in, below(1 << 16), frames);

    for (; count > 0; count--) {
        struct test_frame *frame = &frames[below((unsigned)count)];

        *bytes += frame_ip_length(frame);
        frame->length = RTE_MAX(frame->length, (size_t)60);
        assert_true(rig_deliver(frame, 0));
        *frame = frames[count - 1];
    }
}

static void assert_same(const struct test_datagram *got, const struct test_datagram *wanted)
{
    assert_int_equal(got->vlan, wanted->vlan);
    assert_memory_equal(got->to_mac, wanted->to_mac, MAC_SIZE);
    assert_memory_equal(got->from_mac, wanted->from_mac, MAC_SIZE);
    assert_true(ip_equal(&got->source, &wanted->source));
    assert_true(ip_equal(&got->destination, &wanted->destination));
    assert_int_equal(got->protocol, wanted->protocol);
    assert_int_equal(got->ttl, wanted->ttl);
    assert_int_equal(got->tos, wanted->tos);
    assert_int_equal(got->flow_label, wanted->flow_label);
    assert_int_equal(got->dont_fragment, wanted->dont_fragment);
    assert_int_equal(got->source_port, wanted->source_port);
    assert_int_equal(got->destination_port, wanted->destination_port);
    assert_int_equal(got->tcp_flags, wanted->tcp_flags);
    assert_int_equal(got->mss, wanted->mss);
    assert_int_equal(got->checksum, wanted->checksum);
    assert_int_equal(got->data_length, wanted->data_length);
    assert_memory_equal(got->data, wanted->data, got->data_length);
}

/* Each port sends in order, apart from ICMP errors, which have tests of their own. */
static void check_port(unsigned port, const struct test_datagram *wanted, size_t count)
{
    size_t next = 0;

    for (rig.sent_read = 0; rig.sent_read < rig.sent_count;) {
        size_t first = rig.sent_read;
        struct test_datagram got = next_sent();

        if (got.port != port || (got.protocol != IPPROTO_UDP && got.protocol != IPPROTO_TCP))
            continue;
        assert_in_range(next, 0, count - 1);
        assert_same(&got, &wanted[next]);
        for (size_t i = first; i < rig.sent_read; i++)
            assert_in_range(frame_ip_length(&rig.sent[i]), 0, wanted[next].fragment_size);
        next++;
    }
    assert_int_equal(next, count);
}

static void run_burst(void)
{
    static struct test_datagram wanted[2][LARGEST_BURST];
    size_t counts[2] = {0};
    unsigned port = below(2);

    rig_forget_sent();
    for (unsigned left = 1 + below(LARGEST_BURST); left > 0;) {
        unsigned index = below(FLOWS);
        struct model_flow *flow = &flows[index];
        struct test_datagram in = choose_datagram(index);
        struct test_datagram out;
        uint64_t bytes = 0;

        if (in.port != port)
            continue;
        left--;
        deliver_shuffled(&in, &bytes);

        enum drop_reason reason = model_refusal(flow, &in);
        if (reason == DROP_NONE)
            reason = model_send(flow, &in, &out);
        if (reason != DROP_NONE) {
            expected_drops[reason]++;
            continue;
        }
        wanted[out.port][counts[out.port]++] = out;
        flow->packets++;
        flow->bytes += bytes;
    }
    rig_run();
    /* A datagram's fragments may straddle two bursts, and the other port's frames then part them.
     */
    for (size_t i = 1; i < rig.sent_count; i++) {
        struct test_frame frame = rig.sent[i];
        size_t to = i;

        for (; to > 0 && rig.sent[to - 1].port > frame.port; to--)
            continue;
        memmove(&rig.sent[to + 1], &rig.sent[to], (i - to) * sizeof(frame));
        rig.sent[to] = frame;
    }
    check_port(WEST, wanted[WEST], counts[WEST]);
    check_port(EAST, wanted[EAST], counts[EAST]);
}

/* So that no packet waits for its next hop, and lets those of other flows pass. */
static void meet_the_hosts(void)
{
    for (unsigned i = 0; i < RIG_SLOTS * (HOSTS + 1); i++) {
        enum rig_slot slot = i % RIG_SLOTS;
        struct test_discovery question = {
            true, .port = rig_local(slot)->port, .vlan = rig_local(slot)->vlan,
            .sender = rig_host(slot, i < RIG_SLOTS ? 254 : 1 + i / RIG_SLOTS),
            .target = rig_host(slot, 1)};
        struct test_frame frame;

        mac_of(&question.sender, question.mac);
        discovery_write(&question, &frame);
        assert_true(rig_deliver(&frame, 0));
    }
    rig_run();
}

/* Returns a hash of every byte that was sent. */
static uint64_t compare_with_model(const struct relay_variant *variant)
{
    uint64_t hash = 0;

    rig_open(1);
    rig.engine->workers[0]->relay = variant->relay;
    rig.engine->workers[0]->next_id = 0;
    rig.engine->ports[EAST].checksums = CHECKSUMS_BY_SOFTWARE;
    random_state = SEED;
    memset(flows, 0, sizeof(flows));
    memset(expected_drops, 0, sizeof(expected_drops));
    meet_the_hosts();
    for (unsigned burst = 0; burst < BURSTS; burst++) {
        for (unsigned i = 0; i < FLOWS; i++) {
            if (burst == 0 || one_in(4))
                choose_rule(i);
        }
        run_burst();
        for (size_t i = 0; i < rig.sent_count; i++)
            hash = hash_bytes(rig.sent[i].bytes, rig.sent[i].length, hash);
    }

    for (unsigned reason = 0; reason < DROP_REASON_LIMIT; reason++)
        assert_int_equal(rig_drops(reason), expected_drops[reason]);
    for (unsigned i = 0; i < FLOWS; i++) {
        assert_true(flows[i].packets > 0);
        assert_int_equal(rig.tables->flows[i].packets, flows[i].packets);
        assert_int_equal(rig.tables->flows[i].bytes, flows[i].bytes);
    }
    assert_true(rig_close());
    return hash;
}

TEST(every_variant_agrees_with_the_model_and_gives_the_same_bytes)
{
    const struct relay_variant *variants;
    unsigned count = relay_variants(&variants);
    uint64_t portable = compare_with_model(&variants[0]);

    for (unsigned i = 1; i < count; i++)
        assert_int_equal(compare_with_model(&variants[i]), portable);
}

/* Otherwise the general path could be doing all the work above. */
TEST(plain_udp_is_rewritten_in_place_in_every_family_pair)
{
    for (unsigned flow = 0; flow < RIG_SLOTS * RIG_SLOTS; flow++) {
        struct test_datagram in = rig_datagram(flow % RIG_SLOTS, flow, 172);
        struct port *egress = &rig.engine->ports[rig_local(flow / RIG_SLOTS)->port];
        struct rte_mempool *pool = egress->pool;

        rig_open_flow(flow % RIG_SLOTS, flow, rig_rule(flow / RIG_SLOTS, flow));
        rig_send(&in);
        rig_send(&in);
        rig_forget_sent();
        egress->pool = NULL;
        rig_send(&in);
        egress->pool = pool;
        assert_int_equal(next_sent().data_length, 172);
    }
}

TEST(every_checksum_value_survives_and_none_becomes_zero)
{
    struct test_datagram in = rig_datagram(ACCESS4, 0, 2);
    uint16_t word;

    rig_open_flow(ACCESS4, 0, rig_rule(CORE6, 0));
    in.data = (const uint8_t *)&word;
    for (unsigned value = 0; value <= UINT16_MAX; value++) {
        word = (uint16_t)value;
        for (unsigned zero = 0; zero < 2; zero++) {
            in.checksum = zero ? CHECKSUM_ZERO : CHECKSUM_RIGHT;
            rig_forget_sent();
            rig_send(&in);
            assert_int_equal(next_sent().checksum, CHECKSUM_RIGHT);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_variant_agrees_with_the_model_and_gives_the_same_bytes),
        ON_RIG(plain_udp_is_rewritten_in_place_in_every_family_pair),
        ON_RIG(every_checksum_value_survives_and_none_becomes_zero),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
