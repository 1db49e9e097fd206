#include "controlplane/call/refusal.h"

#include <stdarg.h>
#include <stdio.h>

struct refusal *refusal_describe(struct refusal *refusal, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(refusal->detail, sizeof(refusal->detail), format, arguments);
    va_end(arguments);
    return refusal;
}
