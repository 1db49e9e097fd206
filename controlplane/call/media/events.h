/* Digits, the completion of signals, loss and ECN failures: requested, observed and reported. */
#pragma once

#include "controlplane/call/media/saved.h"

void media_reset_events(struct change *change, struct termination *termination);
bool media_apply_event(struct change *change, struct termination *termination,
                       const struct h248_event *event);
void media_report_requested(struct h248_arena *arena, const struct termination *termination,
                            const struct saved_events *events, struct h248_command *reply);

unsigned media_observe(struct change *change, struct termination *termination,
                       struct leg_event *event);
void media_report_event(struct h248_arena *arena, const struct termination *termination,
                        const struct leg_event *event, struct h248_command *notify);
