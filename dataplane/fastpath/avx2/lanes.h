/*
 * One 32-bit word from each of eight packets. A condition is such a vector too, with all ones in
 * the lanes where it holds.
 */
#pragma once

#include <immintrin.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <rte_common.h>

#define LANES 8
#define ALL_LANES 0xffu

typedef uint32_t lanes __attribute__((vector_size(32)));

/* Sixteen bytes from each packet. */
struct quad {
    lanes word[4];
};

/* The same, laid out again by packet: see row_at. */
struct rows {
    __m256i pairs[4];
};

static __rte_always_inline lanes all(uint32_t value)
{
    return (lanes)_mm256_set1_epi32((int)value);
}

static __rte_always_inline lanes same(lanes a, lanes b)
{
    return (lanes)(a == b);
}

static __rte_always_inline lanes is(lanes a, uint32_t value)
{
    return same(a, all(value));
}

static __rte_always_inline lanes has(lanes a, uint32_t flag)
{
    return is(a & flag, flag);
}

/* For numbers below 2^31. */
static __rte_always_inline lanes less(lanes a, lanes b)
{
    return (lanes)_mm256_cmpgt_epi32((__m256i)b, (__m256i)a);
}

static __rte_always_inline lanes choose(lanes condition, lanes then, lanes otherwise)
{
    return (lanes)_mm256_blendv_epi8((__m256i)otherwise, (__m256i)then, (__m256i)condition);
}

/* The lower half of one word with the upper half of another. */
static __rte_always_inline lanes join_halves(lanes lower, lanes upper)
{
    return (lanes)_mm256_blend_epi16((__m256i)lower, (__m256i)upper, 0xaa);
}

/* Bit n is lane n. */
static __rte_always_inline unsigned bits_of(lanes condition)
{
    return (unsigned)_mm256_movemask_ps((__m256)condition);
}

static __rte_always_inline lanes shuffle_bytes(lanes words, uint32_t pattern)
{
    const lanes word_starts = {0, 0x04040404, 0x08080808, 0x0c0c0c0c,
                               0, 0x04040404, 0x08080808, 0x0c0c0c0c};

    return (lanes)_mm256_shuffle_epi8((__m256i)words, (__m256i)(word_starts + pattern));
}

/* These turn a word of the wire, or its first or second half, into a number. */
static __rte_always_inline lanes swap_bytes(lanes words)
{
    return shuffle_bytes(words, 0x00010203);
}

static __rte_always_inline lanes first_number(lanes words)
{
    return shuffle_bytes(words, 0x80800001);
}

static __rte_always_inline lanes second_number(lanes words)
{
    return shuffle_bytes(words, 0x80800203);
}

/* A word's share of a checksum. Twice folds any sum to 16 bits. */
static __rte_always_inline lanes halves(lanes words)
{
    return (words & 0xffff) + (words >> 16);
}

static __rte_always_inline lanes fold(lanes sum)
{
    return halves(halves(sum));
}

static __rte_always_inline struct rows transpose(struct rows in)
{
    __m256i low01 = _mm256_unpacklo_epi32(in.pairs[0], in.pairs[1]);
    __m256i high01 = _mm256_unpackhi_epi32(in.pairs[0], in.pairs[1]);
    __m256i low23 = _mm256_unpacklo_epi32(in.pairs[2], in.pairs[3]);
    __m256i high23 = _mm256_unpackhi_epi32(in.pairs[2], in.pairs[3]);

    return (struct rows){{_mm256_unpacklo_epi64(low01, low23), _mm256_unpackhi_epi64(low01, low23),
                          _mm256_unpacklo_epi64(high01, high23),
                          _mm256_unpackhi_epi64(high01, high23)}};
}

/* Where something lies for each packet. */
union places {
    uint8_t *at[LANES];
    __m256i halves[2];
};

/* The same within one array, in steps of eight bytes. */
union indices {
    uint32_t at[LANES];
    lanes all;
};

#define INDEX_STEP 8

/* Single lanes are far cheaper to load from memory than to pick out of a register. */
#define KEEP_IN_MEMORY(object) __asm__("" : "+m"(object))

static __rte_always_inline void indices_set(union indices *indices, lanes elements, uint32_t size)
{
    indices->all = elements * (size / INDEX_STEP);
    KEEP_IN_MEMORY(*indices);
}

#define ELEMENT(array, indices, lane)                                                              \
    ((__typeof__(&*(array)))((uintptr_t)(array) + (size_t)(indices)->at[lane] * INDEX_STEP))

static __rte_always_inline struct quad quad_of(struct rows rows)
{
    struct rows words = transpose(rows);

    return (struct quad){{(lanes)words.pairs[0], (lanes)words.pairs[1], (lanes)words.pairs[2],
                          (lanes)words.pairs[3]}};
}

/* Plain loads and shuffles, because gather instructions are slow on many processors. */
static __rte_always_inline struct quad load_quad(const union places *places, ptrdiff_t offset)
{
    struct rows rows;

#pragma GCC unroll 4
    for (unsigned lane = 0; lane < LANES / 2; lane++)
        rows.pairs[lane] = _mm256_loadu2_m128i((const void *)(places->at[lane + 4] + offset),
                                               (const void *)(places->at[lane] + offset));
    return quad_of(rows);
}

static __rte_always_inline struct rows load_rows_in(const void *array, const union indices *indices,
                                                    size_t offset)
{
    const char *start = array;
    struct rows rows;

#pragma GCC unroll 4
    for (unsigned lane = 0; lane < LANES / 2; lane++)
        rows.pairs[lane] =
            _mm256_loadu2_m128i((const void *)(ELEMENT(start, indices, lane + 4) + offset),
                                (const void *)(ELEMENT(start, indices, lane) + offset));
    return rows;
}

static __rte_always_inline struct quad load_quad_in(const void *array, const union indices *indices,
                                                    size_t offset)
{
    return quad_of(load_rows_in(array, indices, offset));
}

static __rte_always_inline struct rows rows_of(lanes a, lanes b, lanes c, lanes d)
{
    return transpose((struct rows){{(__m256i)a, (__m256i)b, (__m256i)c, (__m256i)d}});
}

static __rte_always_inline const void *row_at(const struct rows *rows, size_t lane)
{
    return (const __m128i *)&rows->pairs[lane % 4] + lane / 4;
}

static __rte_always_inline void store_row(void *to, const struct rows *rows, size_t lane)
{
    memcpy(to, row_at(rows, lane), sizeof(__m128i));
}

/* The distances may be negative. */
static __rte_always_inline void places_move(union places *to, const union places *from,
                                            lanes distances)
{
    __m128i low = _mm256_castsi256_si128((__m256i)distances);
    __m128i high = _mm256_extracti128_si256((__m256i)distances, 1);

    to->halves[0] = _mm256_add_epi64(from->halves[0], _mm256_cvtepi32_epi64(low));
    to->halves[1] = _mm256_add_epi64(from->halves[1], _mm256_cvtepi32_epi64(high));
    KEEP_IN_MEMORY(*to);
}
