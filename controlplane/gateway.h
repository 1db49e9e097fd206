/* The running control process, as its management sees it. Threading: the event loop alone. */
#pragma once

#include <stdio.h>

#include "controlplane/association/status.h"
#include "controlplane/association/trace.h"
#include "controlplane/call/calls.h"

struct event_base;
struct gateway;

enum gateway_state {
    GATEWAY_RUNNING,
    GATEWAY_DRAINING, /* new calls are refused until gateway_resume; survives a restart */
    GATEWAY_STOPPING, /* the same, and the process exits after the last call */
};

struct event_base *gateway_event_base(const struct gateway *gateway);
/* Replaced by a reload, so ask again each time. */
const struct config *gateway_config(const struct gateway *gateway);
struct tables *gateway_tables(const struct gateway *gateway);
struct store *gateway_store(const struct gateway *gateway);
struct calls *gateway_calls(const struct gateway *gateway);

enum gateway_state gateway_state(const struct gateway *gateway);
bool gateway_dataplane_up(const struct gateway *gateway);
/* The per cent of new calls that the controllers are asked to shed; 0: not overloaded. */
unsigned gateway_overload(const struct gateway *gateway);
uint64_t gateway_uptime_ms(const struct gateway *gateway);

/* `index` is that of config.controllers. */
const struct association *gateway_association(const struct gateway *gateway, unsigned index);

void gateway_drain(struct gateway *gateway);
/* Undoes a drain, and a graceful stop. False once a forced stop has begun. */
bool gateway_resume(struct gateway *gateway);
/* Graceful waits for the calls to end; forced releases them. The process exits a little later. */
void gateway_stop(struct gateway *gateway, bool forced);
/* Reads the file again. After false nothing has changed, and `errors` has a line for each cause. */
bool gateway_reload(struct gateway *gateway, FILE *errors);

/* NULL turns it off. */
void gateway_set_trace(struct gateway *gateway, trace_hook *hook, void *user);
