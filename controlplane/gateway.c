/* The life of the control process: start, regular chores, drain and stop. */
#include <stdlib.h>

#include "controlplane/gateway_internal.h"
#include "controlplane/manage/manage.h"
#include "shared/service.h"

#define HEARTBEAT_PATIENCE_MS 3000
/* How long a stop waits for the controllers to answer its ServiceChange. */
#define FAREWELL_MS 1500

/* Stored. */
struct saved_gateway {
    uint32_t draining;
    uint32_t unused;
};

static bool dataplane_works(const struct association_host *host)
{
    const struct gateway *gateway = CONTAINER_OF(host, struct gateway, host);
    const struct dataplane_status *status = &gateway->tables->header->dataplane;

    return atomic_load(&status->ready) &&
           atomic_load(&status->heartbeat_ms) + HEARTBEAT_PATIENCE_MS > loop_now_ms(host->loop) &&
           tables_peer_running(gateway->tables);
}

static void poll_soon(struct gateway *gateway)
{
    timer_start(gateway->host.loop, &gateway->poll, 0);
}

static void save_drain(struct gateway *gateway, bool draining)
{
    struct store *store = gateway->host.store;
    record_ref before = gateway->saved_drain;

    gateway->saved_drain = RECORD_NONE;
    if (draining) {
        struct saved_gateway *saved =
            store_add(store, RECORD_GATEWAY, sizeof(*saved), &gateway->saved_drain);

        if (saved)
            *saved = (struct saved_gateway){.draining = 1};
        else
            log_error("no room to save the drain: a restart will end it");
    }
    store_remove(store, before);
    calls_commit(gateway->host.calls);
}

static void set_state(struct gateway *gateway, enum gateway_state state)
{
    static const char *const names[] = {"running", "draining", "stopping"};

    gateway->state = state;
    gateway->exit_by_ms = 0;
    gateway->host.order = gateway->forced            ? ORDER_FORCED_STOP
                          : state == GATEWAY_RUNNING ? ORDER_SERVE
                                                     : ORDER_DRAIN;
    log_info("%s with %u calls%s", names[state], calls_context_count(gateway->host.calls),
             gateway->forced ? ", which are released" : "");
    service_status(names[state]);
    poll_soon(gateway);
}

static void release_calls(struct gateway *gateway)
{
    for (unsigned i = 0; i < gateway->config->controller_count; i++) {
        struct virtual_gateway *calls = association_status(gateway->associations[i]).calls;

        if (virtual_gateway_context_count(calls) > 0 && !virtual_gateway_sweeping(calls) &&
            !virtual_gateway_release_all(gateway->host.calls, calls))
            log_limited(LOG_LEVEL_ERROR, "no room in the saved state to release the calls");
    }
}

/* With the calls gone there is no state worth keeping, so the next start is a cold one. */
static void finish_stop(struct gateway *gateway, uint64_t now)
{
    bool settled = true;

    if (calls_context_count(gateway->host.calls) > 0)
        return;
    if (!gateway->exit_by_ms)
        gateway->exit_by_ms = now + FAREWELL_MS;
    for (unsigned i = 0; i < gateway->config->controller_count; i++)
        settled &= association_settled(gateway->associations[i]);
    if (!settled && now < gateway->exit_by_ms)
        return;
    for (unsigned i = 0; i < gateway->config->controller_count; i++)
        association_forget(gateway->associations[i]);
    save_drain(gateway, false);
    log_info("stopped");
    loop_stop(gateway->host.loop);
}

static void follow_overload(struct gateway *gateway, uint64_t now)
{
    struct overload *overload = &gateway->host.overload;

    overload_advance(overload, now);
    if (overload->reduction > 0 && !gateway->logged_overload)
        log_limited(LOG_LEVEL_WARNING, "overloaded: refusing ordinary new calls");
    else if (overload->reduction == 0 && gateway->logged_overload)
        log_limited(LOG_LEVEL_INFO, "no longer overloaded");
    gateway->logged_overload = overload->reduction;
}

static void feed_watchdog(struct gateway *gateway, uint64_t now)
{
    if (now < gateway->watchdog_due_ms)
        return;

    uint64_t interval = service_watchdog_interval_ms();
    gateway->watchdog_due_ms = interval ? now + interval : UINT64_MAX;
    if (interval)
        service_alive();
}

static void on_poll(struct timer *timer)
{
    struct gateway *gateway = CONTAINER_OF(timer, struct gateway, poll);
    uint64_t now = loop_now_ms(gateway->host.loop);

    host_watch_dataplane(&gateway->host, now);
    follow_overload(gateway, now);
    if (gateway->forced)
        release_calls(gateway);

    bool more = calls_poll(gateway->host.calls, now);
    timer_start(gateway->host.loop, timer, more ? 0 : ASSOCIATION_POLL_MS);
    for (unsigned i = 0; i < gateway->config->controller_count; i++)
        association_poll(gateway->associations[i]);
    feed_watchdog(gateway, now);
    if (gateway->state == GATEWAY_STOPPING)
        finish_stop(gateway, now);
}

bool require_controller(const struct config *config, struct failure *failure)
{
    return config->controller_count > 0 ||
           fail(failure, "%s:1: there is no [controller] section", config->path);
}

static bool open_associations(struct gateway *gateway, struct failure *failure)
{
    const struct config *config = gateway->config;

    for (unsigned i = 0; i < config->controller_count; i++) {
        gateway->associations[i] =
            association_open(&gateway->host, config, &config->controllers[i], failure);
        if (!gateway->associations[i])
            return false;
    }
    return true;
}

/* The sockets come before the calls: a start that fails on them must change nothing. */
static bool open_parts(struct gateway *gateway, struct failure *failure)
{
    struct association_host *host = &gateway->host;
    const struct config *config = gateway->config;

    host->loop = loop_open();
    if (!host->loop || !h248_arena_init(&host->arena, H248_ARENA_SIZE))
        return fail(failure, "out of memory");
    gateway->started_ms = host->dataplane_lost_ms = loop_now_ms(host->loop);
    gateway->tables = tables_open(config, TABLES_CONTROL_PLANE, failure);
    if (!gateway->tables)
        return false;
    host->store = store_open(gateway->tables->run_dir, config->run_dir, failure);
    if (!host->store || !open_associations(gateway, failure))
        return false;
    host->calls = calls_open(config, gateway->tables, host->store, gateway->started_ms, failure);
    return host->calls != NULL;
}

static void resume_work(struct gateway *gateway)
{
    struct association_host *host = &gateway->host;

    host_watch_dataplane(host, loop_now_ms(host->loop));
    if (!host->dataplane_up)
        log_info("waiting for the data plane");
    associations_prune(host);
    for (unsigned i = 0; i < gateway->config->controller_count; i++)
        association_start(gateway->associations[i]);
    gateway->saved_drain = store_next(host->store, RECORD_GATEWAY, RECORD_NONE);
    set_state(gateway, gateway->saved_drain ? GATEWAY_DRAINING : GATEWAY_RUNNING);
}

struct gateway *gateway_open(struct config *config, struct failure *failure)
{
    struct gateway *gateway = calloc(1, sizeof(*gateway));

    if (!gateway) {
        config_free(config);
        fail(failure, "out of memory");
        return NULL;
    }
    gateway->config = config;
    gateway->poll.expire = on_poll;
    gateway->host = (struct association_host){.config = config,
                                              .open_transport = transport_open,
                                              .dataplane_works = dataplane_works,
                                              .poll_timer = &gateway->poll};
    if (require_controller(config, failure) && open_parts(gateway, failure)) {
        resume_work(gateway);
        gateway->manage = manage_open(gateway, failure);
    }
    if (!gateway->manage) {
        gateway_close(gateway);
        return NULL;
    }
    return gateway;
}

void gateway_close(struct gateway *gateway)
{
    if (gateway->manage)
        manage_close(gateway->manage);
    for (unsigned i = 0; i < gateway->config->controller_count; i++)
        association_close(gateway->associations[i]);
    transports_finish();
    if (gateway->host.calls)
        calls_close(gateway->host.calls);
    if (gateway->host.store)
        store_close(gateway->host.store);
    if (gateway->tables)
        tables_close(gateway->tables);
    h248_arena_destroy(&gateway->host.arena);
    loop_close(gateway->host.loop);
    config_free(gateway->config);
    free(gateway);
}

void gateway_drain(struct gateway *gateway)
{
    if (gateway->state != GATEWAY_RUNNING)
        return;
    save_drain(gateway, true);
    set_state(gateway, GATEWAY_DRAINING);
}

bool gateway_resume(struct gateway *gateway)
{
    if (gateway->forced)
        return false;
    if (gateway->state != GATEWAY_RUNNING) {
        save_drain(gateway, false);
        set_state(gateway, GATEWAY_RUNNING);
    }
    return true;
}

void gateway_stop(struct gateway *gateway, bool forced)
{
    if (gateway->forced || (gateway->state == GATEWAY_STOPPING && !forced))
        return;
    gateway->forced = forced;
    set_state(gateway, GATEWAY_STOPPING);
}

struct event_base *gateway_event_base(const struct gateway *gateway)
{
    return loop_event_base(gateway->host.loop);
}

const struct config *gateway_config(const struct gateway *gateway)
{
    return gateway->config;
}

struct tables *gateway_tables(const struct gateway *gateway)
{
    return gateway->tables;
}

struct store *gateway_store(const struct gateway *gateway)
{
    return gateway->host.store;
}

struct calls *gateway_calls(const struct gateway *gateway)
{
    return gateway->host.calls;
}

enum gateway_state gateway_state(const struct gateway *gateway)
{
    return gateway->state;
}

bool gateway_dataplane_up(const struct gateway *gateway)
{
    return dataplane_works(&gateway->host);
}

unsigned gateway_overload(const struct gateway *gateway)
{
    return host_congestion(&gateway->host);
}

uint64_t gateway_uptime_ms(const struct gateway *gateway)
{
    return loop_now_ms(gateway->host.loop) - gateway->started_ms;
}

const struct association *gateway_association(const struct gateway *gateway, unsigned index)
{
    return gateway->associations[index];
}

void gateway_set_trace(struct gateway *gateway, trace_hook *hook, void *user)
{
    gateway->host.trace = hook;
    gateway->host.trace_user = user;
}
