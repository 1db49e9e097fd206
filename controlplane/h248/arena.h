/*
 * The memory of one message and its reply: allocation moves a pointer, and a reset frees it all.
 * An arena belongs to one thread.
 */
#pragma once

#include <stdint.h>

#include "controlplane/h248/limits.h"
#include "controlplane/h248/text.h"

struct h248_arena {
    char *memory;
    size_t capacity;
    size_t used;
    /* An allocation has failed since the last reset, so whatever was being built has holes. */
    bool failed;
    /* For tests: N makes the Nth allocation from now fail, once. A reset leaves it alone. */
    uint32_t fail_countdown;
};

bool h248_arena_init(struct h248_arena *arena, size_t capacity);
void h248_arena_destroy(struct h248_arena *arena);
void h248_arena_reset(struct h248_arena *arena);
/* Frees what was allocated since `used` had this value. */
void h248_arena_rewind(struct h248_arena *arena, size_t used);

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define H248_ARENA_SANITIZED
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define H248_ARENA_SANITIZED
#endif

/* Under ASan, poisoned gaps keep allocations apart so that an overrun is seen. */
#ifdef H248_ARENA_SANITIZED
#include <sanitizer/asan_interface.h>
#define H248_ARENA_GAP 16
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define H248_ARENA_GAP 0
#endif

/* Uninitialised memory, or NULL. */
static inline void *h248_arena_take(struct h248_arena *arena, size_t size)
{
    size_t step = ((size + 7) & ~(size_t)7) + H248_ARENA_GAP;

    if (__builtin_expect(step < size || step > arena->capacity - arena->used, 0) ||
        (__builtin_expect(arena->fail_countdown != 0, 0) && --arena->fail_countdown == 0)) {
        arena->failed = true;
        return NULL;
    }
    void *memory = arena->memory + arena->used;
    arena->used += step;
    ASAN_UNPOISON_MEMORY_REGION(memory, size);
    return memory;
}

/* Zeroed memory, or NULL. */
static inline void *h248_arena_alloc(struct h248_arena *arena, size_t size)
{
    void *memory = h248_arena_take(arena, size);

    return memory ? memset(memory, 0, size) : NULL;
}

#define H248_NEW(arena, type) ((type *)h248_arena_alloc(arena, sizeof(type)))

/* A copy that lives as long as the arena's contents; its data is NULL on failure. */
struct h248_text h248_arena_copy(struct h248_arena *arena, struct h248_text text);
