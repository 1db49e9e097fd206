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

/*
 * All of these give false, so that a function can end with `return refuse(...)`. They are inline
 * so that the static analyser knows it too.
 */
static inline bool refuse_with(struct refusal *described, enum h248_error_code code)
{
    described->code = code;
    return false;
}

struct refusal *refusal_describe(struct refusal *refusal, const char *format, ...) PRINTF_LIKE(2);

#define refuse(refusal, code, ...) refuse_with(refusal_describe(refusal, __VA_ARGS__), code)

static inline bool refuse_name(struct refusal *refusal, enum h248_error_code code,
                               const struct h248_name *name)
{
    h248_name_format(name, refusal->detail, sizeof(refusal->detail));
    return refuse_with(refusal, code);
}

static inline bool refuse_value(struct refusal *refusal, enum h248_error_code code,
                                const struct h248_parameter *parameter)
{
    h248_parameter_format(parameter, refusal->detail, sizeof(refusal->detail));
    return refuse_with(refusal, code);
}

static inline bool refuse_for_memory(struct refusal *refusal)
{
    return refuse(refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "out of memory");
}
