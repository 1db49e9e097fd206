#include "controlplane/h248/arena.h"

#include <stdlib.h>

bool h248_arena_init(struct h248_arena *arena, size_t capacity)
{
    *arena = (struct h248_arena){.memory = malloc(capacity)};
    if (!arena->memory)
        return false;
    arena->capacity = capacity;
    ASAN_POISON_MEMORY_REGION(arena->memory, capacity);
    return true;
}

void h248_arena_destroy(struct h248_arena *arena)
{
    free(arena->memory);
    *arena = (struct h248_arena){0};
}

void h248_arena_rewind(struct h248_arena *arena, size_t used)
{
    ASAN_POISON_MEMORY_REGION(arena->memory + used, arena->used - used);
    arena->used = used;
}

void h248_arena_reset(struct h248_arena *arena)
{
    h248_arena_rewind(arena, 0);
    arena->failed = false;
}

struct h248_text h248_arena_copy(struct h248_arena *arena, struct h248_text text)
{
    char *copy = h248_arena_take(arena, text.length);

    if (!copy)
        return (struct h248_text){0};
    if (text.length)
        memcpy(copy, text.data, text.length);
    return (struct h248_text){copy, text.length};
}
