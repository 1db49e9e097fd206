/*
 * A context as a saved record: the sizes of the saved structures, the context's head, then for each
 * termination its place, head and events, and for each of its streams the head, LocalControl,
 * Local, Remote and the two SDP texts.
 */
#pragma once

#include "controlplane/call/context.h"

size_t context_record_size(const struct context *context);
void context_record_write(const struct context *context, void *record);
/* Checks the shape and every value that is used as an index. The SDP stays in the record. */
bool context_record_read(const void *record, size_t length, struct context *context);
