/*
 * The control association with one controller: registration, transactions and ROOT.
 * Threading: the event loop alone.
 */
#pragma once

#include "controlplane/association/host.h"
#include "controlplane/association/status.h"

#define ASSOCIATION_POLL_MS 50

/* Takes the local address, and touches nothing else until association_start. */
struct association *association_open(struct association_host *host, const struct config *config,
                                     const struct controller_config *controller,
                                     struct failure *failure);
/* Takes over its saved state, and sets out to register. host->config must hold the controller. */
void association_start(struct association *association);
/* Its saved state stays, unless association_forget came first. */
void association_close(struct association *association);
void association_forget(struct association *association);
/* Tells the controller once, without waiting for a reply, that we are gone. */
void association_take_leave(struct association *association);

/* Removes the saved state of controllers that are no longer configured. */
void associations_prune(struct association_host *host);

/* The key whose change needs a restart, or NULL. */
const char *association_fixed_key(const struct controller_config *running,
                                  const struct controller_config *wanted);
/* After host->config has been replaced, and while the old one still exists. */
void association_reconfigure(struct association *association,
                             const struct controller_config *controller);

/* Every ASSOCIATION_POLL_MS, after calls_poll. */
void association_poll(struct association *association);
/* The controller knows our service state and has all its replies, or cannot be told. */
bool association_settled(const struct association *association);
