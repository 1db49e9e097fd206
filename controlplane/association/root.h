/* The ROOT termination: its properties, its audits and its events. */
#pragma once

#include "controlplane/h248/message.h"
#include "shared/config/controller.h"

struct association;

/* Stored. */
enum root_event {
    ROOT_EVENT_INACTIVITY = 1 << 0,
    ROOT_EVENT_OVERLOAD = 1 << 1,
    ROOT_EVENT_CONGESTION = 1 << 2,
    ROOT_EVENT_REALMS = 1 << 3,
};

#define MIT_ABSENT UINT32_MAX

/* What the controller has set. Stored. */
struct root_descriptors {
    uint32_t settings[ROOT_SETTING_COUNT]; /* 0: as configured */
    uint32_t request_id;
    uint32_t events; /* enum root_event bits */
    uint32_t mit;    /* in units of 10 ms */
};

/* Names end to end, each with its NUL. */
struct name_list {
    char *names;
    size_t length;
};

struct root {
    struct root_descriptors descriptors;
    unsigned notifying; /* enum root_event bits: a Notify is under way */

    uint64_t inactivity_from_ms;
    unsigned overload_notices_due;
    unsigned overload_notices_under_way;
    unsigned told_reduction;
    uint64_t reduction_told_ms;

    struct name_list told_realms; /* available, as far as the controller knows */
    struct name_list telling_realms;
    uint32_t realm_generation;
    bool realms_checked; /* at that generation */

    uint64_t paced_ms;
    uint64_t notify_credit; /* in thousandths of a request */
};

uint32_t root_setting(const struct association *association, enum root_setting setting);
/* For call_request. `user` is the association. */
bool root_run_command(void *user, const struct h248_command *command, struct h248_command *reply);
/* These return NULL or the error. */
struct h248_error *root_audit(struct association *association, const struct h248_audit *audit,
                              struct h248_command *reply);
struct h248_error *root_audit_capabilities(struct association *association,
                                           const struct h248_audit *audit,
                                           struct h248_command *reply);
enum h248_item_id root_event_item(enum root_event event);
enum h248_service_state root_service_state(const struct association *association);
/* Never NULL. */
struct h248_error *root_error(struct association *association, enum h248_error_code code,
                              const char *detail);

void root_note_new_calls(struct association *association, unsigned count);
/* Sends the notifications that are due, of ROOT and of the terminations, at the configured pace. */
void notify_controller(struct association *association);

/* realm_changes.c. These return false without memory. */
bool name_list_set(struct name_list *list, const char *names, size_t length);
bool realms_take_as_told(struct association *association);
void realms_notify(struct association *association);
/* Empties the arena, and starts the Notify of an event on ROOT. NULL: no memory. */
struct h248_event *root_observe(struct association *association, enum root_event event,
                                struct h248_action **action);
