/* Add: a new termination, in a new context or beside others. */
#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/commands/execution.h"

#define DEFAULT_GROUP 1

void begin_in_action_context(struct execution *execution)
{
    struct change *change = &execution->change;

    if (execution->context_id == H248_CONTEXT_CHOOSE)
        change_begin_new(change, execution->calls, execution->request->gateway, execution->arena);
    else
        change_begin(change, execution->calls,
                     execution_find_context(execution, execution->context_id), execution->arena);
}

bool check_context_limit(struct execution *execution)
{
    const struct calls *calls = execution->calls;

    return calls->usage.contexts < calls->config->max_contexts ||
           refuse(&execution->change.refusal, H248_ERROR_NO_CONTEXT_IDS, "max_contexts is %u",
                  calls->config->max_contexts);
}

struct termination *find_free_place(struct execution *execution)
{
    struct change *change = &execution->change;
    struct termination *termination = change->context.terminations;

    if (context_termination_count(&change->context) >= change->gateway->profile->max_terminations) {
        refuse(&change->refusal, H248_ERROR_TOO_MANY_TERMINATIONS, "context %u is full",
               change->context.head.id);
        return NULL;
    }
    if (!context_table_lease_ids(&execution->calls->contexts)) {
        refuse(&change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "no room to save the call");
        return NULL;
    }
    while (termination->head.id != 0)
        termination++;
    return termination;
}

static bool admit_context(struct execution *execution)
{
    const struct call_request *request = execution->request;
    struct change *change = &execution->change;
    uint16_t code = context_has_priority(&change->context.head) ? request->refuse_priority
                                                                : request->refuse_ordinary;

    execution->result.contexts_asked++;
    if (code != H248_OK)
        return refuse(&change->refusal, code, "no new calls are taken now");
    return check_context_limit(execution);
}

static bool read_name(struct execution *execution, const struct h248_termination_id *id,
                      uint16_t *group, struct realm **realm)
{
    struct h248_termination name = execution_read_name(execution, id);
    enum h248_error_code code = H248_OK;
    char text[H248_MAX_NAME_LENGTH];

    if (name.kind == H248_TERMINATION_OTHER)
        code = H248_ERROR_UNKNOWN_TERMINATION;
    else if (name.id_is == H248_FIELD_GIVEN)
        code = H248_ERROR_NOT_IMPLEMENTED;
    else if (name.id_is == H248_FIELD_ALL || name.group_is == H248_FIELD_ALL ||
             name.interface_is == H248_FIELD_ALL)
        code = H248_ERROR_INCORRECT_IDENTIFIER;
    else if (name.interface_is == H248_FIELD_GIVEN &&
             !(*realm = realms_by_interface(execution->calls->realms, name.interface.data,
                                            name.interface.length)))
        code = H248_ERROR_NOT_IMPLEMENTED;

    *group = name.group_is == H248_FIELD_GIVEN ? name.group : DEFAULT_GROUP;
    return code == H248_OK ||
           refuse(&execution->change.refusal, code, "%s: the gateway chooses, as in %s",
                  h248_termination_format(id, text, sizeof(text)),
                  execution->request->gateway->profile->ephemeral_names ? "$" : "ip/$/$/$");
}

static bool check_link(struct execution *execution, const struct realm *realm)
{
    /* The link may have come up since it was last looked at. */
    if (!realm->load.available)
        links_follow(execution->calls);
    return realm->load.available ||
           refuse(&execution->change.refusal, H248_ERROR_TEMPORARY_NETWORK_FAILURE,
                  "the link of realm %s is down", realm->config->name);
}

static struct termination *create_termination(struct execution *execution,
                                              const struct h248_command *command,
                                              const struct h248_termination_id *id)
{
    struct calls *calls = execution->calls;
    struct change *change = &execution->change;
    struct realm *realm = NULL;
    uint16_t group;

    if (!read_name(execution, id, &group, &realm) ||
        !media_find_realm(change, command->media, &realm))
        return NULL;
    if (!realm)
        realm = &calls->realms->all[0];

    struct termination *termination = find_free_place(execution);
    if (!termination || (change->slot == NO_SLOT && !admit_context(execution)) ||
        !check_link(execution, realm))
        return NULL;
    termination->head = (struct termination_head){
        .realm_key = realm->key,
        .group = group,
        .ephemeral_name = change->gateway->profile->ephemeral_names,
        .marking = {realm->config->dscp, realm->config->copy_dscp, realm->config->clear_ecn},
    };
    termination->events = (struct requested_events){0};
    memset(termination->extras, 0, sizeof(termination->extras));
    context_table_name_termination(&calls->contexts, &termination->head);
    return termination;
}

static bool add(struct execution *execution, const struct h248_command *command,
                const struct h248_termination_id *id)
{
    struct change *change = &execution->change;

    attributes_apply_priority(execution);

    struct termination *termination = create_termination(execution, command, id);
    if (!termination)
        return false;

    struct h248_command *reply = reply_new(
        execution, command, termination_id_of(execution->calls, termination, execution->arena));
    if (!reply)
        return refuse_for_memory(&change->refusal);
    if (!attributes_apply_topology(execution, termination) ||
        !apply_descriptors(execution, termination, command, reply) ||
        !reply_prepare(execution, reply))
        return false;
    if (change->slot == NO_SLOT)
        change->context.head.id = context_table_new_context_id(&execution->calls->contexts);
    if (!change_accept(change))
        return false;

    execution->context_id = change->context.head.id;
    execution->attributes_due = false;
    execution->chosen_triples_due = false;
    reply_attach(execution, execution->context_id, reply);
    return true;
}

bool run_add(struct execution *execution, const struct h248_command *command,
             struct h248_termination_id *id)
{
    struct change *change = &execution->change;

    begin_in_action_context(execution);
    if (add(execution, command, id))
        return true;
    change_abandon(change);
    return reply_command_error(execution, execution->context_id, command, id);
}
