/* Commands on ROOT. A Modify is checked whole before any of it takes effect. */
#include <assert.h>

#include "controlplane/association/internal.h"

static_assert(H248_ROOT_MG_ORIGINATED_PENDING_LIMIT - H248_ROOT_NORMAL_MG_EXECUTION_TIME ==
                  ROOT_PENDING_LIMIT,
              "the settings follow the package's order");

#define DETAIL_SIZE 200

uint32_t root_setting(const struct association *association, enum root_setting setting)
{
    uint32_t written = association->root.descriptors.settings[setting];

    return written ? written : association->config->root_settings[setting];
}

enum h248_item_id root_event_item(enum root_event event)
{
    switch (event) {
    case ROOT_EVENT_INACTIVITY:
        return H248_IT_ITO;
    case ROOT_EVENT_OVERLOAD:
        return H248_OCP_MG_OVERLOAD;
    case ROOT_EVENT_CONGESTION:
        return H248_CHP_MGCON;
    case ROOT_EVENT_REALMS:
        return H248_IPRA_ARC;
    }
    return H248_ITEM_UNKNOWN;
}

static struct h248_error *name_error(struct association *association, enum h248_error_code code,
                                     const struct h248_name *name)
{
    char detail[DETAIL_SIZE];

    return root_error(association, code, h248_name_format(name, detail, sizeof(detail)));
}

static struct h248_error *value_error(struct association *association,
                                      const struct h248_parameter *parameter)
{
    char detail[DETAIL_SIZE];

    return root_error(association, H248_ERROR_UNKNOWN_VALUE,
                      h248_parameter_format(parameter, detail, sizeof(detail)));
}

static struct h248_error *read_property(struct association *association,
                                        const struct h248_parameter *property,
                                        struct root_descriptors *wanted)
{
    const struct h248_name *name = &property->name;
    enum h248_error_code code = profile_check_name(association->profile, name, H248_PROPERTY);
    const struct h248_item *item = h248_item(name->item);
    unsigned setting = (unsigned)name->item - H248_ROOT_NORMAL_MG_EXECUTION_TIME;
    const struct h248_value *value = h248_single_value(property);

    if (code != H248_OK)
        return name_error(association, code, name);
    if (item && item->read_only)
        return name_error(association, H248_ERROR_READ_ONLY, name);
    if (setting >= ROOT_SETTING_COUNT)
        return name_error(association, H248_ERROR_ILLEGAL_PROPERTY, name);
    if (h248_find_parameter(property->next, name->item))
        return name_error(association, H248_ERROR_PROPERTY_TWICE, name);
    if (!value || value->number < 1 || value->number > ROOT_SETTING_MAX)
        return value_error(association, property);
    wanted->settings[setting] = (uint32_t)value->number;
    return NULL;
}

static struct h248_error *read_media(struct association *association,
                                     const struct h248_media *media,
                                     struct root_descriptors *wanted)
{
    struct h248_error *error = NULL;

    if (media->streams)
        return root_error(association, H248_ERROR_ILLEGAL_DESCRIPTOR, "ROOT has no streams");
    if (!media->state)
        return NULL;
    if (media->state->service_state != H248_STATE_ABSENT &&
        media->state->service_state != root_service_state(association))
        return root_error(association, H248_ERROR_UNKNOWN_VALUE, "ServiceStates");
    if (media->state->event_buffer == H248_FLAG_ON)
        return root_error(association, H248_ERROR_UNKNOWN_VALUE, "Buffer = LockStep");
    for (const struct h248_parameter *property = media->state->properties; property && !error;
         property = property->next)
        error = read_property(association, property, wanted);
    return error;
}

static bool has_actions(const struct h248_event_actions *actions)
{
    return actions &&
           (actions->digit_map || actions->embedded.events || actions->embedded.signals ||
            actions->notify > H248_NOTIFY_IMMEDIATE || actions->reset_events);
}

static struct h248_error *read_event(struct association *association,
                                     const struct h248_event *event,
                                     struct root_descriptors *wanted)
{
    enum h248_error_code code = profile_check_name(association->profile, &event->name, H248_EVENT);
    unsigned bit = ROOT_EVENT_REALMS;

    if (code != H248_OK)
        return name_error(association, code, &event->name);
    while (bit && root_event_item((enum root_event)bit) != event->name.item)
        bit >>= 1;
    if (!bit)
        return name_error(association, H248_ERROR_CANNOT_DETECT_EVENT, &event->name);
    if (has_actions(event->actions))
        return root_error(association, H248_ERROR_UNKNOWN_PARAMETER, "event actions on ROOT");
    H248_EACH (parameter, event->parameters) {
        const struct h248_value *value = h248_single_value(parameter);

        if (parameter->name.item != H248_IT_ITO_MIT)
            return name_error(association, H248_ERROR_UNKNOWN_PARAMETER, &parameter->name);
        if (!value)
            return value_error(association, parameter);
        wanted->mit = (uint32_t)value->number;
    }
    wanted->events |= bit;
    return NULL;
}

static struct h248_error *read_events(struct association *association,
                                      const struct h248_events *events,
                                      struct root_descriptors *wanted)
{
    struct h248_error *error = NULL;

    wanted->request_id = events->request_id.value;
    wanted->events = 0;
    wanted->mit = MIT_ABSENT;
    for (const struct h248_event *event = events->list; event && !error; event = event->next)
        error = read_event(association, event, wanted);
    return error;
}

static struct h248_error *read_modify(struct association *association,
                                      const struct h248_command *command,
                                      struct root_descriptors *wanted)
{
    struct h248_error *error = NULL;

    if (command->digit_map || command->modem || command->mux || command->event_buffer ||
        command->statistics)
        return root_error(association, H248_ERROR_UNKNOWN_DESCRIPTOR, "on ROOT");
    if (command->signals && command->signals->list)
        return root_error(association, H248_ERROR_CANNOT_GENERATE_SIGNAL, "on ROOT");
    if (command->media)
        error = read_media(association, command->media, wanted);
    if (command->events && !error)
        error = read_events(association, command->events, wanted);
    return error;
}

static bool start_events(struct association *association, unsigned started)
{
    struct root *root = &association->root;

    if (started & ROOT_EVENT_OVERLOAD)
        root->overload_notices_due = 0;
    if (started & ROOT_EVENT_CONGESTION)
        root->told_reduction = 0;
    return !(started & ROOT_EVENT_REALMS) || realms_take_as_told(association);
}

static struct h248_error *modify(struct association *association,
                                 const struct h248_command *command, struct h248_command *reply)
{
    struct root_descriptors *current = &association->root.descriptors;
    const struct root_descriptors before = *current;
    struct root_descriptors wanted = before;
    struct h248_error *error = read_modify(association, command, &wanted);

    if (error)
        return error;
    *current = wanted;
    if (command->audit)
        error = root_audit(association, command->audit, reply);
    if (!error && (association->host->arena.failed ||
                   !start_events(association, wanted.events & ~before.events) ||
                   !association_save(association)))
        error = root_error(association, H248_ERROR_INSUFFICIENT_RESOURCES, "no room to save ROOT");
    if (error)
        *current = before;
    return error;
}

struct h248_error *root_error(struct association *association, enum h248_error_code code,
                              const char *detail)
{
    static struct h248_error no_memory = {H248_ERROR_INSUFFICIENT_RESOURCES};
    struct h248_error *error = h248_make_error_with(&association->host->arena, code, "%s", detail);

    return error ? error : &no_memory;
}

bool root_run_command(void *user, const struct h248_command *command, struct h248_command *reply)
{
    struct association *association = user;
    struct h248_error *error;

    if (command->kind == H248_MODIFY)
        error = modify(association, command, reply);
    else if (command->kind == H248_SERVICE_CHANGE)
        error = service_state_obey(association, command);
    else if (command->kind == H248_AUDIT_CAPABILITY && command->audit)
        error = root_audit_capabilities(association, command->audit, reply);
    else
        error = command->audit ? root_audit(association, command->audit, reply) : NULL;
    if (!error && association->host->arena.failed)
        error = root_error(association, H248_ERROR_INSUFFICIENT_RESOURCES, "no memory");
    if (error)
        *reply = (struct h248_command){reply->next, reply->kind,
                                       .terminations = reply->terminations, .error = error};
    association->wants_attention |= command->kind != H248_AUDIT_VALUE;
    return !error;
}
