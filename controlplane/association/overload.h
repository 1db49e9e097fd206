/*
 * Decides whether requests arrive faster than they are served, and how many new calls to refuse.
 * A burst is not overload: only a queue that stands, or overflows, window after window.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define OVERLOAD_WINDOW_MS 100

/* All zero is at rest. */
struct overload {
    unsigned reduction; /* the per cent of ordinary new calls to refuse */
    unsigned bad_windows;
    uint64_t window_end_ms;
    bool saw_late, saw_timely, saw_loss;
    unsigned refusal_credit;
};

/* For each batch of requests. `late`: even the newest of them had waited too long. */
void overload_observe(struct overload *overload, uint64_t now_ms, bool late, bool lost_some);
/* Lets an idle gateway recover. */
void overload_advance(struct overload *overload, uint64_t now_ms);

/* Whether to refuse the next ordinary call; overload_count_call then spreads refusals evenly. */
bool overload_refuses(const struct overload *overload);
void overload_count_call(struct overload *overload);

/* Refusing has not been enough to empty the queue. */
bool overload_is_severe(const struct overload *overload);

/* The per cent of calls to shed because the contexts are running out. */
unsigned occupancy_reduction(uint32_t contexts, uint32_t max_contexts);
