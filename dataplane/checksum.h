/* The Internet checksum. Sums are taken in the wire's byte order, and folded last. */
#pragma once

#include "dataplane/wire.h"

#define SUM_CORRECT 0xffff

/* For a sum below 2^48. The top of the product adds its three words and their end-around carry. */
static inline uint16_t sum_fold(uint64_t sum)
{
    return (uint16_t)(sum * UINT64_C(0x0001000100010001) >> 48);
}

static inline uint64_t sum_bytes(const uint8_t *bytes, size_t length)
{
    uint64_t sum = 0;
    size_t at = 0;

    for (; at + 4 <= length; at += 4)
        sum += load32(bytes + at);
    if (length & 2)
        sum += load16(bytes + at);
    if (length & 1)
        sum += bytes[length - 1];
    return sum;
}

static inline uint64_t sum_address(uint8_t family, const uint8_t *address)
{
    if (family == IP_V4)
        return load32(address);
    return (uint64_t)load32(address) + load32(address + 4) + load32(address + 8) +
           load32(address + 12);
}

static inline uint64_t sum_ipv4_header(const uint8_t *ip)
{
    return sum_address(IP_V6, ip) + load32(ip + IPV4_DESTINATION);
}

static inline uint64_t sum_pseudo_header(uint8_t family, const uint8_t *source,
                                         const uint8_t *destination, uint8_t protocol,
                                         uint32_t length)
{
    return sum_address(family, source) + sum_address(family, destination) +
           rte_cpu_to_be_32(length + protocol);
}

/* Never zero, which for UDP would mean that there is none; all ones is the same number. */
static inline uint16_t checksum_of(uint64_t sum)
{
    uint16_t checksum = (uint16_t)~sum_fold(sum);

    return checksum ? checksum : 0xffff;
}

/*
 * The checksum after words that sum to `removed` give way to words that sum to `added`, both below
 * 2^40. A wrong checksum stays wrong, and the result is never zero.
 */
static inline uint16_t checksum_update(uint16_t checksum, uint64_t removed, uint64_t added)
{
    const uint64_t large_zero = UINT64_C(0xffff) << 25;

    return sum_fold(large_zero + checksum + removed - added);
}
