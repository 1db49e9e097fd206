/* Why a command is refused: the H.248 error, and the offending value for its text. */
#pragma once

#include <stdbool.h>

#include "controlplane/h248/errors.h"
#include "controlplane/h248/parameter.h"
#include "shared/util.h"

struct refusal {
    enum h248_error_code code;
    char detail[200];
};

/* These always return false, so that a function can end with `return refuse(...)`. */
bool refuse(struct refusal *refusal, enum h248_error_code code, const char *format, ...)
    PRINTF_LIKE(3);
bool refuse_name(struct refusal *refusal, enum h248_error_code code, const struct h248_name *name);
bool refuse_value(struct refusal *refusal, enum h248_error_code code,
                  const struct h248_parameter *parameter);
bool refuse_for_memory(struct refusal *refusal);
