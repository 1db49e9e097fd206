/* The attributes of a context: Priority, Emergency and Topology. */
#include "controlplane/call/commands/execution.h"
#include "controlplane/call/flows/compiler.h"

#define MAX_PRIORITY 15

static bool is_chosen(const struct h248_termination_id *id)
{
    return h248_termination_read(id).id_is == H248_FIELD_CHOOSE;
}

bool attributes_check(struct execution *execution)
{
    const struct h248_context_attributes *attributes = execution->action->attributes;
    const struct profile *profile = execution->request->gateway->profile;
    struct refusal *refusal = &execution->change.refusal;

    if (execution->context_id == H248_CONTEXT_NULL || execution->context_id == H248_CONTEXT_ALL)
        return refuse(refusal, H248_ERROR_ILLEGAL_ACTION, "attributes need one context");
    if (attributes->ieps == H248_FLAG_ON || attributes->properties || attributes->contexts)
        return refuse(refusal, H248_ERROR_UNKNOWN_DESCRIPTOR,
                      "a context has only Priority, Emergency and Topology");
    if (attributes->emergency == H248_FLAG_ON && !profile->has_emergency)
        return refuse(refusal, H248_ERROR_UNKNOWN_DESCRIPTOR, "Emergency");
    if (attributes->priority.present && attributes->priority.value > MAX_PRIORITY)
        return refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "Priority=%u", attributes->priority.value);

    H248_EACH (triple, attributes->topology) {
        if (triple->direction >
            (profile->has_oneway ? H248_TOPOLOGY_ONEWAY : H248_TOPOLOGY_ISOLATE))
            return refuse(refusal, H248_ERROR_UNSUPPORTED_TOPOLOGY, "Oneway");
        if (triple->stream.present)
            return refuse(refusal, H248_ERROR_UNSUPPORTED_TOPOLOGY, "Stream=%u",
                          triple->stream.value);
        execution->chosen_triples_due |= is_chosen(triple->from) || is_chosen(triple->to);
    }
    execution->attributes_due = true;
    return true;
}

void attributes_apply_priority(struct execution *execution)
{
    const struct h248_context_attributes *attributes = execution->action->attributes;
    struct context_head *head = &execution->change.context.head;

    if (!execution->attributes_due)
        return;
    if (attributes->priority.present)
        head->priority = (uint8_t)attributes->priority.value;
    if (attributes->emergency != H248_FLAG_ABSENT)
        head->emergency = attributes->emergency == H248_FLAG_ON;
}

/* A bit for each place in the context that one end of a triple names. */
static bool find_places(struct execution *execution, const struct h248_termination_id *id,
                        const struct termination *added, unsigned *places)
{
    const struct context *context = &execution->change.context;
    struct pattern pattern = {.id = added ? added->head.id : 0};
    char name[H248_MAX_NAME_LENGTH];

    if (!is_chosen(id) && !pattern_read(execution, id, &pattern))
        return false;
    *places = 0;
    FOR_EACH_TERMINATION (termination, context)
        if (pattern_matches(&pattern, &termination->head))
            *places |= 1U << context_place_of(context, termination);
    if (*places != 0)
        return true;

    uint32_t slot = id_map_find(&execution->calls->contexts.by_termination, pattern.id);
    bool elsewhere =
        slot != NO_SLOT && slot != execution->change.slot &&
        execution->calls->contexts.slots[slot].gateway == execution->request->gateway->index;
    return refuse(&execution->change.refusal,
                  pattern.id == 0 ? H248_ERROR_NO_WILDCARD_MATCH
                  : elsewhere     ? H248_ERROR_NOT_IN_CONTEXT
                                  : H248_ERROR_UNKNOWN_TERMINATION,
                  "%s in Topology", h248_termination_format(id, name, sizeof(name)));
}

static void set_isolation(struct context *context, unsigned listeners, unsigned speakers,
                          bool isolate)
{
    FOR_EACH_TERMINATION (termination, context) {
        unsigned own = 1U << context_place_of(context, termination);
        uint8_t *isolated = &termination->head.isolated_from;

        if (listeners & own)
            *isolated = (uint8_t)(isolate ? *isolated | (speakers & ~own) : *isolated & ~speakers);
    }
}

bool attributes_apply_topology(struct execution *execution, const struct termination *added)
{
    if (!execution->attributes_due && !execution->chosen_triples_due)
        return true;

    H248_EACH (triple, execution->action->attributes->topology) {
        bool chosen = is_chosen(triple->from) || is_chosen(triple->to);
        unsigned from;
        unsigned to;

        if (chosen ? !added || !execution->chosen_triples_due : !execution->attributes_due)
            continue;
        if (!find_places(execution, triple->from, added, &from) ||
            !find_places(execution, triple->to, added, &to))
            return false;
        if (triple->direction == H248_TOPOLOGY_ONEWAY && from & to)
            return refuse(&execution->change.refusal, H248_ERROR_ILLEGAL_ACTION,
                          "Oneway with a termination at both ends");
        set_isolation(&execution->change.context, from, to,
                      triple->direction != H248_TOPOLOGY_BOTHWAY);
        set_isolation(&execution->change.context, to, from,
                      triple->direction == H248_TOPOLOGY_ISOLATE);
    }
    return true;
}

static unsigned count_speakers(const struct context *context, const struct termination *listener,
                               uint16_t stream_id)
{
    unsigned count = 0;

    FOR_EACH_TERMINATION (speaker, context) {
        const struct stream *stream = termination_find_stream(speaker, stream_id);

        count += stream && stream->control.mode & MODE_RECEIVE &&
                 terminations_connected(context, speaker, listener);
    }
    return count;
}

bool attributes_check_mixing(struct execution *execution, const struct h248_command *command)
{
    const struct context *context = &execution->change.context;

    if (!execution->request->gateway->profile->expects_mixing)
        return true;
    /* The tables never hold what the same action goes on to undo. */
    H248_EACH (later, command ? command->next : NULL)
        if (later->kind == H248_SUBTRACT)
            return true;
    FOR_EACH_TERMINATION (listener, context)
        FOR_EACH_STREAM (stream, listener)
            if (stream->control.mode & MODE_SEND &&
                count_speakers(context, listener, stream->head.id) > 1)
                return refuse(&execution->change.refusal, H248_ERROR_UNSUPPORTED_TOPOLOGY,
                              "%s would hear two others, and there is no conference bridge",
                              inspect_termination_name(execution->calls, listener).text);
    return true;
}

bool attributes_run_alone(struct execution *execution)
{
    struct change *change = &execution->change;
    uint32_t slot = execution_find_context(execution, execution->context_id);

    if (slot == NO_SLOT || (execution->chosen_triples_due && !execution->action->commands)) {
        refuse(&change->refusal, H248_ERROR_ILLEGAL_ACTION, "$ without an Add");
        return reply_action_error(execution);
    }

    struct h248_action *reply = reply_action(execution, execution->context_id);
    if (!reply) {
        refuse_for_memory(&change->refusal);
        return reply_action_error(execution);
    }
    change_begin(change, execution->calls, slot, execution->arena);
    attributes_apply_priority(execution);
    if (!attributes_apply_topology(execution, NULL) || !attributes_check_mixing(execution, NULL) ||
        !change_accept(change))
        return reply_action_error(execution);
    execution->attributes_due = false;
    /* The reply to an action cannot be empty. */
    if (!execution->action->commands)
        reply->attributes = execution->action->attributes;
    return true;
}
