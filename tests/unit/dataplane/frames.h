/* Writes and reads frames byte by byte, with checksums from scratch and none of the gateway's code.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "shared/address.h"

#define FRAME_MOST_BYTES 2048
#define DATAGRAM_MOST_BYTES 65536
#define DATAGRAM_MOST_FRAMES 160

struct test_frame {
    uint8_t bytes[FRAME_MOST_BYTES];
    size_t length;
    unsigned port;
};

enum test_checksum {
    CHECKSUM_RIGHT,
    CHECKSUM_WRONG,
    CHECKSUM_ZERO,
    CHECKSUM_UNFINISHED,
};

struct test_datagram {
    unsigned port;
    uint16_t vlan;
    uint8_t to_mac[6];
    uint8_t from_mac[6];
    struct ip_address source;
    struct ip_address destination;
    uint8_t protocol;
    uint8_t ttl;
    uint8_t tos;
    bool dont_fragment;
    uint32_t flow_label;
    bool has_options;     /* harmless IPv4 options, or IPv6 destination options */
    size_t fragment_size; /* payload bytes in each fragment; 0: whole */

    uint16_t source_port;
    uint16_t destination_port;
    uint8_t tcp_flags;
    uint16_t mss; /* 0: no such option */
    enum test_checksum checksum;
    const uint8_t *data;
    size_t data_length;
};

struct ip_address address_of(const char *text);
/* The MAC address that a test's host has. */
void mac_of(const struct ip_address *address, uint8_t mac[6]);
uint16_t plain_checksum(const uint8_t *bytes, size_t length);

size_t transport_length(const struct test_datagram *datagram);
/* Returns the number of frames. */
size_t frames_write(const struct test_datagram *datagram, uint32_t id, struct test_frame *frames);
/* The bytes from the IP header on. */
size_t frame_ip_length(const struct test_frame *frame);

/*
 * Reads one datagram from frames in order, and returns how many it took; 0 if a header is wrong.
 * Its data lasts until the next call. For ICMP the ports are its type and code, and the data all of
 * it.
 */
size_t frames_read(const struct test_frame *frames, size_t count, struct test_datagram *datagram);

/* An ARP or neighbour discovery message. */
struct test_discovery {
    bool is_question;
    bool to_everyone;
    unsigned port;
    uint16_t vlan;
    struct ip_address sender;
    struct ip_address target; /* of a question */
    uint8_t mac[6];
};

void discovery_write(const struct test_discovery *message, struct test_frame *frame);
bool discovery_read(const struct test_frame *frame, struct test_discovery *message);
