/*
 * Wakes a thread that sleeps on files, and costs no system call while that thread is awake.
 *
 * Threading: the sleeper arms it, looks once more for work, sleeps, and disarms it. Any thread
 * first makes work available, then rings.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct doorbell {
    int file;
    _Atomic bool armed;
};

static inline bool doorbell_open(struct doorbell *doorbell)
{
    doorbell->file = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    return doorbell->file >= 0;
}

static inline void doorbell_close(struct doorbell *doorbell)
{
    if (doorbell->file >= 0)
        close(doorbell->file);
}

static inline void doorbell_arm(struct doorbell *doorbell)
{
    atomic_exchange(&doorbell->armed, true);
}

/* `rung`: whether its file became readable. */
static inline void doorbell_disarm(struct doorbell *doorbell, bool rung)
{
    eventfd_t count;

    atomic_exchange(&doorbell->armed, false);
    if (rung)
        eventfd_read(doorbell->file, &count);
}

static inline void doorbell_ring(struct doorbell *doorbell)
{
    if (atomic_exchange(&doorbell->armed, false))
        eventfd_write(doorbell->file, 1);
}
