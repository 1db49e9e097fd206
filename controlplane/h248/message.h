/*
 * One model of H.248.1 versions 1 to 3, for requests and replies, behind both encodings.
 *
 * Nodes live in an arena, and lists are linked through `next`. A decoded message points into the
 * input as well as the arena: both must outlive it. One thread at a time uses a message.
 */
#pragma once

#include "controlplane/h248/descriptors.h"

#define H248_EACH(node, list) for (__typeof__(*(list)) *node = (list); node; node = node->next)

#define H248_CONTEXT_NULL 0U
#define H248_CONTEXT_CHOOSE 0xfffffffeU
#define H248_CONTEXT_ALL 0xffffffffU

/* In the order of the binary encoding. */
enum h248_command_kind {
    H248_ADD,
    H248_MOVE,
    H248_MODIFY,
    H248_SUBTRACT,
    H248_AUDIT_CAPABILITY,
    H248_AUDIT_VALUE,
    H248_NOTIFY,
    H248_SERVICE_CHANGE,
};

/* A command or its reply. A descriptor that is NULL was left out. */
struct h248_command {
    struct h248_command *next;
    enum h248_command_kind kind;
    bool optional;       /* O- */
    bool wildcard_reply; /* W- */
    /* An audit reply of the form "= Context {...}": the context's terminations, or an error. */
    bool lists_context;
    /*
     * Set by the decoders on a request that is well-formed but has a descriptor that does not
     * belong (447), or repeats a descriptor (448) or a field such as Mode (456). Answer the command
     * with this error instead of running it.
     */
    enum h248_error_code refusal;
    unsigned empty_descriptors;               /* replies: enum h248_audit_token bits */
    struct h248_termination_id *terminations; /* at least one, unless lists_context */

    struct h248_media *media;
    struct h248_events *events, *event_buffer, *observed_events;
    struct h248_signals *signals;
    struct h248_statistics *statistics;
    struct h248_audit *audit;
    struct h248_package_version *packages;
    struct h248_service_change *service_change;
    struct h248_digit_map *digit_map;
    struct h248_modem *modem;
    struct h248_mux *mux;
    struct h248_error *error;
};

enum h248_topology_direction {
    H248_TOPOLOGY_BOTHWAY,
    H248_TOPOLOGY_ISOLATE,
    H248_TOPOLOGY_ONEWAY,
    H248_TOPOLOGY_ONEWAY_EXTERNAL, /* version 3 */
    H248_TOPOLOGY_ONEWAY_BOTH,     /* version 3 */
};

struct h248_topology {
    struct h248_topology *next;
    struct h248_termination_id *from, *to;
    enum h248_topology_direction direction;
    struct h248_number stream; /* version 2 */
};

struct h248_context_id {
    struct h248_context_id *next;
    uint32_t id;
};

struct h248_context_attributes {
    struct h248_number priority;
    enum h248_flag emergency;
    struct h248_topology *topology;
    enum h248_flag ieps; /* version 3, as the rest */
    struct h248_parameter *properties;
    struct h248_context_id *contexts;
};

enum h248_select_logic {
    H248_SELECT_ABSENT,
    H248_SELECT_AND,
    H248_SELECT_OR
};

struct h248_context_audit {
    bool topology, emergency, priority;
    bool ieps;                         /* version 3, as the rest */
    struct h248_parameter *properties; /* with a value: selects */
    struct h248_number select_priority;
    enum h248_flag select_emergency, select_ieps;
    enum h248_select_logic select_logic;
};

struct h248_action {
    struct h248_action *next;
    uint32_t context_id;
    struct h248_context_attributes *attributes;
    struct h248_context_audit *audit; /* requests */
    struct h248_command *commands, *last_command;
    struct h248_error *error; /* replies: follows the commands */
};

/* In the order of the binary encoding. */
enum h248_transaction_kind {
    H248_REQUEST,
    H248_PENDING,
    H248_REPLY,
    H248_RESPONSE_ACK,
    H248_SEGMENT_REPLY, /* version 3 */
};

struct h248_ack {
    struct h248_ack *next;
    uint32_t first, last; /* equal for a single id */
};

struct h248_transaction {
    struct h248_transaction *next;
    enum h248_transaction_kind kind;
    uint32_t id;
    bool id_missing;            /* only from h248_decode_leniently */
    bool immediate_ack;         /* replies */
    bool last_segment;          /* version 3 */
    struct h248_number segment; /* version 3 */
    struct h248_action *actions, *last_action;
    struct h248_error *error; /* replies: sent instead of the actions */
    struct h248_ack *acks;
};

struct h248_authentication {
    uint32_t spi, sequence;
    uint8_t length; /* 12 to 32 */
    uint8_t data[32];
};

struct h248_message {
    unsigned version;
    struct h248_mid mid;
    struct h248_authentication *authentication;
    struct h248_transaction *transactions, *last_transaction;
    struct h248_error *error; /* sent instead of the transactions */
};
