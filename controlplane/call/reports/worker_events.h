/* What the media workers have seen, on its way to the features and the controller. */
#pragma once

#include "controlplane/call/engine.h"

/* Takes a slice from each worker's ring, and commits. True if there is more. */
bool worker_events_take(struct calls *calls);
