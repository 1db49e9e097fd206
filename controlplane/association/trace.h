/* A look at every H.248 message that passes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct traced_message {
    const char *controller;
    bool outgoing;
    const char *peer; /* address and port */
    const void *data; /* text or binary, and not always well-formed */
    size_t length;
};

/* Runs in the middle of a request: it may queue output, and must not call into the gateway. */
typedef void trace_hook(void *user, const struct traced_message *message);
