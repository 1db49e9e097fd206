/* The event loop and its timers, on a clock that tests can drive. Threading: one thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct event_base;
struct loop;

/* Lives inside its owner, which `expire` finds with CONTAINER_OF. Stop it before freeing it. */
struct timer {
    void (*expire)(struct timer *timer);
    uint64_t deadline_ms;
    struct timer *next;
    bool running;
};

/* NULL: no memory. */
struct loop *loop_open(void);
/* Its clock starts at `now_ms`, and moves only in loop_advance. */
struct loop *loop_open_driven(uint64_t now_ms);
void loop_close(struct loop *loop);

struct event_base *loop_event_base(const struct loop *loop);
uint64_t loop_now_ms(const struct loop *loop);
/* From 0 to `most`, evenly. For jitter, not for secrets; a driven loop repeats its sequence. */
uint32_t loop_random(struct loop *loop, uint32_t most);

/* Until loop_stop. */
bool loop_run(struct loop *loop);
void loop_stop(struct loop *loop);
/* Moves a driven clock, and runs each timer at its own time. */
void loop_advance(struct loop *loop, uint64_t ms);

/* Restarts one that is running. Even with no delay, the sockets get their turn first. */
void timer_start(struct loop *loop, struct timer *timer, uint64_t delay_ms);
void timer_stop(struct loop *loop, struct timer *timer);
