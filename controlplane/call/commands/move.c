/* Move: a termination goes to another context with its ports, counters, events and signals. */
#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/commands/execution.h"
#include "controlplane/call/reports/reports.h"

/* The slot that holds it now, or NO_SLOT with a refusal. */
static uint32_t find_origin(struct execution *execution, const struct h248_termination_id *id,
                            uint32_t *termination_id)
{
    struct refusal *refusal = &execution->change.refusal;
    struct targets targets;
    char name[H248_MAX_NAME_LENGTH];

    if (!targets_find_anywhere(execution, id, &targets))
        return NO_SLOT;
    *termination_id = targets.list[0].termination_id;
    if (targets.list[0].slot == execution_find_context(execution, execution->context_id))
        refuse(refusal, H248_ERROR_ALREADY_IN_CONTEXT, "%s",
               h248_termination_format(id, name, sizeof(name)));
    /* It could escape into a context that the wildcard Subtract has already passed. */
    else if (virtual_gateway_sweeping(execution->request->gateway))
        refuse(refusal, H248_ERROR_TEMPORARILY_BUSY, "a wildcard Subtract is under way");
    else
        return targets.list[0].slot;
    return NO_SLOT;
}

/* What waits to be notified follows the termination. */
static bool accept_with_reports(struct change *from, struct change *to, uint32_t termination_id,
                                const struct h248_command *command)
{
    struct calls *calls = from->calls;
    uint32_t slot;
    struct place_state *place = context_table_place(&calls->contexts, termination_id, &slot);
    struct place_state carried = *place;

    place->events = NULL;

    bool accepted = change_accept_move(from, to);
    place = context_table_place(&calls->contexts, termination_id, &slot);
    *place = carried;
    if (accepted && command->events)
        place->reports_due &= REPORT_SERVICE_STATE;
    reports_resume(calls, slot, (unsigned)(place - calls->contexts.slots[slot].places));
    return accepted;
}

static bool move(struct execution *execution, const struct h248_command *command,
                 struct change *from, uint32_t termination_id)
{
    struct calls *calls = execution->calls;
    struct change *to = &execution->change;
    struct termination *leaving = context_find_termination(&from->context, termination_id);
    struct realm *realm = realm_of(calls, leaving);

    /* The call is not new, so neither overload nor draining keeps it from a context. */
    if (to->slot == NO_SLOT && !check_context_limit(execution))
        return false;

    struct termination *termination = find_free_place(execution);
    if (!termination)
        return false;
    *termination = *leaving;
    termination->head.isolated_from = 0;
    change_detach_termination(from, leaving);

    struct h248_command *reply =
        reply_new(execution, command, termination_id_of(calls, termination, execution->arena));
    if (!reply)
        return refuse_for_memory(&to->refusal);
    attributes_apply_priority(execution);
    if (!attributes_apply_topology(execution, NULL) ||
        !media_find_realm(to, command->media, &realm) ||
        !apply_descriptors(execution, termination, command, reply) ||
        !reply_prepare(execution, reply))
        return false;
    if (to->slot == NO_SLOT)
        to->context.head.id = context_table_new_context_id(&calls->contexts);
    if (!accept_with_reports(from, to, termination_id, command))
        return false;

    execution->context_id = to->context.head.id;
    execution->attributes_due = false;
    reply_attach(execution, execution->context_id, reply);
    return true;
}

bool run_move(struct execution *execution, const struct h248_command *command,
              struct h248_termination_id *id)
{
    uint32_t termination_id;
    uint32_t origin = find_origin(execution, id, &termination_id);
    struct change from;

    if (origin != NO_SLOT) {
        change_begin(&from, execution->calls, origin, execution->arena);
        begin_in_action_context(execution);
        if (move(execution, command, &from, termination_id))
            return true;
        change_abandon(&execution->change);
    }
    return reply_command_error(execution, execution->context_id, command, id);
}
