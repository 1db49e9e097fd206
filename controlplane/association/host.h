/* What all associations share. The gateway owns it, and polls them after changing it. */
#pragma once

#include "controlplane/association/overload.h"
#include "controlplane/association/trace.h"
#include "controlplane/call/calls.h"
#include "controlplane/h248/arena.h"
#include "controlplane/transport/transport.h"

enum service_order {
    ORDER_SERVE,
    ORDER_DRAIN,
    ORDER_FORCED_STOP,
};

/* Threading: the event loop alone. */
struct association_host {
    struct loop *loop;
    const struct config *config;
    struct store *store;
    struct calls *calls;
    transport_opener *open_transport;
    struct h248_arena arena; /* for one message at a time */
    struct overload overload;
    enum service_order order;

    bool (*dataplane_works)(const struct association_host *host);
    bool dataplane_up;
    uint64_t dataplane_lost_ms; /* when it went, or when we started */
    uint64_t dataplane_checked_ms;

    /* Associations start it early when they have given the call layer background work. */
    struct timer *poll_timer;
    trace_hook *trace;
    void *trace_user;
};

/* Brings `dataplane_up` up to date. That takes a system call, so at most once a millisecond. */
void host_watch_dataplane(struct association_host *host, uint64_t now_ms);
/* The per cent of new calls that controllers should shed, for lack of time or of contexts. */
unsigned host_congestion(const struct association_host *host);
