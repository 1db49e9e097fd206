#include "tests/unit/call/scarcity.h"

#include <stdlib.h>

#include "controlplane/state/store.h"

uint32_t scarcity_countdown;

#define FAILING(name, parameters, arguments)                                                       \
    __typeof__(name) __real_##name, __wrap_##name;                                                 \
    void *__wrap_##name parameters                                                                 \
    {                                                                                              \
        return scarcity_countdown != 0 && --scarcity_countdown == 0 ? NULL                         \
                                                                    : __real_##name arguments;     \
    }

FAILING(malloc, (size_t size), (size))
FAILING(calloc, (size_t count, size_t size), (count, size))
FAILING(realloc, (void *old, size_t size), (old, size))
FAILING(reallocarray, (void *old, size_t count, size_t size), (old, count, size))
FAILING(store_add, (struct store * store, enum record_kind kind, size_t length, record_ref *ref),
        (store, kind, length, ref))
