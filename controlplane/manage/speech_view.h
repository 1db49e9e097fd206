/* What speech processing does with a stream, for the operator. */
#pragma once

#include <jansson.h>

#include "controlplane/call/inspect.h"

/* JSON's null for a stream that is not processed. */
json_t *view_speech(const struct calls *calls, const struct termination *termination,
                    const struct stream *stream);
