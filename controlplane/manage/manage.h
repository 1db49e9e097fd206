/*
 * The operator's way in: run_dir/control.sock for trgwctl, and metrics over HTTP.
 *
 * Threading: the event loop alone. A client gets one bounded piece of work for each turn of the
 * loop, and none while it has an answer unread, so no client can hold up calls.
 */
#pragma once

#include "controlplane/gateway.h"
#include "shared/failure.h"

struct manage;

/* After the tables and the calls are open. The process must ignore SIGPIPE. */
struct manage *manage_open(struct gateway *gateway, struct failure *failure);
void manage_close(struct manage *manage);

/*
 * Moves the HTTP listener to where the gateway's configuration now has it. If that address cannot
 * be had, it logs why and keeps the old one.
 */
void manage_reconfigure(struct manage *manage);
