/* Why an operation failed, as a sentence for the operator. The caller decides where it goes. */
#pragma once

#include <stdbool.h>

#include "shared/util.h"

struct failure {
    char text[1024];
};

/* Always returns false, so that a function can end with `return fail(...)`. */
bool fail(struct failure *failure, const char *format, ...) PRINTF_LIKE(2);
