/* The ContextAudit descriptor: a context's Topology and Priority. */
#include "controlplane/call/commands/execution.h"
#include "controlplane/call/flows/compiler.h"
#include "controlplane/h248/build.h"

/* In names: the triples of a full context, and the Priority. */
#define LARGEST_ANSWER (2 * CONTEXT_MAX_TERMINATIONS + 1)

bool context_audit_check(struct execution *execution)
{
    const struct h248_context_audit *audit = execution->action->audit;
    struct refusal *refusal = &execution->change.refusal;

    if (!execution->request->gateway->profile->has_context_audit)
        return refuse(refusal, H248_ERROR_UNKNOWN_DESCRIPTOR, "ContextAudit");
    if (audit->emergency || audit->ieps || audit->properties || audit->select_priority.present ||
        audit->select_emergency || audit->select_ieps)
        return refuse(refusal, H248_ERROR_NO_SUCH_AUDITED_ITEM,
                      "a context has only Priority and Topology");
    if (execution->context_id == H248_CONTEXT_NULL || execution->context_id == H248_CONTEXT_ALL ||
        (execution->context_id == H248_CONTEXT_CHOOSE && !execution->action->commands))
        return refuse(refusal, H248_ERROR_ILLEGAL_ACTION, "ContextAudit needs one context");
    return true;
}

static void report_pair(struct execution *execution, const struct termination *a,
                        const struct termination *b, struct h248_action *answer)
{
    bool forth = terminations_connected(&execution->change.context, a, b);
    bool back = terminations_connected(&execution->change.context, b, a);
    bool swapped = back && !forth;

    h248_add_topology(execution->arena, answer,
                      termination_id_of(execution->calls, swapped ? b : a, execution->arena),
                      termination_id_of(execution->calls, swapped ? a : b, execution->arena),
                      forth && back   ? H248_TOPOLOGY_BOTHWAY
                      : forth || back ? H248_TOPOLOGY_ONEWAY
                                      : H248_TOPOLOGY_ISOLATE);
}

bool context_audit_run(struct execution *execution)
{
    const struct h248_context_audit *audit = execution->action->audit;
    struct context *context = &execution->change.context;
    uint32_t slot = execution_find_context(execution, execution->context_id);
    struct h248_action answer = {0};

    /* The action's commands have deleted it, and their replies say so. */
    if (slot == NO_SLOT)
        return true;
    if (!reply_has_room_for_names(execution, LARGEST_ANSWER)) {
        refuse(&execution->change.refusal, H248_ERROR_RESPONSE_TOO_BIG, "ContextAudit");
        return reply_action_error(execution);
    }
    context_table_read(&execution->calls->contexts, slot, context);
    FOR_EACH_TERMINATION (a, context)
        FOR_EACH_TERMINATION (b, context)
            if (audit->topology && a < b)
                report_pair(execution, a, b, &answer);

    struct h248_context_attributes *attributes = h248_attributes_of(execution->arena, &answer);
    struct h248_action *reply = reply_action(execution, execution->context_id);
    if (!reply || execution->arena->failed) {
        refuse_for_memory(&execution->change.refusal);
        return reply_action_error(execution);
    }
    /* A lone termination has no triple, and the reply to an action cannot be empty. */
    if (audit->priority || !attributes->topology)
        attributes->priority = H248_NUMBER(context->head.priority);
    reply->attributes = attributes;
    reply_count_names(execution, LARGEST_ANSWER);
    return true;
}
