/* Which terminations a command means. */
#include "controlplane/call/commands/execution.h"

static bool refuse_id(struct execution *execution, enum h248_error_code code,
                      const struct h248_termination_id *id)
{
    struct refusal *refusal = &execution->change.refusal;

    h248_termination_format(id, refusal->detail, sizeof(refusal->detail));
    return refuse_with(refusal, code);
}

static bool has_wildcard(const struct h248_termination_id *id)
{
    return id->wildcard_count > 0 ||
           (id->name.length > 0 && memchr(id->name.data, '*', id->name.length));
}

uint32_t execution_find_context(const struct execution *execution, uint32_t context_id)
{
    const struct context_table *table = &execution->calls->contexts;
    uint32_t slot = id_map_find(&table->by_context, context_id);

    return slot != NO_SLOT && table->slots[slot].gateway == execution->request->gateway->index
               ? slot
               : NO_SLOT;
}

struct h248_termination execution_read_name(const struct execution *execution,
                                            const struct h248_termination_id *id)
{
    struct h248_termination name = h248_termination_read(id);

    if (name.ephemeral && !execution->request->gateway->profile->ephemeral_names)
        return (struct h248_termination){.kind = H248_TERMINATION_OTHER};
    return name;
}

bool pattern_read(struct execution *execution, const struct h248_termination_id *id,
                  struct pattern *pattern)
{
    struct h248_termination name = execution_read_name(execution, id);
    bool wildcard = name.id_is != H248_FIELD_GIVEN;

    if (name.kind == H248_TERMINATION_OTHER)
        return refuse_id(
            execution,
            has_wildcard(id) ? H248_ERROR_NO_WILDCARD_MATCH : H248_ERROR_UNKNOWN_TERMINATION, id);
    if (name.kind == H248_TERMINATION_ROOT || name.group_is == H248_FIELD_CHOOSE ||
        name.interface_is == H248_FIELD_CHOOSE || name.id_is == H248_FIELD_CHOOSE)
        return refuse_id(execution, H248_ERROR_INCORRECT_IDENTIFIER, id);

    *pattern = (struct pattern){
        .id = wildcard ? 0 : name.id,
        .group = name.group,
        .has_group = name.group_is == H248_FIELD_GIVEN,
    };
    if (!wildcard && name.id == 0)
        return refuse_id(execution, H248_ERROR_UNKNOWN_TERMINATION, id);
    if (name.interface_is != H248_FIELD_GIVEN)
        return true;

    const struct realm *realm =
        realms_by_interface(execution->calls->realms, name.interface.data, name.interface.length);
    if (!realm)
        return refuse_id(execution,
                         wildcard ? H248_ERROR_NO_WILDCARD_MATCH : H248_ERROR_UNKNOWN_TERMINATION,
                         id);
    pattern->realm_key = realm->key;
    return true;
}

static void collect(struct execution *execution, uint32_t slot, struct targets *targets)
{
    const struct context_table *table = &execution->calls->contexts;
    struct context *context = &execution->change.context;

    if (table->slots[slot].gateway != execution->request->gateway->index ||
        !context_table_read(table, slot, context))
        return;
    FOR_EACH_TERMINATION (termination, context) {
        if (!pattern_matches(&targets->pattern, &termination->head))
            continue;
        if (targets->count == MAX_TARGETS)
            targets->incomplete = true;
        else
            targets->list[targets->count++] = (struct target){slot, termination->head.id};
    }
}

static bool find_one(struct execution *execution, const struct h248_termination_id *id,
                     struct targets *targets)
{
    uint32_t slot = id_map_find(&execution->calls->contexts.by_termination, targets->pattern.id);

    if (slot != NO_SLOT)
        collect(execution, slot, targets);
    return targets->count > 0 || refuse_id(execution, H248_ERROR_UNKNOWN_TERMINATION, id);
}

bool targets_find_anywhere(struct execution *execution, const struct h248_termination_id *id,
                           struct targets *targets)
{
    targets->count = 0;
    return pattern_read(execution, id, &targets->pattern) &&
           (targets->pattern.id != 0 ? find_one(execution, id, targets)
                                     : refuse_id(execution, H248_ERROR_INCORRECT_IDENTIFIER, id));
}

static bool check_membership(struct execution *execution, const struct h248_termination_id *id)
{
    if (execution->context_id != H248_CONTEXT_ALL &&
        execution->context_id != execution->change.context.head.id)
        return refuse_id(execution, H248_ERROR_NOT_IN_CONTEXT, id);
    return true;
}

static bool realm_is_empty(const struct execution *execution, uint64_t realm_key)
{
    const struct realm *realm = realms_by_key(execution->calls->realms, realm_key);

    return realm && realm->load.terminations[execution->request->gateway->index] == 0;
}

bool targets_find(struct execution *execution, const struct h248_termination_id *id,
                  struct targets *targets)
{
    targets->count = 0;
    targets->incomplete = false;
    if (!pattern_read(execution, id, &targets->pattern))
        return false;
    targets->wildcard = targets->pattern.id == 0;
    if (!targets->wildcard)
        return find_one(execution, id, targets) && check_membership(execution, id);

    if (execution->context_id != H248_CONTEXT_ALL) {
        uint32_t slot = execution_find_context(execution, execution->context_id);

        if (slot != NO_SLOT)
            collect(execution, slot, targets);
    } else if (!realm_is_empty(execution, targets->pattern.realm_key)) {
        for (uint32_t slot = 0;
             slot < execution->calls->contexts.used_slots && !targets->incomplete; slot++)
            collect(execution, slot, targets);
    }
    return targets->count > 0 || refuse_id(execution, H248_ERROR_NO_WILDCARD_MATCH, id);
}
