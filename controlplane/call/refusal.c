#include "controlplane/call/refusal.h"

#include <stdarg.h>
#include <stdio.h>

bool refuse(struct refusal *refusal, enum h248_error_code code, const char *format, ...)
{
    va_list arguments;

    refusal->code = code;
    va_start(arguments, format);
    vsnprintf(refusal->detail, sizeof(refusal->detail), format, arguments);
    va_end(arguments);
    return false;
}

bool refuse_name(struct refusal *refusal, enum h248_error_code code, const struct h248_name *name)
{
    refusal->code = code;
    h248_name_format(name, refusal->detail, sizeof(refusal->detail));
    return false;
}

bool refuse_value(struct refusal *refusal, enum h248_error_code code,
                  const struct h248_parameter *parameter)
{
    refusal->code = code;
    h248_parameter_format(parameter, refusal->detail, sizeof(refusal->detail));
    return false;
}

bool refuse_for_memory(struct refusal *refusal)
{
    return refuse(refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "out of memory");
}
