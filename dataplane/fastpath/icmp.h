/* The ICMP that the gateway speaks. Answers go back to the MAC address that the cause came from. */
#pragma once

#include "dataplane/fastpath/worker.h"

/* For each core. */
#define ICMP_ERRORS_PER_SECOND 100
#define ICMP_ERROR_BURST 50
#define ICMP_ECHOES_PER_SECOND 10000
#define ICMP_ECHO_BURST 500

enum icmp_error {
    ICMP_ERROR_TTL,
    ICMP_ERROR_TOO_BIG, /* its value is the MTU, in the terms of the packet's family */
    ICMP_ERROR_SOURCE_ROUTE,
};

/* About a UDP or TCP packet that arrived at `local`, if the rate limit allows. */
void icmp_send_error(struct worker *worker, const struct local_address *local,
                     const struct packet *packet, enum icmp_error error, uint32_t value);

/* Answers an echo request. */
enum drop_reason icmp_receive(struct worker *worker, const struct local_address *local,
                              const struct packet *packet);
