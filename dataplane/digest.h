/*
 * Our addresses once more, as 32-bit words that vector code can load four at a time. Addresses and
 * headers are in the wire's order.
 *
 * Threading: part of a network, and as constant as that.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "shared/util.h"

#define DIGEST_KEY_IPV6 (UINT32_C(1) << 17) /* above the link */
#define DIGEST_LIMIT_SHIFT 18

/* One address to a bucket. Those that found theirs taken are left to network_find. */
struct digest_ingress {
    _Alignas(32) uint32_t key_and_limit; /* the link and family, and above them receive_limit */
    uint32_t ports;                      /* the first, and above it the last */
    uint32_t first_entry;
    uint32_t address[4];
};

/* By slot. All zero if that is not in use. */
struct digest_egress {
    _Alignas(CACHE_LINE) uint32_t scope;
    uint32_t mtu_and_vlan;
    uint32_t ipv4_address;
    uint32_t ipv4_gateway;

    /* The header's words but the first, with its size and the port in place of the destination. */
    uint32_t ethernet[3];
    uint32_t transmit_flags; /* the upper half of ol_flags */

    uint32_t address[4];
    uint32_t gateway[4];
};

struct digest {
    struct digest_ingress *ingress;
    struct digest_egress *egress;
    uint32_t multiplier;
    uint32_t shift;
};

/* For numbers and for vectors of them. `mixed` is DIGEST_MIX of the address, in host order. */
#define DIGEST_MIX(words) ((words)[0] + (words)[1] * 31 + (words)[2] * 7 + (words)[3])
#define DIGEST_BUCKET(digest, mixed, key)                                                          \
    (((mixed) + ((key) << 13)) * (digest)->multiplier >> (digest)->shift)

struct network;
struct tables;

/* False: no memory. Release it even then. */
bool digest_build(struct digest *digest, const struct network *network,
                  const struct tables *tables);
void digest_release(struct digest *digest);
