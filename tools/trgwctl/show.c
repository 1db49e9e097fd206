/* The commands that ask once and print one view. */
#include <stdlib.h>
#include <string.h>

#include "shared/tables/drop_reason.h"
#include "tools/trgwctl/client.h"
#include "tools/trgwctl/output.h"

#define ADDRESSES_SHOWN 2
#define NEIGHBOURS_TIMEOUT_MS 10000

typedef void view_printer(const json_t *reply, const struct options *options);

/* Takes over `reply`, which is NULL after a failure. */
static enum exit_status present(json_t *reply, const struct options *options, view_printer *print)
{
    if (!reply)
        return EXIT_FAILED;
    if (options->json)
        print_json(reply);
    else
        print(reply, options);
    json_decref(reply);
    return EXIT_OK;
}

static void print_ports(const json_t *reply, const struct options *options)
{
    struct table table = {.headings = {"PORT", "DEVICE", "DRIVER", "MAC", "LINK", ">MBIT/S",
                                       ">RX PACKETS", ">RX MISSED", ">TX PACKETS"}};

    (void)options;
    EACH_ITEM (port, reply, "ports") {
        table_fields(&table, port, "name", "device", "driver", "mac", NULL);
        table_cell(&table, "%s", get_flag(port, "link_up") ? "up" : "down");
        table_fields(&table, port, "speed_mbps", "rx_packets", "rx_missed", "tx_packets", NULL);
    }
    table_print(&table);
}

static void print_controllers(const json_t *reply, const struct options *options)
{
    struct table table = {.headings = {"CONTROLLER", "STATE", "ADDRESS", "TRANSPORT", "ENCODING",
                                       "PROFILE", ">VERSION", ">CONTEXTS", ">REQUESTS", ">ERRORS"}};

    (void)options;
    EACH_ITEM (controller, reply, "controllers") {
        bool left =
            get_flag(controller, "registered") && !get_flag(controller, "controller_in_service");

        table_fields(&table, controller, "name", NULL);
        table_cell(&table, "%s", left ? "out-of-service" : get_text(controller, "state"));
        table_fields(&table, controller, "address", "transport", "encoding", "profile", "version",
                     "contexts", "requests", "errors", NULL);
    }
    table_print(&table);
}

static void print_status(const json_t *reply, const struct options *options)
{
    const json_t *dataplane = json_object_get(reply, "dataplane");
    size_t cores = json_array_size(json_object_get(dataplane, "cores"));

    printf("Gateway     %s, up for %s, release %s, pid %lld\n", get_text(reply, "state"),
           format_age(get_number(reply, "uptime_s")).text, get_text(reply, "version"),
           get_number(reply, "pid"));
    if (get_flag(dataplane, "ready"))
        printf("Data plane  ready, pid %lld, %zu poll core%s\n", get_number(dataplane, "pid"),
               cores, cores == 1 ? "" : "s");
    else
        puts("Data plane  DOWN: no media flows, and new calls are refused");
    printf("Contexts    %lld of %lld, with %lld terminations and %lld flows\n",
           get_number(reply, "contexts"), get_number(reply, "max_contexts"),
           get_number(reply, "terminations"), get_number(reply, "flows"));
    printf("Packets     %lld forwarded, %lld dropped\n\n", get_number(reply, "forwarded_packets"),
           get_number(reply, "dropped_packets"));
    print_controllers(reply, options);
    putchar('\n');
    print_ports(reply, options);
}

static const char *why_no_new_calls(const json_t *status)
{
    bool registered = false;
    bool linked = false;

    EACH_ITEM (port, status, "ports")
        linked |= get_flag(port, "link_up");
    EACH_ITEM (controller, status, "controllers")
        registered |= get_flag(controller, "registered");
    if (!get_flag(json_object_get(status, "dataplane"), "ready"))
        return "the data plane is down";
    if (strcmp(get_text(status, "state"), "running") != 0)
        return "the gateway is draining";
    if (!linked)
        return "every link is down";
    if (get_number(status, "contexts") >= get_number(status, "max_contexts"))
        return "max_contexts is reached";
    if (get_number(status, "flows") >= get_number(status, "max_flows"))
        return "max_flows is reached";
    return registered ? NULL : "no controller has accepted the registration";
}

enum exit_status command_status(const struct options *options)
{
    json_t *reply = client_ask_once(options, request_for("status"));
    const char *obstacle = reply && options->check ? why_no_new_calls(reply) : NULL;
    enum exit_status status = present(reply, options, print_status);

    return obstacle ? complain("%s", obstacle) : status;
}

enum exit_status command_ports(const struct options *options)
{
    return present(client_ask_once(options, request_for("ports")), options, print_ports);
}

enum exit_status command_controllers(const struct options *options)
{
    return present(client_ask_once(options, request_for("controllers")), options,
                   print_controllers);
}

static void add_addresses(struct table *table, const json_t *addresses)
{
    size_t count = json_array_size(addresses);
    const char *first = json_string_value(json_array_get(addresses, 0));

    if (count > ADDRESSES_SHOWN)
        table_cell(table, "%s and %zu more", first, count - 1);
    else
        table_cell(table, "%s%s%s", first, count > 1 ? ", " : "",
                   count > 1 ? json_string_value(json_array_get(addresses, 1)) : "");
}

static void print_realms(const json_t *reply, const struct options *options)
{
    struct table table = {.headings = {"REALM", "PORT", ">VLAN", "AVAILABLE", ">TERMINATIONS",
                                       ">PORTS USED", ">FREE", ">USE", ">KBIT/S", "ADDRESSES"}};

    (void)options;
    EACH_ITEM (realm, reply, "realms") {
        double ports = (double)get_number(realm, "ports");

        table_fields(&table, realm, "name", "port", "vlan", "available", "terminations",
                     "used_ports", "free_ports", NULL);
        table_cell(&table, "%.1f%%",
                   ports > 0 ? 100 * (double)get_number(realm, "used_ports") / ports : 0);
        table_fields(&table, realm, "bandwidth_kbps", NULL);
        add_addresses(&table, json_object_get(realm, "addresses"));
    }
    table_print(&table);
}

enum exit_status command_realms(const struct options *options)
{
    return present(client_ask_once(options, request_for("realms")), options, print_realms);
}

static const char *drop_help(const char *name)
{
    for (unsigned reason = 0; reason < DROP_REASON_LIMIT; reason++) {
        const struct drop_reason_text *text = drop_reason_describe(reason);
        if (text && strcmp(text->name, name) == 0)
            return text->help;
    }
    return "";
}

static void print_drops(const json_t *reply, const struct options *options)
{
    struct table table = {.headings = {"REASON", ">PACKETS", "MEANING"}};
    const char *name;
    json_t *count;

    if (!options->all && get_number(reply, "total") == 0) {
        puts("No packet has been dropped.");
        return;
    }
    json_object_foreach (json_object_get(reply, "drops"), name, count) {
        if (!options->all && json_integer_value(count) == 0)
            continue;
        table_cell(&table, "%s", name);
        table_cell(&table, "%lld", json_integer_value(count));
        table_cell(&table, "%s", drop_help(name));
    }
    table_print(&table);
}

enum exit_status command_drops(const struct options *options)
{
    return present(client_ask_once(options, request_for("drops")), options, print_drops);
}

static void print_neighbours(const json_t *reply, const struct options *options)
{
    struct table table = {.headings = {"PORT", ">VLAN", "ADDRESS", "MAC", "STATE", ">CONFIRMED"}};

    (void)options;
    EACH_ITEM (neighbour, reply, "neighbours") {
        table_fields(&table, neighbour, "port", "vlan", "address", "mac", "state", NULL);
        if (json_is_integer(json_object_get(neighbour, "age_ms")))
            table_cell(&table, "%s ago", format_age(get_number(neighbour, "age_ms") / 1000).text);
        else
            table_cell(&table, "never");
    }
    table_print(&table);
}

/* trgw-dp's line is port, VLAN, address, MAC, state and age between tabs; "-" is none. */
static json_t *read_neighbour(char *line)
{
    const char *fields[6];

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
        fields[i] = line ? strsep(&line, "\t") : "-";
    return json_pack(
        "{ss sI ss ss? ss so}", "port", fields[0], "vlan", strtoll(fields[1], NULL, 10), "address",
        fields[2], "mac", fields[3][0] == '-' ? NULL : fields[3], "state", fields[4], "age_ms",
        fields[5][0] == '-' ? json_null() : json_integer(strtoll(fields[5], NULL, 10)));
}

static json_t *read_neighbours(struct client *client)
{
    json_t *neighbours = json_array();
    enum client_event event;

    do {
        for (char *line; (line = client_take_line(client));)
            json_array_append_new(neighbours, read_neighbour(line));
        event = client_receive(client, NEIGHBOURS_TIMEOUT_MS);
    } while (event == CLIENT_DATA);
    if (event == CLIENT_CLOSED && client->start == client->end)
        return json_pack("{so}", "neighbours", neighbours);
    complain("trgw-dp did not finish its list");
    json_decref(neighbours);
    return NULL;
}

enum exit_status command_neighbours(const struct options *options)
{
    struct client client = {0};
    json_t *reply = NULL;

    if (client_open(&client, options, DAEMON_DATA) && client_ask_data_plane(&client, "neighbours"))
        reply = read_neighbours(&client);
    client_close(&client);
    return present(reply, options, print_neighbours);
}

static void print_metrics(const json_t *reply, const struct options *options)
{
    (void)options;
    fputs(get_text(reply, "text"), stdout);
}

enum exit_status command_metrics(const struct options *options)
{
    json_t *request =
        json_pack("{ss ss}", "command", "metrics", "format", options->json ? "json" : "prometheus");

    return present(client_ask_once(options, request), options, print_metrics);
}
