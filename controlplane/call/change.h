/*
 * One command's work on a copy of one context. It ends in change_accept, which stages the copy for
 * the next commit, or in change_abandon, which leaves no trace.
 */
#pragma once

#include "controlplane/call/load.h"

#define CHANGE_MAX_PORTS (CONTEXT_MAX_TERMINATIONS * TERMINATION_MAX_STREAMS * 2)

struct port_list {
    unsigned count;
    struct {
        struct local_address *address;
        uint16_t port;
    } ports[CHANGE_MAX_PORTS];
};

struct change {
    struct calls *calls;
    struct virtual_gateway *gateway;
    uint32_t slot; /* NO_SLOT while the context is new, and once it is gone */
    struct refusal refusal;
    struct context_load load_before;
    struct port_list taken;
    struct port_list given_up;
    struct context context;
};

void change_begin(struct change *change, struct calls *calls, uint32_t slot);
/* The context is empty, and has no id yet. */
void change_begin_new(struct change *change, struct calls *calls, struct virtual_gateway *gateway);

void change_take_port(struct change *change, struct local_address *address, uint16_t port);
/* The stream is left without ports. They only become free when the change is accepted. */
void change_give_up_ports(struct change *change, const struct termination *termination,
                          struct stream *stream);
void change_remove_termination(struct change *change, struct termination *termination);

/* A context without terminations is deleted. False sets the refusal; the caller then abandons. */
bool change_accept(struct change *change);
void change_abandon(struct change *change);
