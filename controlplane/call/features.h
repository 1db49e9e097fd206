/* The call layer's side of feature.h: each function calls that hook of every feature. */
#pragma once

#include "controlplane/call/feature.h"

/* NULL if no feature has the package. */
const struct feature *feature_with(enum h248_package_id package);

void features_refresh(struct change *change);
void features_reset_control(struct change *change, struct stream *stream);
bool features_apply_property(struct change *change, struct termination *termination,
                             struct stream *stream, const struct h248_parameter *property);
bool features_apply_sdp(struct change *change, struct termination *termination,
                        struct stream *stream, struct h248_text *local_answer);
void features_reset_events(struct change *change, struct termination *termination);
bool features_apply_signals(struct change *change, struct termination *termination,
                            const struct h248_signals *signals);
bool features_settle(struct change *change);
void features_compile_leg(const struct calls *calls, const struct context *context,
                          const struct termination *termination, const struct stream *stream,
                          struct leg *leg);
void features_compile_rule(const struct leg *leg, const struct stream *stream, struct rule *rule);
void features_audit(struct change *change, const struct termination *termination, unsigned tokens,
                    struct h248_command *reply);

/* These go to the one feature that the event names. */
unsigned features_observe(struct change *change, struct termination *termination,
                          struct leg_event *event);
void features_report_event(struct h248_arena *arena, const struct termination *termination,
                           const struct leg_event *event, struct h248_command *notify);
