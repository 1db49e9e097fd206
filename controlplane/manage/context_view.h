/* Calls as JSON. Scripts rely on the fields: add, never rename. */
#pragma once

#include <jansson.h>

#include "controlplane/call/inspect.h"
#include "controlplane/gateway.h"

/* A field that is zero does not narrow the search. */
struct context_search {
    uint32_t cursor;
    uint32_t limit;
    struct ip_address address; /* of a Local or a Remote */
    uint32_t port;             /* of the same descriptor */
};

/* A bounded slice of the search, which may be empty. "next" is the cursor, or null at the end. */
json_t *view_context_page(const struct gateway *gateway, const struct context_search *search);
/* With rules, drops and the diagnosis. */
json_t *view_context(const struct gateway *gateway, const struct context *context);
/* The indices of its flows, for a capture. */
json_t *view_context_flows(const struct gateway *gateway, const struct context *context);
