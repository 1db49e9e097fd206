/*
 * The configuration file that all programs read, as plain values with the defaults filled in.
 * A loaded configuration never changes, so any thread may read it; a reload makes a new one.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "shared/address.h"
#include "shared/config/controller.h"
#include "shared/config/dataplane.h"
#include "shared/config/limits.h"
#include "shared/config/media.h"
#include "shared/log.h"

#define CONFIG_FORMAT_VERSION 1
#define CONFIG_DEFAULT_PATH "/etc/trgw/trgw.conf"

struct realm_config {
    char name[CONFIG_REALM_NAME_SIZE];
    unsigned port; /* index into config.ports */
    struct ip_prefix *addresses;
    unsigned address_count;
    uint16_t first_port;
    uint16_t last_port;
    struct ip_address gateway_v4; /* family IP_NONE when there is none */
    struct ip_address gateway_v6;
    uint16_t vlan; /* 0: untagged */
    uint16_t mtu;
    uint8_t dscp;            /* for streams without ds/dscp */
    bool copy_dscp;          /* such streams keep the code point that arrived instead */
    bool clear_ecn;          /* unless ecnrous asks for transparency */
    uint64_t bandwidth_kbps; /* the most that b=AS may add up to; 0: no limit */
    unsigned line;           /* of the section, for messages */
};

struct config {
    char *path;

    char run_dir[CONFIG_PATH_SIZE]; /* absolute */
    bool run_dir_configured;
    uint32_t max_contexts;
    uint32_t max_flows;        /* one for each local port in use */
    uint32_t max_sessions;     /* streams that the media workers handle at one time */
    uint32_t media_capacity;   /* per cent of a CPU that admission may book for those */
    uint32_t priority_reserve; /* per cent of each port pool kept for priority calls */
    uint64_t reply_cache_bytes;
    enum log_level log_level;
    struct host_port metrics; /* an empty host: no HTTP listener */
    bool metrics_configured;  /* false: the default, which another gateway may already hold */

    struct dataplane_config dataplane;
    struct media_config media;
    struct port_config ports[CONFIG_MAX_PORTS];
    unsigned port_count;
    struct realm_config *realms; /* the first is the default */
    unsigned realm_count;
    struct controller_config controllers[CONFIG_MAX_CONTROLLERS];
    unsigned controller_count;
};

/* Returns NULL after writing each mistake to `errors` as a line "FILE:LINE: cause". */
struct config *config_load(const char *path, FILE *errors);
/* The same for a file's bytes; `path` only labels the messages. */
struct config *config_parse(const char *path, const void *bytes, size_t length, FILE *errors);
/* Finds a running gateway even while its file has mistakes elsewhere. */
bool config_load_run_dir(const char *path, char run_dir[CONFIG_PATH_SIZE], FILE *errors);
void config_free(struct config *config);
