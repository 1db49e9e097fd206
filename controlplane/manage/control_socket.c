#include "controlplane/manage/control_socket.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "controlplane/manage/requests.h"
#include "shared/clock.h"
#include "shared/log.h"

#define SOCKET_NAME "control.sock"
#define MOST_CLIENTS 64
#define REQUEST_LIMIT 4096
#define TRACE_BACKLOG_LIMIT ((size_t)4 << 20)

struct client {
    struct control_socket *control;
    struct bufferevent *stream; /* NULL: this place is free */
    uint64_t active_ms;
    bool closing; /* nothing more will be read */
    bool tracing;
    uint64_t trace_gap; /* messages left out since the last one that was queued */
};

struct control_socket {
    struct gateway *gateway;
    struct evconnlistener *listener;
    struct client clients[MOST_CLIENTS];
    unsigned tracer_count;
};

static size_t unsent(const struct client *client)
{
    return evbuffer_get_length(bufferevent_get_output(client->stream));
}

static void drop_client(struct client *client)
{
    if (client->tracing && --client->control->tracer_count == 0)
        gateway_set_trace(client->control->gateway, NULL, NULL);
    if (client->stream)
        bufferevent_free(client->stream);
    *client = (struct client){0};
}

static int append_output(const char *bytes, size_t length, void *output)
{
    return evbuffer_add(output, bytes, length);
}

/* Takes over `value`. */
static void send_line(struct client *client, json_t *value)
{
    struct evbuffer *output = bufferevent_get_output(client->stream);

    if (value)
        json_dump_callback(value, append_output, output, JSON_COMPACT | JSON_REAL_PRECISION(15));
    evbuffer_add_printf(output, "%s\n", value ? "" : "{\"error\":\"out of memory\"}");
    json_decref(value);
}

static json_t *hex_string(const uint8_t *bytes, size_t length)
{
    static const char digits[] = "0123456789abcdef";
    char *text = malloc(2 * length + 1);

    if (!text)
        return NULL;
    for (size_t i = 0; i < length; i++) {
        text[2 * i] = digits[bytes[i] >> 4];
        text[2 * i + 1] = digits[bytes[i] & 0xf];
    }

    json_t *string = json_stringn_nocheck(text, 2 * length);
    free(text);
    return string;
}

/* trgwctl decodes, so that tracing costs the calls little more than a copy. */
static void trace_message(void *user, const struct traced_message *message)
{
    struct control_socket *control = user;
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    for (struct client *client = control->clients; client < control->clients + MOST_CLIENTS;
         client++) {
        if (!client->tracing)
            continue;
        if (unsent(client) > TRACE_BACKLOG_LIMIT) {
            client->trace_gap++;
            continue;
        }
        send_line(client,
                  json_pack("{sI ss sb ss so sI}", "time_us",
                            (json_int_t)now.tv_sec * 1000000 + now.tv_nsec / 1000, "controller",
                            message->controller, "outgoing", message->outgoing, "peer",
                            message->peer, "hex", hex_string(message->data, message->length),
                            "missed", (json_int_t)client->trace_gap));
        client->trace_gap = 0;
    }
}

static json_t *start_trace(struct client *client)
{
    if (!client->tracing && client->control->tracer_count++ == 0)
        gateway_set_trace(client->control->gateway, trace_message, client->control);
    client->tracing = true;
    return json_pack("{sb}", "tracing", true);
}

static json_t *answer(struct client *client, const char *line, size_t length)
{
    json_t *request = json_loadb(line, length, 0, NULL);
    const char *command = json_string_value(json_object_get(request, "command"));
    json_t *reply;

    if (!command)
        reply = request_error("expected a JSON object with a \"command\"");
    else if (strcmp(command, "trace") == 0)
        reply = start_trace(client);
    else
        reply = request_answer(client->control->gateway, command, request);
    json_decref(request);
    return reply;
}

/* Runs when input has come and when the output has gone. */
static void serve(struct bufferevent *stream, void *user)
{
    struct client *client = user;
    struct evbuffer *input = bufferevent_get_input(stream);
    size_t length;

    if (unsent(client) > 0)
        return;

    char *line = evbuffer_readln(input, &length, EVBUFFER_EOL_CRLF);
    if (line) {
        client->active_ms = clock_now_ms();
        send_line(client, answer(client, line, length));
        free(line);
    } else if (client->closing) {
        drop_client(client);
        return;
    } else if (evbuffer_get_length(input) >= REQUEST_LIMIT) {
        evbuffer_drain(input, evbuffer_get_length(input));
        send_line(client, request_error("the request is too long"));
        client->closing = true;
    }
    /* Not reading is what holds back a client that asks faster than it listens. */
    if (client->closing || (unsent(client) > 0 && !client->tracing))
        bufferevent_disable(stream, EV_READ);
    else
        bufferevent_enable(stream, EV_READ);
}

static void on_readable(struct bufferevent *stream, void *user)
{
    struct client *client = user;

    /* A tracer is read only to notice that it has gone. */
    if (client->tracing)
        evbuffer_drain(bufferevent_get_input(stream), SIZE_MAX);
    else
        serve(stream, client);
}

static void on_closed(struct bufferevent *stream, short what, void *user)
{
    (void)stream;
    (void)what;
    drop_client(user);
}

/* When all places are taken the idlest client goes, so stalled ones cannot lock others out. */
static struct client *find_place(struct control_socket *control)
{
    struct client *idlest = control->clients;

    for (struct client *client = control->clients; client < control->clients + MOST_CLIENTS;
         client++) {
        if (!client->stream)
            return client;
        if (client->tracing == idlest->tracing ? client->active_ms < idlest->active_ms
                                               : idlest->tracing)
            idlest = client;
    }
    log_limited(LOG_LEVEL_WARNING, "over %d management clients; closing the idlest", MOST_CLIENTS);
    drop_client(idlest);
    return idlest;
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t socket,
                      struct sockaddr *address, int length, void *user)
{
    struct bufferevent *stream =
        bufferevent_socket_new(evconnlistener_get_base(listener), socket, BEV_OPT_CLOSE_ON_FREE);

    (void)address;
    (void)length;
    if (!stream) {
        close(socket);
        return;
    }

    struct client *client = find_place(user);
    *client = (struct client){.control = user, .stream = stream, .active_ms = clock_now_ms()};
    bufferevent_setcb(stream, on_readable, serve, on_closed, client);
    bufferevent_enable(stream, EV_READ);
}

static bool close_to_others(int run_dir)
{
    struct stat folder;

    return fchmodat(run_dir, SOCKET_NAME, 0660, 0) == 0 && fstat(run_dir, &folder) == 0 &&
           (geteuid() != 0 ||
            fchownat(run_dir, SOCKET_NAME, folder.st_uid, folder.st_gid, AT_SYMLINK_NOFOLLOW) == 0);
}

/* The tables have shown that we are the only trgw-cp here, so a socket in the way is stale. */
static int bind_socket(int run_dir)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int bound = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (bound < 0)
        return -1;
    /* Through the open folder, since run_dir may be longer than a socket's path. */
    snprintf(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d/" SOCKET_NAME, run_dir);
    unlinkat(run_dir, SOCKET_NAME, 0);
    if (bind(bound, (struct sockaddr *)&address, sizeof(address)) == 0 && close_to_others(run_dir))
        return bound;

    int error = errno;
    close(bound);
    errno = error;
    return -1;
}

struct control_socket *control_socket_open(struct gateway *gateway, struct failure *failure)
{
    struct control_socket *control = calloc(1, sizeof(*control));
    int socket = control ? bind_socket(gateway_tables(gateway)->run_dir) : -1;

    if (socket >= 0)
        control->listener =
            evconnlistener_new(gateway_event_base(gateway), on_accept, control,
                               LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, MOST_CLIENTS, socket);
    if (socket < 0 || !control->listener) {
        fail(failure, "cannot listen on %s/" SOCKET_NAME ": %s", gateway_config(gateway)->run_dir,
             strerror(errno));
        if (socket >= 0)
            close(socket);
        free(control);
        return NULL;
    }
    control->gateway = gateway;
    return control;
}

void control_socket_close(struct control_socket *control)
{
    if (!control)
        return;
    for (size_t i = 0; i < MOST_CLIENTS; i++)
        drop_client(&control->clients[i]);
    evconnlistener_free(control->listener);
    unlinkat(gateway_tables(control->gateway)->run_dir, SOCKET_NAME, 0);
    free(control);
}
