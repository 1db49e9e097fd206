/*
 * Carries whole H.248 messages to and from one controller.
 *
 * Threading: every call and callback is on the event loop, and no call here calls back at once.
 */
#pragma once

#include "controlplane/loop/loop.h"
#include "controlplane/transport/endpoint.h"
#include "shared/config/config.h"
#include "shared/failure.h"

#define TRANSPORT_BATCH 32
#define TRANSPORT_MAX_MESSAGE 65507 /* what UDP over IPv4 can carry */

struct peer {
    struct endpoint remote;
    struct ip_address local; /* where its message arrived, if we listen on every address */
};

struct parcel {
    struct peer peer;
    const void *data;
    size_t length;
    uint32_t waited_us; /* between its arrival and now */
};

struct delivery {
    const struct parcel *parcels;
    unsigned count;
    bool backlog;  /* more are waiting */
    uint32_t lost; /* by a full buffer, since the last delivery */
};

struct transport_listener {
    void (*receive)(void *user, const struct delivery *delivery);
    void (*connected)(void *user);
    /* The connection, or the attempt at one, is over. */
    void (*disconnected)(void *user, const char *why);
    void *user;
};

enum connect_result {
    CONNECT_FAILED,
    CONNECT_UNDER_WAY,
    CONNECT_DONE,
};

struct transport {
    const struct transport_operations *operations;
    const char *name;
    /* Loses nothing while connected, and hears only the peer that it is connected to. */
    bool reliable;
    struct endpoint local; /* the address may be unspecified */
};

struct transport_operations {
    /* A connection to the same peer is kept; one to another is closed in good order. */
    enum connect_result (*connect)(struct transport *transport, const struct endpoint *to,
                                   struct failure *failure);
    /* Drops a connection whose peer has stopped answering. */
    void (*abort)(struct transport *transport);
    /* At most TRANSPORT_BATCH. Returns how many could not be sent. */
    unsigned (*send)(struct transport *transport, const struct parcel *parcels, unsigned count);
    void (*close)(struct transport *transport);
};

/* It keeps no pointer into either configuration. */
typedef struct transport *transport_opener(struct loop *loop, const struct config *config,
                                           const struct controller_config *controller,
                                           const struct transport_listener *listener,
                                           struct failure *failure);

transport_opener transport_open;
transport_opener udp_open;
transport_opener sctp_open;

/* Before the process exits: gives closed connections a moment to deliver what they hold. */
void transports_finish(void);

/* Past the system's limit where the process is allowed to, and else up to it. */
void socket_enlarge_buffers(int socket, int bytes);
