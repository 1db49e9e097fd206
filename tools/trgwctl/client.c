#include "tools/trgwctl/client.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "shared/clock.h"
#include "shared/config/config.h"
#include "tools/trgwctl/output.h"

#define REPLY_TIMEOUT_S 10
#define READ_SIZE 65536
#define PAUSE_STEP_MS 100

static const struct {
    const char *program;
    const char *socket;
} daemons[] = {
    [DAEMON_CONTROL] = {"trgw-cp", "control.sock"},
    [DAEMON_DATA] = {"trgw-dp", "dataplane.sock"},
};

static volatile sig_atomic_t signalled;
static uint64_t stop_at_ms = UINT64_MAX;

/* Returns the socket, or a negative errno. */
static int connect_to(const char *run_dir, enum daemon daemon)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct timeval timeout = {.tv_sec = REPLY_TIMEOUT_S};
    int folder = open(run_dir, O_PATH | O_DIRECTORY | O_CLOEXEC);

    if (folder < 0)
        return -errno;
    /* Through the open folder, since run_dir may be longer than a socket's path. */
    snprintf(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d/%s", folder,
             daemons[daemon].socket);

    int result = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (result < 0) {
        result = -errno;
    } else if (setsockopt(result, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) != 0 ||
               connect(result, (struct sockaddr *)&address, sizeof(address)) != 0) {
        int error = errno;
        close(result);
        result = -error;
    }
    close(folder);
    return result;
}

bool daemon_is_running(const char *run_dir, enum daemon daemon)
{
    int socket = connect_to(run_dir, daemon);

    if (socket >= 0)
        close(socket);
    return socket >= 0;
}

bool client_open(struct client *client, const struct options *options, enum daemon daemon)
{
    const char *program = daemons[daemon].program;

    if (!client->run_dir[0] && !config_load_run_dir(options->config_path, client->run_dir, stderr))
        return false;
    client->daemon = daemon;
    client->socket = connect_to(client->run_dir, daemon);
    client->connected = client->socket >= 0;
    if (client->socket == -ENOENT || client->socket == -ECONNREFUSED)
        complain("%s is not running: nothing answers at %s/%s", program, client->run_dir,
                 daemons[daemon].socket);
    else if (client->socket == -EACCES)
        complain("permission denied in %s: run as root, or as the user of trgw-cp",
                 client->run_dir);
    else if (!client->connected)
        complain("cannot reach %s in %s: %s", program, client->run_dir, strerror(-client->socket));
    return client->connected;
}

void client_close(struct client *client)
{
    if (client->connected)
        close(client->socket);
    free(client->buffer);
    client->connected = false;
    client->buffer = NULL;
    client->start = client->end = client->capacity = 0;
}

static bool make_room(struct client *client)
{
    if (client->start > 0) {
        memmove(client->buffer, client->buffer + client->start, client->end - client->start);
        client->end -= client->start;
        client->start = 0;
    }
    if (client->capacity - client->end >= READ_SIZE)
        return true;

    size_t capacity = 2 * client->capacity + READ_SIZE;
    char *buffer = realloc(client->buffer, capacity);
    if (!buffer)
        return false;
    client->buffer = buffer;
    client->capacity = capacity;
    return true;
}

enum client_event client_receive(struct client *client, int timeout_ms)
{
    struct pollfd waiting = {.fd = client->socket, .events = POLLIN};

    if (poll(&waiting, 1, timeout_ms) <= 0)
        return CLIENT_QUIET;
    if (!make_room(client))
        return CLIENT_CLOSED;

    ssize_t length = read(client->socket, client->buffer + client->end, READ_SIZE);
    if (length <= 0)
        return CLIENT_CLOSED;
    client->end += (size_t)length;
    return CLIENT_DATA;
}

char *client_take_line(struct client *client)
{
    if (client->start == client->end)
        return NULL;

    char *line = client->buffer + client->start;
    char *newline = memchr(line, '\n', client->end - client->start);
    if (!newline)
        return NULL;
    *newline = '\0';
    client->start += (size_t)(newline - line) + 1;
    return line;
}

static char *exchange_lines(struct client *client, const char *request)
{
    const char *program = daemons[client->daemon].program;
    uint64_t deadline = clock_now_ms() + (uint64_t)REPLY_TIMEOUT_S * 1000;
    struct iovec parts[] = {{(void *)request, strlen(request)}, {"\n", 1}};
    char *line;

    /* If this fails, the reason is read below: a refusal, or the end of the connection. */
    sendmsg(client->socket, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL);
    while (!(line = client_take_line(client))) {
        if (client_receive(client, PAUSE_STEP_MS) == CLIENT_CLOSED) {
            complain("%s closed the connection; it may be stopping or restarting", program);
            return NULL;
        }
        if (clock_now_ms() > deadline) {
            complain("%s did not answer within %d s", program, REPLY_TIMEOUT_S);
            return NULL;
        }
    }
    return line;
}

json_t *client_exchange(struct client *client, json_t *request)
{
    char *text = json_dumps(request, JSON_COMPACT);
    const char *line = text ? exchange_lines(client, text) : NULL;
    json_t *reply = line ? json_loads(line, 0, NULL) : NULL;

    if (!text)
        complain("an argument is not valid UTF-8");
    else if (line && !reply)
        complain("trgw-cp sent an answer that is not JSON");
    free(text);
    json_decref(request);
    return reply;
}

json_t *client_ask(struct client *client, json_t *request)
{
    json_t *reply = client_exchange(client, request);

    if (!json_object_get(reply, "error"))
        return reply;
    complain("%s", get_text(reply, "error"));
    json_decref(reply);
    return NULL;
}

json_t *client_ask_once(const struct options *options, json_t *request)
{
    struct client client = {0};

    if (!client_open(&client, options, DAEMON_CONTROL)) {
        json_decref(request);
        return NULL;
    }

    json_t *reply = client_ask(&client, request);
    client_close(&client);
    return reply;
}

json_t *request_for(const char *command)
{
    return json_pack("{ss}", "command", command);
}

bool client_ask_data_plane(struct client *client, const char *line)
{
    static const char refusal[] = "error ";
    const char *answer = exchange_lines(client, line);

    if (!answer || strcmp(answer, "ok") == 0)
        return answer != NULL;
    if (strncmp(answer, refusal, strlen(refusal)) == 0)
        answer += strlen(refusal);
    complain("trgw-dp: %s", answer);
    return false;
}

static void note_signal(int number)
{
    (void)number;
    signalled = 1;
}

void stop_on_signal(uint64_t duration_ms)
{
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};

    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (duration_ms)
        stop_at_ms = clock_now_ms() + duration_ms;
}

bool stop_requested(void)
{
    return signalled || clock_now_ms() >= stop_at_ms;
}

bool pause_for(uint64_t milliseconds)
{
    uint64_t end = clock_now_ms() + milliseconds;

    for (uint64_t now; !stop_requested() && (now = clock_now_ms()) < end;)
        poll(NULL, 0, end - now < PAUSE_STEP_MS ? (int)(end - now) : PAUSE_STEP_MS);
    return !stop_requested();
}
