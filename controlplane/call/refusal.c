#include "controlplane/call/refusal.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A refusal is logged, and the SDP that it quotes may have run together with a key. */
static void cut_off_secrets(char *detail)
{
    static const char *const starts[] = {"inline:", "ice-pwd:", "key-mgmt:"};

    for (size_t i = 0; i < ARRAY_SIZE(starts); i++) {
        char *found = strcasestr(detail, starts[i]);

        if (found)
            found[strlen(starts[i])] = '\0';
    }
}

struct refusal *refusal_describe(struct refusal *refusal, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(refusal->detail, sizeof(refusal->detail), format, arguments);
    va_end(arguments);
    cut_off_secrets(refusal->detail);
    return refusal;
}
