/* Builds JSON objects field by field. When memory runs out, a field is left out. */
#pragma once

#include <jansson.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* A counter that the data plane writes. */
#define SAMPLE(counter) atomic_load_explicit(&(counter), memory_order_relaxed)

static inline void put(json_t *object, const char *key, json_t *value)
{
    json_object_set_new_nocheck(object, key, value);
}

static inline void put_number(json_t *object, const char *key, uint64_t number)
{
    put(object, key, json_integer((json_int_t)(number & INT64_MAX)));
}

static inline void put_flag(json_t *object, const char *key, bool flag)
{
    put(object, key, json_boolean(flag));
}

/* A text that is missing, empty or not UTF-8 becomes null. */
static inline void put_text(json_t *object, const char *key, const char *text)
{
    json_t *string = text && text[0] ? json_string(text) : NULL;

    put(object, key, string ? string : json_null());
}
