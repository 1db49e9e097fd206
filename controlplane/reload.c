/* Moves to a new configuration. All that can fail is done before anything changes. */
#include <string.h>
#include <unistd.h>

#include "controlplane/gateway_internal.h"
#include "controlplane/manage/manage.h"

#define ADOPTION_PATIENCE_MS 200

struct plan {
    struct config *config;
    struct association *associations[CONFIG_MAX_CONTROLLERS];
    bool is_new[CONFIG_MAX_CONTROLLERS];
};

static int find_controller(const struct config *config, const char *name)
{
    for (unsigned i = 0; i < config->controller_count; i++)
        if (strcmp(config->controllers[i].name, name) == 0)
            return (int)i;
    return -1;
}

static bool same_ports(const struct config *a, const struct config *b)
{
    if (a->port_count != b->port_count)
        return false;
    for (unsigned i = 0; i < a->port_count; i++)
        if (strcmp(a->ports[i].name, b->ports[i].name) != 0 ||
            strcmp(a->ports[i].device, b->ports[i].device) != 0 ||
            a->ports[i].driver != b->ports[i].driver)
            return false;
    return true;
}

/* The data plane reads its own section only when it starts. */
static const char *fixed_setting(const struct config *running, const struct config *wanted)
{
    const struct dataplane_config *a = &running->dataplane;
    const struct dataplane_config *b = &wanted->dataplane;

    if (strcmp(running->run_dir, wanted->run_dir) != 0)
        return "run_dir";
    if (wanted->max_contexts != running->max_contexts)
        return "max_contexts";
    if (wanted->max_flows != running->max_flows)
        return "max_flows";
    if (wanted->max_sessions != running->max_sessions)
        return "max_sessions";
    if (a->core_count != b->core_count ||
        memcmp(a->cores, b->cores, a->core_count * sizeof(*a->cores)) != 0)
        return "cores";
    if (a->media_core_count != b->media_core_count ||
        memcmp(a->media_cores, b->media_cores, a->media_core_count * sizeof(*a->media_cores)) != 0)
        return "media_cores";
    if (a->spin != b->spin)
        return "spin";
    if (a->neighbour_lifetime_ms != b->neighbour_lifetime_ms)
        return "neighbour_lifetime";
    if (a->huge_pages != b->huge_pages)
        return "huge_pages";
    return same_ports(running, wanted) ? NULL : "the [port] sections";
}

static bool check_changes(const struct config *running, const struct config *wanted,
                          struct failure *failure)
{
    const char *key = fixed_setting(running, wanted);

    if (key)
        return fail(failure, "%s: a change of %s needs a restart", wanted->path, key);
    for (unsigned i = 0; i < wanted->controller_count; i++) {
        const struct controller_config *controller = &wanted->controllers[i];
        int old = find_controller(running, controller->name);

        key = old < 0 ? NULL : association_fixed_key(&running->controllers[old], controller);
        if (key)
            return fail(failure, "%s:%u: controller %s: a change of %s needs a restart",
                        wanted->path, controller->line, controller->name, key);
    }
    return require_controller(wanted, failure);
}

static bool find_associations(struct gateway *gateway, struct plan *plan, struct failure *failure)
{
    for (unsigned i = 0; i < plan->config->controller_count; i++) {
        const struct controller_config *controller = &plan->config->controllers[i];
        int old = find_controller(gateway->config, controller->name);

        plan->is_new[i] = old < 0;
        plan->associations[i] =
            old < 0 ? association_open(&gateway->host, plan->config, controller, failure)
                    : gateway->associations[old];
        if (!plan->associations[i])
            return false;
    }
    return true;
}

static void abandon(struct plan *plan)
{
    for (unsigned i = 0; i < plan->config->controller_count; i++)
        if (plan->is_new[i])
            association_close(plan->associations[i]);
    config_free(plan->config);
}

static void carry_out(struct gateway *gateway, const struct plan *plan)
{
    struct config *old = gateway->config;

    for (unsigned i = 0; i < old->controller_count; i++) {
        if (find_controller(plan->config, old->controllers[i].name) < 0) {
            association_take_leave(gateway->associations[i]);
            association_forget(gateway->associations[i]);
            association_close(gateway->associations[i]);
        }
    }
    gateway->host.config = gateway->config = plan->config;
    memcpy(gateway->associations, plan->associations, sizeof(gateway->associations));
    for (unsigned i = 0; i < plan->config->controller_count; i++) {
        if (plan->is_new[i])
            association_start(plan->associations[i]);
        else
            association_reconfigure(plan->associations[i], &plan->config->controllers[i]);
    }
    log_set_level(plan->config->log_level);
    manage_reconfigure(gateway->manage);
    config_free(old);
    timer_start(gateway->host.loop, &gateway->poll, 0);
}

/* The data plane learns of new addresses at its next tick; until then they are deaf. */
static void await_new_addresses(struct tables *tables)
{
    const struct tables_header *header = tables->header;

    for (unsigned ms = 0; ms < ADOPTION_PATIENCE_MS && tables_peer_running(tables); ms++) {
        if (atomic_load(&header->dataplane.network_generation) ==
            atomic_load(&header->network_generation))
            return;
        usleep(1000);
    }
}

bool gateway_reload(struct gateway *gateway, FILE *errors)
{
    struct plan plan = {.config = config_load(gateway->config->path, errors)};
    struct failure failure;

    if (!plan.config)
        return false;
    if (!check_changes(gateway->config, plan.config, &failure) ||
        !find_associations(gateway, &plan, &failure) ||
        !calls_reconfigure(gateway->host.calls, plan.config, &failure)) {
        fprintf(errors, "%s\n", failure.text);
        abandon(&plan);
        return false;
    }
    await_new_addresses(gateway->tables);
    carry_out(gateway, &plan);
    log_info("reloaded %s", gateway->config->path);
    return true;
}
