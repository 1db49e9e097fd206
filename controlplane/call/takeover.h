/* Starting from what the last process left: the saved calls are the truth, and the tables follow.
 */
#pragma once

#include "controlplane/call/engine.h"

/* The realms and virtual gateways must be set up. False: out of memory, or a failure of the store.
 */
bool take_over(struct calls *calls, const struct network_copy *network, struct failure *failure);
