/* One transaction request being run, and the reply that grows with it. */
#pragma once

#include "controlplane/call/change.h"
#include "controlplane/call/pattern.h"
#include "controlplane/h248/message.h"

struct execution {
    struct calls *calls;
    const struct call_request *request;
    struct h248_arena *arena;
    struct call_result result;

    struct h248_transaction reply;
    size_t reply_size;              /* an upper estimate, once encoded */
    struct h248_error *spare_error; /* for when the arena has no room for another */
    struct h248_action *spare_action;
    const struct h248_command *prepared; /* the last reply that was measured */
    size_t prepared_size;
    bool ended; /* not even after an optional command can the transaction go on */

    /* The action being run. */
    const struct h248_action *action;
    uint32_t context_id; /* CHOOSE until an Add has made the context */
    bool reply_started;  /* reply.last_action answers this action */
    bool attributes_due; /* they go with the first change, so a failed command undoes them too */
    bool chosen_triples_due; /* the topology of $ goes with the first Add */

    struct change change;
};

/* reply.c */

/* A reply to a command, not yet part of the transaction. NULL when the arena is full. */
struct h248_command *reply_new(struct execution *execution, const struct h248_command *command,
                               struct h248_termination_id *termination);
/* Refuses, in execution->change, a reply that is too big or that the arena could not hold. */
bool reply_prepare(struct execution *execution, const struct h248_command *reply);
/* The reply to the current action, for that context. NULL when the arena is full. */
struct h248_action *reply_action(struct execution *execution, uint32_t context_id);
/* Cannot fail after reply_prepare. */
void reply_attach(struct execution *execution, uint32_t context_id, struct h248_command *reply);
/* These answer with the refusal in execution->change, and return false. */
bool reply_command_error(struct execution *execution, uint32_t context_id,
                         const struct h248_command *command,
                         struct h248_termination_id *termination);
bool reply_action_error(struct execution *execution);
/* Whether that many replies that only name a termination would fit. */
bool reply_has_room_for_names(const struct execution *execution, size_t count);
/* Books that room, for what is put into the reply without reply_attach. */
void reply_count_names(struct execution *execution, size_t count);

/* targets.c */

struct target {
    uint32_t slot;
    uint32_t termination_id;
};

/* More than would fit in one reply. */
#define MAX_TARGETS 2048

struct targets {
    struct pattern pattern;
    bool wildcard;
    bool incomplete; /* there are more than MAX_TARGETS */
    unsigned count;
    struct target list[MAX_TARGETS]; /* those of one context stand together */
};

bool pattern_read(struct execution *execution, const struct h248_termination_id *id,
                  struct pattern *pattern);
/* Refuses, in execution->change, an id that matches nothing in the action's context. */
bool targets_find(struct execution *execution, const struct h248_termination_id *id,
                  struct targets *targets);
/* One termination, in whichever of the controller's contexts. Refuses a wildcard. */
bool targets_find_anywhere(struct execution *execution, const struct h248_termination_id *id,
                           struct targets *targets);
/* What a name says under the controller's profile. */
struct h248_termination execution_read_name(const struct execution *execution,
                                            const struct h248_termination_id *id);
/* NO_SLOT unless the context exists and is this controller's. */
uint32_t execution_find_context(const struct execution *execution, uint32_t context_id);

/* attributes.c */

bool attributes_check(struct execution *execution);
/* Priority and Emergency, before the command's descriptors, because admission depends on them. */
void attributes_apply_priority(struct execution *execution);
/* `added` is the termination that the command adds, or NULL. */
bool attributes_apply_topology(struct execution *execution, const struct termination *added);
/* Refuses a termination that would hear two others, where the profile means a conference by it. */
bool attributes_check_mixing(struct execution *execution, const struct h248_command *command);
/* For an action that has attributes and no command that would carry them. */
bool attributes_run_alone(struct execution *execution);

/* context_audit.c */

bool context_audit_check(struct execution *execution);
/* After the action's commands. */
bool context_audit_run(struct execution *execution);

/* The commands. Each puts its replies in, and returns false if one is an error. */

bool run_add(struct execution *execution, const struct h248_command *command,
             struct h248_termination_id *id);
bool run_modify_or_audit(struct execution *execution, const struct h248_command *command,
                         struct h248_termination_id *id);
bool run_subtract(struct execution *execution, const struct h248_command *command,
                  struct h248_termination_id *id);
bool run_move(struct execution *execution, const struct h248_command *command,
              struct h248_termination_id *id);

/* What Add and Move share. A place is for a termination in execution->change; NULL refuses. */
void begin_in_action_context(struct execution *execution);
bool check_context_limit(struct execution *execution);
struct termination *find_free_place(struct execution *execution);
/* The descriptors that Add, Modify and Move share. */
bool apply_descriptors(struct execution *execution, struct termination *termination,
                       const struct h248_command *command, struct h248_command *reply);
