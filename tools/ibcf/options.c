#include "tools/ibcf/options.h"

#include <err.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "tools/ibcf/help.h"

enum {
    TEXT_PORT = 2944,
    BINARY_PORT = 2945,
    MIN_BURST = 1500,
    MAX_SECONDS = 1000000,
};

enum option_id {
    OPTION_CONFIG,
    OPTION_CONTROLLER,
    OPTION_LISTEN,
    OPTION_GATEWAY,
    OPTION_ENCODING,
    OPTION_TIMEOUT,
    OPTION_WINDOW,
    OPTION_CALLS,
    OPTION_REALM_A,
    OPTION_REALM_B,
    OPTION_REMOTE_A,
    OPTION_REMOTE_B,
    OPTION_RTCP,
    OPTION_FILTER,
    OPTION_POLICE,
    OPTION_DSCP,
    OPTION_HEARTBEAT,
    OPTION_INACTIVITY,
    OPTION_CALLS_FILE,
    OPTION_CHURN,
    OPTION_DURATION,
    OPTION_WAIT,
    OPTION_KEEP,
    OPTION_RELEASE,
    OPTION_SHOW,
    OPTION_JSON,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_COUNT,
};

static const struct option known[OPTION_COUNT + 1] = {
    [OPTION_CONFIG] = {"config", required_argument},
    [OPTION_CONTROLLER] = {"controller", required_argument},
    [OPTION_LISTEN] = {"listen", required_argument},
    [OPTION_GATEWAY] = {"gateway", required_argument},
    [OPTION_ENCODING] = {"encoding", required_argument},
    [OPTION_TIMEOUT] = {"timeout", required_argument},
    [OPTION_WINDOW] = {"window", required_argument},
    [OPTION_CALLS] = {"calls", required_argument},
    [OPTION_REALM_A] = {"realm-a", required_argument},
    [OPTION_REALM_B] = {"realm-b", required_argument},
    [OPTION_REMOTE_A] = {"remote-a", required_argument},
    [OPTION_REMOTE_B] = {"remote-b", required_argument},
    [OPTION_RTCP] = {"rtcp", no_argument},
    [OPTION_FILTER] = {"filter", no_argument},
    [OPTION_POLICE] = {"police", required_argument},
    [OPTION_DSCP] = {"dscp", required_argument},
    [OPTION_HEARTBEAT] = {"heartbeat", required_argument},
    [OPTION_INACTIVITY] = {"inactivity", required_argument},
    [OPTION_CALLS_FILE] = {"calls-file", required_argument},
    [OPTION_CHURN] = {"churn", required_argument},
    [OPTION_DURATION] = {"duration", required_argument},
    [OPTION_WAIT] = {"wait", no_argument},
    [OPTION_KEEP] = {"keep", no_argument},
    [OPTION_RELEASE] = {"release", required_argument},
    [OPTION_SHOW] = {"show", no_argument},
    [OPTION_JSON] = {"json", no_argument},
    [OPTION_HELP] = {"help", no_argument},
    [OPTION_VERSION] = {"version", no_argument},
};

/* Each option's argument: NULL if it was not given, and empty for a flag. */
static const char *given[OPTION_COUNT];

static _Noreturn void refuse(unsigned id, const char *wanted)
{
    errx(EXIT_USAGE, "--%s takes %s, not '%s'", known[id].name, wanted, given[id]);
}

static void collect(int argc, char **argv)
{
    int index = 0;
    for (int letter; (letter = getopt_long(argc, argv, "c:n:h", known, &index)) != -1;) {
        if (letter == '?')
            errx(EXIT_USAGE, "see --help");
        if (letter)
            index = letter == 'c' ? OPTION_CONFIG : letter == 'n' ? OPTION_CALLS : OPTION_HELP;
        given[index] = known[index].has_arg ? optarg : "";
    }
    if (optind < argc)
        errx(EXIT_USAGE, "unexpected '%s'; see --help", argv[optind]);
}

/* Reads digits, and returns what follows them; NULL if they are missing or out of range. */
static const char *scan_number(const char *text, uint32_t least, uint32_t most, uint32_t *number)
{
    char *end;
    unsigned long long value = strtoull(text, &end, 10);
    *number = (uint32_t)value;
    return *text >= '0' && *text <= '9' && value >= least && value <= most ? end : NULL;
}

static uint32_t number_of(unsigned id, uint32_t least, uint32_t most, uint32_t fallback)
{
    if (!given[id])
        return fallback;
    uint32_t number;
    const char *rest = scan_number(given[id], least, most, &number);
    if (!rest || *rest)
        errx(EXIT_USAGE, "--%s takes a number from %u to %u, not '%s'", known[id].name, least, most,
             given[id]);
    return number;
}

static uint64_t milliseconds_of(unsigned id, uint64_t fallback)
{
    if (!given[id])
        return fallback;
    char *end;
    double seconds = strtod(given[id], &end);
    if (end == given[id] || *end || !(seconds >= 0 && seconds <= MAX_SECONDS))
        refuse(id, "a number of seconds");
    return (uint64_t)(seconds * 1000);
}

static void take_endpoint(unsigned id, struct endpoint *endpoint)
{
    if (!given[id])
        return;
    const char *host = given[id];
    const char *colon = strrchr(host, ':');
    size_t length = colon ? (size_t)(colon - host) : 0;
    bool bracketed = length > 2 && host[0] == '[' && host[length - 1] == ']';
    uint32_t port;
    const char *rest = colon ? scan_number(colon + 1, 1, UINT16_MAX, &port) : NULL;
    if (!rest || *rest ||
        !ip_parse(host + bracketed, bracketed ? length - 2 : length, &endpoint->address) ||
        bracketed != (endpoint->address.family == IP_V6))
        refuse(id, "ADDRESS:PORT, or [ADDRESS]:PORT for IPv6");
    endpoint->port = (uint16_t)port;
}

static void take_encoding(struct options *options)
{
    static const char *const names[] = {
        [H248_ENCODING_TEXT] = "text",
        [H248_ENCODING_COMPACT] = "compact",
        [H248_ENCODING_BINARY] = "binary",
    };
    if (!given[OPTION_ENCODING])
        return;
    for (unsigned i = 0; i < ARRAY_SIZE(names); i++) {
        if (strcmp(given[OPTION_ENCODING], names[i]) == 0) {
            options->encoding = i;
            return;
        }
    }
    refuse(OPTION_ENCODING, "text, compact or binary");
}

static void take_policing(struct options *options)
{
    if (!given[OPTION_POLICE])
        return;
    const char *rest = scan_number(given[OPTION_POLICE], 1, INT32_MAX, &options->police_rate);
    uint32_t tenth = options->police_rate / 10;
    options->police_burst = tenth > MIN_BURST ? tenth : MIN_BURST;
    if (rest && *rest == ':')
        rest = scan_number(rest + 1, 1, INT32_MAX, &options->police_burst);
    if (!rest || *rest)
        refuse(OPTION_POLICE, "RATE or RATE:BURST, in bytes a second and bytes");
}

static const struct controller_config *choose_controller(const struct config *config)
{
    const char *name = given[OPTION_CONTROLLER];
    for (unsigned i = 0; i < config->controller_count; i++)
        if (!name || strcmp(config->controllers[i].name, name) == 0)
            return &config->controllers[i];
    errx(EXIT_USAGE, "%s has no [controller%s%s]", config->path, name ? " " : "", name ? name : "");
}

static bool endpoint_from(const struct host_port *host, struct endpoint *endpoint)
{
    struct ip_address address;
    if (!ip_parse(host->host, strlen(host->host), &address))
        return false;
    *endpoint = (struct endpoint){address, host->port};
    return true;
}

static void take_controller(const struct controller_config *controller, struct options *options)
{
    if (controller->transport != CONTROLLER_TRANSPORT_UDP)
        errx(EXIT_USAGE, "[controller %s] uses SCTP, and trgw-ibcf speaks only UDP",
             controller->name);
    bool binary = controller->encoding == CONTROLLER_ENCODING_BINARY;
    options->encoding = binary ? H248_ENCODING_BINARY : H248_ENCODING_TEXT;
    options->dscp_format = controller->dscp_format;
    if (!endpoint_from(&controller->addresses[0], &options->listen) && !given[OPTION_LISTEN])
        errx(EXIT_USAGE, "[controller %s] names %s; give its address with --listen",
             controller->name, controller->addresses[0].host);
    if (options->listen.port == 0)
        options->listen.port = binary ? BINARY_PORT : TEXT_PORT;

    struct endpoint local;
    if (controller->local_count > 0 && endpoint_from(&controller->locals[0], &local) &&
        local.port != 0 && !ip_is_unspecified(&local.address))
        options->gateway = local;
}

static void take_realm(const struct config *config, unsigned side, struct side_options *options)
{
    const char *name = given[OPTION_REALM_A + side];
    for (unsigned i = 0; i < config->realm_count; i++) {
        const struct realm_config *realm = &config->realms[i];
        if (name ? strcmp(realm->name, name) == 0 : i <= side) {
            memcpy(options->realm, realm->name, sizeof(options->realm));
            options->family = realm->addresses[0].address.family;
        }
    }
}

static void take_config(struct options *options)
{
    if (!given[OPTION_CONFIG]) {
        if (given[OPTION_CONTROLLER])
            errx(EXIT_USAGE, "--controller needs --config");
        return;
    }
    struct config *config = config_load(given[OPTION_CONFIG], stderr);
    if (!config)
        exit(EXIT_USAGE);
    take_controller(choose_controller(config), options);
    for (unsigned side = 0; side < SIDES; side++)
        take_realm(config, side, &options->sides[side]);
    config_free(config);
}

static void take_side(unsigned side, struct side_options *options)
{
    const char *realm = given[OPTION_REALM_A + side];
    if (realm && snprintf(options->realm, sizeof(options->realm), "%s", realm) >=
                     (int)sizeof(options->realm))
        refuse(OPTION_REALM_A + side, "at most 255 characters");
    take_endpoint(OPTION_REMOTE_A + side, &options->remote);
    if (options->remote.port == UINT16_MAX)
        refuse(OPTION_REMOTE_A + side, "a port with room for RTCP above it");
    if (options->remote.address.family != IP_NONE)
        options->family = options->remote.address.family;
    else if (given[OPTION_FILTER])
        errx(EXIT_USAGE, "--filter needs --remote-a and --remote-b");
}

static void refuse_conflicts(const struct options *options)
{
    static const enum option_id pairs[][2] = {
        {OPTION_WAIT, OPTION_KEEP},          {OPTION_WAIT, OPTION_DURATION},
        {OPTION_RELEASE, OPTION_KEEP},       {OPTION_RELEASE, OPTION_CALLS},
        {OPTION_RELEASE, OPTION_CALLS_FILE}, {OPTION_RELEASE, OPTION_CHURN},
    };
    for (size_t i = 0; i < ARRAY_SIZE(pairs); i++)
        if (given[pairs[i][0]] && given[pairs[i][1]])
            errx(EXIT_USAGE, "--%s and --%s do not go together", known[pairs[i][0]].name,
                 known[pairs[i][1]].name);
    if (options->gateway.port && options->gateway.address.family != options->listen.address.family)
        errx(EXIT_USAGE, "our address and the gateway's are of different families");
}

void options_parse(int argc, char **argv, struct options *options)
{
    collect(argc, argv);
    if (given[OPTION_HELP] || given[OPTION_VERSION]) {
        if (given[OPTION_HELP])
            help_print();
        else
            puts("trgw-ibcf " TRGW_VERSION);
        exit(0);
    }
    *options = (struct options){
        .listen = {{{127, 0, 0, 1}, IP_V4}, TEXT_PORT},
        .timeout_ms = milliseconds_of(OPTION_TIMEOUT, 15000),
        .window = number_of(OPTION_WINDOW, 1, MAX_WINDOW, 32),
        .calls = number_of(OPTION_CALLS, 0, CONFIG_MAX_CONTEXTS, given[OPTION_RELEASE] ? 0 : 1),
        .sides = {{.family = IP_V4}, {.family = IP_V4}},
        .rtcp = given[OPTION_RTCP],
        .filter = given[OPTION_FILTER],
        .dscp = {given[OPTION_DSCP], number_of(OPTION_DSCP, 0, 63, 0)},
        .heartbeat_s = number_of(OPTION_HEARTBEAT, 1, MAX_SECONDS, 0),
        .inactivity_s = number_of(OPTION_INACTIVITY, 1, MAX_SECONDS, 0),
        .churn_ms = milliseconds_of(OPTION_CHURN, 0),
        .duration_ms = milliseconds_of(OPTION_DURATION, 0),
        .ending = given[OPTION_WAIT] ? ENDING_WAIT : ENDING_RELEASE,
        .calls_path = given[OPTION_CALLS_FILE],
        .release_path = given[OPTION_RELEASE],
        .show = given[OPTION_SHOW],
        .json = given[OPTION_JSON],
    };
    if (given[OPTION_KEEP])
        options->ending = ENDING_KEEP;
    take_config(options);
    take_endpoint(OPTION_LISTEN, &options->listen);
    take_endpoint(OPTION_GATEWAY, &options->gateway);
    take_encoding(options);
    take_policing(options);
    for (unsigned side = 0; side < SIDES; side++)
        take_side(side, &options->sides[side]);
    refuse_conflicts(options);
}
