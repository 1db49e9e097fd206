/* From the addresses of eight packets to their rules, and what those say about them. */
#include "dataplane/fastpath/avx2/group.h"

#define RULE_SETTINGS offsetof(struct rule, source_port_min)
static_assert(FIELD_IS_AT(struct rule, egress_port, RULE_SETTINGS, 4) &&
                  FIELD_IS_AT(struct rule, egress_slot, RULE_SETTINGS, 8) &&
                  FIELD_IS_AT(struct rule, flags, RULE_SETTINGS, 10) &&
                  FIELD_IS_AT(struct rule, action, RULE_SETTINGS, 12) &&
                  FIELD_IS_AT(struct rule, source_v6_prefix, RULE_SETTINGS, 13) &&
                  FIELD_IS_AT(struct rule, tos_keep, RULE_SETTINGS, 14) &&
                  FIELD_IS_AT(struct rule, tos_set, RULE_SETTINGS, 15),
              "the layout of a rule");

/* For addresses that are not ours, or that found no room in the digest. */
static __rte_noinline void find_one_by_one(const struct burst *burst, struct group *group,
                                           lanes key, unsigned missing)
{
    for (; missing; missing &= missing - 1) {
        unsigned lane = (unsigned)__builtin_ctz(missing);
        uint8_t family = key[lane] & DIGEST_KEY_IPV6 ? IP_V6 : IP_V4;
        const uint8_t *udp = group->udp.at[lane];
        const struct local_address *local = network_find(
            &burst->network, key[lane] & ~DIGEST_KEY_IPV6, family, udp - address_size(family));

        if (!local || ip_header_size(family) + read16(udp + UDP_LENGTH) > local->receive_limit)
            continue;

        const port_entry *entry = local_port_entry(local, read16(udp + L4_DESTINATION_PORT));
        if (entry) {
            group->entries.at[lane] = (uint32_t)(entry - burst->entries);
            group->wanted[lane] = UINT32_MAX;
        }
    }
}

void group_find_entries(const struct burst *burst, struct group *group)
{
    const struct digest *digest = &burst->network.digest;
    const lanes *address = group->headers.destination;
    lanes plain = group->wanted;
    lanes key = group->key;
    struct quad local = load_quad_in(digest->ingress, &group->buckets, 0);
    lanes differences =
        ((local.word[0] ^ key) << (32 - DIGEST_LIMIT_SHIFT)) | (local.word[3] ^ address[0]);
    if (bits_of(group->is_ipv6)) {
        struct quad rest = load_quad_in(digest->ingress, &group->buckets, 16);

        differences |=
            (rest.word[0] ^ address[1]) | (rest.word[1] ^ address[2]) | (rest.word[2] ^ address[3]);
    }

    lanes port = second_number(group->headers.ports);
    lanes first_port = local.word[1] & 0xffff;
    lanes found = is(differences, 0);
    group->wanted = plain & found & ~less(local.word[0] >> DIGEST_LIMIT_SHIFT, group->ip_length) &
                    ~less(port, first_port) & ~less(local.word[1] >> 16, port);
    indices_set(&group->entries, (local.word[2] + port - first_port) & group->wanted,
                sizeof(port_entry));
    if (unlikely(bits_of(plain & ~found)))
        find_one_by_one(burst, group, key, bits_of(plain & ~found));
}

static __rte_always_inline __m128i load_entries(const struct burst *burst,
                                                const struct group *group, unsigned lane)
{
    const port_entry *first = ELEMENT(burst->entries, &group->entries, lane);
    const port_entry *second = ELEMENT(burst->entries, &group->entries, lane + 1);

    /* On this processor an aligned load is atomic, and acquires. */
    return (__m128i)_mm_loadh_pi((__m128)_mm_loadl_epi64((const void *)first),
                                 (const void *)second);
}

void group_read_entries(const struct burst *burst, struct group *group)
{
    __m256 some =
        (__m256)_mm256_set_m128i(load_entries(burst, group, 4), load_entries(burst, group, 0));
    __m256 others =
        (__m256)_mm256_set_m128i(load_entries(burst, group, 6), load_entries(burst, group, 2));
    lanes rule = (lanes)_mm256_shuffle_ps(some, others, _MM_SHUFFLE(2, 0, 2, 0));
    lanes flow = (lanes)_mm256_shuffle_ps(some, others, _MM_SHUFFLE(3, 1, 3, 1));

    atomic_signal_fence(memory_order_acquire);
    group->wanted &= ~is(rule, RULE_NONE) & (lanes)(rule < all(burst->rule_capacity)) &
                     (lanes)(flow < all(burst->flow_capacity));
    indices_set(&group->rules, rule & group->wanted, sizeof(struct rule));
    indices_set(&group->flows, flow & group->wanted, sizeof(struct flow));
}

static __rte_always_inline lanes prefix_word(lanes length, unsigned word)
{
    __m256i bits = _mm256_max_epi32((__m256i)(length - 32 * word), _mm256_setzero_si256());

    return swap_bytes(~(lanes)_mm256_srlv_epi32((__m256i)all(UINT32_MAX), bits));
}

static __rte_always_inline lanes filter_admits(const struct burst *burst, const struct group *group,
                                               struct quad settings)
{
    const lanes *source = group->headers.source;
    struct quad allowed =
        load_quad_in(burst->rules, &group->rules, offsetof(struct rule, source_v6));
    lanes port = first_number(group->headers.ports);
    lanes admitted = same(source[0] & allowed.word[1], allowed.word[0]);

    if (bits_of(group->is_ipv6)) {
        lanes prefix = settings.word[3] >> 8 & 0xff;
        lanes differences = all(0);

#pragma GCC unroll 4
        for (unsigned i = 0; i < 4; i++)
            differences |= (source[i] & prefix_word(prefix, i)) ^ allowed.word[i];
        admitted = choose(group->is_ipv6, is(differences, 0), admitted);
    }
    return admitted & ~less(port, settings.word[0] & 0xffff) & ~less(settings.word[0] >> 16, port);
}

void group_read_rules(const struct burst *burst, struct group *group)
{
    struct quad settings = load_quad_in(burst->rules, &group->rules, RULE_SETTINGS);
    struct quad flow = load_quad_in(burst->flows, &group->flows, FLOW_END);
    lanes slot = settings.word[2] & 0xffff;
    lanes flags = settings.word[2] >> 16;

    group->wanted &= is(settings.word[3] & 0xff, RULE_FORWARD) &
                     is(flags & (RULE_TCP | RULE_HAIRPIN), 0) & ~is(settings.word[1] >> 16, 0) &
                     less(slot, all(burst->network.slot_count)) & is(flow.word[3], burst->steering);
    indices_set(&group->egress, slot & group->wanted, sizeof(struct digest_egress));
    indices_set(&group->neighbours, flow.word[2] & burst->neighbour_mask, sizeof(struct neighbour));
    group->flags = flags;
    group->ports = settings.word[1];
    group->tos = (group->headers.tos & settings.word[3] >> 16) | settings.word[3] >> 24;
    group->wanted &= ~has(flags, RULE_FILTER) | filter_admits(burst, group, settings);
}
