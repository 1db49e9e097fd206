/* ServiceChange on ROOT after registration: what each side has told the other about its service. */
#pragma once

#include "controlplane/h248/message.h"

struct association;

enum announcement {
    ANNOUNCE_IN_SERVICE,
    ANNOUNCE_DRAINING,
    ANNOUNCE_FAILED,
    ANNOUNCE_STOPPED,
    /* These two leave the state as it is. */
    ANNOUNCE_NEW_PACKAGES,
    ANNOUNCE_NEW_CAPABILITIES,
    ANNOUNCE_NOTHING,
};

enum controller_service {
    CONTROLLER_IN_SERVICE,
    CONTROLLER_LEAVING,
    CONTROLLER_OUT_OF_SERVICE,
};

struct service_state {
    enum announcement told;
    enum announcement under_way;
    /* Hashes of what the controller believes us to have; 0 before the first registration. */
    uint64_t told_packages;
    uint64_t told_capabilities;
    uint64_t packages;
    uint64_t capabilities;

    enum controller_service controller;
};

/* Also after a reload. */
void service_state_configure(struct association *association);
void service_state_registered(struct association *association);
/* Sends the ServiceChange that is due, if any. Only while registered. */
void service_state_announce(struct association *association);
void service_state_take_leave(struct association *association);
bool service_state_settled(const struct association *association);
/* TS 29.238 5.8.8: nothing else is sent while a ServiceChange other than Graceful is open. */
bool service_state_allows_requests(const struct association *association);
bool dataplane_stays_away(const struct association *association);

/* The controller's own ServiceChange. Returns NULL or the error. */
struct h248_error *service_state_obey(struct association *association,
                                      const struct h248_command *command);
bool announces_cold_boot(const struct h248_transaction *request);

enum service_reason {
    REASON_SERVICE_RESTORED = 900,
    REASON_COLD_BOOT = 901,
    REASON_WARM_BOOT = 902,
    REASON_DIRECTED_CHANGE = 903,
    REASON_OUT_OF_SERVICE = 905,
    REASON_IMPENDING_FAILURE = 908,
    REASON_PACKAGES_CHANGE = 916,
    REASON_CAPABILITY_CHANGE = 917,
};

/* Empties the arena, and starts a ServiceChange on ROOT. NULL: no memory. */
struct h248_service_change *service_change_on_root(struct association *association,
                                                   enum h248_method method,
                                                   enum service_reason reason,
                                                   struct h248_action **action);
/* The Services descriptor in the reply to one; an empty one if there is none. */
const struct h248_service_change *service_change_in(const struct h248_transaction *reply);
