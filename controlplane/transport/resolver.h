/* Finds the addresses behind a controller's domain name, without blocking the event loop. */
#pragma once

#include "controlplane/loop/loop.h"
#include "controlplane/transport/endpoint.h"

#define RESOLVER_MAX_ADDRESSES 32

struct resolved_address {
    struct endpoint endpoint;
    uint64_t identity; /* the same for all the addresses of one host and port */
};

struct resolution {
    struct resolved_address addresses[RESOLVER_MAX_ADDRESSES]; /* in the order to try */
    unsigned count;
    uint32_t ttl_s;    /* the shortest of all the records used */
    const char *error; /* a constant, if count is 0 */
};

struct question {
    /* Without a port, SRV records come first, and then the name's own addresses. */
    const struct host_port *host;
    const char *service; /* such as "_megaco-h248._udp" */
    uint16_t default_port;
    const struct host_port *server; /* an empty host: those of /etc/resolv.conf */
};

struct lookup;
/* The lookup is gone when this runs, which is never from inside resolver_start. */
typedef void resolver_callback(void *user, const struct resolution *resolution);

/* NULL if it could not start. */
struct lookup *resolver_start(struct loop *loop, const struct question *question,
                              resolver_callback *callback, void *user);
void resolver_cancel(struct lookup *lookup);

uint64_t host_identity(const char *host, uint16_t port);
