/* What trgw-ibcf was asked to do, from its command line and the gateway's configuration. */
#pragma once

#include "controlplane/h248/codec.h"
#include "shared/config/config.h"

#define EXIT_USAGE 2
#define SIDES 2
#define MAX_WINDOW 1024

/* A family of IP_NONE means that there is none. */
struct endpoint {
    struct ip_address address;
    uint16_t port;
};

struct side_options {
    char realm[CONFIG_REALM_NAME_SIZE]; /* empty: the gateway's default */
    uint8_t family;
    struct endpoint remote; /* of the first call */
};

enum ending {
    ENDING_RELEASE, /* after `duration_ms` */
    ENDING_WAIT,    /* release on a signal */
    ENDING_KEEP,
};

struct options {
    struct endpoint listen;
    struct endpoint gateway; /* none: wherever the registration comes from */
    enum h248_encoding encoding;
    enum dscp_format dscp_format;
    uint64_t timeout_ms;
    unsigned window;

    uint32_t calls;
    struct side_options sides[SIDES];
    bool rtcp;
    bool filter;
    uint32_t police_rate; /* bytes a second; 0: off */
    uint32_t police_burst;
    struct h248_number dscp;
    uint32_t heartbeat_s;
    uint32_t inactivity_s;

    uint64_t churn_ms;
    uint64_t duration_ms;
    enum ending ending;
    const char *calls_path;
    const char *release_path;
    bool show;
    bool json;
};

/* Exits with EXIT_USAGE on a mistake, and with 0 after --help or --version. */
void options_parse(int argc, char **argv, struct options *options);
