/* The sockets of a running gateway. A function that fails has said why on stderr. */
#pragma once

#include <jansson.h>

#include "shared/config/limits.h"
#include "tools/trgwctl/command.h"

enum daemon {
    DAEMON_CONTROL,
    DAEMON_DATA,
};

/* Start with {0}. `buffer` holds what has arrived and is not yet taken, from `start` to `end`. */
struct client {
    enum daemon daemon;
    char run_dir[CONFIG_PATH_SIZE];
    bool connected;
    int socket;
    char *buffer;
    size_t start;
    size_t end;
    size_t capacity;
};

enum client_event {
    CLIENT_DATA,
    CLIENT_QUIET, /* the time ran out, or a signal came */
    CLIENT_CLOSED,
};

/* A client that was open before keeps its run_dir. */
bool client_open(struct client *client, const struct options *options, enum daemon daemon);
void client_close(struct client *client);
bool daemon_is_running(const char *run_dir, enum daemon daemon);

enum client_event client_receive(struct client *client, int timeout_ms);
/* The next whole line that has arrived, or NULL. It holds until the next receive. */
char *client_take_line(struct client *client);

/* Asks trgw-cp. Takes over `request`. Returns the reply even if it has an "error". */
json_t *client_exchange(struct client *client, json_t *request);
/* The same, but an "error" is a failure. */
json_t *client_ask(struct client *client, json_t *request);
json_t *client_ask_once(const struct options *options, json_t *request);
json_t *request_for(const char *command);

/* Asks trgw-dp, and takes its "ok". What follows is left to receive. */
bool client_ask_data_plane(struct client *client, const char *line);

/* From here on Ctrl-C, SIGTERM and the end of `duration_ms` (0: never) make stop_requested true. */
void stop_on_signal(uint64_t duration_ms);
bool stop_requested(void);
/* Returns early, with false, when asked to stop. */
bool pause_for(uint64_t milliseconds);
