#include "controlplane/association/directory.h"

#include <stdio.h>
#include <string.h>

#include "shared/log.h"

#define MIN_TTL_S 1
#define MAX_TTL_S 86400
#define RETRY_MS 2000

bool host_port_equal(const struct host_port *a, const struct host_port *b)
{
    return a->port == b->port && strcmp(a->host, b->host) == 0;
}

static void on_resolved(void *user, const struct resolution *resolution)
{
    struct directory_entry *entry = user;
    struct directory *directory = entry->directory;
    uint64_t ttl_s = resolution->ttl_s < MIN_TTL_S   ? MIN_TTL_S
                     : resolution->ttl_s > MAX_TTL_S ? MAX_TTL_S
                                                     : resolution->ttl_s;

    entry->lookup = NULL;
    entry->awaited = false;
    if (resolution->count > 0) {
        memcpy(entry->addresses, resolution->addresses, sizeof(entry->addresses));
        entry->count = resolution->count;
    } else {
        log_limited(LOG_LEVEL_WARNING, "controller %s: cannot resolve %s: %s",
                    directory->config->name, entry->host.host, resolution->error);
    }
    timer_start(directory->loop, &entry->refresh, resolution->count > 0 ? ttl_s * 1000 : RETRY_MS);
    directory->resolved(directory);
}

static void on_refresh(struct timer *timer)
{
    struct directory_entry *entry = CONTAINER_OF(timer, struct directory_entry, refresh);
    const struct controller_config *config = entry->directory->config;
    char service[32];

    /* IANA's service names for ports 2944 and 2945. */
    snprintf(service, sizeof(service), "%s.%s",
             config->encoding == CONTROLLER_ENCODING_BINARY ? "_h248-binary" : "_megaco-h248",
             config->transport == CONTROLLER_TRANSPORT_UDP ? "_udp" : "_sctp");

    const struct question question = {&entry->host, service, controller_default_port(config),
                                      &config->dns_server};
    entry->lookup = resolver_start(entry->directory->loop, &question, on_resolved, entry);
    if (!entry->lookup)
        on_resolved(entry, &(struct resolution){.error = "the resolver does not start"});
}

static void set_entry(struct directory *directory, unsigned index, const struct host_port *host)
{
    struct directory_entry *entry = &directory->entries[index];
    struct resolved_address *first = &entry->addresses[0];

    if (host_port_equal(&entry->host, host))
        return;
    resolver_cancel(entry->lookup);
    timer_stop(directory->loop, &entry->refresh);
    *entry = (struct directory_entry){
        .directory = directory, .host = *host, .refresh.expire = on_refresh};
    if (!host->host[0])
        return;
    if (endpoint_from_host(host, controller_default_port(directory->config), &first->endpoint)) {
        first->identity =
            host_identity(ip_format(&first->endpoint.address).text, first->endpoint.port);
        entry->count = 1;
    } else {
        entry->awaited = true;
        timer_start(directory->loop, &entry->refresh, 0);
    }
}

static const struct host_port nowhere;

void directory_configure(struct directory *directory, const struct controller_config *config)
{
    directory->config = config;
    for (unsigned i = 0; i < DIRECTORY_REDIRECT; i++)
        set_entry(directory, i, i < config->address_count ? &config->addresses[i] : &nowhere);
}

void directory_redirect(struct directory *directory, const struct host_port *host)
{
    set_entry(directory, DIRECTORY_REDIRECT, host ? host : &nowhere);
}

void directory_close(struct directory *directory)
{
    for (unsigned i = 0; i < ARRAY_SIZE(directory->entries); i++)
        set_entry(directory, i, &nowhere);
}

bool directory_has_address(const struct directory *directory, const struct ip_address *address)
{
    for (unsigned i = 0; i < ARRAY_SIZE(directory->entries); i++)
        for (unsigned j = 0; j < directory->entries[i].count; j++)
            if (ip_equal(&directory->entries[i].addresses[j].endpoint.address, address))
                return true;
    return false;
}
