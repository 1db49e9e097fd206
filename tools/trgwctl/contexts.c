/* The list of calls, and the view of one. */
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "shared/address.h"
#include "tools/trgwctl/client.h"
#include "tools/trgwctl/output.h"

#define TERMINAL_PAGE 50
/* Rows are aligned in batches, so that a million calls need not be held. */
#define CONTEXTS_PER_TABLE 10000

struct listing {
    const struct options *options;
    struct table table;
    uint64_t listed;
    long long total;
    long long cursor; /* 0 after the last page */
};

static void add_context_rows(struct table *table, const json_t *context)
{
    static const char *const stream_keys[] = {"id",     "media",   "mode",   "local",
                                              "remote", "packets", "dropped"};

    EACH_ITEM (termination, context, "terminations") {
        const json_t *streams = json_object_get(termination, "streams");

        for (size_t i = 0; i == 0 || i < json_array_size(streams); i++) {
            table_fields(table, context, "id", NULL);
            table_cell(table, "%s", format_age(get_number(context, "age_s")).text);
            table_fields(table, termination, "name", "realm", NULL);
            for (size_t key = 0; key < ARRAY_SIZE(stream_keys); key++)
                table_fields(table, json_array_get(streams, i), stream_keys[key], NULL);
        }
    }
}

static void list_context(struct listing *listing, const json_t *context)
{
    if (listing->options->json) {
        fputs(listing->listed ? ",\n" : "{\"contexts\": [\n", stdout);
        json_dumpf(context, stdout, 0);
    } else {
        if (listing->listed > 0 && listing->listed % CONTEXTS_PER_TABLE == 0)
            table_print(&listing->table);
        add_context_rows(&listing->table, context);
    }
    listing->listed++;
}

static bool list_page(struct listing *listing, struct client *client, uint64_t limit)
{
    const struct options *options = listing->options;
    json_t *page =
        client_ask(client, json_pack("{ss sI sI ss* sI}", "command", "contexts", "after",
                                     listing->cursor, "limit", (json_int_t)limit, "address",
                                     options->address, "port", (json_int_t)options->port));

    if (!page)
        return false;
    EACH_ITEM (context, page, "contexts")
        list_context(listing, context);
    listing->total = get_number(page, "total");
    listing->cursor = get_number(page, "next");
    json_decref(page);
    return true;
}

static void finish_listing(struct listing *listing)
{
    if (listing->options->json) {
        printf("%s], \"total\": %lld, \"next\": ", listing->listed ? "\n" : "{\"contexts\": [",
               listing->total);
        printf(listing->cursor ? "%lld}\n" : "null}\n", listing->cursor);
        return;
    }
    if (listing->listed)
        table_print(&listing->table);
    printf("%" PRIu64 " of %lld contexts", listing->listed, listing->total);
    printf(listing->cursor ? "; for more, add --after %lld\n" : "\n", listing->cursor);
}

enum exit_status command_contexts(const struct options *options)
{
    struct listing listing = {
        .options = options,
        .table.headings = {">CONTEXT", ">AGE", "TERMINATION", "REALM", ">STREAM", "MEDIA", "MODE",
                           "LOCAL", "REMOTE", ">PACKETS", ">DROPPED"},
        .cursor = (long long)options->after,
    };
    bool one_page = !options->all && !options->json && isatty(STDOUT_FILENO);
    uint64_t limit = one_page ? TERMINAL_PAGE : UINT32_MAX;
    struct client client = {0};
    struct ip_address address;

    if (options->address && !ip_parse(options->address, strlen(options->address), &address)) {
        complain("--address takes an IPv4 or IPv6 address, not \"%s\"; a port goes after --port",
                 options->address);
        return EXIT_USAGE;
    }
    if (options->limit)
        limit = options->limit;

    bool going = client_open(&client, options, DAEMON_CONTROL);
    do
        going = going && list_page(&listing, &client, limit - listing.listed);
    while (going && listing.cursor && listing.listed < limit);
    if (going)
        finish_listing(&listing);
    json_decref(listing.table.cells);
    client_close(&client);
    return going ? EXIT_OK : EXIT_FAILED;
}

static void print_bucket(const json_t *rule, const char *kind)
{
    const json_t *bucket = json_object_get(rule, kind);

    if (json_is_object(bucket))
        printf("; %s rate %lld bytes/s, burst %lld", kind, get_number(bucket, "bytes_per_s"),
               get_number(bucket, "burst_bytes"));
}

static void print_rule(const json_t *rule)
{
    printf("%s", get_text(rule, "action"));
    if (json_is_string(json_object_get(rule, "reason")))
        printf(" (%s)", get_text(rule, "reason"));
    EACH_ITEM (target, rule, "targets") {
        printf("%s to %s", target_index ? ", and" : "", get_text(target, "to"));
        if (json_is_integer(json_object_get(target, "dscp")))
            printf(" with DSCP %lld", get_number(target, "dscp"));
    }
    if (json_is_string(json_object_get(rule, "source")))
        printf("; only from %s", get_text(rule, "source"));
    if (json_is_string(json_object_get(rule, "source_ports")))
        printf("; only from port %s", get_text(rule, "source_ports"));
    print_bucket(rule, "sustained");
    print_bucket(rule, "peak");
    putchar('\n');
}

static void print_flow(const json_t *flow)
{
    const char *reason;
    json_t *count;

    printf("    %-4s  at %s: ", get_text(flow, "kind"), get_text(flow, "local"));
    print_rule(json_object_get(flow, "rule"));
    printf("          forwarded %lld packet%s, %lld bytes", get_number(flow, "packets"),
           get_number(flow, "packets") == 1 ? "" : "s", get_number(flow, "bytes"));
    if (json_is_integer(json_object_get(flow, "idle_ms")))
        printf(", the last %s ago", format_age(get_number(flow, "idle_ms") / 1000).text);
    putchar('\n');
    json_object_foreach (json_object_get(flow, "drops"), reason, count)
        printf("          dropped %lld: %s\n", json_integer_value(count), reason);
}

static void print_speech(const json_t *speech)
{
    if (!json_is_object(speech))
        return;
    printf("    sends %s speech", get_text(speech, "sent_as"));
    if (json_is_string(json_object_get(speech, "sent_codec")))
        printf(" in %s", get_text(speech, "sent_codec"));
    if (json_is_integer(json_object_get(speech, "sent_mode")))
        printf(", mode %lld", get_number(speech, "sent_mode"));
    if (json_is_string(json_object_get(speech, "signal")))
        printf("; plays %s", get_text(speech, "signal"));
    if (json_is_string(json_object_get(speech, "ecn")))
        printf("; ECN %s, %lld congestion marks", get_text(speech, "ecn"),
               get_number(speech, "congestion_marks"));
    putchar('\n');
    if (!json_is_string(json_object_get(speech, "received_codec")))
        return;
    printf("    receives %s: %lld packets lost, %lld ms concealed, jitter %lld ms",
           get_text(speech, "received_codec"), get_number(speech, "lost"),
           get_number(speech, "concealed_ms"), get_number(speech, "jitter_ms"));
    if (json_is_integer(json_object_get(speech, "round_trip_ms")))
        printf(", round trip %lld ms", get_number(speech, "round_trip_ms"));
    putchar('\n');
}

static void print_edge(json_t *edge)
{
    const char *function;
    json_t *phrase;

    json_object_foreach (edge, function, phrase)
        printf("    %s: %s\n", function, json_string_value(phrase));
}

static void print_context(const json_t *context)
{
    printf("Context %lld of controller %s, %s old", get_number(context, "id"),
           get_text(context, "controller"), format_age(get_number(context, "age_s")).text);
    if (get_number(context, "priority"))
        printf(", priority %lld", get_number(context, "priority"));
    puts(get_flag(context, "emergency") ? ", emergency" : "");

    EACH_ITEM (termination, context, "terminations") {
        printf("\n%s in realm %s\n", get_text(termination, "name"), get_text(termination, "realm"));
        EACH_ITEM (stream, termination, "streams") {
            printf("  stream %lld: %s %s, %s, local %s, remote %s\n", get_number(stream, "id"),
                   get_text(stream, "media"), get_text(stream, "transport"),
                   get_text(stream, "mode"), get_text(stream, "local"), get_text(stream, "remote"));
            print_edge(json_object_get(stream, "edge"));
            EACH_ITEM (flow, stream, "flows")
                print_flow(flow);
            print_speech(json_object_get(stream, "speech"));
        }
    }
    putchar('\n');
    EACH_ITEM (sentence, context, "diagnosis")
        puts(json_string_value(sentence));
}

enum exit_status command_context(const struct options *options)
{
    json_t *context = client_ask_once(
        options, json_pack("{ss sI}", "command", "context", "id", (json_int_t)options->context_id));

    if (!context)
        return EXIT_FAILED;
    if (options->json)
        print_json(context);
    else
        print_context(context);
    json_decref(context);
    return EXIT_OK;
}
