/* Finds a controller that will have us, and another when it is lost. */
#pragma once

#include "controlplane/association/directory.h"
#include "controlplane/h248/message.h"
#include "controlplane/transport/transport.h"

struct association;

enum registration_state {
    REGISTRATION_WAITING, /* for the data plane, the restart delay or the next attempt */
    REGISTRATION_RESOLVING,
    REGISTRATION_CONNECTING,
    REGISTRATION_REGISTERING,
    REGISTRATION_REGISTERED,
    REGISTRATION_STATE_COUNT,
};

#define NO_ENTRY UINT8_MAX

/* A round goes through the directory, and each entry's addresses, once. */
struct candidate {
    unsigned entry;
    unsigned address;
    unsigned next_entry;
    unsigned skipped_entry; /* it has been tried in this round, or NO_ENTRY */
};

struct registration {
    enum registration_state state;
    uint64_t since_ms;
    struct timer timer;

    struct candidate candidate;
    struct peer peer;
    uint64_t peer_identity;
    unsigned failed_rounds;
    unsigned redirects;      /* in this round */
    unsigned offer;          /* which versions to try next */
    uint8_t profile_version; /* the one that we offer */
    bool handing_off;
    bool awaiting_dataplane;

    uint64_t known_identity; /* who last accepted us; 0: nobody has, so this is a cold boot */
    bool announced;          /* this process has been accepted */
};

/* `entry` of the directory is tried first. */
void registration_start(struct association *association, unsigned entry);
void registration_poll(struct association *association);
void registration_reconfigured(struct association *association, const struct host_port *in_use);

void registration_lost(struct association *association, const char *why);
/* These may run in the middle of a command. Without an address, they register in the same place. */
void registration_move(struct association *association, const struct h248_mid *to);
void registration_hand_off(struct association *association, const struct h248_mid *to);
/* An error that names no transaction. */
void registration_take_error(struct association *association, const struct h248_error *error);

void registration_on_resolved(struct directory *directory);
void registration_on_connected(void *user);
void registration_on_disconnected(void *user, const char *why);

bool is_registered(const struct association *association);
const char *registration_state_name(enum registration_state state);
