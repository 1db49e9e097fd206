/* The [gateway] section. */
#include <stdlib.h>
#include <string.h>

#include "shared/config/schema.h"

#define FLOWS_PER_CONTEXT 6
#define SPARE_FLOWS 4096
#define USUAL_SESSIONS 10000
#define MEGABYTE (UINT64_C(1) << 20)
#define REPLY_CACHE_PER_CONTEXT 2048
#define REPLY_CACHE_LEAST (4 * MEGABYTE)
#define REPLY_CACHE_MOST (256 * MEGABYTE)
#define METRICS_PORT 9944

/* From the file's folder, so that every program finds the same place wherever it was started. */
static char *base_folder(const char *config_path)
{
    char *folder = realpath(config_path, NULL);

    if (!folder)
        return realpath(".", NULL);
    *strrchr(folder, '/') = '\0';
    return folder;
}

bool config_read_path(struct config_reader *reader, const char *value, char path[CONFIG_PATH_SIZE])
{
    char *base = value[0] == '/' ? NULL : base_folder(reader->config->path);

    if (value[0] == '~' || (value[0] != '/' && !base)) {
        free(base);
        return config_reject(reader, value, "write the path in full, from /");
    }

    size_t length = (size_t)snprintf(path, CONFIG_PATH_SIZE, "%s%s%s", base ? base : "",
                                     base ? "/" : "", value);
    free(base);
    if (length >= CONFIG_PATH_SIZE)
        return config_reject(reader, value, "longer than %d characters", CONFIG_PATH_SIZE - 1);
    while (length > 1 && path[length - 1] == '/')
        path[--length] = '\0';
    return true;
}

static bool parse_run_dir(struct config_reader *reader, const char *value)
{
    reader->config->run_dir_configured = config_key_line(reader, "run_dir") != 0;
    return config_read_path(reader, value, reader->config->run_dir);
}

static bool parse_version(struct config_reader *reader, const char *value)
{
    uint64_t version;

    return (config_read_number(value, &version) && version == CONFIG_FORMAT_VERSION) ||
           config_reject(reader, value, "this release reads format version %d",
                         CONFIG_FORMAT_VERSION);
}

/* Kept in the reader until the [controller] sections, which come later, inherit it. */
static bool parse_mid(struct config_reader *reader, const char *value)
{
    reader->object = reader;
    bool valid = config_parse_identity(reader, value);
    reader->object = reader->config;
    return valid;
}

static bool parse_metrics(struct config_reader *reader, const char *value)
{
    struct host_port *metrics = &reader->config->metrics;
    struct ip_address address;
    uint64_t port;

    reader->config->metrics_configured = config_key_line(reader, "metrics") != 0;
    if (strcasecmp(value, "off") == 0 || strcasecmp(value, "no") == 0)
        return true;
    if (config_read_number(value, &port) && port > 0 && port <= UINT16_MAX) {
        *metrics = (struct host_port){"127.0.0.1", (uint16_t)port};
        return true;
    }
    if (!config_read_host_port(reader, value, metrics))
        return false;
    if (strcasecmp(metrics->host, "localhost") == 0)
        snprintf(metrics->host, sizeof(metrics->host), "127.0.0.1");
    if (!metrics->port)
        metrics->port = METRICS_PORT;
    return ip_parse(metrics->host, strlen(metrics->host), &address) ||
           config_reject(reader, value, "expected ADDRESS:PORT, PORT or off");
}

static const struct config_key keys[] = {
    {"version", parse_version, .fallback = "1",
     .help = "The format of this file. A release refuses a newer format than it knows."},
    {"run_dir", parse_run_dir, .fallback = "/run/trgw",
     .help = "Holds the saved calls and the sockets; created if missing. Gateways with different "
             "run_dir never collide. A relative path starts at this file's folder."},
    {"max_contexts", config_parse_number, CONFIG_FIELD(struct config, max_contexts), .min = 1,
     .max = CONFIG_MAX_CONTEXTS, .fallback = "10000", .help = "The most calls at one time."},
    {"max_flows", config_parse_number, CONFIG_FIELD(struct config, max_flows), .min = 1,
     .max = 64000000, .default_help = "6 x max_contexts + 4096",
     .help = "The most local ports in use at one time. An audio call with RTCP takes four."},
    {"max_sessions", config_parse_number, CONFIG_FIELD(struct config, max_sessions), .min = 1,
     .max = 16000000, .default_help = "max_contexts, at most 10000",
     .help = "The most streams at one time that need more than relay: latching, ICE, SRTP, MSRP, "
             "transcoding or tones."},
    {"media_capacity", config_parse_number, CONFIG_FIELD(struct config, media_capacity), .min = 1,
     .max = 100000, .default_help = "70 for each media worker",
     .help = "Per cent of one CPU that those streams may be expected to take together. Beyond "
             "it they are refused with error 510."},
    {"priority_reserve", config_parse_number, CONFIG_FIELD(struct config, priority_reserve),
     .max = 50, .fallback = "2",
     .help = "Per cent of each port pool that is kept for emergency and priority calls."},
    {"reply_cache", config_parse_number, CONFIG_FIELD(struct config, reply_cache_bytes),
     .min = MEGABYTE, .max = 2048 * MEGABYTE, .units = config_bytes,
     .default_help = "2 kB x max_contexts, from 4 MB to 256 MB",
     .help = "Memory for the replies that answer a repeated H.248 request."},
    {"mid", parse_mid, CONFIG_FIELD(struct config_reader, gateway_mid),
     .default_help = "the local address",
     .help = "Our H.248 message identifier, for every controller without one of its own: "
             "`[ADDRESS]:PORT`, `<DOMAIN>:PORT` or a device name. The port is optional."},
    {"log_level", config_parse_choice, CONFIG_FIELD(struct config, log_level),
     CONFIG_CHOICES("error", "warning", "info", "debug"), .fallback = "info",
     .help = "The least severe lines that are logged."},
    {"metrics", parse_metrics, .fallback = "127.0.0.1:9944",
     .help = "Where Prometheus metrics are served over HTTP: `ADDRESS:PORT`, a port on loopback, "
             "or `off`. If the default port is taken, the gateway runs without the listener."},
    {NULL},
};

static void *open_gateway(struct config_reader *reader, const char *name)
{
    (void)name;
    return reader->config;
}

static void close_gateway(struct config_reader *reader)
{
    struct config *config = reader->config;
    uint64_t scaled = (uint64_t)config->max_contexts * REPLY_CACHE_PER_CONTEXT;

    if (!config->max_flows)
        config->max_flows = FLOWS_PER_CONTEXT * config->max_contexts + SPARE_FLOWS;
    if (!config->max_sessions)
        config->max_sessions =
            config->max_contexts < USUAL_SESSIONS ? config->max_contexts : USUAL_SESSIONS;
    if (scaled < REPLY_CACHE_LEAST)
        scaled = REPLY_CACHE_LEAST;
    if (!config->reply_cache_bytes)
        config->reply_cache_bytes = scaled < REPLY_CACHE_MOST ? scaled : REPLY_CACHE_MOST;
}

const struct config_section gateway_section = {
    .name = "gateway",
    .help = "Settings of the whole gateway.",
    .keys = keys,
    .open = open_gateway,
    .close = close_gateway,
};
