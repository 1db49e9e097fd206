/*
 * Received ARP and neighbour discovery. A poll core only checks such a frame, and passes what it
 * says to the slow path at a bounded rate.
 */
#pragma once

#include "dataplane/fastpath/worker.h"

/* For each core. Strangers have an allowance of their own, so a flood cannot mute a next hop. */
#define DISCOVERY_PER_SECOND 10000
#define DISCOVERY_BURST 2000

enum {
    ARP_OPERATION = 6,
    ARP_SENDER_MAC = 8,
    ARP_SENDER = 14,
    ARP_TARGET_MAC = 18,
    ARP_TARGET = 24,
    ARP_SIZE = 28,

    ND_FLAGS = 4,
    ND_TARGET = 8,
    ND_SIZE = 24,
    ND_OPTION_UNIT = 8,
    ND_HOP_LIMIT = 255,
    ND_FLAG_SOLICITED = 0x40,
    ND_FLAG_OVERRIDE = 0x20,
};

/* The start of every ARP packet for IPv4 over Ethernet. */
#define ARP_PREAMBLE "\x00\x01\x08\x00\x06\x04"

enum drop_reason discovery_receive_arp(struct worker *worker, const struct packet *packet);

/* For a packet whose IP header has been parsed. */
bool discovery_is_nd(const struct packet *packet);
enum drop_reason discovery_receive_nd(struct worker *worker, const struct packet *packet);
