/*
 * The standing calls as CSV with a header line. "Local" is the gateway's end of a side, and
 * "remote" the far one. A binary termination id is written in hex.
 */
#pragma once

#include "shared/failure.h"
#include "tools/ibcf/call.h"

/* The file appears whole or not at all, so a script may wait for it. */
bool calls_file_write(const char *path, const struct call *calls, uint32_t count, bool binary,
                      struct failure *failure);

/* Reads as much of each call as it takes to release it. The caller frees `*calls`. */
bool calls_file_read(const char *path, struct call **calls, uint32_t *count, bool binary,
                     struct failure *failure);
