/*
 * The descriptors of H.248.1 versions 1 to 3. All zero means absent, so a new node is an empty
 * descriptor. Where an enum starts with ABSENT, the rest follows the order of the binary encoding.
 */
#pragma once

#include "controlplane/h248/errors.h"
#include "controlplane/h248/identifiers.h"
#include "controlplane/h248/parameter.h"

/* AUDITED, here and below, is the bare token in an individual audit. */
enum h248_flag {
    H248_FLAG_ABSENT,
    H248_FLAG_OFF,
    H248_FLAG_ON,
    H248_FLAG_AUDITED
};

struct h248_error {
    enum h248_error_code code;
    struct h248_text text; /* any octets: the encoders replace what their syntax cannot hold */
};

struct h248_timestamp {
    bool present;
    uint32_t date; /* yyyymmdd */
    uint32_t time; /* hhmmss and hundredths */
};

/* Exists only in binary. */
struct h248_non_standard {
    struct h248_text identifier; /* still encoded */
    struct h248_text data;
};

enum h248_mode {
    H248_MODE_ABSENT,
    H248_MODE_SEND_ONLY,
    H248_MODE_RECEIVE_ONLY,
    H248_MODE_SEND_RECEIVE,
    H248_MODE_INACTIVE,
    H248_MODE_LOOPBACK,
    H248_MODE_AUDITED,
};

struct h248_local_control {
    enum h248_mode mode;
    enum h248_relation mode_relation; /* an audit in text may select with an inequality */
    enum h248_flag reserve_value, reserve_group;
    struct h248_parameter *properties;
};

/*
 * Local or Remote. `text` is SDP whichever the encoding, without white space around it and with
 * braces unescaped; lines end in LF or CRLF and may be indented, and the last need not end. Each
 * "v=" after the first line starts an alternative. Binary package properties appear as lines
 * "a=h248item:package/property=value".
 */
struct h248_sdp {
    struct h248_text text;
    /* Only if `text` would not give the same binary again: the groups as they came. */
    struct h248_property_group *groups;
    /* The first binary property that is neither an SDP line nor a known package item. */
    const struct h248_parameter *foreign;
    struct h248_number audited_group; /* individual audits in binary */
};

struct h248_property_group {
    struct h248_property_group *next;
    struct h248_parameter *properties;
};

/* A Statistics descriptor, which may be empty. */
struct h248_statistics {
    struct h248_parameter *list;
};

struct h248_stream {
    struct h248_stream *next;
    uint16_t id;
    bool implicit; /* written without a Stream descriptor: id is 1, and it is the only stream */
    struct h248_local_control *control;
    struct h248_sdp *local, *remote;
    struct h248_statistics *statistics; /* version 3 */
};

enum h248_service_state {
    H248_STATE_ABSENT,
    H248_STATE_TEST,
    H248_STATE_OUT_OF_SERVICE,
    H248_STATE_IN_SERVICE,
    H248_STATE_AUDITED,
};

struct h248_termination_state {
    enum h248_service_state service_state;
    enum h248_relation state_relation; /* as mode_relation */
    enum h248_flag event_buffer;       /* ON is LockStep */
    struct h248_parameter *properties;
};

struct h248_media {
    struct h248_termination_state *state;
    struct h248_stream *streams;
};

/* A modem or multiplex type: its number in binary, or an "X-" name that exists only in text. */
struct h248_bearer_type {
    struct h248_bearer_type *next;
    uint8_t number;
    struct h248_text extension;
};

struct h248_modem {
    struct h248_bearer_type *types;
    struct h248_parameter *properties;
    struct h248_non_standard *non_standard;
};

#define H248_MUX_NX64K 4 /* version 2 */

struct h248_mux {
    struct h248_bearer_type type;
    struct h248_termination_id *terminations;
    struct h248_non_standard *non_standard;
};

enum h248_digit_timer {
    H248_TIMER_START,
    H248_TIMER_SHORT,
    H248_TIMER_LONG,
    H248_TIMER_DURATION, /* version 2 */
    H248_TIMER_COUNT,
};

struct h248_digit_map {
    struct h248_text name;     /* text */
    struct h248_number number; /* the name in binary */
    struct h248_number timers[H248_TIMER_COUNT];
    struct h248_text body; /* data is NULL if there is only a name */
};

enum h248_signal_type {
    H248_SIGNAL_TYPE_ABSENT,
    H248_SIGNAL_BRIEF,
    H248_SIGNAL_ON_OFF,
    H248_SIGNAL_TIME_OUT,
};

enum h248_signal_direction {
    H248_DIRECTION_ABSENT,
    H248_DIRECTION_INTERNAL,
    H248_DIRECTION_EXTERNAL,
    H248_DIRECTION_BOTH,
};

enum h248_completion {
    H248_COMPLETION_TIME_OUT = 1 << 0,
    H248_COMPLETION_BY_EVENT = 1 << 1,
    H248_COMPLETION_BY_SIGNALS = 1 << 2,
    H248_COMPLETION_OTHER = 1 << 3,
    H248_COMPLETION_ITERATION = 1 << 4, /* version 3 */
};

/* A signal, or with list_id a signal list, of which only `list` is used. */
struct h248_signal {
    struct h248_signal *next;
    struct h248_name name;
    struct h248_parameter *parameters;
    struct h248_number stream, duration;
    enum h248_signal_type type;
    unsigned notify_completion; /* enum h248_completion bits */
    enum h248_flag keep_active;
    enum h248_signal_direction direction; /* version 3, as the next two */
    struct h248_number request_id, intersignal_delay;
    struct h248_number list_id;
    struct h248_signal *list;
};

struct h248_signals {
    struct h248_signal *list;
};

enum h248_notify_behaviour {
    H248_NOTIFY_ABSENT,
    H248_NOTIFY_IMMEDIATE,
    H248_NOTIFY_REGULATED,
    H248_NOTIFY_NEVER,
};

struct h248_embedded {
    struct h248_events *events;
    struct h248_signals *signals;
};

/* What a requested event does besides being reported. */
struct h248_event_actions {
    enum h248_flag keep_active;
    struct h248_digit_map *digit_map;
    struct h248_embedded embedded;
    enum h248_notify_behaviour notify; /* version 3, as the rest */
    struct h248_embedded regulated;
    bool reset_events;
};

struct h248_event {
    struct h248_event *next;
    struct h248_name name;
    struct h248_parameter *parameters;
    struct h248_number stream;
    struct h248_timestamp timestamp;    /* observed events */
    struct h248_event_actions *actions; /* requested events */
};

#define H248_REQUEST_ALL 0xffffffffU

/* Events, ObservedEvents, or EventBuffer, which has no request id. */
struct h248_events {
    struct h248_number request_id;
    struct h248_event *list;
};

/* An entry of a Packages descriptor. Only the package part of the name is used. */
struct h248_package_version {
    struct h248_package_version *next;
    struct h248_name name;
    uint16_t version;
};

enum h248_audit_token {
    H248_AUDIT_MUX = 1 << 0,
    H248_AUDIT_MODEM = 1 << 1,
    H248_AUDIT_MEDIA = 1 << 2,
    H248_AUDIT_EVENTS = 1 << 3,
    H248_AUDIT_SIGNALS = 1 << 4,
    H248_AUDIT_DIGIT_MAP = 1 << 5,
    H248_AUDIT_STATISTICS = 1 << 6,
    H248_AUDIT_OBSERVED_EVENTS = 1 << 7,
    H248_AUDIT_PACKAGES = 1 << 8,
    H248_AUDIT_EVENT_BUFFER = 1 << 9,
};

/*
 * An individual audit (version 2): a descriptor that names what is wanted, with H248_RELATION_NONE
 * and the AUDITED values. In version 3 a real value selects the terminations that have it.
 */
struct h248_audit_item {
    struct h248_audit_item *next;
    enum h248_audit_token kind;
    union {
        struct h248_media *media;
        struct h248_events *events;   /* EVENTS and EVENT_BUFFER: one event */
        struct h248_signals *signals; /* at most one signal */
        struct h248_digit_map *digit_map;
        struct h248_statistics *statistics; /* one statistic */
        struct h248_package_version *package;
    };
};

struct h248_audit {
    unsigned tokens; /* enum h248_audit_token bits: whole descriptors */
    struct h248_audit_item *items;
};

enum h248_method {
    H248_METHOD_ABSENT,
    H248_METHOD_FAILOVER,
    H248_METHOD_FORCED,
    H248_METHOD_GRACEFUL,
    H248_METHOD_RESTART,
    H248_METHOD_DISCONNECTED,
    H248_METHOD_HANDOFF,
    H248_METHOD_EXTENSION, /* text only */
};

/* The Services descriptor. A reply has only address, mgc_id, version, profile and timestamp. */
struct h248_service_change {
    enum h248_method method;
    struct h248_text method_extension;
    uint16_t reason;              /* 0 if absent, or if the text starts with no number */
    struct h248_text reason_text; /* all of it, "901 Cold Boot"; if empty, the number is sent */
    bool reason_unwrapped;        /* it came in binary without its inner tag and length */
    struct h248_number delay, version;
    struct h248_mid address, mgc_id;
    struct h248_text profile; /* the name alone; empty if absent */
    uint8_t profile_version;
    struct h248_timestamp timestamp;
    struct h248_audit *info;           /* version 2 */
    bool incomplete;                   /* version 3 */
    struct h248_parameter *extensions; /* text only */
    struct h248_non_standard *non_standard;
};
