/* The parts of the edge feature. Each is a hook of struct feature, which describes it. */
#pragma once

#include "controlplane/call/edge/saved.h"

bool edge_apply_sdp(struct change *change, struct termination *termination, struct stream *stream,
                    struct h248_text *local_answer);

void edge_reset_control(struct change *change, struct stream *stream);
bool edge_apply_property(struct change *change, struct termination *termination,
                         struct stream *stream, const struct h248_parameter *property);
bool edge_apply_signals(struct change *change, struct termination *termination,
                        const struct h248_signals *signals);
void edge_audit_control(struct change *change, const struct termination *termination,
                        struct h248_command *reply);

void edge_reset_events(struct change *change, struct termination *termination);
bool edge_apply_event(struct change *change, struct termination *termination,
                      const struct h248_event *event);
unsigned edge_observe(struct change *change, struct termination *termination,
                      struct leg_event *event);
void edge_report_event(struct h248_arena *arena, const struct termination *termination,
                       const struct leg_event *event, struct h248_command *notify);
void edge_audit_events(struct change *change, const struct termination *termination,
                       struct h248_command *reply);
