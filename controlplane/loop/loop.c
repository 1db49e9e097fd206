#include "controlplane/loop/loop.h"

#include <event2/event.h>
#include <stdlib.h>
#include <sys/random.h>

#include "shared/clock.h"

/* There are a few timers to a controller and none to a call, so a sorted list will do. */
struct loop {
    struct event_base *base;
    struct event *alarm;
    struct timer *timers;
    bool driven;
    uint64_t driven_now_ms;
    unsigned short random_state[3];
};

static void set_alarm(struct loop *loop)
{
    if (loop->driven || !loop->timers)
        return;

    uint64_t now = clock_now_ms();
    uint64_t delay = loop->timers->deadline_ms > now ? loop->timers->deadline_ms - now : 0;
    struct timeval timeout = {(time_t)(delay / 1000), (suseconds_t)(delay % 1000 * 1000)};
    evtimer_add(loop->alarm, &timeout);
}

static void expire_first(struct loop *loop)
{
    struct timer *timer = loop->timers;

    loop->timers = timer->next;
    timer->running = false;
    timer->expire(timer);
}

/* One timer a turn, so that one that keeps restarting itself cannot starve the sockets. */
static void on_alarm(evutil_socket_t unused, short what, void *user)
{
    struct loop *loop = user;

    (void)unused;
    (void)what;
    if (loop->timers && loop->timers->deadline_ms <= clock_now_ms())
        expire_first(loop);
    set_alarm(loop);
}

static struct loop *create(void)
{
    struct loop *loop = calloc(1, sizeof(*loop));

    if (!loop)
        return NULL;
    loop->base = event_base_new();
    loop->alarm = loop->base ? evtimer_new(loop->base, on_alarm, loop) : NULL;
    if (!loop->alarm) {
        loop_close(loop);
        return NULL;
    }
    return loop;
}

struct loop *loop_open(void)
{
    struct loop *loop = create();

    if (loop && getrandom(loop->random_state, sizeof(loop->random_state), GRND_NONBLOCK) < 0)
        loop->random_state[1] = (unsigned short)clock_now_ns();
    return loop;
}

struct loop *loop_open_driven(uint64_t now_ms)
{
    struct loop *loop = create();

    if (loop) {
        loop->driven = true;
        loop->driven_now_ms = now_ms;
    }
    return loop;
}

void loop_close(struct loop *loop)
{
    if (!loop)
        return;
    if (loop->alarm)
        event_free(loop->alarm);
    if (loop->base)
        event_base_free(loop->base);
    free(loop);
}

struct event_base *loop_event_base(const struct loop *loop)
{
    return loop->base;
}

uint64_t loop_now_ms(const struct loop *loop)
{
    return loop->driven ? loop->driven_now_ms : clock_now_ms();
}

uint32_t loop_random(struct loop *loop, uint32_t most)
{
    return (uint32_t)((uint64_t)nrand48(loop->random_state) * ((uint64_t)most + 1) >> 31);
}

bool loop_run(struct loop *loop)
{
    return event_base_loop(loop->base, EVLOOP_NO_EXIT_ON_EMPTY) == 0;
}

void loop_stop(struct loop *loop)
{
    event_base_loopbreak(loop->base);
}

void loop_advance(struct loop *loop, uint64_t ms)
{
    uint64_t end = loop->driven_now_ms + ms;

    while (loop->timers && loop->timers->deadline_ms <= end) {
        loop->driven_now_ms = loop->timers->deadline_ms;
        expire_first(loop);
    }
    loop->driven_now_ms = end;
}

void timer_start(struct loop *loop, struct timer *timer, uint64_t delay_ms)
{
    struct timer **link = &loop->timers;

    timer_stop(loop, timer);
    timer->deadline_ms = loop_now_ms(loop) + delay_ms;
    while (*link && (*link)->deadline_ms <= timer->deadline_ms)
        link = &(*link)->next;
    timer->next = *link;
    timer->running = true;
    *link = timer;
    if (loop->timers == timer)
        set_alarm(loop);
}

void timer_stop(struct loop *loop, struct timer *timer)
{
    struct timer **link = &loop->timers;

    if (!timer->running)
        return;
    while (*link != timer)
        link = &(*link)->next;
    *link = timer->next;
    timer->running = false;
}
