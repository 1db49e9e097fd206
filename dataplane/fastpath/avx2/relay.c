/*
 * The plain relay for processors with AVX2. Packets go in groups of eight through a pipeline. In
 * one step each stage works on another group, so that none waits for the results of the one before,
 * nor for memory.
 */
#include "dataplane/fastpath/relay.h"

#include <rte_prefetch.h>

#include "dataplane/fastpath/avx2/group.h"
#include "dataplane/fastpath/general.h"

/* How many steps each stage lags behind the first. The gaps are for what is being fetched. */
enum lag {
    GATHER,
    PARSE_ETHERNET,
    PARSE_IP,
    FIND_ENTRIES,
    READ_ENTRIES = FIND_ENTRIES + 2,
    READ_RULES = READ_ENTRIES + 2,
    FORWARD,
};

/* A group's place is free again once it has been forwarded, earlier in the same step. */
#define GROUPS 8
static_assert(FORWARD <= GROUPS, "room for every group on its way");

static __rte_always_inline struct rte_mbuf *frame_of(const struct group *group, size_t lane)
{
    return (struct rte_mbuf *)group->frames.at[lane];
}

/* A short group is filled up with its last frame. */
static __rte_always_inline void gather(struct group *group, struct rte_mbuf *const *frames,
                                       unsigned count)
{
    if (likely(count >= LANES)) {
        group->frames.halves[0] = _mm256_loadu_si256((const void *)frames);
        group->frames.halves[1] = _mm256_loadu_si256((const void *)(frames + LANES / 2));
    } else {
        for (unsigned lane = 0; lane < LANES; lane++)
            group->frames.at[lane] = (uint8_t *)frames[RTE_MIN(lane, count - 1)];
    }
    KEEP_IN_MEMORY(group->frames);
#pragma GCC unroll 8
    for (unsigned lane = 0; lane < LANES; lane++) {
        group->ethernet.at[lane] = rte_pktmbuf_mtod(frame_of(group, lane), uint8_t *);
        rte_prefetch0(group->ethernet.at[lane]);
    }
}

static __rte_always_inline void give_id(struct worker *worker, uint8_t *ip)
{
    uint16_t id = rte_cpu_to_be_16((uint16_t)worker_next_id(worker));
    uint16_t sum = (uint16_t)~load16(ip + IPV4_CHECKSUM);

    store16(ip + IPV4_ID, id);
    store16(ip + IPV4_CHECKSUM, (uint16_t)~sum_fold((uint64_t)sum + id));
}

/* Later rows overwrite the excess of earlier ones. */
static __rte_always_inline void write_frame(const struct burst *burst, const struct group *group,
                                            const struct drafts *drafts, size_t lane, bool to_ipv6)
{
    uint8_t *udp = group->udp.at[lane];
    uint8_t *descriptor = group->frames.at[lane];

    store_row(descriptor + DESCRIPTOR_FLAGS, &drafts->descriptor[0], lane);
    store_row(descriptor + DESCRIPTOR_LENGTHS, &drafts->descriptor[1], lane);
    store_row(drafts->ethernet.at[lane], &drafts->ethernet_start, lane);
    if (to_ipv6) {
        uint8_t *ip = udp - IPV6_SIZE;

        store_row(ip - 4, &drafts->ipv6[0], lane);
        memcpy(ip + IPV6_SOURCE,
               ELEMENT(burst->network.digest.egress, &group->egress, lane)->address, 16);
        memcpy(ip + IPV6_DESTINATION, ELEMENT(burst->rules, &group->rules, lane)->destination, 16);
        memcpy(udp, row_at(&drafts->ipv6[1], lane), UDP_SIZE);
    } else {
        store_row(udp - IPV4_SIZE - 4, &drafts->ipv4[0], lane);
        store_row(udp - IPV4_SIZE + IPV4_SOURCE, &drafts->ipv4[1], lane);
    }
}

static __rte_always_inline uint32_t total(lanes numbers)
{
    __m128i sum = _mm_add_epi32(_mm256_castsi256_si128((__m256i)numbers),
                                _mm256_extracti128_si256((__m256i)numbers, 1));

    sum = _mm_add_epi32(sum, _mm_srli_si128(sum, 8));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_srli_si128(sum, 4)));
}

static __rte_always_inline lanes first_lanes(unsigned count)
{
    return less((lanes){0, 1, 2, 3, 4, 5, 6, 7}, all(count));
}

/* So that two packets of one flow meet its policer, and the way out, in their order. */
static __rte_noinline void forward_one_by_one(struct burst *burst, const struct port *port,
                                              const struct group *group,
                                              const struct drafts *drafts, unsigned count)
{
    struct worker *worker = burst->worker;

    for (unsigned lane = 0; lane < LANES && lane < count; lane++) {
        const struct rule *rule = ELEMENT(burst->rules, &group->rules, lane);
        struct flow *flow = ELEMENT(burst->flows, &group->flows, lane);
        uint32_t bytes = group->ip_length[lane];

        if (!(drafts->ready & 1u << lane) ||
            ((rule->flags & RULE_POLICE) && !police(rule, flow, bytes, burst->now))) {
            general_receive(worker, port, frame_of(group, lane));
            continue;
        }
        counter_set(&flow->heard_at, burst->now);
        flow_count_forwarded(flow, bytes, burst->now);
        burst->forwarded_packets++;
        burst->forwarded_bytes += bytes;
        write_frame(burst, group, drafts, lane, drafts->to_ipv6 & 1u << lane);
        if (drafts->needs_id & 1u << lane)
            give_id(worker, group->udp.at[lane] - IPV4_SIZE);
        port_output_add(&worker->output.ports[drafts->port[lane]], frame_of(group, lane));
    }
}

static_assert(FIELD_IS_AT(struct flow, bytes, 0, 8) && FIELD_IS_AT(struct flow, heard_at, 16, 0) &&
                  FIELD_IS_AT(struct flow, forwarded_at, 16, 8),
              "the layout of a flow's counters");

/* Each aligned half of these stores is atomic, which is all that a reader of counters needs. */
static __rte_always_inline void forward_together(struct burst *burst, const struct group *group,
                                                 const struct drafts *drafts)
{
    struct port_output *output = &burst->worker->output.ports[drafts->port[0]];
    struct flow *flows = burst->flows;
    __m128i now = _mm_set1_epi64x((int64_t)burst->now);
    unsigned to_ipv6 = drafts->to_ipv6;

#pragma GCC unroll 8
    for (size_t lane = 0; lane < LANES; lane++) {
        struct flow *flow = ELEMENT(flows, &group->flows, lane);
        __m128i *counters = (__m128i *)flow;

        counters[0] = _mm_add_epi64(counters[0], _mm_load_si128(row_at(&drafts->counts, lane)));
        counters[1] = now;
        store_row(&flow->sustained_debt, &drafts->debts, lane);
        flow->policed_at = load64(row_at(&drafts->policed_at, lane));
        write_frame(burst, group, drafts, lane, unlikely(to_ipv6 & 1u << lane));
    }
    for (unsigned left = drafts->needs_id; left; left &= left - 1)
        give_id(burst->worker, group->udp.at[__builtin_ctz(left)] - IPV4_SIZE);

    _mm256_storeu_si256((void *)&output->frames[output->count], group->frames.halves[0]);
    _mm256_storeu_si256((void *)&output->frames[output->count + LANES / 2],
                        group->frames.halves[1]);
    output->count += LANES;
    output->bytes += total(drafts->sent);
    burst->forwarded_packets += LANES;
    burst->forwarded_bytes += total(group->ip_length);
}

static __rte_always_inline void fetch(const void *array, const union indices *indices)
{
#pragma GCC unroll 8
    for (unsigned lane = 0; lane < LANES; lane++)
        rte_prefetch0(ELEMENT((const char *)array, indices, lane));
}

/* `at` is how many frames of the burst come before those that the first stage has now. */
#define HAS_WORK(lag) (at - (lag)*LANES < count)
#define GROUP(lag) (&groups[(at / LANES - (lag)) % GROUPS])
#define LEFT(lag) (count - (at - (lag)*LANES))

uint32_t relay_avx2(struct worker *worker, const struct port *port, struct rte_mbuf **frames,
                    unsigned count)
{
    struct burst burst = burst_begin(worker, port);
    struct group groups[GROUPS];
    struct drafts drafts;
    lanes received_bytes = all(0);

    /* Also tells the analyser, which cannot follow the lags, that no stage reads ahead. */
    KEEP_IN_MEMORY(groups);
    for (unsigned at = 0; at < count + FORWARD * LANES; at += LANES) {
        if (HAS_WORK(READ_ENTRIES))
            group_read_entries(&burst, GROUP(READ_ENTRIES));
        if (HAS_WORK(FIND_ENTRIES)) {
            group_find_entries(&burst, GROUP(FIND_ENTRIES));
            fetch(burst.entries, &GROUP(FIND_ENTRIES)->entries);
        }
        if (HAS_WORK(FORWARD)) {
            group_draft(&burst, GROUP(FORWARD), &drafts);
            if (likely(drafts.regular && LEFT(FORWARD) >= LANES))
                forward_together(&burst, GROUP(FORWARD), &drafts);
            else
                forward_one_by_one(&burst, port, GROUP(FORWARD), &drafts, LEFT(FORWARD));
        }
        if (HAS_WORK(READ_ENTRIES))
            fetch(burst.rules, &GROUP(READ_ENTRIES)->rules);

        if (HAS_WORK(GATHER))
            gather(GROUP(GATHER), frames + at, LEFT(GATHER));
        if (HAS_WORK(PARSE_IP))
            group_parse_ip(&burst, GROUP(PARSE_IP));
        if (HAS_WORK(PARSE_ETHERNET))
            received_bytes += group_parse_ethernet(&burst, GROUP(PARSE_ETHERNET)) &
                              first_lanes(LEFT(PARSE_ETHERNET));
        if (HAS_WORK(READ_ENTRIES))
            fetch(burst.flows, &GROUP(READ_ENTRIES)->flows);
        if (HAS_WORK(READ_RULES))
            group_read_rules(&burst, GROUP(READ_RULES));
    }
    burst_end(&burst);
    return total(received_bytes);
}
