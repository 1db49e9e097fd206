/*
 * The file in memory that joins the two processes and outlives both. It holds indices, never
 * pointers, and everything in it can be rebuilt from the configuration and the saved calls.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "shared/address.h"
#include "shared/config/config.h"
#include "shared/failure.h"
#include "shared/tables/flow.h"
#include "shared/tables/session.h"
#include "shared/tables/status.h"

#define TABLES_MAGIC UINT64_C(0x4c42415457475254) /* "TRGWTABL" */
#define TABLES_LAYOUT_VERSION 1

/* Twice the configured most, because a slot that is configured away keeps its place. */
#define TABLES_MAX_SLOTS (2 * CONFIG_MAX_ADDRESSES)
#define TABLES_MAX_PORT_ENTRIES (UINT32_C(1) << 28)

#define TABLES_HUGE_PAGE ((size_t)2 << 20)

/* In run_dir. Tables are only as good as the calls that they were compiled from. */
#define SAVED_STATE_FILE "calls.state"

/*
 * One of our addresses on one link (port and VLAN), with its range of local ports.
 *
 * Threading: read and written only under the set-up lock, by tables_sync_network and
 * tables_copy_network. An index is never given to another address.
 */
struct address_slot {
    char port_name[CONFIG_NAME_SIZE];
    struct ip_prefix prefix; /* our address, and the length of its subnet */
    struct ip_address gateway;
    bool active; /* false: no longer configured */
    uint16_t vlan;
    uint16_t mtu;
    uint16_t first_port;
    uint32_t port_count;
    uint32_t first_entry; /* where its ports start in port_entries */
};

/* The same in every layout version, so that any release can name another's. */
struct tables_identity {
    uint64_t magic;
    uint32_t layout_version;
    char run_dir[CONFIG_PATH_SIZE];
};

/* What the sizes of all arrays follow from. */
struct tables_capacity {
    uint32_t flows;
    uint32_t sessions;
};

struct tables_header {
    struct tables_identity identity;
    struct tables_capacity capacity;

    /* Changed under the set-up lock. The generation moves last. */
    uint32_t slot_count;
    _Atomic uint32_t network_generation;

    /* Advanced by the control plane after it has replaced entries. Starts at 1. */
    _Alignas(CACHE_LINE) _Atomic uint64_t epoch;

    /* Advanced by the control plane after it has changed any session entry. */
    _Alignas(CACHE_LINE) _Atomic uint64_t session_generation;

    _Alignas(CACHE_LINE) struct dataplane_status dataplane;
    struct leg_event_ring leg_events[SESSION_MAX_WORKERS];
    struct address_slot slots[TABLES_MAX_SLOTS];
};

enum tables_role {
    TABLES_DATA_PLANE,
    TABLES_CONTROL_PLANE,
};

/* One process's view. The capacities are private copies, so they are safe to bound indices with. */
struct tables {
    struct tables_header *header;
    struct rule *rules;
    struct flow *flows;
    struct flow_detail *flow_details;
    port_entry *port_entries;
    uint32_t rule_capacity;
    uint32_t flow_capacity;

    session_entry *session_entries;
    struct session *sessions;
    struct leg_state *leg_states;
    uint32_t session_entry_capacity;
    uint32_t session_capacity;
    uint32_t leg_state_capacity;

    struct tables_capacity capacity;
    enum tables_role role;
    int file;
    int run_dir; /* an open directory, which also carries the set-up lock */
    bool huge_pages;
    size_t mapped_size;
    char path[CONFIG_PATH_SIZE];
};

/*
 * Creates run_dir and the tables, or joins those that exist, and claims the role until the
 * process ends. The slots then follow `config`, unless a running control plane already has them
 * in its charge. For the data plane, `ready` is cleared and every reader is offline and unused.
 */
struct tables *tables_open(const struct config *config, enum tables_role role,
                           struct failure *failure);
/* The file stays, and with it the calls; without any open port, the last to leave removes it. */
void tables_close(struct tables *tables);

/* Whether the other role's process is running. A system call. */
bool tables_peer_running(const struct tables *tables);

/* Makes the active slots those of `config`, and moves the network generation. All or nothing. */
bool tables_sync_network(struct tables *tables, const struct config *config,
                         struct failure *failure);

/* A private copy of the slots. Each active slot's entries are checked to lie within the file. */
struct network_copy {
    uint32_t generation;
    uint32_t slot_count;
    struct address_slot slots[];
};

/* May wait for the set-up lock, so never on a poll core. Release with free(); NULL: no memory. */
struct network_copy *tables_copy_network(const struct tables *tables);

/* The active slot of one configured address, or -1. */
int network_find_slot(const struct network_copy *network, const struct config *config,
                      const struct realm_config *realm, const struct ip_address *address);
