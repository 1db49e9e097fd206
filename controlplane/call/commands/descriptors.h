/* The descriptors of an Add or Modify, applied to a termination, and read back for an audit. */
#pragma once

#include "controlplane/call/change.h"
#include "controlplane/h248/message.h"

/* Sets *realm if ipdc/realm is given. Refuses a name that differs from a *realm already set. */
bool media_find_realm(struct change *change, const struct h248_media *media, struct realm **realm);
/* Each Local that the request gives is answered in `reply`. */
bool media_apply(struct change *change, struct termination *termination,
                 const struct h248_media *media, struct h248_command *reply);

/* For an event that can only be notified. The second also wants a single value of each. */
bool event_check_actions(struct change *change, const struct h248_event *event);
bool event_check_parameters(struct change *change, const struct h248_event *event);
bool events_apply(struct change *change, struct termination *termination,
                  const struct h248_events *events);
void events_report(struct h248_arena *arena, const struct requested_events *events,
                   struct h248_command *reply);
bool signals_apply(struct change *change, struct termination *termination,
                   const struct h248_signals *signals);

bool audit_termination(struct change *change, const struct termination *termination,
                       const struct h248_audit *audit, struct h248_command *reply);
