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

enum ice_agent_kind {
    ICE_FULL,
    ICE_LITE,
};

/* How the controller writes ds/dscp. The examples are all code point 46. */
enum dscp_format {
    DSCP_FORMAT_PLAIN,    /* 2E */
    DSCP_FORMAT_OCTET,    /* B8: the whole DS octet */
    DSCP_FORMAT_MIRRORED, /* 1D: that octet with its bits reversed */
};

enum controller_tokens {
    CONTROLLER_TOKENS_LONG,
    CONTROLLER_TOKENS_SHORT,
};

/* The writable properties of the H.248 root package, in its order. Times are in ms. */
enum root_setting {
    ROOT_EXECUTION_TIME,
    ROOT_CONTROLLER_EXECUTION_TIME,
    ROOT_PENDING_TIME,
    ROOT_CONTROLLER_PENDING_TIME,
    ROOT_CONTROLLER_PENDING_LIMIT,
    ROOT_PENDING_LIMIT,
    ROOT_SETTING_COUNT,
};

#define ROOT_SETTING_MAX 600000
#define REPLY_LIFETIME_MAX_MS 600000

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
    enum controller_tokens tokens;
    struct host_port dns_server; /* an empty host: the system's */
    uint16_t udp_port;           /* of SCTP in UDP, as the next */
    uint16_t controller_udp_port;
    uint32_t sctp_heartbeat_ms;
    uint32_t restart_delay_ms;
    uint32_t request_timeout_ms; /* T-MAX */
    uint32_t reply_lifetime_ms;  /* LONG-TIMER */
    uint32_t dataplane_timeout_ms;
    uint32_t inactivity_time_ms; /* for it/ito without mit */
    uint32_t notify_rate;
    uint32_t root_settings[ROOT_SETTING_COUNT];
    enum dscp_format dscp_format;
    enum ice_agent_kind ice;
    bool merge_local_control; /* a LocalControl descriptor changes only what it names */
    uint32_t heartbeat_s;     /* for hangterm/thb without timerx */
    uint32_t media_timeout_s; /* for adid/ipstop without dt */
    unsigned line;            /* of the section, for messages */
};

static inline uint16_t controller_default_port(const struct controller_config *controller)
{
    return controller->encoding == CONTROLLER_ENCODING_BINARY ? 2945 : 2944;
}
