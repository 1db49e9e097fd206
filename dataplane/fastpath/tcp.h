/*
 * TCP runs end to end. The gateway only remembers which port an active peer connects from, since
 * that is not signalled (RFC 4145). If both peers connect, each SYN goes to the port that the other
 * has shown, and they see a simultaneous open.
 */
#pragma once

#include "dataplane/fastpath/general.h"

/* How long an open connection must be silent before one from another port may replace it. */
#define TCP_ABANDONED_MS 10000

/* Learns from the segment. False if it belongs to another connection than the stream's. */
bool tcp_follow_connection(struct worker *worker, const struct arrival *arrival);

/* In network order; 0 if neither signalled nor learnt. `rule` forwards from a slot in use. */
uint16_t tcp_destination_port(struct worker *worker, const uint8_t *tcp, const struct rule *rule);

/* Lowers the MSS in a SYN to what both realms carry. The checksum is left to the caller. */
void tcp_clamp_mss(uint8_t *tcp, const struct local_address *ingress,
                   const struct local_address *egress);
