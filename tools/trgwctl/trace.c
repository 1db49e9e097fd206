/* Shows the messages that trgw-cp passes on, as text whatever their encoding. */
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "controlplane/h248/codec.h"
#include "tools/trgwctl/client.h"
#include "tools/trgwctl/output.h"
#include "tools/trgwctl/secrets.h"

/* Long tokens and indentation can make a compact message many times longer. */
#define TEXT_CAPACITY ((size_t)64 * H248_MAX_MESSAGE_SIZE)
#define STOP_CHECK_MS 100

struct tracer {
    const struct options *options;
    struct h248_arena arena;
    char *text;
    uint64_t shown;
    size_t length;
    char bytes[H248_MAX_MESSAGE_SIZE];
};

static void read_hex(struct tracer *tracer, const char *hex)
{
    for (tracer->length = 0; hex[0] && hex[1] && tracer->length < sizeof(tracer->bytes); hex += 2)
        tracer->bytes[tracer->length++] = (char)strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16);
}

/* Returns what is wrong with the message, or NULL. */
static json_t *write_message(struct tracer *tracer, enum h248_encoding encoding, FILE *out)
{
    struct h248_output output = {.data = tracer->text, .capacity = TEXT_CAPACITY};
    struct h248_message message;
    struct h248_fault fault;

    h248_arena_reset(&tracer->arena);
    bool decoded =
        h248_decode(&tracer->arena, encoding, tracer->bytes, tracer->length, &message, &fault);
    if (decoded && h248_encode(&message, H248_ENCODING_TEXT, &output) == H248_ENCODED) {
        write_without_secrets(tracer->text, output.length, out);
        return NULL;
    }
    /* Keys cannot be found in octets that are not understood, so those are never shown. */
    if (encoding != H248_ENCODING_BINARY)
        write_without_secrets(tracer->bytes, tracer->length, out);
    return decoded ? json_sprintf("it has no text form: %s", output.problem)
                   : json_sprintf("malformed at byte %zu: %s", fault.offset, fault.reason);
}

static json_t *format_time(long long microseconds)
{
    time_t seconds = microseconds / 1000000;
    struct tm utc;
    char text[32];

    strftime(text, sizeof(text), "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &utc));
    return json_sprintf("%s.%06lldZ", text, microseconds % 1000000);
}

static json_t *describe(struct tracer *tracer, const json_t *event)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    if (!out)
        return NULL;
    read_hex(tracer, get_text(event, "hex"));

    enum h248_encoding encoding = h248_detect_encoding(tracer->bytes, tracer->length);
    json_t *problem = write_message(tracer, encoding, out);
    fclose(out);

    json_t *entry = json_pack(
        "{so ss ss ss ss sI sI so? ss}", "time", format_time(get_number(event, "time_us")),
        "controller", get_text(event, "controller"), "direction",
        get_flag(event, "outgoing") ? "sent" : "received", "peer", get_text(event, "peer"),
        "encoding", encoding == H248_ENCODING_BINARY ? "binary" : "text", "bytes",
        (json_int_t)tracer->length, "missed", get_number(event, "missed"), "problem", problem,
        "message", text);
    free(text);
    return entry;
}

static void print_entry(const json_t *entry, bool outgoing)
{
    if (get_number(entry, "missed"))
        printf("(%lld messages came too fast to be shown)\n\n", get_number(entry, "missed"));
    printf("%s %s %s %s, %s, %lld bytes\n", get_text(entry, "time"),
           outgoing ? "sent to" : "received from", get_text(entry, "controller"),
           get_text(entry, "peer"), get_text(entry, "encoding"), get_number(entry, "bytes"));
    if (json_is_string(json_object_get(entry, "problem"))) {
        print_plain(get_text(entry, "problem"));
        putchar('\n');
    }
    puts(get_text(entry, "message"));
    fflush(stdout);
}

static void show(struct tracer *tracer, const char *line)
{
    const char *wanted = tracer->options->controller;
    json_t *event = json_loads(line, 0, NULL);
    bool matches = event && (!wanted || strcasecmp(wanted, get_text(event, "controller")) == 0);
    json_t *entry = matches ? describe(tracer, event) : NULL;

    if (entry && tracer->options->json)
        print_json_line(entry);
    else if (entry)
        print_entry(entry, get_flag(event, "outgoing"));
    tracer->shown += entry != NULL;
    json_decref(entry);
    json_decref(event);
}

static bool controller_exists(struct client *client, const char *name)
{
    json_t *reply = client_ask(client, request_for("controllers"));
    bool found = false;

    EACH_ITEM (controller, reply, "controllers")
        found |= strcasecmp(get_text(controller, "name"), name) == 0;
    if (reply && !found)
        complain("there is no controller \"%s\"; `trgwctl controllers` lists them", name);
    json_decref(reply);
    return found;
}

static enum exit_status follow(struct tracer *tracer, struct client *client)
{
    const struct options *options = tracer->options;

    if (!client_open(client, options, DAEMON_CONTROL) ||
        (options->controller && !controller_exists(client, options->controller)))
        return EXIT_FAILED;

    json_t *started = client_ask(client, request_for("trace"));
    if (!started)
        return EXIT_FAILED;
    json_decref(started);
    fputs("Tracing H.248; Ctrl-C ends it.\n", stderr);
    while (!stop_requested() && (!options->count || tracer->shown < options->count)) {
        const char *line = client_take_line(client);

        if (line)
            show(tracer, line);
        else if (client_receive(client, STOP_CHECK_MS) == CLIENT_CLOSED)
            return complain("trgw-cp has stopped");
    }
    return EXIT_OK;
}

enum exit_status command_trace(const struct options *options)
{
    struct tracer tracer = {.options = options, .text = malloc(TEXT_CAPACITY)};
    struct client client = {0};

    if (!tracer.text || !h248_arena_init(&tracer.arena, H248_ARENA_SIZE)) {
        free(tracer.text);
        return complain("out of memory");
    }
    stop_on_signal(options->duration_ms);

    enum exit_status status = follow(&tracer, &client);
    client_close(&client);
    h248_arena_destroy(&tracer.arena);
    free(tracer.text);
    return status;
}
