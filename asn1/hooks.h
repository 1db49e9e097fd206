/* Where asn1c's runtime takes its memory from, and what it does when an assertion fails. */
#pragma once

#include <stddef.h>

struct asn1_hooks {
    void *(*allocate)(void *context, size_t size); /* never freed singly; does not return NULL */
    void (*give_up)(void *context);                /* does not return */
    void *context;
};

/* Each thread sets its own before it calls the runtime. */
extern _Thread_local struct asn1_hooks asn1_hooks;
