/* ipra/arc. Realms are remembered by name, so reloads and restarts report exactly what changed. */
#include <stdlib.h>

#include "controlplane/association/internal.h"

/* Keeps a Notify well inside one message. The rest follow in the next. */
#define MAX_CHANGES 128

bool name_list_set(struct name_list *list, const char *names, size_t length)
{
    char *copy = malloc(length + 1);

    if (!copy)
        return false;
    free(list->names);
    *list = (struct name_list){memcpy(copy, names, length), length};
    return true;
}

static void append_name(struct name_list *list, const char *name)
{
    size_t size = strlen(name) + 1;

    memcpy(list->names + list->length, name, size);
    list->length += size;
}

/* Empties the list, and makes room for every realm and `more` bytes. */
static bool make_room(struct name_list *list, const struct config *config, size_t more)
{
    for (unsigned i = 0; i < config->realm_count; i++)
        more += strlen(config->realms[i].name) + 1;

    char *names = malloc(more + 1);
    if (!names)
        return false;
    free(list->names);
    *list = (struct name_list){names, 0};
    return true;
}

bool realms_take_as_told(struct association *association)
{
    const struct association_host *host = association->host;
    struct name_list *told = &association->root.told_realms;

    if (!make_room(told, host->config, 0))
        return false;
    for (unsigned i = 0; i < host->config->realm_count; i++)
        if (calls_realm_available(host->calls, i))
            append_name(told, host->config->realms[i].name);
    return true;
}

/* The names are mostly in the configuration's order, so the search starts after the last find. */
static bool find_realm(const struct config *config, const char *name, unsigned *index)
{
    for (unsigned step = 1; step <= config->realm_count; step++) {
        unsigned i = (*index + step) % config->realm_count;

        if (strcmp(config->realms[i].name, name) == 0) {
            *index = i;
            return true;
        }
    }
    return false;
}

static void add_change(struct h248_arena *arena, struct h248_event *event, enum h248_item_id item,
                       struct h248_parameter **parameter, const char *name)
{
    if (!*parameter)
        *parameter = h248_add_parameter(arena, H248_IN(event, parameters), item);
    h248_append_string(arena, *parameter, h248_text_of(name));
}

/* Fills the event, and `telling_realms` with what the controller will know after it. */
static unsigned list_changes(struct association *association, struct h248_event *event)
{
    struct association_host *host = association->host;
    const struct name_list *told = &association->root.told_realms;
    struct name_list *telling = &association->root.telling_realms;
    struct h248_parameter *gained = NULL;
    struct h248_parameter *lost = NULL;
    bool known[CONFIG_MAX_REALMS] = {false};
    unsigned changes = 0;
    unsigned index = 0;

    for (size_t at = 0; at < told->length; at += strlen(told->names + at) + 1) {
        const char *name = told->names + at;
        bool configured = find_realm(host->config, name, &index);

        known[index] |= configured;
        if (changes == MAX_CHANGES || (configured && calls_realm_available(host->calls, index))) {
            append_name(telling, name);
        } else {
            add_change(&host->arena, event, H248_IPRA_ARC_NUR, &lost, name);
            changes++;
        }
    }
    for (unsigned i = 0; i < host->config->realm_count && changes < MAX_CHANGES; i++) {
        if (!known[i] && calls_realm_available(host->calls, i)) {
            add_change(&host->arena, event, H248_IPRA_ARC_NAR, &gained,
                       host->config->realms[i].name);
            append_name(telling, host->config->realms[i].name);
            changes++;
        }
    }
    return changes;
}

static void on_answer(struct association *association, const struct request_end *end)
{
    struct root *root = &association->root;
    struct name_list before = root->told_realms;

    root->notifying &= ~(unsigned)ROOT_EVENT_REALMS;
    if (end->outcome != REQUEST_ACCEPTED && end->outcome != REQUEST_REFUSED)
        return;
    root->told_realms = root->telling_realms;
    root->telling_realms = before;
    association_save(association);
}

void realms_notify(struct association *association)
{
    struct root *root = &association->root;
    uint32_t generation = calls_realm_generation(association->host->calls);
    struct h248_action *action;

    if ((root->realms_checked && generation == root->realm_generation) ||
        !make_room(&root->telling_realms, association->host->config, root->told_realms.length))
        return;
    root->realm_generation = generation;
    root->realms_checked =
        list_changes(association, root_observe(association, ROOT_EVENT_REALMS, &action)) == 0;
    if (!root->realms_checked &&
        request_send(association, action, association->version, on_answer, 0))
        root->notifying |= ROOT_EVENT_REALMS;
}
