/* What the operator sees of one control association. Threading: the event loop alone. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "shared/address.h"

struct association;
struct controller_config;
struct virtual_gateway;

#define COUNTED_COMMANDS 8 /* by enum h248_command_kind */
#define FIRST_COUNTED_ERROR 400
#define COUNTED_ERRORS 200

/* Bucket i counts the replies that took over bound i - 1 and at most bound i; the last has none. */
#define LATENCY_BOUNDS 12
static const uint32_t latency_bounds_us[LATENCY_BOUNDS] = {
    50, 100, 250, 500, 1000, 2500, 5000, 10000, 25000, 100000, 250000, 1000000};

/* Since this process started. */
struct association_counters {
    uint64_t messages_received;
    uint64_t messages_sent;
    uint64_t messages_malformed;
    uint64_t messages_from_strangers; /* not from one of the controller's addresses: ignored */
    uint64_t messages_lost;           /* by a full receive buffer */
    uint64_t send_failures;

    uint64_t requests_received;  /* each transaction once */
    uint64_t duplicate_requests; /* answered from the reply cache, or dropped */
    uint64_t overload_refusals;  /* requests whose new call was refused for overload */
    uint64_t pendings_sent;
    uint64_t replies_evicted; /* left the cache unacknowledged, before their time */
    uint64_t commands[COUNTED_COMMANDS];
    uint64_t errors[COUNTED_ERRORS]; /* that we sent, by code - FIRST_COUNTED_ERROR */

    uint64_t requests_sent;
    uint64_t retransmissions;
    uint64_t requests_unanswered;
    uint64_t requests_refused; /* answered with an error */
    uint64_t registrations;

    /* From a request's arrival at the socket to its reply. */
    uint64_t latency_buckets[LATENCY_BOUNDS + 1];
    uint64_t latency_sum_us;
};

struct association_status {
    const struct controller_config *config;
    struct virtual_gateway *calls;
    /* waiting, resolving, connecting, registering or registered */
    const char *state;
    bool registered;
    bool in_service;            /* as last told to the controller */
    bool controller_in_service; /* false after its Forced or Graceful ServiceChange */
    struct ip_text address;     /* in use or being tried; may be empty */
    const char *transport;      /* udp, or which SCTP stack */
    unsigned version;           /* 0 before the first registration */
    uint64_t state_age_ms;
    size_t cached_replies;
    size_t cached_reply_bytes;
    const struct association_counters *counters;
};

/* The pointers hold until the loop goes on. */
struct association_status association_status(const struct association *association);
