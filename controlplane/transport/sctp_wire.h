/*
 * Mends two things in the packets that usrsctp sends. It knows no routes, so it would use one
 * source address on every path, or leave the choice to a kernel that knows nothing of `local`.
 * And it answers a SHUTDOWN ACK that belongs to another program.
 *
 * Threading: the event loop adds and removes; any thread of usrsctp sends. One mutex guards both.
 */
#pragma once

#include "controlplane/transport/sctp_stack.h"

struct wire_association {
    struct wire_association *next;
    struct sctp_request request;
    /* The last choice, which spares most packets a look at the routes. */
    struct ip_address destination, source;
    uint64_t chosen_ms;
};

/* Before usrsctp starts. 0: it has no UDP port. */
void sctp_wire_set_udp_port(uint16_t port);
void sctp_wire_add(struct wire_association *association, const struct sctp_request *request);
void sctp_wire_remove(struct wire_association *association);
