/*
 * dataplane.sock in run_dir. A client sends one line, and gets "ok" or "error TEXT" on one back.
 *
 *     neighbours             then a line for each neighbour, as resolver_list writes them
 *     capture FLOW FLOW ...  then pcapng, until the client shuts down its sending side
 *
 * Threading: the slow path's alone. It never waits for a client.
 */
#pragma once

#include <poll.h>

#include "dataplane/slowpath/resolver.h"

#define SERVER_SOCKET_NAME "dataplane.sock"
#define SERVER_MOST_CLIENTS 16
#define SERVER_FILES (1 + SERVER_MOST_CLIENTS)

struct server;

struct server *server_open(struct engine *engine, const struct resolver *resolver,
                           struct failure *failure);
void server_close(struct server *server);

/* Says what to poll, and afterwards acts on the result. Each tick must bring a turn too. */
void server_prepare(const struct server *server, struct pollfd files[SERVER_FILES]);
void server_turn(struct server *server, const struct pollfd files[SERVER_FILES], uint64_t now);
