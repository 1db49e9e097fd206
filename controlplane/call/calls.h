/*
 * The call layer: every context of the gateway, and the commands that act on them.
 *
 * For each request: calls_execute, then stage the encoded reply in the store, then calls_commit,
 * then send. Several requests may share one commit. Commit before any other call into this
 * header, and never commit the store directly while a request's changes are staged.
 *
 * Threading: the event loop alone. Time only comes in as `now_ms`, so tests can drive it.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "controlplane/state/store.h"
#include "shared/config/config.h"
#include "shared/failure.h"
#include "shared/tables/tables.h"

struct h248_action;
struct h248_arena;
struct h248_command;
struct h248_transaction;

struct calls;
/* One controller's share of the gateway. It sees only the contexts that it made. */
struct virtual_gateway;

/*
 * Takes over the saved calls and makes the tables agree with them. It may discard a damaged
 * store, so read store_origin and other records afterwards. `config` must outlive its use.
 */
struct calls *calls_open(const struct config *config, struct tables *tables, struct store *store,
                         uint64_t now_ms, struct failure *failure);
/* The calls stay in the store and in the tables. */
void calls_close(struct calls *calls);

/*
 * Moves to a new configuration, tables included, or changes nothing and says why: what calls
 * still use cannot be taken away. After success the old configuration may be freed.
 */
bool calls_reconfigure(struct calls *calls, const struct config *config, struct failure *failure);

/* The pointer holds for as long as a controller of that name is configured. */
struct virtual_gateway *calls_virtual_gateway(struct calls *calls, const char *controller_name);
uint32_t calls_context_count(const struct calls *calls);
uint32_t virtual_gateway_context_count(const struct virtual_gateway *gateway);

struct call_request {
    struct virtual_gateway *gateway;
    const struct h248_transaction *transaction;
    struct h248_arena *arena; /* for the reply */
    uint64_t now_ms;
    unsigned version;
    bool binary;
    size_t reply_limit; /* the bytes that the encoded reply may take; beyond them, error 533 */

    /* The error for an Add that would create a context, or 0 to admit it. */
    uint16_t refuse_ordinary;
    uint16_t refuse_priority;

    /*
     * Runs a Modify, AuditValue or ServiceChange on ROOT in the null context. `reply` already has
     * its kind and termination. Returns false after putting an error into it.
     */
    bool (*run_root_command)(void *user, const struct h248_command *command,
                             struct h248_command *reply);
    void *user;
};

struct call_result {
    /* The reply's actions. NULL means that the arena ran out at once, and nothing was run. */
    struct h248_action *actions;
    unsigned contexts_asked; /* Adds that would create a context, admitted or not */
    /* The reply is final, and safe to cache, but goes out when virtual_gateway_sweeping ends. */
    bool hold_reply;
};

struct call_result calls_execute(struct calls *calls, const struct call_request *request);

/* Commits the store, with all that others have staged in it, then publishes the flows. */
void calls_commit(struct calls *calls);

/* Whether a large wildcard Subtract is still releasing contexts; also true after a restart. */
bool virtual_gateway_sweeping(const struct virtual_gateway *gateway);
/* Releases all its contexts, as a wildcard Subtract does, and commits. False: no room to save. */
bool virtual_gateway_release_all(struct calls *calls, struct virtual_gateway *gateway);

/*
 * Runs timers, follows the links and does one slice of background work. Call every 50 ms, and
 * again soon, between requests, for as long as it returns true.
 */
bool calls_poll(struct calls *calls, uint64_t now_ms);

/* `realm` indexes config.realms. The generation moves whenever an answer may have changed. */
bool calls_realm_available(const struct calls *calls, unsigned realm);
uint32_t calls_realm_generation(const struct calls *calls);

/*
 * What the gateway has to tell a controller about terminations: Notify and ServiceChange. They
 * wait here, merged, until the association takes them at its own pace. A termination has at most
 * one under way, until virtual_gateway_report_done, which is due whether it was answered or not.
 */
struct call_report {
    struct h248_action *action;
    uint32_t ticket;
};

bool virtual_gateway_has_reports(const struct virtual_gateway *gateway);
bool virtual_gateway_next_report(struct calls *calls, struct virtual_gateway *gateway,
                                 struct h248_arena *arena, struct call_report *report);
/* The context that a report was about; 0 if it has ended, or if it was about several. */
uint32_t virtual_gateway_report_context(const struct calls *calls, uint32_t ticket);
void virtual_gateway_report_done(struct calls *calls, uint32_t ticket);
