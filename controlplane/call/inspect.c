#include "controlplane/call/inspect.h"

#include "controlplane/call/engine.h"
#include "controlplane/call/flows/compiler.h"

bool inspect_context(const struct calls *calls, uint32_t context_id, struct context *context)
{
    uint32_t slot = id_map_find(&calls->contexts.by_context, context_id);

    return slot != NO_SLOT && context_table_read(&calls->contexts, slot, context);
}

bool inspect_next_context(const struct calls *calls, uint32_t *cursor, struct context *context)
{
    while (*cursor < calls->contexts.used_slots)
        if (context_table_read(&calls->contexts, (*cursor)++, context))
            return true;
    return false;
}

const struct controller_config *inspect_controller_of(const struct calls *calls,
                                                      const struct context *context)
{
    uint32_t slot = id_map_find(&calls->contexts.by_context, context->head.id);

    return calls->gateways[calls->contexts.slots[slot].gateway].config;
}

const struct realm_config *inspect_realm_of(const struct calls *calls,
                                            const struct termination *termination)
{
    return realm_of(calls, termination)->config;
}

struct termination_name inspect_termination_name(const struct calls *calls,
                                                 const struct termination *termination)
{
    struct termination_name name;

    if (termination->head.ephemeral_name)
        snprintf(name.text, sizeof(name.text), "Ephemeral_%u", termination->head.id);
    else
        snprintf(name.text, sizeof(name.text), "ip/%u/%s/%u", termination->head.group,
                 realm_of(calls, termination)->interface, termination->head.id);
    return name;
}

bool inspect_flow(const struct calls *calls, const struct termination *termination,
                  const struct stream *stream, bool rtcp, struct flow_view *view)
{
    const struct tables *tables = calls->tables;

    if (stream->local.port == 0 || (rtcp && !stream_has_rtcp(stream)))
        return false;

    uint64_t entry = tables->port_entries[local_port_entry(address_of(calls, termination, stream),
                                                           stream->local.port + rtcp)];
    uint32_t flow = port_entry_flow(entry);
    if (port_entry_rule(entry) == RULE_NONE ||
        tables->flow_details[flow].termination_id != termination->head.id)
        return false;
    *view = (struct flow_view){flow, &tables->rules[port_entry_rule(entry)], &tables->flows[flow],
                               &tables->flow_details[flow]};
    return true;
}

struct realm_usage inspect_realm(const struct calls *calls, unsigned realm)
{
    const struct realm *inspected = &calls->realms->all[realm];
    struct port_census ports = realm_count_ports(inspected, IP_NONE);

    return (struct realm_usage){
        .available = inspected->load.available,
        .terminations = realm_termination_count(inspected),
        .ports = ports.all,
        .free_ports = ports.free,
        .bandwidth_kbps = inspected->load.bandwidth_kbps,
    };
}

struct call_usage inspect_usage(const struct calls *calls)
{
    return calls->usage;
}
