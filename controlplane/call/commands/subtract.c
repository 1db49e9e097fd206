/* Subtract. */
#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/commands/execution.h"
#include "controlplane/call/statistics.h"

/* A reply with statistics takes the room of this many that only name their termination. */
#define NAMES_PER_STATISTICS 8

/* NULL for none. A profile without statistics ignores the Audit descriptor. */
static const struct h248_audit *audit_of(const struct execution *execution,
                                         const struct h248_command *command)
{
    static const struct h248_audit statistics = {.tokens = H248_AUDIT_STATISTICS};

    if (!profile_has_statistics(execution->request->gateway->profile))
        return NULL;
    if (!command->audit)
        return &statistics;
    return command->audit->tokens != 0 || command->audit->items ? command->audit : NULL;
}

static struct h248_command *prepare_answer(struct execution *execution,
                                           const struct h248_command *command,
                                           const struct termination *termination)
{
    const struct h248_audit *audit = audit_of(execution, command);
    struct h248_command *reply = reply_new(
        execution, command, termination_id_of(execution->calls, termination, execution->arena));

    if (reply && audit && !audit_termination(&execution->change, termination, audit, reply))
        return NULL;
    return reply_prepare(execution, reply) ? reply : NULL;
}

/* Removes the targets of one context together. Returns how many, or 0 after an error. */
static unsigned subtract_in_context(struct execution *execution, const struct h248_command *command,
                                    const struct target *targets, unsigned left, bool answer)
{
    struct change *change = &execution->change;
    struct h248_command *replies[CONTEXT_MAX_TERMINATIONS];
    unsigned count = 0;

    change_begin(change, execution->calls, targets[0].slot, execution->arena);
    attributes_apply_priority(execution);
    if (!attributes_apply_topology(execution, NULL))
        return 0;
    for (; count < left && targets[count].slot == targets[0].slot; count++) {
        struct termination *termination =
            context_find_termination(&change->context, targets[count].termination_id);

        if (answer && !(replies[count] = prepare_answer(execution, command, termination)))
            return 0;
        change_remove_termination(change, termination);
    }
    if (!change_accept(change))
        return 0;

    execution->attributes_due = false;
    for (unsigned i = 0; answer && i < count; i++)
        reply_attach(execution, change->context.head.id, replies[i]);
    return count;
}

static bool subtract_targets(struct execution *execution, const struct h248_command *command,
                             const struct targets *targets, bool answer_each)
{
    for (unsigned done = 0, count; done < targets->count; done += count) {
        count = subtract_in_context(execution, command, &targets->list[done], targets->count - done,
                                    answer_each);
        if (count == 0)
            return false;
    }
    return true;
}

static bool begin_sweep(struct execution *execution, const struct pattern *pattern)
{
    if (!sweep_begin(execution->calls, execution->request->gateway, pattern))
        return refuse(&execution->change.refusal, H248_ERROR_TEMPORARILY_BUSY,
                      "no room for another wildcard Subtract");
    execution->result.hold_reply = true;
    return true;
}

static bool subtract(struct execution *execution, const struct h248_command *command,
                     struct h248_termination_id *id)
{
    size_t names_each = audit_of(execution, command) ? NAMES_PER_STATISTICS : 1;
    struct targets targets;

    if (!targets_find(execution, id, &targets))
        return false;
    /* A list too long to send is wildcarded even unasked (5.17.2.5), rather than refused. */
    if (!targets.wildcard || (!command->wildcard_reply && !targets.incomplete &&
                              reply_has_room_for_names(execution, targets.count * names_each)))
        return subtract_targets(execution, command, &targets, true);

    struct h248_command *reply = reply_new(execution, command, id);
    if (!reply_prepare(execution, reply) ||
        !(targets.incomplete ? begin_sweep(execution, &targets.pattern)
                             : subtract_targets(execution, command, &targets, false)))
        return false;
    reply_attach(execution, execution->context_id, reply);
    return true;
}

bool run_subtract(struct execution *execution, const struct h248_command *command,
                  struct h248_termination_id *id)
{
    return subtract(execution, command, id) ||
           reply_command_error(execution, execution->context_id, command, id);
}
