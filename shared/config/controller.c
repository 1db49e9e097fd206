/* The [controller] sections. */
#include <string.h>

#include "shared/config/schema.h"

static bool parse_profile(struct config_reader *reader, const char *value)
{
    struct controller_config *controller = reader->object;
    struct nearest nearest = {.wanted = value};

    for (const char *const *name = reader->key->choices; *name; name++)
        nearest_offer(&nearest, *name);
    if (nearest.distance > 0)
        return config_reject(reader, value, "unknown profile; the nearest is \"%s\"", nearest.name);
    snprintf(controller->profile, sizeof(controller->profile), "%s", nearest.name);
    return true;
}

static bool add_endpoint(struct config_reader *reader, const char *value, struct host_port *list,
                         unsigned *count)
{
    if (*count == CONTROLLER_MAX_ADDRESSES)
        return config_reject(reader, value, "more than %d addresses", CONTROLLER_MAX_ADDRESSES);
    if (!config_read_host_port(reader, value, &list[*count]))
        return false;
    ++*count;
    return true;
}

static bool parse_address(struct config_reader *reader, const char *value)
{
    struct controller_config *controller = reader->object;

    return add_endpoint(reader, value, controller->addresses, &controller->address_count);
}

static bool require_address(struct config_reader *reader, const char *value,
                            const struct host_port *host)
{
    struct ip_address address;

    return ip_parse(host->host, strlen(host->host), &address) ||
           config_reject(reader, value, "must be an IP address, not a name");
}

static bool parse_local(struct config_reader *reader, const char *value)
{
    struct controller_config *controller = reader->object;

    return add_endpoint(reader, value, controller->locals, &controller->local_count) &&
           require_address(reader, value, &controller->locals[controller->local_count - 1]);
}

static bool parse_dns_server(struct config_reader *reader, const char *value)
{
    struct controller_config *controller = reader->object;

    return config_read_host_port(reader, value, &controller->dns_server) &&
           require_address(reader, value, &controller->dns_server);
}

#define NUMBER(member) config_parse_number, CONFIG_FIELD(struct controller_config, member)
#define ROOT_COUNT(setting) NUMBER(root_settings[setting]), .min = 1, .max = ROOT_SETTING_MAX
#define ROOT_TIME(setting) ROOT_COUNT(setting), .units = config_milliseconds

static const struct config_key keys[] = {
    {"profile", parse_profile,
     CONFIG_CHOICES("threegIx", "threegIq", "threegimscsiw", "threegbicsn", "MRF"),
     .fallback = "threegIx",
     .help = "The H.248 profile that the gateway registers with: Ix, Iq, Mn, Mc or Mp."},
    {"address", parse_address, .required = true, .list = true,
     .help = "The controller, as `HOST:PORT` or `[IPV6]:PORT`. A list gives the order to try. "
             "A domain name without a port is looked up in SRV records first."},
    {"local", parse_local, .list = true, .default_help = "any address",
     .help = "Our own address and port. Several only for SCTP multi-homing. Without this key, UDP "
             "uses port 2944 for text and 2945 for binary, or a free one if that is taken or is "
             "the controller's own on this machine."},
    {"transport", config_parse_choice, CONFIG_FIELD(struct controller_config, transport),
     CONFIG_CHOICES("udp", "sctp", "sctp-udp"), .fallback = "udp",
     .help = "`sctp` is SCTP over raw IP, and `sctp-udp` is SCTP inside UDP (RFC 6951)."},
    {"encoding", config_parse_choice, CONFIG_FIELD(struct controller_config, encoding),
     CONFIG_CHOICES("text", "binary"), .fallback = "text", .help = "How we encode H.248."},
    {"tokens", config_parse_choice, CONFIG_FIELD(struct controller_config, tokens),
     CONFIG_CHOICES("long", "short"), .fallback = "long",
     .help = "The keywords in the text that we send. Both forms are always read."},
    {"dns_server", parse_dns_server, .default_help = "those of /etc/resolv.conf",
     .help = "The name server for the controller's domain names, as `ADDRESS` or `ADDRESS:PORT`."},
    {"udp_port", NUMBER(udp_port), .min = 1, .max = UINT16_MAX, .fallback = "9899",
     .help = "Our UDP port for `sctp-udp`. All controllers that use it share one."},
    {"controller_udp_port", NUMBER(controller_udp_port), .min = 1, .max = UINT16_MAX,
     .fallback = "9899", .help = "The controller's UDP port for `sctp-udp`."},
    {"sctp_heartbeat", NUMBER(sctp_heartbeat_ms), .min = 50, .max = 600000,
     .units = config_milliseconds, .fallback = "2 s",
     .help = "The interval of SCTP heartbeats, and the longest SCTP retransmission timeout."},
    {"mid", config_parse_identity, CONFIG_FIELD(struct controller_config, mid),
     .default_help = "that of [gateway]", .help = "Our message identifier for this controller."},
    {"restart_delay", config_parse_number, CONFIG_FIELD(struct controller_config, restart_delay_ms),
     .max = 600000, .units = config_milliseconds, .fallback = "100 ms",
     .help = "The longest random wait before registering, so that gateways that start together do "
             "not swamp the controller."},
    {"request_timeout", NUMBER(request_timeout_ms), .min = 100, .max = 600000,
     .units = config_milliseconds, .fallback = "10 s",
     .help = "How long we repeat a request before the controller counts as lost (T-MAX)."},
    {"reply_lifetime", NUMBER(reply_lifetime_ms), .min = 100, .max = REPLY_LIFETIME_MAX_MS,
     .units = config_milliseconds, .fallback = "30 s",
     .help = "How long a repeated request is recognised (LONG-TIMER)."},
    {"dataplane_timeout", NUMBER(dataplane_timeout_ms), .min = 100, .max = 600000,
     .units = config_milliseconds, .fallback = "5 s",
     .help = "How long the data plane may be away before the controller is told."},
    {"inactivity_time", NUMBER(inactivity_time_ms), .min = 10, .max = 655350,
     .units = config_milliseconds, .fallback = "30 s",
     .help = "The silence that `it/ito` reports when the controller gives no `mit`."},
    {"notify_rate", NUMBER(notify_rate), .min = 1, .max = 20000, .fallback = "2000",
     .help = "The most reports about terminations and overload that we send in a second."},
    {"execution_time", ROOT_TIME(ROOT_EXECUTION_TIME), .fallback = "200 ms",
     .help = "`root/normalMGExecutionTime`. Requests that keep waiting for over half of it mean "
             "overload."},
    {"controller_execution_time", ROOT_TIME(ROOT_CONTROLLER_EXECUTION_TIME), .fallback = "200 ms",
     .help = "`root/normalMGCExecutionTime`: the wait before we first repeat a request."},
    {"pending_time", ROOT_TIME(ROOT_PENDING_TIME), .fallback = "500 ms",
     .help = "`root/MGProvisionalResponseTimerValue`: the interval of our Pendings."},
    {"controller_pending_time", ROOT_TIME(ROOT_CONTROLLER_PENDING_TIME), .fallback = "4 s",
     .help = "`root/MGCProvisionalResponseTimerValue`: the wait before we repeat a request that "
             "was answered with Pending."},
    {"pending_limit", ROOT_COUNT(ROOT_PENDING_LIMIT), .fallback = "100",
     .help = "`root/MGOriginatedPendingLimit`: the most Pendings that we send for one request."},
    {"controller_pending_limit", ROOT_COUNT(ROOT_CONTROLLER_PENDING_LIMIT), .fallback = "100",
     .help = "`root/MGCOriginatedPendingLimit`: the most Pendings that we accept for one request."},
    {"dscp_format", config_parse_choice, CONFIG_FIELD(struct controller_config, dscp_format),
     CONFIG_CHOICES("plain", "octet", "mirrored"), .fallback = "plain",
     .help = "How the controller writes `ds/dscp`. Code point 46 is 2E, B8 and 1D respectively."},
    {"ice", config_parse_choice, CONFIG_FIELD(struct controller_config, ice),
     CONFIG_CHOICES("full", "lite"), .fallback = "full",
     .help = "The kind of ICE agent. A lite one puts `a=ice-lite` into Local and sends no checks."},
    {"merge_local_control", config_parse_yes_no,
     CONFIG_FIELD(struct controller_config, merge_local_control), .fallback = "no",
     .help = "Whether a LocalControl descriptor changes only the properties that it names."},
    {"heartbeat", config_parse_number, CONFIG_FIELD(struct controller_config, heartbeat_s),
     .min = 1, .max = 86400, .units = config_seconds, .fallback = "30 min",
     .help = "The interval of `hangterm/thb` when the controller gives no `timerx`."},
    {"media_timeout", config_parse_number, CONFIG_FIELD(struct controller_config, media_timeout_s),
     .min = 1, .max = 86400, .units = config_seconds, .fallback = "30 s",
     .help = "The silence that `adid/ipstop` reports when the controller gives no `dt`."},
    {NULL},
};

static void *open_controller(struct config_reader *reader, const char *name)
{
    struct config *config = reader->config;

    if (config->controller_count == CONFIG_MAX_CONTROLLERS) {
        mistake(reader->mistakes, reader->line, "more than %d controllers", CONFIG_MAX_CONTROLLERS);
        return NULL;
    }

    struct controller_config *controller = &config->controllers[config->controller_count++];
    snprintf(controller->name, sizeof(controller->name), "%s", name);
    memcpy(controller->mid, reader->gateway_mid, sizeof(controller->mid));
    controller->line = reader->line;
    return controller;
}

static bool address_of(const struct host_port *host, struct ip_address *address)
{
    return ip_parse(host->host, strlen(host->host), address);
}

static uint16_t local_port(const struct controller_config *controller, unsigned index)
{
    uint16_t port = controller->locals[index].port;

    return port ? port : controller_default_port(controller);
}

static bool locals_collide(const struct controller_config *a, unsigned a_index,
                           const struct controller_config *b, unsigned b_index)
{
    struct ip_address first, second;

    return (a->transport == CONTROLLER_TRANSPORT_UDP) ==
               (b->transport == CONTROLLER_TRANSPORT_UDP) &&
           local_port(a, a_index) == local_port(b, b_index) &&
           address_of(&a->locals[a_index], &first) && address_of(&b->locals[b_index], &second) &&
           ip_equal(&first, &second);
}

static void check_local(struct config_reader *reader, const struct controller_config *controller,
                        unsigned index)
{
    const char *host = controller->locals[index].host;
    unsigned line = config_key_line(reader, "local");

    if (local_port(controller, index) != local_port(controller, 0))
        mistake(reader->mistakes, line, "local: the addresses of an association share one port");
    for (const struct controller_config *other = reader->config->controllers; other <= controller;
         other++)
        for (unsigned i = 0; i < (other == controller ? index : other->local_count); i++)
            if (locals_collide(controller, index, other, i))
                mistake(reader->mistakes, line,
                        "local: port %u of %s is already used by [controller %s]",
                        local_port(controller, index), host, other->name);
}

static bool can_reach(const struct controller_config *controller, uint8_t family)
{
    struct ip_address local;

    for (unsigned i = 0; i < controller->local_count; i++)
        if (!address_of(&controller->locals[i], &local) || local.family == family ||
            (local.family == IP_V6 && ip_is_unspecified(&local)))
            return true;
    return controller->local_count == 0;
}

static void check_address(struct config_reader *reader, const struct controller_config *controller,
                          const struct host_port *host)
{
    unsigned line = config_key_line(reader, "address");
    struct ip_address address;

    if (!address_of(host, &address))
        return;
    if (ip_is_unspecified(&address))
        mistake(reader->mistakes, line, "address: %s is not the address of a host", host->host);
    else if (!can_reach(controller, address.family))
        mistake(reader->mistakes, line, "address: %s is IPv%u, but no local address is", host->host,
                address.family);
}

static void check_udp_port(struct config_reader *reader, const struct controller_config *controller)
{
    unsigned line = config_key_line(reader, "udp_port");

    for (const struct controller_config *other = reader->config->controllers; other < controller;
         other++)
        if (other->transport == CONTROLLER_TRANSPORT_SCTP_OVER_UDP &&
            other->udp_port != controller->udp_port)
            mistake(reader->mistakes, line ? line : controller->line,
                    "udp_port: must be %u, as in [controller %s]", other->udp_port, other->name);
}

static void close_controller(struct config_reader *reader)
{
    const struct controller_config *controller = reader->object;

    if (controller->local_count > 1 && controller->transport == CONTROLLER_TRANSPORT_UDP)
        mistake(reader->mistakes, config_key_line(reader, "local"),
                "local: only SCTP can use several addresses");
    else
        for (unsigned i = 0; i < controller->local_count; i++)
            check_local(reader, controller, i);
    for (unsigned i = 0; i < controller->address_count; i++)
        check_address(reader, controller, &controller->addresses[i]);
    if (controller->transport == CONTROLLER_TRANSPORT_SCTP_OVER_UDP)
        check_udp_port(reader, controller);
}

const struct config_section controller_section = {
    .name = "controller",
    .name_size = CONFIG_NAME_SIZE,
    .help = "One H.248 controller, with the addresses that it can be reached at.",
    .keys = keys,
    .open = open_controller,
    .close = close_controller,
};
