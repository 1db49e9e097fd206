/*
 * One command's work on a copy of one context. It ends in change_accept, which stages the copy for
 * the next commit, or in change_abandon, which leaves no trace.
 */
#pragma once

#include "controlplane/call/load.h"

#define CHANGE_MAX_PORTS (CONTEXT_MAX_TERMINATIONS * TERMINATION_MAX_STREAMS * 2)
#define CHANGE_ROOM 32768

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
    uint32_t slot;            /* NO_SLOT while the context is new, and once it is gone */
    struct h248_arena *arena; /* of the reply; NULL unless a command makes the change */
    struct refusal refusal;
    struct context_load load_before;
    struct port_list taken;
    struct port_list given_up;
    struct context context;

    /* Where the extras that it has written stay until they are saved. */
    size_t room_used;
    char room[CHANGE_ROOM];
};

void change_begin(struct change *change, struct calls *calls, uint32_t slot,
                  struct h248_arena *arena);
/* The context is empty, and has no id yet. */
void change_begin_new(struct change *change, struct calls *calls, struct virtual_gateway *gateway,
                      struct h248_arena *arena);

void change_take_port(struct change *change, struct local_address *address, uint16_t port);
/* The stream is left without ports. They only become free when the change is accepted. */
void change_give_up_ports(struct change *change, const struct termination *termination,
                          struct stream *stream);
void change_remove_termination(struct change *change, struct termination *termination);
/* Takes it out of the context with its ports, which it keeps in another. */
void change_detach_termination(struct change *change, struct termination *termination);

/* A context without terminations is deleted. False sets the refusal; the caller then abandons. */
bool change_accept(struct change *change);
/* Both or neither, for a termination that goes from one to the other. The refusal is in `to`. */
bool change_accept_move(struct change *from, struct change *to);
void change_abandon(struct change *change);
