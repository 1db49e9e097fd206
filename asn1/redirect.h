/* Included before asn1c's runtime, to send its allocations and assertions to the hooks. */
#pragma once

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "asn1/hooks.h"

_Thread_local struct asn1_hooks asn1_hooks;

/* The size stands before each block, for realloc. */
static inline void *hooked_malloc(size_t size)
{
    size_t *block = asn1_hooks.allocate(asn1_hooks.context, sizeof(size_t) + size);

    *block = size;
    return block + 1;
}

static inline void *hooked_realloc(void *old, size_t size)
{
    void *block = hooked_malloc(size);
    size_t old_size = old ? ((size_t *)old)[-1] : 0;

    return old ? memcpy(block, old, old_size < size ? old_size : size) : block;
}

static inline void *hooked_calloc(size_t count, size_t size)
{
    return memset(hooked_malloc(count * size), 0, count * size);
}

static inline void hooked_free(void *block)
{
    (void)block;
}

#define malloc hooked_malloc
#define calloc hooked_calloc
#define realloc hooked_realloc
#define free hooked_free

/* Its own silent version still formats the arguments, which is most of the time of decoding. */
#define ASN_DEBUG(...) ((void)0)

#define __NO_ASSERT_H__
#undef assert
#define assert(condition) ((condition) ? (void)0 : asn1_hooks.give_up(asn1_hooks.context))
