/* What an association keeps across restarts. Having a record is what makes a start a warm one. */
#include <assert.h>

#include "controlplane/association/internal.h"
#include "shared/hash.h"

/* Stored. The names of the realms that the controller believes available follow. */
struct saved_association {
    uint64_t owner;
    uint64_t controller_identity;
    uint64_t told_packages;
    uint64_t told_capabilities;
    uint64_t list_hash; /* of the configured addresses; the next two hold only for that list */
    char redirect_host[256];
    uint16_t redirect_port;
    uint8_t entry;
    uint8_t version;
    struct root_descriptors root;
    uint32_t told_reduction;
    uint32_t unused;
};

#define SAVED_REDIRECT UINT8_MAX

static_assert(sizeof(struct saved_association) == 344, "stored");
static_assert(CONFIG_HOST_SIZE == 256, "stored");

uint64_t association_owner(const struct controller_config *controller)
{
    return hash_string(controller->name) | 1;
}

static uint64_t hash_list(const struct controller_config *config)
{
    uint64_t hash = 0;

    for (const struct host_port *host = config->addresses;
         host < config->addresses + config->address_count; host++)
        hash = hash_bytes(host->host, strlen(host->host), hash + host->port);
    return hash;
}

bool association_save(struct association *association)
{
    const struct name_list *realms = &association->root.told_realms;
    const struct host_port *redirect = &association->directory.entries[DIRECTORY_REDIRECT].host;
    unsigned entry = association->registration.candidate.entry;
    record_ref record;
    struct saved_association *saved = store_add(association->host->store, RECORD_ASSOCIATION,
                                                sizeof(*saved) + realms->length, &record);

    if (!saved)
        return false;
    *saved = (struct saved_association){
        .owner = association->cache.owner,
        .controller_identity = association->registration.known_identity,
        .told_packages = association->service.told_packages,
        .told_capabilities = association->service.told_capabilities,
        .list_hash = hash_list(association->config),
        .redirect_port = redirect->port,
        .entry = entry == DIRECTORY_REDIRECT ? SAVED_REDIRECT : (uint8_t)entry,
        .version = (uint8_t)association->version,
        .root = association->root.descriptors,
        .told_reduction = association->root.told_reduction,
    };
    memcpy(saved->redirect_host, redirect->host, strlen(redirect->host));
    if (realms->length > 0)
        memcpy(saved + 1, realms->names, realms->length);
    store_remove(association->host->store, association->saved);
    association->saved = record;
    return true;
}

/* NULL unless it makes sense. */
static const struct saved_association *read_record(const struct store *store, record_ref record,
                                                   size_t *realm_bytes)
{
    size_t length;
    const struct saved_association *saved = store_read(store, record, &length);

    if (length < sizeof(*saved) || saved->redirect_host[sizeof(saved->redirect_host) - 1] ||
        saved->version > H248_MAX_VERSION || ((const char *)saved)[length - 1] != '\0')
        return NULL;
    *realm_bytes = length - sizeof(*saved);
    return saved;
}

static unsigned restore_place(struct association *association,
                              const struct saved_association *saved)
{
    struct host_port redirect = {.port = saved->redirect_port};

    if (saved->list_hash != hash_list(association->config))
        return 0;
    if (saved->entry != SAVED_REDIRECT)
        return saved->entry < association->config->address_count ? saved->entry : 0;
    memcpy(redirect.host, saved->redirect_host, sizeof(redirect.host));
    directory_redirect(&association->directory, &redirect);
    return DIRECTORY_REDIRECT;
}

unsigned association_load(struct association *association)
{
    const struct store *store = association->host->store;

    for (record_ref record = store_next(store, RECORD_ASSOCIATION, RECORD_NONE); record;
         record = store_next(store, RECORD_ASSOCIATION, record)) {
        size_t realm_bytes;
        const struct saved_association *saved = read_record(store, record, &realm_bytes);

        if (!saved || saved->owner != association->cache.owner)
            continue;
        association->saved = record;
        association->version = saved->version;
        association->registration.known_identity = saved->controller_identity;
        association->service.told_packages = saved->told_packages;
        association->service.told_capabilities = saved->told_capabilities;
        association->root.descriptors = saved->root;
        association->root.told_reduction = saved->told_reduction;
        name_list_set(&association->root.told_realms, (const char *)(saved + 1), realm_bytes);
        return restore_place(association, saved);
    }
    return 0;
}

static bool is_configured(const struct config *config, uint64_t owner)
{
    for (unsigned i = 0; i < config->controller_count; i++)
        if (association_owner(&config->controllers[i]) == owner)
            return true;
    return false;
}

void associations_prune(struct association_host *host)
{
    struct store *store = host->store;
    uint64_t last_kept = 1;
    size_t realm_bytes;

    for (record_ref record = store_next(store, RECORD_ASSOCIATION, RECORD_NONE); record;
         record = store_next(store, RECORD_ASSOCIATION, record)) {
        const struct saved_association *saved = read_record(store, record, &realm_bytes);

        if (!saved || !is_configured(host->config, saved->owner))
            store_remove(store, record);
    }
    for (record_ref record = store_next(store, RECORD_REPLY, RECORD_NONE); record;
         record = store_next(store, RECORD_REPLY, record)) {
        uint64_t owner = reply_record_owner(store, record);

        if (owner == last_kept || is_configured(host->config, owner))
            last_kept = owner;
        else
            store_remove(store, record);
    }
    calls_commit(host->calls);
}
