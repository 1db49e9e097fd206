/* The life of the call layer: start, reload, commit and background work. */
#include "controlplane/call/calls.h"

#include <stdlib.h>

#include "controlplane/call/engine.h"
#include "controlplane/call/reports/timers.h"
#include "controlplane/call/reports/worker_events.h"
#include "controlplane/call/takeover.h"
#include "shared/hash.h"

struct virtual_gateway *calls_gateway_by_key(struct calls *calls, uint64_t key)
{
    for (unsigned i = 0; i < CONFIG_MAX_CONTROLLERS; i++)
        if (calls->gateways[i].config && calls->gateways[i].key == key)
            return &calls->gateways[i];
    return NULL;
}

struct virtual_gateway *calls_virtual_gateway(struct calls *calls, const char *controller_name)
{
    return calls_gateway_by_key(calls, hash_string(controller_name));
}

static const struct controller_config *find_controller(const struct config *config, uint64_t key)
{
    for (unsigned i = 0; i < config->controller_count; i++)
        if (hash_string(config->controllers[i].name) == key)
            return &config->controllers[i];
    return NULL;
}

static bool check_controllers(const struct calls *calls, const struct config *config,
                              struct failure *failure)
{
    for (unsigned i = 0; i < config->controller_count; i++)
        if (!profile_named(config->controllers[i].profile))
            return fail(failure, "%s:%u: unknown profile %s", config->path,
                        config->controllers[i].line, config->controllers[i].profile);

    for (unsigned i = 0; i < CONFIG_MAX_CONTROLLERS; i++) {
        const struct virtual_gateway *gateway = &calls->gateways[i];

        if (gateway->context_count == 0 && gateway->sweep_count == 0)
            continue;

        const struct controller_config *next = find_controller(config, gateway->key);
        if (!next || profile_named(next->profile) != gateway->profile)
            return fail(failure, "controller %s has calls, so it cannot go or change its profile",
                        gateway->config->name);
    }
    return true;
}

static void adopt_controllers(struct calls *calls, const struct config *config)
{
    struct virtual_gateway *unused = calls->gateways;

    for (unsigned i = 0; i < CONFIG_MAX_CONTROLLERS; i++)
        if (calls->gateways[i].config)
            calls->gateways[i].config = find_controller(config, calls->gateways[i].key);

    for (unsigned i = 0; i < config->controller_count; i++) {
        const struct controller_config *controller = &config->controllers[i];
        struct virtual_gateway *gateway = calls_virtual_gateway(calls, controller->name);

        if (!gateway) {
            while (unused->config)
                unused++;
            gateway = unused;
            *gateway = (struct virtual_gateway){
                .config = controller,
                .key = hash_string(controller->name),
                .index = (uint8_t)(gateway - calls->gateways),
                .first_report = NO_SLOT,
                .last_report = NO_SLOT,
            };
        }
        gateway->profile = profile_named(controller->profile);
    }
}

/* Returns the slots, for the caller to free. */
static struct network_copy *bind_slots(struct calls *calls, struct realms *realms,
                                       const struct config *config, struct failure *failure)
{
    struct network_copy *network = tables_copy_network(calls->tables);

    if (network && realms_bind_slots(realms, config, network))
        return network;
    fail(failure, "%s", network ? "the tables lack a configured address" : "out of memory");
    free(network);
    return NULL;
}

static bool start(struct calls *calls, struct failure *failure)
{
    if (!check_controllers(calls, calls->config, failure))
        return false;
    adopt_controllers(calls, calls->config);
    calls->realms = realms_new(calls->config);
    if (!calls->realms)
        return fail(failure, "out of memory");

    struct network_copy *network = bind_slots(calls, calls->realms, calls->config, failure);
    bool started = network && take_over(calls, network, failure);
    free(network);
    return started;
}

struct calls *calls_open(const struct config *config, struct tables *tables, struct store *store,
                         uint64_t now_ms, struct failure *failure)
{
    struct calls *calls = malloc(sizeof(*calls));

    if (!calls) {
        fail(failure, "out of memory");
        return NULL;
    }
    *calls = (struct calls){
        .config = config,
        .tables = tables,
        .store = store,
        .publisher.first_unpublished = NO_SLOT,
        .next_port_age = PORT_AGE_FIRST_RELEASE,
        .usage = {.flow_capacity = tables->flow_capacity, .rule_capacity = tables->rule_capacity},
        .now_ms = now_ms,
    };
    if (!start(calls, failure)) {
        calls_close(calls);
        return NULL;
    }
    return calls;
}

void calls_close(struct calls *calls)
{
    if (!calls)
        return;
    publisher_destroy(&calls->publisher);
    deadline_heap_destroy(&calls->timers);
    context_table_destroy(&calls->contexts);
    realms_free(calls->realms);
    free(calls);
}

static bool move_tables(struct calls *calls, struct realms *realms, const struct config *config,
                        struct failure *failure)
{
    struct failure ignored;

    if (!realms_can_replace(calls->realms, calls->config, realms, config, failure) ||
        !tables_sync_network(calls->tables, config, failure))
        return false;

    struct network_copy *network = bind_slots(calls, realms, config, failure);
    if (!network) {
        tables_sync_network(calls->tables, calls->config, &ignored);
        return false;
    }
    free(network);
    return true;
}

bool calls_reconfigure(struct calls *calls, const struct config *config, struct failure *failure)
{
    if (config->max_contexts > calls->contexts.capacity)
        return fail(failure, "a higher max_contexts needs a restart");
    if (!check_controllers(calls, config, failure))
        return false;

    struct realms *realms = realms_new(config);
    if (!realms)
        return fail(failure, "out of memory");
    if (!move_tables(calls, realms, config, failure)) {
        realms_free(realms);
        return false;
    }

    realms_inherit(realms, calls->realms);
    realms_free(calls->realms);
    calls->realms = realms;
    calls->config = config;
    adopt_controllers(calls, config);
    calls->links.generation++;
    links_follow(calls);
    publisher_review_all(calls);
    return true;
}

void calls_commit(struct calls *calls)
{
    store_commit(calls->store);
    publisher_flush(calls);
}

bool calls_poll(struct calls *calls, uint64_t now_ms)
{
    calls->now_ms = now_ms;
    links_follow(calls);

    bool more = timers_run(calls);
    more |= links_report_some(calls);
    more |= sweeps_advance(calls);
    more |= publisher_review_some(calls);
    calls_commit(calls);
    more |= worker_events_take(calls);
    return more;
}

uint32_t calls_context_count(const struct calls *calls)
{
    return calls->usage.contexts;
}

uint32_t virtual_gateway_context_count(const struct virtual_gateway *gateway)
{
    return gateway->context_count;
}

bool virtual_gateway_sweeping(const struct virtual_gateway *gateway)
{
    return gateway->sweep_count > 0;
}

bool virtual_gateway_release_all(struct calls *calls, struct virtual_gateway *gateway)
{
    if (gateway->context_count == 0)
        return true;
    if (!sweep_begin(calls, gateway, &(struct pattern){0}))
        return false;
    sweeps_advance(calls);
    calls_commit(calls);
    return true;
}

bool calls_realm_available(const struct calls *calls, unsigned realm)
{
    return calls->realms->all[realm].load.available;
}

uint32_t calls_realm_generation(const struct calls *calls)
{
    return calls->links.generation;
}
