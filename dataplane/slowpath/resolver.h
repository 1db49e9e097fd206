/*
 * Keeps the neighbour table true: asks, answers, refreshes and forgets, and announces our
 * addresses.
 *
 * Threading: the slow path's alone. What it sends lies in the engine's outbox afterwards.
 */
#pragma once

#include <stdio.h>

#include "dataplane/engine.h"

/* Questions a second. Repeating one for a silent neighbour cannot use up the others' share. */
#define RESOLVER_QUESTIONS_PER_SECOND 5000
#define RESOLVER_REPEATS_PER_SECOND 200

struct resolver;

struct resolver *resolver_create(struct engine *engine, uint32_t lifetime_ms);
void resolver_free(struct resolver *resolver);

/* Acts on what the cores have passed on. Times are in ticks. */
void resolver_take_news(struct resolver *resolver, uint64_t now);
/* `grace` counts the times that every core has finished a round. */
void resolver_tick(struct resolver *resolver, uint64_t now, uint64_t grace);

void resolver_announce(struct resolver *resolver, const struct local_address *local);

/* A line for each: port, VLAN, address, MAC, state, and milliseconds since it was confirmed. */
void resolver_list(const struct resolver *resolver, uint64_t now, FILE *out);
