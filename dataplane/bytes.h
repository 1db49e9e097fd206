/* Unaligned access to numbers in packets. */
#pragma once

#include <stdint.h>
#include <string.h>

/* loadN and storeN keep the wire's byte order; readN and writeN convert it. */
#define DEFINE_WIRE_ACCESS(bits)                                                                   \
    static inline uint##bits##_t load##bits(const void *from)                                      \
    {                                                                                              \
        uint##bits##_t value;                                                                      \
        memcpy(&value, from, sizeof(value));                                                       \
        return value;                                                                              \
    }                                                                                              \
    static inline void store##bits(void *to, uint##bits##_t value)                                 \
    {                                                                                              \
        memcpy(to, &value, sizeof(value));                                                         \
    }                                                                                              \
    static inline uint##bits##_t read##bits(const void *from)                                      \
    {                                                                                              \
        return __builtin_bswap##bits(load##bits(from));                                            \
    }                                                                                              \
    static inline void write##bits(void *to, uint##bits##_t value)                                 \
    {                                                                                              \
        store##bits(to, __builtin_bswap##bits(value));                                             \
    }

DEFINE_WIRE_ACCESS(16)
DEFINE_WIRE_ACCESS(32)
DEFINE_WIRE_ACCESS(64)
