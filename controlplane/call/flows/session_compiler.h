/* Turns a stream that needs a media worker into the session that the worker follows. */
#pragma once

#include "controlplane/call/flows/junction.h"

/* `states` has the leg state of each side. A side without a port gets no leg. */
void session_compile(struct session *session, const struct junction *junction,
                     const uint32_t *states);
