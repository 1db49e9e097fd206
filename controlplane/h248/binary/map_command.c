/* Commands, their replies and context attributes from binary. */
#include "controlplane/h248/binary/mapping.h"

static struct h248_termination_id *map_termination(struct decoder *d, const TerminationId_t *from)
{
    struct h248_termination_id *id = NEW(d, h248_termination_id);
    struct h248_text octets = h248_sized(d, &from->octets, 1, sizeof(id->octets));

    id->length = (uint8_t)octets.length;
    memcpy(id->octets, octets.data, octets.length);
    if (from->wildcards.list.count > H248_MAX_WILDCARDS)
        h248_syntax_error(d, "a termination id has too many wildcards");
    EACH_ELEMENT (d, wildcard, &from->wildcards)
        id->wildcards[id->wildcard_count++] = (uint8_t)h248_map_octets(d, wildcard, 1);
    return id;
}

struct h248_termination_id *h248_map_terminations(struct decoder *d, const TerminationIds_t *from)
{
    struct h248_termination_id *list = NULL, **link = &list;

    EACH_ELEMENT (d, id, from)
        LINK(link, map_termination(d, id));
    return list;
}

struct h248_error *h248_map_error(struct decoder *d, const Error_t *from)
{
    if (!from)
        return NULL;

    struct h248_error *error = NEW(d, h248_error);
    error->code = in_range(d, (unsigned long)from->code, UINT16_MAX);
    if (from->text)
        error->text = text_of(from->text);
    return error;
}

static struct h248_topology *map_triple(struct decoder *d, const Triple_t *from)
{
    struct h248_topology *triple = NEW(d, h248_topology);

    triple->from = map_termination(d, &from->from);
    triple->to = map_termination(d, &from->to);
    triple->direction = in_range(d, (unsigned long)from->flow, H248_TOPOLOGY_ONEWAY);
    if (from->newerFlow)
        triple->direction =
            H248_TOPOLOGY_ONEWAY_EXTERNAL + in_range(d, (unsigned long)*from->newerFlow, 1);
    triple->stream = OPTIONAL_NUMBER(d, from->stream, UINT16_MAX);
    return triple;
}

struct h248_context_attributes *h248_map_attributes(struct decoder *d,
                                                    const ContextAttributes_t *from)
{
    struct h248_context_attributes *attributes = NEW(d, h248_context_attributes);
    struct h248_topology **triples = &attributes->topology;
    struct h248_context_id **contexts = &attributes->contexts;

    attributes->priority = OPTIONAL_NUMBER(d, from->priority, MAX_PRIORITY);
    attributes->emergency = optional_flag(from->emergency);
    attributes->ieps = optional_flag(from->ieps);
    if (from->topology)
        EACH_ELEMENT (d, triple, from->topology)
            LINK(triples, map_triple(d, triple));
    if (from->properties)
        attributes->properties = h248_map_properties(d, from->properties);
    if (from->contexts) {
        EACH_ELEMENT (d, id, from->contexts) {
            struct h248_context_id *context = NEW(d, h248_context_id);

            context->id = in_range(d, *id, UINT32_MAX);
            LINK(contexts, context);
        }
    }
    return attributes;
}

static void map_descriptor(struct decoder *d, const Descriptor_t *from,
                           struct h248_command *command)
{
    const union Descriptor_u *choice = &from->choice;

    switch (from->present) {
    case Descriptor_PR_media:
        SET_DESCRIPTOR(d, command->media, h248_map_media(d, &choice->media));
        break;
    case Descriptor_PR_modem:
        SET_DESCRIPTOR(d, command->modem, h248_map_modem(d, &choice->modem));
        break;
    case Descriptor_PR_mux:
        SET_DESCRIPTOR(d, command->mux, h248_map_mux(d, &choice->mux));
        break;
    case Descriptor_PR_events:
        SET_DESCRIPTOR(d, command->events, h248_map_events(d, &choice->events));
        break;
    case Descriptor_PR_eventBuffer:
        SET_DESCRIPTOR(d, command->event_buffer, h248_map_event_buffer(d, &choice->eventBuffer));
        break;
    case Descriptor_PR_signals:
        SET_DESCRIPTOR(d, command->signals, h248_map_signals(d, &choice->signals));
        break;
    case Descriptor_PR_digitMap:
        SET_DESCRIPTOR(d, command->digit_map,
                       h248_map_digit_map(d, choice->digitMap.name, choice->digitMap.value));
        break;
    case Descriptor_PR_audit:
        SET_DESCRIPTOR(d, command->audit, h248_map_audit(d, &choice->audit));
        break;
    case Descriptor_PR_statistics:
        SET_DESCRIPTOR(d, command->statistics, h248_map_statistics(d, &choice->statistics));
        break;
    default:
        refuse_command(d, H248_ERROR_UNKNOWN_DESCRIPTOR);
    }
}

static void map_audit_request(struct decoder *d, const AuditRequest_t *from,
                              struct h248_command *command)
{
    if (from->terminations)
        command->terminations = h248_map_terminations(d, from->terminations);
    if (!command->terminations)
        command->terminations = map_termination(d, &from->termination);
    command->audit = h248_map_audit(d, &from->audit);
}

/* The alternatives of a choice that have one type share their place in its union. */
void h248_map_command(struct decoder *d, const Command_t *from, struct h248_command *command)
{
    const union Command__verb_u *verb = &from->verb.choice;

    if (from->verb.present == Command__verb_PR_NOTHING)
        h248_syntax_error(d, "unknown command");
    command->kind = (enum h248_command_kind)(from->verb.present - Command__verb_PR_add);
    command->optional = from->optional;
    command->wildcard_reply = from->wildcardReply;

    switch (command->kind) {
    case H248_ADD:
    case H248_MOVE:
    case H248_MODIFY:
        command->terminations = h248_map_terminations(d, &verb->add.terminations);
        EACH_ELEMENT (d, descriptor, &verb->add.descriptors)
            map_descriptor(d, descriptor, command);
        break;
    case H248_SUBTRACT:
        command->terminations = h248_map_terminations(d, &verb->subtract.terminations);
        command->audit = h248_map_audit(d, verb->subtract.audit);
        break;
    case H248_AUDIT_CAPABILITY:
    case H248_AUDIT_VALUE:
        map_audit_request(d, &verb->auditValue, command);
        break;
    case H248_NOTIFY:
        command->terminations = h248_map_terminations(d, &verb->notify.terminations);
        command->observed_events = h248_map_observed_events(d, &verb->notify.observed);
        command->error = h248_map_error(d, verb->notify.error);
        break;
    case H248_SERVICE_CHANGE:
        command->terminations = h248_map_terminations(d, &verb->serviceChange.terminations);
        command->service_change = h248_map_services(d, &verb->serviceChange.services);
        break;
    }
    if (!command->terminations)
        h248_syntax_error(d, "the command names no termination");
}

static void map_packages(struct decoder *d, const struct Returned__packages *from,
                         struct h248_command *reply)
{
    struct h248_package_version *list = NULL, **link = &list;

    EACH_ELEMENT (d, package, from)
        LINK(link, h248_map_package(d, package));
    SET_DESCRIPTOR(d, reply->packages, list);
    if (!list)
        reply->empty_descriptors |= H248_AUDIT_PACKAGES;
}

static void map_returned(struct decoder *d, const Returned_t *from, struct h248_command *reply)
{
    const union Returned_u *choice = &from->choice;

    switch (from->present) {
    case Returned_PR_error:
        SET_DESCRIPTOR(d, reply->error, h248_map_error(d, &choice->error));
        break;
    case Returned_PR_media:
        SET_DESCRIPTOR(d, reply->media, h248_map_media(d, &choice->media));
        break;
    case Returned_PR_modem:
        SET_DESCRIPTOR(d, reply->modem, h248_map_modem(d, &choice->modem));
        break;
    case Returned_PR_mux:
        SET_DESCRIPTOR(d, reply->mux, h248_map_mux(d, &choice->mux));
        break;
    case Returned_PR_events:
        SET_DESCRIPTOR(d, reply->events, h248_map_events(d, &choice->events));
        break;
    case Returned_PR_eventBuffer:
        SET_DESCRIPTOR(d, reply->event_buffer, h248_map_event_buffer(d, &choice->eventBuffer));
        break;
    case Returned_PR_signals:
        SET_DESCRIPTOR(d, reply->signals, h248_map_signals(d, &choice->signals));
        break;
    case Returned_PR_digitMap:
        SET_DESCRIPTOR(d, reply->digit_map,
                       h248_map_digit_map(d, choice->digitMap.name, choice->digitMap.value));
        break;
    case Returned_PR_observed:
        SET_DESCRIPTOR(d, reply->observed_events, h248_map_observed_events(d, &choice->observed));
        break;
    case Returned_PR_statistics:
        SET_DESCRIPTOR(d, reply->statistics, h248_map_statistics(d, &choice->statistics));
        break;
    case Returned_PR_packages:
        map_packages(d, &choice->packages, reply);
        break;
    case Returned_PR_empty:
        reply->empty_descriptors |= h248_map_audit(d, &choice->empty)->tokens;
        break;
    default:
        refuse_command(d, H248_ERROR_UNKNOWN_DESCRIPTOR);
    }
}

static void map_returned_list(struct decoder *d, const ReturnedList_t *from,
                              struct h248_command *reply)
{
    if (from)
        EACH_ELEMENT (d, returned, from)
            map_returned(d, returned, reply);
}

static void map_audit_reply(struct decoder *d, const AuditReply_t *from, struct h248_command *reply)
{
    switch (from->present) {
    case AuditReply_PR_context:
        reply->lists_context = true;
        reply->terminations = h248_map_terminations(d, &from->choice.context);
        break;
    case AuditReply_PR_error:
        reply->lists_context = true;
        reply->error = h248_map_error(d, &from->choice.error);
        break;
    case AuditReply_PR_single:
        reply->terminations = map_termination(d, &from->choice.single.termination);
        map_returned_list(d, &from->choice.single.returned, reply);
        break;
    case AuditReply_PR_several:
        reply->terminations = h248_map_terminations(d, &from->choice.several.terminations);
        map_returned_list(d, &from->choice.several.returned, reply);
        break;
    default:
        h248_syntax_error(d, "unknown kind of audit reply");
    }
}

static void map_service_change_reply(struct decoder *d, const ServiceChangeReply_t *from,
                                     struct h248_command *reply)
{
    reply->terminations = h248_map_terminations(d, &from->terminations);
    if (from->result.present == ServiceChangeReply__result_PR_error)
        reply->error = h248_map_error(d, &from->result.choice.error);
    else
        reply->service_change = h248_map_services_reply(d, &from->result.choice.services);
}

void h248_map_command_reply(struct decoder *d, const CommandReply_t *from,
                            struct h248_command *reply)
{
    const union CommandReply_u *verb = &from->choice;

    if (from->present == CommandReply_PR_NOTHING)
        h248_syntax_error(d, "unknown command");
    reply->kind = (enum h248_command_kind)(from->present - CommandReply_PR_add);

    switch (reply->kind) {
    case H248_AUDIT_CAPABILITY:
    case H248_AUDIT_VALUE:
        map_audit_reply(d, &verb->auditValue, reply);
        break;
    case H248_NOTIFY:
        reply->terminations = h248_map_terminations(d, &verb->notify.terminations);
        reply->error = h248_map_error(d, verb->notify.error);
        break;
    case H248_SERVICE_CHANGE:
        map_service_change_reply(d, &verb->serviceChange, reply);
        break;
    default:
        reply->terminations = h248_map_terminations(d, &verb->add.terminations);
        map_returned_list(d, verb->add.returned, reply);
    }
    if (!reply->terminations && !reply->lists_context)
        h248_syntax_error(d, "the reply names no termination");
}
