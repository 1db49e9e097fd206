/*
 * police() for eight different flows. Times and debts have 64 bits, so this takes two turns of four
 * lanes: first those in the pairs 0 and 1 of a struct rows, then those in the other two.
 */
#pragma once

#include "dataplane/fastpath/avx2/group.h"

typedef int64_t wide __attribute__((vector_size(32)));

static_assert(offsetof(struct flow, peak_debt) == offsetof(struct flow, sustained_debt) + 8 &&
                  offsetof(struct flow, policed_at) == sizeof(struct flow) - 16 &&
                  offsetof(struct rule, peak) == offsetof(struct rule, sustained) + 8,
              "the layout of the buckets");

static __rte_always_inline wide first_halves(__m256i a, __m256i b)
{
    return (wide)_mm256_unpacklo_epi64(a, b);
}

static __rte_always_inline wide second_halves(__m256i a, __m256i b)
{
    return (wide)_mm256_unpackhi_epi64(a, b);
}

static __rte_always_inline wide widen(lanes lower, lanes upper, size_t turn)
{
    return (wide)(turn ? _mm256_unpackhi_epi32((__m256i)lower, (__m256i)upper)
                       : _mm256_unpacklo_epi32((__m256i)lower, (__m256i)upper));
}

static __rte_always_inline __m256i choose_wide(wide condition, wide then, wide otherwise)
{
    return _mm256_blendv_epi8((__m256i)otherwise, (__m256i)then, (__m256i)condition);
}

/* `bucket` holds the rate, and above it the depth. Marks the lanes that exceed it. */
static __rte_always_inline wide next_debt(wide bucket, wide debt, wide elapsed, wide cost,
                                          wide *trouble)
{
    wide limit = (wide)_mm256_srli_epi64((__m256i)bucket, 32) << CLOCK_TICK_SHIFT;
    wide earned = (wide)_mm256_mul_epu32((__m256i)bucket, (__m256i)elapsed);
    wide next = (((debt - earned) & (debt > earned)) + cost) & ~(limit == 0);

    *trouble |= next > limit;
    return next;
}

/* False if a packet does not conform, or its flow has rested too long for this arithmetic. */
static __rte_always_inline bool draft_buckets(const struct burst *burst, const struct group *group,

                                              struct drafts *drafts)
{
    struct rows buckets =
        load_rows_in(burst->rules, &group->rules, offsetof(struct rule, sustained));
    struct rows debts =
        load_rows_in(burst->flows, &group->flows, offsetof(struct flow, sustained_debt));
    struct rows flow_ends = load_rows_in(burst->flows, &group->flows, FLOW_END);
    lanes policed = has(group->flags, RULE_POLICE);
    wide now = (wide)_mm256_set1_epi64x((int64_t)burst->now);
    wide any_trouble = {0};

#pragma GCC unroll 2
    for (size_t turn = 0; turn < 2; turn++) {
        size_t a = 2 * turn;
        size_t b = a + 1;
        wide applies = widen(policed, policed, turn);
        wide cost = widen(group->ip_length, all(0), turn) << CLOCK_TICK_SHIFT;
        wide then = first_halves(flow_ends.pairs[a], flow_ends.pairs[b]);
        wide elapsed = now - then;
        wide trouble = (wide)_mm256_srli_epi64((__m256i)elapsed, 31);
        wide sustained = first_halves(debts.pairs[a], debts.pairs[b]);
        wide peak = second_halves(debts.pairs[a], debts.pairs[b]);
        wide sustained_bucket = first_halves(buckets.pairs[a], buckets.pairs[b]);
        wide peak_bucket = second_halves(buckets.pairs[a], buckets.pairs[b]);
        __m256i next_sustained = choose_wide(
            applies, next_debt(sustained_bucket, sustained, elapsed, cost, &trouble), sustained);
        __m256i next_peak =
            choose_wide(applies, next_debt(peak_bucket, peak, elapsed, cost, &trouble), peak);
        __m256i next_time = choose_wide(applies, now, then);

        drafts->debts.pairs[a] = (__m256i)first_halves(next_sustained, next_peak);
        drafts->debts.pairs[b] = (__m256i)second_halves(next_sustained, next_peak);
        drafts->policed_at.pairs[a] = next_time;
        drafts->policed_at.pairs[b] = (__m256i)second_halves(next_time, next_time);
        any_trouble |= trouble & applies;
    }
    return _mm256_testz_si256((__m256i)any_trouble, (__m256i)any_trouble);
}
