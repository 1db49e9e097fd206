/* Modify and AuditValue: each matching termination in turn, as a command of its own. */
#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/commands/execution.h"
#include "controlplane/call/reports/reports.h"

static const char *unsupported_descriptor(const struct h248_command *command)
{
    if (command->digit_map)
        return "DigitMap";
    if (command->modem)
        return "Modem";
    if (command->mux)
        return "Mux";
    if (command->event_buffer && command->event_buffer->list)
        return "EventBuffer";
    return command->statistics && command->statistics->list ? "Statistics" : NULL;
}

bool apply_descriptors(struct execution *execution, struct termination *termination,
                       const struct h248_command *command, struct h248_command *reply)
{
    struct change *change = &execution->change;
    const char *unsupported = unsupported_descriptor(command);

    if (unsupported)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_DESCRIPTOR, "%s", unsupported);
    termination->head.touched_ms = execution->calls->now_ms;
    return (!command->media || media_apply(change, termination, command->media, reply)) &&
           attributes_check_mixing(execution, command) &&
           (!command->events || events_apply(change, termination, command->events)) &&
           (!command->signals || signals_apply(change, termination, command->signals)) &&
           (!command->audit || audit_termination(change, termination, command->audit, reply));
}

static bool modify(struct execution *execution, const struct h248_command *command,
                   struct termination *termination, struct h248_command *reply)
{
    struct change *change = &execution->change;
    struct realm *realm = realm_of(execution->calls, termination);
    unsigned place = context_place_of(&change->context, termination);

    attributes_apply_priority(execution);
    if (!attributes_apply_topology(execution, NULL) ||
        !media_find_realm(change, command->media, &realm) ||
        !apply_descriptors(execution, termination, command, reply) ||
        !reply_prepare(execution, reply) || !change_accept(change))
        return false;
    execution->attributes_due = false;
    /* What was observed for the old Events descriptor is not reported under the new one. */
    if (command->events)
        execution->calls->contexts.slots[change->slot].places[place].reports_due &=
            REPORT_SERVICE_STATE;
    return true;
}

static bool audit(struct execution *execution, const struct h248_command *command,
                  const struct termination *termination, struct h248_command *reply)
{
    return (!command->audit ||
            audit_termination(&execution->change, termination, command->audit, reply)) &&
           reply_prepare(execution, reply);
}

static bool run_on_target(struct execution *execution, const struct h248_command *command,
                          const struct target *target, bool answer)
{
    struct calls *calls = execution->calls;
    struct change *change = &execution->change;

    change_begin(change, calls, target->slot, execution->arena);

    struct termination *termination =
        context_find_termination(&change->context, target->termination_id);
    uint32_t context_id = change->context.head.id;
    unsigned place = context_place_of(&change->context, termination);
    struct h248_termination_id *name = termination_id_of(calls, termination, execution->arena);
    struct h248_command *reply = reply_new(execution, command, name);

    calls->contexts.slots[target->slot].places[place].mentioned_ms = calls->now_ms;
    if (!reply)
        refuse_for_memory(&change->refusal);
    if (!reply || !(command->kind == H248_MODIFY ? modify(execution, command, termination, reply)
                                                 : audit(execution, command, termination, reply))) {
        change_abandon(change);
        return reply_command_error(execution, context_id, command, name);
    }
    if (answer)
        reply_attach(execution, context_id, reply);
    return true;
}

static bool run_on_targets(struct execution *execution, const struct h248_command *command,
                           const struct targets *targets, bool answer_each)
{
    bool all_succeeded = true;

    for (unsigned i = 0; i < targets->count && !execution->ended; i++)
        all_succeeded &= run_on_target(execution, command, &targets->list[i], answer_each);
    return all_succeeded;
}

bool run_modify_or_audit(struct execution *execution, const struct h248_command *command,
                         struct h248_termination_id *id)
{
    struct refusal *refusal = &execution->change.refusal;
    struct targets targets;

    if (!targets_find(execution, id, &targets))
        return reply_command_error(execution, execution->context_id, command, id);
    if (targets.incomplete) {
        refuse(refusal, H248_ERROR_RESPONSE_TOO_BIG, "more than %d terminations match",
               MAX_TARGETS);
        return reply_command_error(execution, execution->context_id, command, id);
    }
    /* Descriptors cannot be merged into one wildcarded reply, so those are answered one by one. */
    if (!targets.wildcard || !command->wildcard_reply || command->media ||
        (command->audit && (command->audit->tokens != 0 || command->audit->items)))
        return run_on_targets(execution, command, &targets, true);

    struct h248_command *reply = reply_new(execution, command, id);
    if (!reply_prepare(execution, reply))
        return reply_command_error(execution, execution->context_id, command, id);
    reply_attach(execution, execution->context_id, reply);
    return run_on_targets(execution, command, &targets, false);
}
