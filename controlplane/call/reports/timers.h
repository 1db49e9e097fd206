/*
 * The heartbeat (hangterm) and media inactivity (adid) of terminations. Each fires at whole
 * periods after its last activity, so it needs no state of its own and survives a restart.
 */
#pragma once

#include "controlplane/call/engine.h"

/* After a change. A deadline may be early: it is only when the context is next looked at. */
void timers_schedule(struct calls *calls, uint32_t slot, const struct context *context);
/* Raises the reports that are due. True if it stopped early, to let requests in. */
bool timers_run(struct calls *calls);
