/* The configured realms with their addresses, and what the calls use of them. */
#pragma once

#include "controlplane/call/port_pool.h"
#include "shared/config/config.h"
#include "shared/tables/tables.h"

#define INTERFACE_NAME_MAX 51

struct local_address {
    struct ip_address ip;
    struct realm *realm;
    struct port_pool *ports;
    uint32_t slot;
    uint32_t first_entry; /* in the tables, of the realm's first port */
};

/* What survives a reload. */
struct realm_load {
    uint64_t bandwidth_kbps;
    uint32_t terminations[CONFIG_MAX_CONTROLLERS]; /* by virtual gateway */

    uint64_t last_up_ms;
    bool available;
    bool out_of_service; /* the link has been down for long enough to tell the controllers */
    bool outage_unreported[CONFIG_MAX_CONTROLLERS]; /* the ServiceChange is still to be sent */
    bool notify_outage[CONFIG_MAX_CONTROLLERS];     /* each termination is reported too */
};

struct realm {
    const struct realm_config *config;
    uint64_t key;
    char interface[INTERFACE_NAME_MAX + 1]; /* its part of a termination's name */
    struct local_address *addresses;        /* config->address_count of them */
    struct realm_load load;
};

struct realms {
    struct realm *all; /* in the order of the configuration */
    unsigned count;
    struct realm **by_key;
    struct local_address *addresses;
    struct local_address **by_ip;
    unsigned address_count;
};

/* Every port is free, and no address has its slot yet. */
struct realms *realms_new(const struct config *config);
void realms_free(struct realms *realms);
bool realms_bind_slots(struct realms *realms, const struct config *config,
                       const struct network_copy *network);
/* Whether `next` still has every realm and address that a call uses. */
bool realms_can_replace(const struct realms *current, const struct config *current_config,
                        const struct realms *next, const struct config *next_config,
                        struct failure *failure);
/* Moves the pools and loads over. Both must be bound to their slots. */
void realms_inherit(struct realms *next, struct realms *current);

struct realm *realms_by_key(const struct realms *realms, uint64_t key);
/* The exact name wins; H.248 text is free to change the letter case. */
struct realm *realms_by_name(const struct realms *realms, const char *name, size_t length);
struct realm *realms_by_interface(const struct realms *realms, const char *name, size_t length);
struct local_address *realms_find_address(const struct realms *realms, const struct realm *realm,
                                          const struct ip_address *ip);

uint32_t realm_termination_count(const struct realm *realm);
/* The first of that family, or of any for IP_NONE. */
struct local_address *realm_first_address(const struct realm *realm, uint8_t family);

struct port_census {
    uint64_t all;
    uint64_t free;
};

struct port_census realm_count_ports(const struct realm *realm, uint8_t family);
/* The address of that family that has the longest-free port, or NULL. */
struct local_address *realm_offer_port(const struct realm *realm, uint8_t family, unsigned count,
                                       struct port_offer *offer);

enum route {
    ROUTE_NONE,
    ROUTE_ON_LINK,
    ROUTE_GATEWAY,
    ROUTE_HAIRPIN,
};

enum route realms_route(const struct realms *realms, const struct realm *from,
                        const struct ip_address *to);
