/* The border functions that the plain relay and the general path both apply. */
#pragma once

#include "dataplane/fastpath/packet.h"
#include "shared/clock.h"

/* For a counter or a time that only this thread writes. */
static inline void counter_set(_Atomic uint64_t *counter, uint64_t value)
{
    atomic_store_explicit(counter, value, memory_order_relaxed);
}

static inline uint64_t counter_get(const _Atomic uint64_t *counter)
{
    return atomic_load_explicit(counter, memory_order_relaxed);
}

static inline void counter_add(_Atomic uint64_t *counter, uint64_t amount)
{
    counter_set(counter, counter_get(counter) + amount);
}

static inline uint64_t prefix_mask(unsigned bits)
{
    return bits >= 64 ? UINT64_MAX : ~(UINT64_MAX >> bits);
}

static inline bool filter_admits_address(const struct rule *rule, uint8_t family,
                                         const uint8_t *source)
{
    if (family == IP_V4)
        return (load32(source) & rule->source_v4.mask) == rule->source_v4.address;
    if (likely(address_equal(IP_V6, source, rule->source_v6)))
        return true;

    unsigned bits = rule->source_v6_prefix;
    return (read64(source) & prefix_mask(bits)) == read64(rule->source_v6) &&
           (read64(source + 8) & prefix_mask(bits > 64 ? bits - 64 : 0)) ==
               read64(rule->source_v6 + 8);
}

static inline bool filter_admits_port(const struct rule *rule, uint16_t port)
{
    return port >= rule->source_port_min && port <= rule->source_port_max;
}

/* A bucket's debt is the tokens that it lacks, in bytes times ticks per second. */
static inline uint64_t bucket_limit(const struct rule_bucket *bucket)
{
    return (uint64_t)bucket->depth << CLOCK_TICK_SHIFT;
}

static inline uint64_t bucket_repaid(const struct rule_bucket *bucket, uint64_t debt,
                                     uint64_t elapsed)
{
    uint64_t earned = bucket->rate * elapsed;

    return debt - RTE_MIN(debt, earned);
}

/* Whether the packet conforms. Only then are its tokens taken, or is anything changed. */
static inline bool police(const struct rule *rule, struct flow *flow, uint32_t bytes, uint64_t now)
{
    uint64_t elapsed = RTE_MIN(now - flow->policed_at, (uint64_t)UINT32_MAX);
    uint64_t cost = (uint64_t)bytes << CLOCK_TICK_SHIFT;
    uint64_t sustained = 0;
    uint64_t peak = 0;

    if (likely(rule->sustained.depth)) {
        sustained = bucket_repaid(&rule->sustained, flow->sustained_debt, elapsed) + cost;
        if (unlikely(sustained > bucket_limit(&rule->sustained)))
            return false;
    }
    if (rule->peak.depth) {
        peak = bucket_repaid(&rule->peak, flow->peak_debt, elapsed) + cost;
        if (unlikely(peak > bucket_limit(&rule->peak)))
            return false;
    }
    flow->sustained_debt = sustained;
    flow->peak_debt = peak;
    flow->policed_at = now;
    return true;
}

/* A bucket that a new rule has made shallower is empty at worst, not in debt for the difference. */
static inline void police_forgive(const struct rule *rule, struct flow *flow)
{
    flow->sustained_debt = RTE_MIN(flow->sustained_debt, bucket_limit(&rule->sustained));
    flow->peak_debt = RTE_MIN(flow->peak_debt, bucket_limit(&rule->peak));
}

static inline uint8_t marked_tos(const struct rule *rule, uint8_t received)
{
    return (received & rule->tos_keep) | rule->tos_set;
}

/* RFC 7915: what an IPv6 sender could not be told to make smaller must be fragmentable in IPv4. */
static inline bool translated_dont_fragment(uint32_t payload_length)
{
    return IPV6_SIZE + payload_length > IPV6_LEAST_MTU;
}

static inline void flow_count_forwarded(struct flow *flow, uint32_t bytes, uint64_t now)
{
    counter_add(&flow->packets, 1);
    counter_add(&flow->bytes, bytes);
    counter_set(&flow->forwarded_at, now);
}
