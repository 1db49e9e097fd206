/* The [controller] section. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "shared/config/limits.h"

#define CONTROLLER_MAX_ADDRESSES 16

enum controller_transport {
    CONTROLLER_TRANSPORT_UDP,
    CONTROLLER_TRANSPORT_SCTP,
    CONTROLLER_TRANSPORT_SCTP_OVER_UDP,
};

enum controller_encoding {
    CONTROLLER_ENCODING_TEXT,
    CONTROLLER_ENCODING_BINARY,
};

/* How the controller writes ds/dscp. The examples are all code point 46. */
enum dscp_format {
    DSCP_FORMAT_PLAIN,    /* 2E */
    DSCP_FORMAT_OCTET,    /* B8: the whole DS octet */
    DSCP_FORMAT_MIRRORED, /* 1D: that octet with its bits reversed */
};

struct controller_config {
    char name[CONFIG_NAME_SIZE];
    char profile[CONFIG_NAME_SIZE];
    struct host_port addresses[CONTROLLER_MAX_ADDRESSES]; /* in the order to try */
    unsigned address_count;
    struct host_port locals[CONTROLLER_MAX_ADDRESSES]; /* several only for SCTP multi-homing */
    unsigned local_count;
    enum controller_transport transport;
    enum controller_encoding encoding;
    char mid[CONFIG_HOST_SIZE]; /* from this section or [gateway]; empty: the local address */
    uint32_t restart_delay_ms;
    enum dscp_format dscp_format;
    bool merge_local_control; /* a LocalControl descriptor changes only what it names */
    uint32_t heartbeat_s;     /* for hangterm/thb without timerx */
    uint32_t media_timeout_s; /* for adid/ipstop without dt */
    unsigned line;            /* of the section, for messages */
};
