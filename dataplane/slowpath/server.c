#include "dataplane/slowpath/server.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <rte_random.h>

#include "dataplane/slowpath/pcapng.h"

#define MOST_FLOWS 256
#define REQUEST_SIZE 4096
#define PATIENCE_MS 10000 /* for a request, and for reading the end of the answer */
#define CAPTURE_BACKLOG ((size_t)16 << 20)
#define RECORDS_PER_TURN 32768
#define CAPTURE_ID_MASK (UINT32_MAX >> STEERING_CAPTURE_SHIFT)

enum client_phase {
    CLIENT_ABSENT,
    CLIENT_ASKING,
    CLIENT_CAPTURING,
    CLIENT_LEAVING,
};

struct client {
    enum client_phase phase;
    int socket;
    uint64_t deadline;
    char request[REQUEST_SIZE];
    size_t request_length;

    FILE *out; /* into `answer` */
    char *answer;
    size_t answer_length;
    size_t sent;

    uint32_t capture;
    uint32_t flows[MOST_FLOWS];
    unsigned flow_count;
    uint32_t lost;
};

struct server {
    struct engine *engine;
    const struct resolver *resolver;
    int listener;
    uint32_t last_capture;
    uint64_t now;
    struct client clients[SERVER_MOST_CLIENTS];
};

/* Changes a flow's capture only if it is `from`: the flow may be another call's by now. */
static void mark_flow(const struct server *server, uint32_t index, uint32_t from, uint32_t to)
{
    _Atomic uint32_t *steering = &server->engine->tables->flows[index].steering;
    uint32_t old = atomic_load(steering);

    while (old >> STEERING_CAPTURE_SHIFT == from &&
           !atomic_compare_exchange_weak(
               steering, &old, (old & STEERING_OWNER_MASK) | to << STEERING_CAPTURE_SHIFT))
        continue;
}

static struct client *find_capture(struct server *server, uint32_t capture)
{
    for (unsigned i = 0; i < SERVER_MOST_CLIENTS; i++) {
        if (server->clients[i].phase == CLIENT_CAPTURING && server->clients[i].capture == capture)
            return &server->clients[i];
    }
    return NULL;
}

static void write_record(struct client *client, struct capture_record *record, const void *frame)
{
    if ((size_t)ftell(client->out) > CAPTURE_BACKLOG) {
        client->lost += 1 + record->lost_before;
        return;
    }
    record->lost_before += client->lost;
    client->lost = 0;
    pcapng_write_frame(client->out, record, frame);
}

static void collect_records(struct server *server)
{
    struct rte_ring *ring = server->engine->captured;
    struct capture_record record;
    _Alignas(CAPTURE_UNIT) uint8_t frame[CAPTURE_LARGEST_FRAME];

    for (unsigned i = 0; i < RECORDS_PER_TURN; i++) {
        if (rte_ring_sc_dequeue_elem(ring, &record, CAPTURE_UNIT) != 0)
            return;
        rte_ring_sc_dequeue_bulk_elem(ring, frame, CAPTURE_UNIT, capture_frame_units(record.length),
                                      NULL);

        struct client *client = find_capture(server, record.capture);
        if (client)
            write_record(client, &record, frame);
        else /* the mark of a capture that died with an earlier process */
            mark_flow(server, record.flow, record.capture, CAPTURE_NONE);
    }
}

static void finish(struct server *server, struct client *client)
{
    if (client->phase == CLIENT_CAPTURING) {
        for (unsigned i = 0; i < client->flow_count; i++)
            mark_flow(server, client->flows[i], client->capture, CAPTURE_NONE);
        collect_records(server);
    }
    client->phase = CLIENT_LEAVING;
    client->deadline = server->now + ticks_from_ms(PATIENCE_MS);
}

static void dismiss(struct server *server, struct client *client)
{
    finish(server, client);
    close(client->socket);
    fclose(client->out);
    free(client->answer);
    memset(client, 0, sizeof(*client));
}

/* Returns what is wrong with the list, or NULL. */
static const char *read_flows(struct server *server, struct client *client, char *list)
{
    const struct tables *tables = server->engine->tables;

    for (char *word, *end; (word = strsep(&list, " "));) {
        unsigned long flow = strtoul(word, &end, 10);

        if (end == word || *end || flow >= tables->flow_capacity)
            return "that is not a flow";
        if (client->flow_count == MOST_FLOWS)
            return "too many flows";
        if (find_capture(server, flow_capture(&tables->flows[flow])))
            return "this call is already being captured";
        client->flows[client->flow_count++] = (uint32_t)flow;
    }
    return NULL;
}

static void begin_capture(struct server *server, struct client *client)
{
    const struct engine *engine = server->engine;

    server->last_capture = server->last_capture % CAPTURE_ID_MASK + 1;
    client->capture = server->last_capture;
    client->phase = CLIENT_CAPTURING;
    for (unsigned i = 0; i < client->flow_count; i++) {
        uint32_t flow = client->flows[i];

        mark_flow(server, flow, flow_capture(&engine->tables->flows[flow]), client->capture);
    }
    fputs("ok\n", client->out);
    pcapng_write_header(client->out, engine->ports, engine->port_count);
}

static void serve(struct server *server, struct client *client)
{
    char *rest = client->request;
    const char *verb = strsep(&rest, " ");
    const char *mistake = "unknown request";

    if (strcmp(verb, "capture") == 0 && rest && !(mistake = read_flows(server, client, rest))) {
        begin_capture(server, client);
        return;
    }
    if (strcmp(verb, "neighbours") == 0 && !rest) {
        fputs("ok\n", client->out);
        resolver_list(server->resolver, server->now, client->out);
    } else {
        fprintf(client->out, "error %s\n", mistake);
    }
    finish(server, client);
}

static void read_from(struct server *server, struct client *client)
{
    size_t kept = client->phase == CLIENT_ASKING ? client->request_length : 0;
    ssize_t count = recv(client->socket, client->request + kept, REQUEST_SIZE - kept, 0);

    if (count == 0 || (count < 0 && errno != EAGAIN))
        finish(server, client);
    if (count <= 0 || client->phase != CLIENT_ASKING)
        return;
    client->request_length += (size_t)count;

    char *end = memchr(client->request, '\n', client->request_length);
    if (end) {
        *end = '\0';
        serve(server, client);
    } else if (client->request_length == REQUEST_SIZE) {
        fputs("error the request is too long\n", client->out);
        finish(server, client);
    }
}

/* False if the client is gone. */
static bool write_to(struct client *client)
{
    if (fflush(client->out) != 0)
        return false;
    if (client->answer_length == 0)
        return true;

    ssize_t count = send(client->socket, client->answer + client->sent,
                         client->answer_length - client->sent, MSG_NOSIGNAL);
    if (count < 0)
        return errno == EAGAIN;
    client->sent += (size_t)count;
    if (client->sent == client->answer_length) {
        rewind(client->out);
        client->sent = 0;
        client->answer_length = 0;
    }
    return true;
}

static void admit(struct server *server)
{
    int file = accept4(server->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    static const char busy[] = "error too many clients\n";

    if (file < 0)
        return;
    for (unsigned i = 0; i < SERVER_MOST_CLIENTS; i++) {
        struct client *client = &server->clients[i];

        if (client->phase == CLIENT_ABSENT &&
            (client->out = open_memstream(&client->answer, &client->answer_length))) {
            client->phase = CLIENT_ASKING;
            client->socket = file;
            client->deadline = server->now + ticks_from_ms(PATIENCE_MS);
            return;
        }
    }
    send(file, busy, sizeof(busy) - 1, MSG_NOSIGNAL);
    close(file);
}

void server_prepare(const struct server *server, struct pollfd files[SERVER_FILES])
{
    files[0] = (struct pollfd){.fd = server->listener, .events = POLLIN};
    for (unsigned i = 0; i < SERVER_MOST_CLIENTS; i++) {
        const struct client *client = &server->clients[i];

        files[1 + i] = (struct pollfd){
            .fd = client->phase == CLIENT_ABSENT ? -1 : client->socket,
            .events = (short)((client->phase == CLIENT_LEAVING ? 0 : POLLIN) |
                              (client->answer_length ? POLLOUT : 0)),
        };
    }
}

void server_turn(struct server *server, const struct pollfd files[SERVER_FILES], uint64_t now)
{
    server->now = now;
    collect_records(server);
    for (unsigned i = 0; i < SERVER_MOST_CLIENTS; i++) {
        struct client *client = &server->clients[i];

        if (client->phase == CLIENT_ABSENT)
            continue;
        if (files[1 + i].revents & ~POLLOUT && client->phase != CLIENT_LEAVING)
            read_from(server, client);
        if (!write_to(client) || (client->phase != CLIENT_CAPTURING && now > client->deadline) ||
            (client->phase == CLIENT_LEAVING && client->answer_length == 0))
            dismiss(server, client);
    }
    if (files[0].revents)
        admit(server);
}

/* Through the open folder, since run_dir may be longer than a socket's address. */
static bool listen_in(int run_dir, int file)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct stat folder;

    snprintf(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d/" SERVER_SOCKET_NAME,
             run_dir);
    unlinkat(run_dir, SERVER_SOCKET_NAME, 0);
    if (fstat(run_dir, &folder) != 0 || fchmod(file, S_IRUSR | S_IWUSR) != 0 ||
        bind(file, (struct sockaddr *)&address, sizeof(address)) != 0)
        return false;
    if (fchownat(run_dir, SERVER_SOCKET_NAME, folder.st_uid, folder.st_gid, AT_SYMLINK_NOFOLLOW) !=
            0 &&
        errno != EPERM)
        return false;
    return listen(file, SERVER_MOST_CLIENTS) == 0;
}

struct server *server_open(struct engine *engine, const struct resolver *resolver,
                           struct failure *failure)
{
    struct server *server = calloc(1, sizeof(*server));

    if (!server) {
        fail(failure, "out of memory");
        return NULL;
    }
    server->engine = engine;
    server->resolver = resolver;
    server->last_capture = (uint32_t)rte_rand();
    server->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (server->listener >= 0 && listen_in(engine->tables->run_dir, server->listener))
        return server;
    fail(failure, "cannot listen on " SERVER_SOCKET_NAME " in run_dir: %m");
    server_close(server);
    return NULL;
}

void server_close(struct server *server)
{
    if (!server)
        return;
    for (unsigned i = 0; i < SERVER_MOST_CLIENTS; i++) {
        if (server->clients[i].phase != CLIENT_ABSENT)
            dismiss(server, &server->clients[i]);
    }
    if (server->listener >= 0)
        close(server->listener);
    unlinkat(server->engine->tables->run_dir, SERVER_SOCKET_NAME, 0);
    free(server);
}
