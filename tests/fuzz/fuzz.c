#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void fuzz_seed_text(const char *text)
{
    fuzz_seed(text, strlen(text));
}

void fuzz_fail(const char *file, int line, const char *what)
{
    /* Not stderr, which scripts/fuzz closes to keep the gateway's log lines out. */
    printf("%s:%d: this does not hold: %s\n", file, line, what);
    fflush(stdout);
    abort();
}
