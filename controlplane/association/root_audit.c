/* AuditValue on ROOT (TS 29.238 5.17.3.10), and AuditCapability (TS 29.232 C.8.6). */
#include "controlplane/association/internal.h"
#include "controlplane/call/edge/capabilities.h"

static const enum h248_item_id properties[] = {
    H248_ROOT_MAX_NUMBER_OF_CONTEXTS,
    H248_ROOT_MAX_TERMINATIONS_PER_CONTEXT,
    H248_ROOT_NORMAL_MG_EXECUTION_TIME,
    H248_ROOT_NORMAL_MGC_EXECUTION_TIME,
    H248_ROOT_MG_PROVISIONAL_RESPONSE_TIMER_VALUE,
    H248_ROOT_MGC_PROVISIONAL_RESPONSE_TIMER_VALUE,
    H248_ROOT_MGC_ORIGINATED_PENDING_LIMIT,
    H248_ROOT_MG_ORIGINATED_PENDING_LIMIT,
    H248_IPRA_AR,
    H248_EROAS_SDPE,
};

static const struct h248_name everything = {H248_ITEM_ALL, H248_PACKAGE_ALL};

enum h248_service_state root_service_state(const struct association *association)
{
    const struct association_host *host = association->host;

    return host->order == ORDER_SERVE && host->dataplane_up ? H248_STATE_IN_SERVICE
                                                            : H248_STATE_OUT_OF_SERVICE;
}

static bool name_matches(const struct h248_name *name, enum h248_item_id item)
{
    if (name->item != H248_ITEM_ALL)
        return name->item == item;
    return name->package == H248_PACKAGE_ALL || name->package == h248_item_package(item);
}

/* Text has no empty list, so no realm at all is one empty name. */
static void add_realms(struct association *association, struct h248_parameter *parameter, bool all)
{
    struct association_host *host = association->host;

    for (unsigned i = 0; i < host->config->realm_count; i++)
        if (all || calls_realm_available(host->calls, i))
            h248_append_string(&host->arena, parameter, h248_text_of(host->config->realms[i].name));
    if (parameter && !parameter->values)
        h248_append_string(&host->arena, parameter, H248_LITERAL(""));
}

static void add_setting_range(struct h248_arena *arena, struct h248_parameter *parameter)
{
    h248_append_number(arena, parameter, 1);
    if (h248_append_number(arena, parameter, ROOT_SETTING_MAX))
        parameter->relation = H248_RELATION_RANGE;
}

/* The reply to an AuditCapability has the possible values. */
static void add_property(struct association *association, enum h248_item_id item,
                         struct h248_command *reply)
{
    struct h248_arena *arena = &association->host->arena;
    struct h248_termination_state *state = h248_state_of(arena, reply);

    if (!state || h248_find_parameter(state->properties, item))
        return;

    struct h248_parameter *parameter = h248_add_parameter(arena, &state->properties, item);
    bool possible = reply->kind == H248_AUDIT_CAPABILITY;
    if (item == H248_IPRA_AR)
        add_realms(association, parameter, possible);
    else if (item == H248_EROAS_SDPE)
        h248_append_string(arena, parameter, H248_LITERAL(CAPABILITY_OPTION));
    else if (item == H248_ROOT_MAX_NUMBER_OF_CONTEXTS)
        h248_append_number(arena, parameter, association->host->config->max_contexts);
    else if (item == H248_ROOT_MAX_TERMINATIONS_PER_CONTEXT)
        h248_append_number(arena, parameter, association->profile->max_terminations);
    else if (possible)
        add_setting_range(arena, parameter);
    else
        h248_append_number(
            arena, parameter,
            root_setting(association,
                         (enum root_setting)(item - H248_ROOT_NORMAL_MG_EXECUTION_TIME)));
}

static bool add_properties(struct association *association, const struct h248_name *name,
                           struct h248_command *reply)
{
    bool found = false;

    for (unsigned i = 0; i < ARRAY_SIZE(properties); i++) {
        if (name_matches(name, properties[i]) &&
            association->profile->packages[h248_item_package(properties[i])]) {
            add_property(association, properties[i], reply);
            found = true;
        }
    }
    return found;
}

static bool add_events(struct association *association, const struct h248_name *name,
                       struct h248_command *reply)
{
    const struct root_descriptors *descriptors = &association->root.descriptors;
    struct h248_arena *arena = &association->host->arena;
    bool found = false;

    for (unsigned bit = 1; bit <= ROOT_EVENT_REALMS; bit <<= 1) {
        enum h248_item_id item = root_event_item((enum root_event)bit);

        if (!(descriptors->events & bit) || !name_matches(name, item))
            continue;

        struct h248_event *event = h248_add_event(arena, reply, descriptors->request_id, item);
        if (item == H248_IT_ITO && descriptors->mit != MIT_ABSENT)
            h248_add_number(arena, H248_IN(event, parameters), H248_IT_ITO_MIT, descriptors->mit);
        found = true;
    }
    return found;
}

static bool add_packages(struct association *association, const struct h248_name *name,
                         struct h248_command *reply)
{
    bool found = false;

    for (enum h248_package_id id = 0; id < H248_PACKAGE_COUNT; id++) {
        uint8_t version = association->profile->packages[id];

        if (version && (name->package == H248_PACKAGE_ALL || name->package == id)) {
            h248_add_package(&association->host->arena, reply, id, version);
            found = true;
        }
    }
    return found;
}

/* Why a name has matched nothing on ROOT. */
static struct h248_error *not_found(struct association *association, const struct h248_name *name,
                                    enum h248_item_kind kind)
{
    enum h248_error_code code = H248_OK;
    char detail[200];

    if (name->item != H248_ITEM_ALL)
        code = profile_check_name(association->profile, name, kind);
    else if (name->package != H248_PACKAGE_ALL && !association->profile->packages[name->package])
        code = H248_ERROR_UNKNOWN_PACKAGE;
    return root_error(association, code != H248_OK ? code : H248_ERROR_NO_SUCH_AUDITED_ITEM,
                      h248_name_format(name, detail, sizeof(detail)));
}

static void add_state(struct association *association, bool service_state, bool event_buffer,
                      struct h248_command *reply)
{
    struct h248_termination_state *state = h248_state_of(&association->host->arena, reply);

    if (reply->kind == H248_AUDIT_CAPABILITY)
        return;
    if (state && service_state)
        state->service_state = root_service_state(association);
    if (state && event_buffer)
        state->event_buffer = H248_FLAG_OFF;
}

static struct h248_error *audit_media(struct association *association,
                                      const struct h248_media *media, struct h248_command *reply)
{
    const struct h248_termination_state *asked = media->state;

    if (media->streams)
        return root_error(association, H248_ERROR_NO_SUCH_AUDITED_ITEM, "ROOT has no streams");
    if (!asked || (!asked->properties && !asked->service_state && !asked->event_buffer)) {
        add_state(association, true, false, reply);
        add_properties(association, &everything, reply);
        return NULL;
    }
    add_state(association, asked->service_state != H248_STATE_ABSENT,
              asked->event_buffer != H248_FLAG_ABSENT, reply);
    H248_EACH (property, asked->properties) {
        if (!add_properties(association, &property->name, reply))
            return not_found(association, &property->name, H248_PROPERTY);
    }
    return NULL;
}

/* What the whole descriptor answers is not answered again. */
static struct h248_error *audit_item(struct association *association,
                                     const struct h248_audit_item *item, unsigned whole,
                                     struct h248_command *reply)
{
    char detail[200];

    if (item->kind == H248_AUDIT_MEDIA)
        return audit_media(association, item->media, reply);
    if (whole & item->kind)
        return NULL;
    if (item->kind == H248_AUDIT_PACKAGES)
        return add_packages(association, &item->package->name, reply)
                   ? NULL
                   : root_error(association, H248_ERROR_UNKNOWN_PACKAGE,
                                h248_name_format(&item->package->name, detail, sizeof(detail)));
    if (item->kind == H248_AUDIT_EVENTS && item->events->list)
        return add_events(association, &item->events->list->name, reply)
                   ? NULL
                   : not_found(association, &item->events->list->name, H248_EVENT);
    return root_error(association, H248_ERROR_NO_SUCH_AUDITED_ITEM, "on ROOT");
}

struct h248_error *root_audit(struct association *association, const struct h248_audit *audit,
                              struct h248_command *reply)
{
    struct h248_error *error = NULL;

    reply->empty_descriptors = audit->tokens & ~(unsigned)(H248_AUDIT_MEDIA | H248_AUDIT_PACKAGES);
    if (audit->tokens & H248_AUDIT_MEDIA)
        audit_media(association, &(struct h248_media){0}, reply);
    if (audit->tokens & H248_AUDIT_PACKAGES)
        add_packages(association, &everything, reply);
    if ((audit->tokens & H248_AUDIT_EVENTS) && add_events(association, &everything, reply))
        reply->empty_descriptors &= ~(unsigned)H248_AUDIT_EVENTS;
    for (const struct h248_audit_item *item = audit->items; item && !error; item = item->next)
        error = audit_item(association, item, audit->tokens, reply);
    return error;
}

struct h248_error *root_audit_capabilities(struct association *association,
                                           const struct h248_audit *audit,
                                           struct h248_command *reply)
{
    unsigned asked = audit->tokens;

    H248_EACH (item, audit->items) {
        const struct h248_termination_state *state =
            item->kind == H248_AUDIT_MEDIA ? item->media->state : NULL;

        if (state && !state->properties && (state->service_state || state->event_buffer))
            return root_error(association, H248_ERROR_NO_SUCH_AUDITED_ITEM,
                              "only the properties of packages have capabilities");
        asked |= item->kind;
    }
    if (asked & ~(unsigned)H248_AUDIT_MEDIA)
        return root_error(association, H248_ERROR_UNKNOWN_DESCRIPTOR,
                          "AuditCapability covers only Media");
    return root_audit(association, audit, reply);
}
