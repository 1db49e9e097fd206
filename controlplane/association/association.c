/* An association's life cycle, and its regular chores. */
#include <stdio.h>
#include <stdlib.h>

#include "controlplane/association/internal.h"
#include "shared/log.h"

#define NAMELESS_MID "trgw" /* until there is a route to take an address from */

static void set_mid(struct association *association, const char *text)
{
    snprintf(association->mid_text, sizeof(association->mid_text), "%s", text);
    h248_mid_parse(h248_text_of(association->mid_text), &association->mid);
}

void association_choose_mid(struct association *association, const struct endpoint *peer)
{
    struct endpoint local = association->transport->local;
    char text[sizeof(struct ip_text) + 16];

    if (association->config->mid[0] || association->mid.kind != H248_MID_DEVICE)
        return;
    if (ip_is_unspecified(&local.address) && !(peer && endpoint_route_source(peer, &local.address)))
        return;
    snprintf(text, sizeof(text), local.port ? "[%s]:%u" : "[%s]", ip_format(&local.address).text,
             local.port);
    set_mid(association, text);
}

struct association *association_open(struct association_host *host, const struct config *config,
                                     const struct controller_config *controller,
                                     struct failure *failure)
{
    struct association *association = calloc(1, sizeof(*association));
    const struct transport_listener listener = {association_receive, registration_on_connected,
                                                registration_on_disconnected, association};
    struct failure cause = {"out of memory"};

    if (association)
        association->transport =
            host->open_transport(host->loop, config, controller, &listener, &cause);
    if (!association || !association->transport) {
        fail(failure, "%s:%u: controller %s: %s", config->path, controller->line, controller->name,
             cause.text);
        free(association);
        return NULL;
    }
    association->host = host;
    association->config = controller;
    association->profile = profile_named(controller->profile);
    association->directory.loop = host->loop;
    association->directory.resolved = registration_on_resolved;
    association->service.under_way = ANNOUNCE_NOTHING;
    association->cache = (struct reply_cache){host->store, association_owner(controller),
                                              .evicted = &association->counters.replies_evicted};
    set_mid(association, controller->mid[0] ? controller->mid : NAMELESS_MID);
    association_choose_mid(association, NULL);
    return association;
}

static void configure(struct association *association, const struct controller_config *controller)
{
    const struct config *config = association->host->config;

    association->config = controller;
    association->calls = calls_virtual_gateway(association->host->calls, controller->name);
    association->encoding = controller->encoding == CONTROLLER_ENCODING_BINARY
                                ? H248_ENCODING_BINARY
                            : controller->tokens == CONTROLLER_TOKENS_SHORT ? H248_ENCODING_COMPACT
                                                                            : H248_ENCODING_TEXT;
    association->cache.budget = config->reply_cache_bytes / config->controller_count;
    association->cache.lifetime_ms = controller->reply_lifetime_ms;
    association->root.realms_checked = false;
    directory_configure(&association->directory, controller);
    service_state_configure(association);
}

void association_start(struct association *association)
{
    uint64_t now = association_now(association);

    configure(association, association->config);
    association->heard_ms = association->root.paced_ms = now;
    requests_init(association);
    if (!reply_cache_load(&association->cache, now))
        log_error("controller %s: no memory for the saved replies", association->config->name);
    calls_commit(association->host->calls);
    registration_start(association, association_load(association));
    association->held.inherited_sweep = virtual_gateway_sweeping(association->calls);
}

void association_reconfigure(struct association *association,
                             const struct controller_config *controller)
{
    struct host_port in_use =
        association->directory.entries[association->registration.candidate.entry].host;

    configure(association, controller);
    registration_reconfigured(association, &in_use);
    if (association->saved)
        association_save(association);
    calls_commit(association->host->calls);
}

const char *association_fixed_key(const struct controller_config *running,
                                  const struct controller_config *wanted)
{
    if (strcmp(running->profile, wanted->profile) != 0)
        return "profile";
    if (running->transport != wanted->transport)
        return "transport";
    if (running->encoding != wanted->encoding)
        return "encoding";
    if (strcmp(running->mid, wanted->mid) != 0)
        return "mid";
    if (running->local_count != wanted->local_count)
        return "local";
    for (unsigned i = 0; i < running->local_count; i++)
        if (!host_port_equal(&running->locals[i], &wanted->locals[i]))
            return "local";
    if (running->udp_port != wanted->udp_port)
        return "udp_port";
    if (running->controller_udp_port != wanted->controller_udp_port)
        return "controller_udp_port";
    return running->sctp_heartbeat_ms != wanted->sctp_heartbeat_ms ? "sctp_heartbeat" : NULL;
}

void association_take_leave(struct association *association)
{
    if (is_registered(association))
        service_state_take_leave(association);
    outbox_flush(association);
}

void association_forget(struct association *association)
{
    reply_cache_clear(&association->cache);
    store_remove(association->host->store, association->saved);
    association->saved = RECORD_NONE;
    calls_commit(association->host->calls);
}

void association_close(struct association *association)
{
    if (!association)
        return;
    requests_end(association, NULL, NULL);
    timer_stop(association->host->loop, &association->registration.timer);
    directory_close(&association->directory);
    held_clear(association);
    reply_cache_close(&association->cache);
    association->transport->operations->close(association->transport);
    free(association->root.told_realms.names);
    free(association->root.telling_realms.names);
    free(association);
}

void association_attend(struct association *association)
{
    calls_commit(association->host->calls);
    held_poll(association);
    outbox_end_message(association);
    if (is_registered(association)) {
        service_state_announce(association);
        if (service_state_allows_requests(association))
            notify_controller(association);
    }
    outbox_flush(association);
    association->wants_attention = false;
}

/* With nowhere else to go, it has some time to come back before we start calling it. */
static void leave_absent_controller(struct association *association, uint64_t now)
{
    if (is_registered(association) &&
        association->service.controller == CONTROLLER_OUT_OF_SERVICE &&
        (association->config->address_count > 1 ||
         now - association->heard_ms >= association->config->request_timeout_ms))
        registration_lost(association, "it is out of service");
}

void association_poll(struct association *association)
{
    uint64_t now = association_now(association);

    reply_cache_expire(&association->cache, now);
    leave_absent_controller(association, now);
    registration_poll(association);
    association_attend(association);
}

bool association_settled(const struct association *association)
{
    return association->held.count == 0 &&
           (!is_registered(association) || service_state_settled(association));
}

struct association_status association_status(const struct association *association)
{
    const struct registration *registration = &association->registration;
    struct association_status status = {
        .config = association->config,
        .calls = association->calls,
        .state = registration_state_name(registration->state),
        .registered = is_registered(association),
        .in_service =
            is_registered(association) && association->service.told == ANNOUNCE_IN_SERVICE,
        .controller_in_service = association->service.controller == CONTROLLER_IN_SERVICE,
        .transport = association->transport->name,
        .version = association->version,
        .state_age_ms = association_now(association) - registration->since_ms,
        .cached_replies = aging_count(&association->cache.replies),
        .cached_reply_bytes = reply_cache_bytes(&association->cache),
        .counters = &association->counters,
    };

    if (registration->peer.remote.address.family != IP_NONE)
        status.address = endpoint_format(&registration->peer.remote);
    return status;
}
