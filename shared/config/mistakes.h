/* What is wrong with a file, gathered so that one run can report all of it in line order. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "shared/util.h"

#define MISTAKES_SHOWN 200
#define MISTAKE_WHOLE_FILE 0

struct mistakes {
    struct {
        unsigned line;
        char *text;
    } items[MISTAKES_SHOWN];
    size_t kept;
    size_t count;
};

/* Always returns false. */
bool mistake(struct mistakes *mistakes, unsigned line, const char *format, ...) PRINTF_LIKE(3);
void mistakes_print(const struct mistakes *mistakes, const char *path, FILE *out);
void mistakes_clear(struct mistakes *mistakes);

/* Finds which of the names offered is most like `wanted`. Start with {.wanted = TEXT}. */
struct nearest {
    const char *wanted;
    const char *name; /* NULL until one is offered */
    size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *name);
