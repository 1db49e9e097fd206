/* Rates, from the difference between two samples of the status. */
#include <unistd.h>

#include "shared/clock.h"
#include "tools/trgwctl/client.h"
#include "tools/trgwctl/output.h"

#define DEFAULT_INTERVAL_MS 1000
#define CLEAR_SCREEN "\033[H\033[2J"

/* The same object in two samples. */
struct change {
    const json_t *before;
    const json_t *now;
    double seconds;
};

static struct change change_of(struct change parent, const char *key)
{
    return (struct change){json_object_get(parent.before, key), json_object_get(parent.now, key),
                           parent.seconds};
}

static struct change change_at(struct change array, size_t index)
{
    return (struct change){json_array_get(array.before, index), json_array_get(array.now, index),
                           array.seconds};
}

/* A counter that went back belongs to a daemon that has restarted. */
static double rate(struct change change, const char *key)
{
    long long gain = get_number(change.now, key) - get_number(change.before, key);

    return change.before && gain > 0 ? (double)gain / change.seconds : 0;
}

static json_t *core_rates(struct change core)
{
    double busy = rate(core, "busy_ns");
    double all = busy + rate(core, "idle_ns");

    return json_pack("{sI sf sf}", "cpu", get_number(core.now, "cpu"), "load",
                     all > 0 ? busy / all : 0, "packets_per_s", rate(core, "forwarded_packets"));
}

static json_t *port_rates(struct change port)
{
    return json_pack("{ss sb sf sf sf sf sf}", "name", get_text(port.now, "name"), "link_up",
                     get_flag(port.now, "link_up"), "rx_packets_per_s", rate(port, "rx_packets"),
                     "rx_bits_per_s", 8 * rate(port, "rx_bytes"), "rx_missed_per_s",
                     rate(port, "rx_missed"), "tx_packets_per_s", rate(port, "tx_packets"),
                     "tx_bits_per_s", 8 * rate(port, "tx_bytes"));
}

static json_t *controller_rates(struct change controller)
{
    return json_pack("{ss ss sf sf}", "name", get_text(controller.now, "name"), "state",
                     get_text(controller.now, "state"), "requests_per_s",
                     rate(controller, "requests"), "errors_per_s", rate(controller, "errors"));
}

static json_t *list_rates(struct change array, json_t *(*rates)(struct change))
{
    json_t *list = json_array();

    for (size_t i = 0; i < json_array_size(array.now); i++)
        json_array_append_new(list, rates(change_at(array, i)));
    return list;
}

static json_t *drop_rates(struct change drops)
{
    json_t *rates = json_object();
    const char *reason;
    json_t *count;

    json_object_foreach ((json_t *)drops.now, reason, count) {
        if (rate(drops, reason) > 0)
            json_object_set_new(rates, reason, json_real(rate(drops, reason)));
    }
    return rates;
}

static json_t *all_rates(struct change status)
{
    struct change dataplane = change_of(status, "dataplane");

    return json_pack(
        "{ss sb sI sf sf sf sf sf so so so so}", "state", get_text(status.now, "state"),
        "dataplane_ready", get_flag(dataplane.now, "ready"), "contexts",
        get_number(status.now, "contexts"), "created_per_s", rate(status, "contexts_created"),
        "released_per_s", rate(status, "contexts_released"), "packets_per_s",
        rate(status, "forwarded_packets"), "bits_per_s", 8 * rate(status, "forwarded_bytes"),
        "dropped_per_s", rate(status, "dropped_packets"), "drops_per_s",
        drop_rates(change_of(status, "drops")), "cores",
        list_rates(change_of(dataplane, "cores"), core_rates), "ports",
        list_rates(change_of(status, "ports"), port_rates), "controllers",
        list_rates(change_of(status, "controllers"), controller_rates));
}

static struct short_text scaled(const json_t *object, const char *key)
{
    return format_scaled(json_number_value(json_object_get(object, key)));
}

static void print_spaced(struct table *table)
{
    if (!table->cells)
        return;
    putchar('\n');
    table_print(table);
}

static void print_rates(const json_t *rates)
{
    static const char *const port_keys[] = {"rx_packets_per_s", "rx_bits_per_s", "rx_missed_per_s",
                                            "tx_packets_per_s", "tx_bits_per_s"};
    struct table cores = {.headings = {">CPU", ">LOAD", ">PACKETS/S"}};
    struct table ports = {.headings = {"PORT", "LINK", ">RX PACKETS/S", ">RX BIT/S", ">MISSED/S",
                                       ">TX PACKETS/S", ">TX BIT/S"}};
    struct table controllers = {.headings = {"CONTROLLER", "STATE", ">REQUESTS/S", ">ERRORS/S"}};
    struct table drops = {.headings = {"DROPPED AS", ">PACKETS/S"}};
    const char *reason;
    json_t *value;

    printf("Gateway %s, data plane %s\n", get_text(rates, "state"),
           get_flag(rates, "dataplane_ready") ? "ready" : "DOWN");
    printf("Contexts %lld, new %s/s, released %s/s\n", get_number(rates, "contexts"),
           scaled(rates, "created_per_s").text, scaled(rates, "released_per_s").text);
    printf("Forwarding %s packets/s, %s bit/s; dropping %s packets/s\n",
           scaled(rates, "packets_per_s").text, scaled(rates, "bits_per_s").text,
           scaled(rates, "dropped_per_s").text);
    EACH_ITEM (core, rates, "cores") {
        table_fields(&cores, core, "cpu", NULL);
        table_cell(&cores, "%.1f%%", 100 * json_number_value(json_object_get(core, "load")));
        table_cell(&cores, "%s", scaled(core, "packets_per_s").text);
    }
    EACH_ITEM (port, rates, "ports") {
        table_fields(&ports, port, "name", NULL);
        table_cell(&ports, "%s", get_flag(port, "link_up") ? "up" : "down");
        for (size_t i = 0; i < ARRAY_SIZE(port_keys); i++)
            table_cell(&ports, "%s", scaled(port, port_keys[i]).text);
    }
    EACH_ITEM (controller, rates, "controllers") {
        table_fields(&controllers, controller, "name", "state", NULL);
        table_cell(&controllers, "%s", scaled(controller, "requests_per_s").text);
        table_cell(&controllers, "%s", scaled(controller, "errors_per_s").text);
    }
    json_object_foreach (json_object_get(rates, "drops_per_s"), reason, value) {
        table_cell(&drops, "%s", reason);
        table_cell(&drops, "%s", format_scaled(json_number_value(value)).text);
    }
    print_spaced(&cores);
    print_spaced(&ports);
    print_spaced(&controllers);
    print_spaced(&drops);
}

static void show_sample(struct change status, const struct options *options)
{
    json_t *rates = all_rates(status);

    if (options->json) {
        print_json_line(rates);
    } else {
        fputs(isatty(STDOUT_FILENO) ? CLEAR_SCREEN : "", stdout);
        print_rates(rates);
        putchar('\n');
        fflush(stdout);
    }
    json_decref(rates);
}

enum exit_status command_top(const struct options *options)
{
    uint64_t interval_ms = options->interval_ms ? options->interval_ms : DEFAULT_INTERVAL_MS;
    /* A connection for each sample, so that it runs on across a restart between two of them. */
    json_t *before = client_ask_once(options, request_for("status"));
    uint64_t before_ns = clock_now_ns();

    stop_on_signal(0);
    for (uint64_t shown = 0;
         before && (!options->count || shown < options->count) && pause_for(interval_ms); shown++) {
        json_t *now = client_ask_once(options, request_for("status"));
        uint64_t now_ns = clock_now_ns();

        if (now)
            show_sample((struct change){before, now, (double)(now_ns - before_ns) / 1e9}, options);
        json_decref(before);
        before = now;
        before_ns = now_ns;
    }

    enum exit_status status = before ? EXIT_OK : EXIT_FAILED;
    json_decref(before);
    return status;
}
