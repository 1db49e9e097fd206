/* The LocalControl descriptor: from a request into a stream, and back for an audit. */
#pragma once

#include "controlplane/call/change.h"
#include "controlplane/h248/descriptors.h"

/* Refuses a property that the profile lacks, or that cannot be set in that enum h248_place. */
bool check_property(struct change *change, const struct h248_parameter *property, unsigned place);

/* Leaves ipdc/realm to the caller, because it belongs to the termination. */
bool local_control_apply(struct change *change, struct termination *termination,
                         struct stream *stream, const struct h248_local_control *request);

void local_control_report(struct h248_arena *arena, const struct controller_config *controller,
                          const struct stream_control *control, struct h248_local_control *reply);
