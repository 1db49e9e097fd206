/*
 * The local ports of one address. The port that has been free longest is offered first, so that a
 * new call does not get what an old peer is still sending. RTP takes an even port with the next;
 * other bearers take one, and use up split pairs before they split more.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* When a port was given back, as a count of such events. Ports never used count as oldest. */
typedef uint32_t port_age;
#define PORT_AGE_FIRST_RELEASE 0x10000

struct port_pool;

struct port_offer {
    uint16_t port;
    port_age freed;
};

struct port_pool *port_pool_new(uint16_t first_port, uint16_t last_port);
void port_pool_free(struct port_pool *pool);

uint32_t port_pool_size(const struct port_pool *pool);
uint32_t port_pool_free_count(const struct port_pool *pool);
bool port_pool_contains(const struct port_pool *pool, uint32_t port);
bool port_pool_is_free(const struct port_pool *pool, uint32_t port);

/* `count` is 1, or 2 for an even port and the next. */
bool port_pool_offer(const struct port_pool *pool, unsigned count, struct port_offer *offer);
/* The port must be free. */
void port_pool_take(struct port_pool *pool, uint16_t port);
void port_pool_give_back(struct port_pool *pool, uint16_t port, port_age now);
/* For a port that nobody was told about: it is the first to be offered again. */
void port_pool_untake(struct port_pool *pool, uint16_t port);

/* After a restart: note when each free port was given back, then put the pool in that order. */
void port_pool_note_age(struct port_pool *pool, uint16_t port, port_age freed);
bool port_pool_sort(struct port_pool *pool);
