#include "shared/hash.h"

#include <string.h>
#include <xxhash.h>

uint64_t hash_bytes(const void *bytes, size_t length, uint64_t seed)
{
    return XXH3_64bits(bytes, length) ^ seed * UINT64_C(0x9e3779b97f4a7c15);
}

uint64_t hash_string(const char *text)
{
    return hash_bytes(text, strlen(text), 0);
}
