/* Turns modes, topology and properties into rules, so that nothing is left to decide per packet. */
#pragma once

#include "controlplane/call/context.h"
#include "controlplane/call/flows/flow_writer.h"
#include "controlplane/call/realms.h"

struct calls;

static inline uint32_t local_port_entry(const struct local_address *address, uint32_t port)
{
    return address->first_entry + port - address->realm->config->first_port;
}

/* Whether the topology lets `to` hear `from`. */
static inline bool terminations_connected(const struct context *context,
                                          const struct termination *from,
                                          const struct termination *to)
{
    return from != to && !(to->head.isolated_from & 1U << context_place_of(context, from));
}

/* Makes the tables say what the context says. False if the writer ran out of room part way. */
bool compile_context(struct flow_writer *writer, const struct calls *calls,
                     const struct context *context);
