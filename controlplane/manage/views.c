#include "controlplane/manage/views.h"

#include <string.h>
#include <unistd.h>

#include "controlplane/call/inspect.h"
#include "controlplane/manage/fields.h"

static const struct dataplane_status *dataplane_of(const struct gateway *gateway)
{
    return &gateway_tables(gateway)->header->dataplane;
}

json_t *view_state(const struct gateway *gateway)
{
    static const char *const states[] = {
        [GATEWAY_RUNNING] = "running",
        [GATEWAY_DRAINING] = "draining",
        [GATEWAY_STOPPING] = "stopping",
    };
    json_t *view = json_object();

    put_text(view, "state", states[gateway_state(gateway)]);
    put_number(view, "contexts", calls_context_count(gateway_calls(gateway)));
    return view;
}

/* Returns their total. A thread that is gone still has its counts. */
static uint64_t put_drops(json_t *view, const struct dataplane_status *dataplane)
{
    json_t *drops = json_object();
    uint64_t total = 0;

    for (unsigned reason = 0; reason < DROP_REASON_LIMIT; reason++) {
        const struct drop_reason_text *text = drop_reason_describe(reason);
        uint64_t count = 0;

        if (!text)
            continue;
        for (unsigned i = 0; i < TABLES_MAX_READERS; i++)
            count += SAMPLE(dataplane->readers[i].drops[reason]);
        put_number(drops, text->name, count);
        total += count;
    }
    put(view, "drops", drops);
    return total;
}

json_t *view_drops(const struct gateway *gateway)
{
    json_t *view = json_object();

    put_number(view, "total", put_drops(view, dataplane_of(gateway)));
    return view;
}

static const struct port_status *find_port_status(const struct gateway *gateway, const char *name)
{
    static const struct port_status never_opened;
    const struct dataplane_status *dataplane = dataplane_of(gateway);

    for (unsigned i = 0; i < CONFIG_MAX_PORTS && i < SAMPLE(dataplane->port_count); i++) {
        if (strncmp(dataplane->ports[i].name, name, CONFIG_NAME_SIZE) == 0)
            return &dataplane->ports[i];
    }
    return &never_opened;
}

static json_t *view_port(const struct gateway *gateway, const struct port_config *config)
{
    const struct port_status *port = find_port_status(gateway, config->name);
    const uint8_t *mac = port->mac;
    json_t *view = json_object();
    char driver[sizeof(port->driver) + 1] = "";

    memcpy(driver, port->driver, sizeof(port->driver));
    put_text(view, "name", config->name);
    put_text(view, "device", config->device);
    put_text(view, "driver", driver);
    put(view, "mac",
        driver[0] ? json_sprintf("%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2], mac[3],
                                 mac[4], mac[5])
                  : json_null());
    put_flag(view, "link_up", gateway_dataplane_up(gateway) && SAMPLE(port->link_up));
    put_number(view, "speed_mbps", SAMPLE(port->speed_mbps));
    put_number(view, "rx_packets", SAMPLE(port->rx_packets));
    put_number(view, "rx_bytes", SAMPLE(port->rx_bytes));
    put_number(view, "rx_missed", SAMPLE(port->rx_missed));
    put_number(view, "tx_packets", SAMPLE(port->tx_packets));
    put_number(view, "tx_bytes", SAMPLE(port->tx_bytes));
    return view;
}

static json_t *list_ports(const struct gateway *gateway)
{
    const struct config *config = gateway_config(gateway);
    json_t *ports = json_array();

    for (unsigned i = 0; i < config->port_count; i++)
        json_array_append_new(ports, view_port(gateway, &config->ports[i]));
    return ports;
}

json_t *view_ports(const struct gateway *gateway)
{
    return json_pack("{so}", "ports", list_ports(gateway));
}

static json_t *view_realm(const struct gateway *gateway, unsigned index)
{
    const struct config *config = gateway_config(gateway);
    const struct realm_config *realm = &config->realms[index];
    struct realm_usage usage = inspect_realm(gateway_calls(gateway), index);
    json_t *view = json_object();
    json_t *addresses = json_array();

    for (unsigned i = 0; i < realm->address_count; i++)
        json_array_append_new(addresses,
                              json_sprintf("%s/%u", ip_format(&realm->addresses[i].address).text,
                                           realm->addresses[i].length));
    put_text(view, "name", realm->name);
    put_text(view, "port", config->ports[realm->port].name);
    put_number(view, "vlan", realm->vlan);
    put_number(view, "mtu", realm->mtu);
    put(view, "addresses", addresses);
    put_flag(view, "available", usage.available);
    put_number(view, "terminations", usage.terminations);
    put_number(view, "ports", usage.ports);
    put_number(view, "used_ports", usage.ports - usage.free_ports);
    put_number(view, "free_ports", usage.free_ports);
    put_number(view, "bandwidth_kbps", usage.bandwidth_kbps);
    put_number(view, "bandwidth_limit_kbps", realm->bandwidth_kbps);
    return view;
}

static json_t *list_realms(const struct gateway *gateway)
{
    json_t *realms = json_array();

    for (unsigned i = 0; i < gateway_config(gateway)->realm_count; i++)
        json_array_append_new(realms, view_realm(gateway, i));
    return realms;
}

json_t *view_realms(const struct gateway *gateway)
{
    return json_pack("{so}", "realms", list_realms(gateway));
}

static void put_commands(json_t *view, const struct association_counters *counters)
{
    static const char *const names[COUNTED_COMMANDS] = {
        "Add",        "Move",   "Modify",        "Subtract", "AuditCapability",
        "AuditValue", "Notify", "ServiceChange",
    };
    json_t *commands = json_object();

    for (size_t i = 0; i < COUNTED_COMMANDS; i++)
        put_number(commands, names[i], counters->commands[i]);
    put(view, "commands", commands);
}

static void put_errors(json_t *view, const struct association_counters *counters)
{
    json_t *errors = json_object();
    uint64_t total = 0;

    for (unsigned i = 0; i < COUNTED_ERRORS; i++) {
        unsigned code = FIRST_COUNTED_ERROR + i;
        char name[8];

        /* Alerts watch these two, and Prometheus sees no rise in a series that has just begun. */
        if (counters->errors[i] == 0 && code != 500 && code != 510)
            continue;
        snprintf(name, sizeof(name), "%u", code);
        put_number(errors, name, counters->errors[i]);
        total += counters->errors[i];
    }
    put_number(view, "errors", total);
    put(view, "errors_by_code", errors);
}

/* Each bucket includes those before it, and is named by its bound in seconds. */
static json_t *view_latency(const struct association_counters *counters)
{
    json_t *view = json_object();
    json_t *buckets = json_object();
    uint64_t count = 0;

    for (size_t i = 0; i <= LATENCY_BOUNDS; i++) {
        char bound[16] = "+Inf";

        if (i < LATENCY_BOUNDS)
            snprintf(bound, sizeof(bound), "%g", latency_bounds_us[i] / 1e6);
        count += counters->latency_buckets[i];
        put_number(buckets, bound, count);
    }
    put(view, "buckets", buckets);
    put_number(view, "count", count);
    put(view, "sum_s", json_real((double)counters->latency_sum_us / 1e6));
    return view;
}

static void put_counters(json_t *view, const struct association_counters *counters)
{
    put_number(view, "messages_received", counters->messages_received);
    put_number(view, "messages_sent", counters->messages_sent);
    put_number(view, "messages_malformed", counters->messages_malformed);
    put_number(view, "messages_from_strangers", counters->messages_from_strangers);
    put_number(view, "messages_lost", counters->messages_lost);
    put_number(view, "send_failures", counters->send_failures);
    put_number(view, "requests", counters->requests_received);
    put_number(view, "duplicate_requests", counters->duplicate_requests);
    put_number(view, "overload_refusals", counters->overload_refusals);
    put_number(view, "pendings_sent", counters->pendings_sent);
    put_number(view, "replies_evicted", counters->replies_evicted);
    put_number(view, "requests_sent", counters->requests_sent);
    put_number(view, "retransmissions", counters->retransmissions);
    put_number(view, "requests_unanswered", counters->requests_unanswered);
    put_number(view, "requests_refused", counters->requests_refused);
    put_number(view, "registrations", counters->registrations);
    put_commands(view, counters);
    put_errors(view, counters);
    put(view, "reply_latency", view_latency(counters));
}

static json_t *view_controller(const struct association *association)
{
    struct association_status status = association_status(association);
    json_t *view = json_object();

    put_text(view, "name", status.config->name);
    put_text(view, "state", status.state);
    put_number(view, "state_age_s", status.state_age_ms / 1000);
    put_flag(view, "registered", status.registered);
    put_flag(view, "in_service", status.in_service);
    put_flag(view, "controller_in_service", status.controller_in_service);
    put_text(view, "address", status.address.text);
    put_text(view, "transport", status.transport);
    put_text(view, "encoding",
             status.config->encoding == CONTROLLER_ENCODING_TEXT ? "text" : "binary");
    put_text(view, "profile", status.config->profile);
    put_number(view, "version", status.version);
    put_number(view, "contexts", virtual_gateway_context_count(status.calls));
    put_number(view, "cached_replies", status.cached_replies);
    put_number(view, "cached_reply_bytes", status.cached_reply_bytes);
    put_counters(view, status.counters);
    return view;
}

static json_t *list_controllers(const struct gateway *gateway)
{
    json_t *controllers = json_array();

    for (unsigned i = 0; i < gateway_config(gateway)->controller_count; i++)
        json_array_append_new(controllers, view_controller(gateway_association(gateway, i)));
    return controllers;
}

json_t *view_controllers(const struct gateway *gateway)
{
    return json_pack("{so}", "controllers", list_controllers(gateway));
}

static json_t *view_core(const struct reader_status *reader)
{
    json_t *view = json_object();

    put_number(view, "cpu", SAMPLE(reader->cpu));
    put_number(view, "forwarded_packets", SAMPLE(reader->forwarded_packets));
    put_number(view, "busy_ns", SAMPLE(reader->busy_ns));
    put_number(view, "idle_ns", SAMPLE(reader->idle_ns));
    return view;
}

static void put_dataplane(json_t *status, const struct gateway *gateway)
{
    const struct dataplane_status *dataplane = dataplane_of(gateway);
    bool ready = gateway_dataplane_up(gateway);
    json_t *view = json_object();
    json_t *cores = json_array();
    uint64_t packets = 0;
    uint64_t bytes = 0;

    for (unsigned i = 0; i < TABLES_MAX_READERS; i++) {
        const struct reader_status *reader = &dataplane->readers[i];

        packets += SAMPLE(reader->forwarded_packets);
        bytes += SAMPLE(reader->forwarded_bytes);
        if (SAMPLE(reader->role) == READER_POLL_CORE)
            json_array_append_new(cores, view_core(reader));
    }
    put_flag(view, "ready", ready);
    put(view, "pid", ready ? json_integer(SAMPLE(dataplane->pid)) : json_null());
    put_flag(view, "huge_pages", gateway_tables(gateway)->huge_pages);
    put(view, "cores", cores);
    put_number(status, "forwarded_packets", packets);
    put_number(status, "forwarded_bytes", bytes);
    put_number(status, "dropped_packets", put_drops(status, dataplane));
    put(status, "dataplane", view);
}

static void put_usage(json_t *view, const struct gateway *gateway)
{
    static const char *const interface_types[INTERFACE_TYPE_COUNT] = {"none", "NboIP", "AoIP",
                                                                      "MboIP", "ExtSIPI"};
    struct call_usage usage = inspect_usage(gateway_calls(gateway));
    json_t *streams = json_object();

    put_number(view, "max_contexts", gateway_config(gateway)->max_contexts);
    put_number(view, "terminations", usage.terminations);
    put_number(view, "flows", usage.flows);
    put_number(view, "max_flows", usage.flow_capacity);
    put_number(view, "rules", usage.rules);
    put_number(view, "max_rules", usage.rule_capacity);
    put_number(view, "contexts_created", usage.contexts_created);
    put_number(view, "contexts_released", usage.contexts_released);
    put_number(view, "contexts_taken_over", usage.contexts_taken_over);
    put_number(view, "saved_state_bytes", store_usage(gateway_store(gateway)).file_bytes);
    for (unsigned type = 0; type < INTERFACE_TYPE_COUNT; type++)
        put_number(streams, interface_types[type], usage.streams_by_interface_type[type]);
    put(view, "streams_by_interface_type", streams);
}

json_t *view_status(const struct gateway *gateway)
{
    json_t *view = view_state(gateway);
    bool all_registered = true;

    for (unsigned i = 0; i < gateway_config(gateway)->controller_count; i++)
        all_registered &= association_status(gateway_association(gateway, i)).registered;
    put_text(view, "version", TRGW_VERSION);
    put_number(view, "pid", (uint64_t)getpid());
    put_number(view, "uptime_s", gateway_uptime_ms(gateway) / 1000);
    put_flag(view, "registered", all_registered);
    put_flag(view, "draining", gateway_state(gateway) != GATEWAY_RUNNING);
    put_number(view, "overload_percent", gateway_overload(gateway));
    put_usage(view, gateway);
    put_dataplane(view, gateway);
    put(view, "controllers", list_controllers(gateway));
    put(view, "ports", list_ports(gateway));
    return view;
}

json_t *view_for_metrics(const struct gateway *gateway)
{
    json_t *view = view_status(gateway);

    put(view, "realms", list_realms(gateway));
    put(view, "release", json_pack("{si}", TRGW_VERSION, 1));
    return view;
}
