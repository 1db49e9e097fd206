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

static bool parse_local(struct config_reader *reader, const char *value)
{
    struct controller_config *controller = reader->object;

    return add_endpoint(reader, value, controller->locals, &controller->local_count);
}

static const struct config_key keys[] = {
    {"profile", parse_profile, CONFIG_CHOICES("threegIx"), .fallback = "threegIx",
     .help = "The H.248 profile that the gateway registers with."},
    {"address", parse_address, .required = true, .list = true,
     .help = "The controller, as `HOST:PORT` or `[IPV6]:PORT`. A list gives the order to try."},
    {"local", parse_local, .list = true, .default_help = "any address",
     .help = "Our own address and port. Several only for SCTP multi-homing."},
    {"transport", config_parse_choice, CONFIG_FIELD(struct controller_config, transport),
     CONFIG_CHOICES("udp", "sctp", "sctp-udp"), .fallback = "udp",
     .help = "`sctp` is SCTP over raw IP, and `sctp-udp` is SCTP inside UDP (RFC 6951)."},
    {"encoding", config_parse_choice, CONFIG_FIELD(struct controller_config, encoding),
     CONFIG_CHOICES("text", "binary"), .fallback = "text", .help = "How we encode H.248."},
    {"mid", config_parse_identity, CONFIG_FIELD(struct controller_config, mid),
     .default_help = "that of [gateway]", .help = "Our message identifier for this controller."},
    {"restart_delay", config_parse_number, CONFIG_FIELD(struct controller_config, restart_delay_ms),
     .max = 600000, .units = config_milliseconds, .fallback = "100 ms",
     .help = "The longest random wait before registering, so that gateways that start together do "
             "not swamp the controller."},
    {"dscp_format", config_parse_choice, CONFIG_FIELD(struct controller_config, dscp_format),
     CONFIG_CHOICES("plain", "octet", "mirrored"), .fallback = "plain",
     .help = "How the controller writes `ds/dscp`. Code point 46 is 2E, B8 and 1D respectively."},
    {"merge_local_control", config_parse_yes_no,
     CONFIG_FIELD(struct controller_config, merge_local_control), .fallback = "yes",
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

const struct config_section controller_section = {
    .name = "controller",
    .name_size = CONFIG_NAME_SIZE,
    .help = "One H.248 controller, with the addresses that it can be reached at.",
    .keys = keys,
    .open = open_controller,
};
