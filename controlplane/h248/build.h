/*
 * Builds requests and replies. Each function appends to its parent and returns the new node, whose
 * other fields the caller may set. On a full arena, or given a NULL parent, it returns NULL: build
 * everything, then test arena->failed once. Texts are not copied (see h248_arena_copy).
 */
#pragma once

#include <time.h>

#include "controlplane/h248/message.h"
#include "shared/util.h"

/* With a NULL message the transaction stands alone. */
struct h248_transaction *h248_add_transaction(struct h248_arena *arena,
                                              struct h248_message *message,
                                              enum h248_transaction_kind kind, uint32_t id);
struct h248_ack *h248_add_ack(struct h248_arena *arena, struct h248_transaction *transaction,
                              uint32_t first, uint32_t last);
struct h248_action *h248_add_action(struct h248_arena *arena, struct h248_transaction *transaction,
                                    uint32_t context_id);
/* `terminations` may be those of the request. */
struct h248_command *h248_add_command(struct h248_arena *arena, struct h248_action *action,
                                      enum h248_command_kind kind,
                                      struct h248_termination_id *terminations);
struct h248_topology *h248_add_topology(struct h248_arena *arena, struct h248_action *action,
                                        struct h248_termination_id *from,
                                        struct h248_termination_id *to,
                                        enum h248_topology_direction direction);

/* The code's own text; or that, a colon and a detail, which may hold anything that a peer sent. */
struct h248_error *h248_make_error(struct h248_arena *arena, enum h248_error_code code);
struct h248_error *h248_make_error_with(struct h248_arena *arena, enum h248_error_code code,
                                        const char *format, ...) PRINTF_LIKE(3);

/* These find the descriptor, or make it and those around it. */
struct h248_context_attributes *h248_attributes_of(struct h248_arena *arena,
                                                   struct h248_action *action);
struct h248_termination_state *h248_state_of(struct h248_arena *arena,
                                             struct h248_command *command);
struct h248_stream *h248_stream_of(struct h248_arena *arena, struct h248_command *command,
                                   uint16_t id);
struct h248_local_control *h248_control_of(struct h248_arena *arena, struct h248_stream *stream);
struct h248_statistics *h248_statistics_of(struct h248_arena *arena, struct h248_command *command);
struct h248_service_change *h248_service_change_of(struct h248_arena *arena,
                                                   struct h248_command *command);

/* For stream->local and stream->remote. */
struct h248_sdp *h248_make_sdp(struct h248_arena *arena, struct h248_text text);

struct h248_event *h248_add_event(struct h248_arena *arena, struct h248_command *command,
                                  uint32_t request_id, enum h248_item_id event);
struct h248_event *h248_add_observed_event(struct h248_arena *arena, struct h248_command *command,
                                           uint32_t request_id, enum h248_item_id event);
struct h248_signal *h248_add_signal(struct h248_arena *arena, struct h248_command *command,
                                    enum h248_item_id signal);
struct h248_package_version *h248_add_package(struct h248_arena *arena,
                                              struct h248_command *command,
                                              enum h248_package_id package, uint16_t version);

/* The list in a node that may be NULL: h248_add_number(arena, H248_IN(event, parameters), ...). */
#define H248_IN(node, list) ((node) ? &(node)->list : NULL)

/* A bare name; the values that are appended make it `=v`, or `=[a,b]` for a list-valued item. */
struct h248_parameter *h248_add_parameter(struct h248_arena *arena, struct h248_parameter **list,
                                          enum h248_item_id item);
/* A Boolean, integer or enumerator, as the item's type has it. */
struct h248_value *h248_append_number(struct h248_arena *arena, struct h248_parameter *parameter,
                                      int64_t number);
struct h248_value *h248_append_string(struct h248_arena *arena, struct h248_parameter *parameter,
                                      struct h248_text string);

/* A parameter and its one value. */
struct h248_parameter *h248_add_number(struct h248_arena *arena, struct h248_parameter **list,
                                       enum h248_item_id item, int64_t number);
struct h248_parameter *h248_add_string(struct h248_arena *arena, struct h248_parameter **list,
                                       enum h248_item_id item, struct h248_text string);

/* From CLOCK_REALTIME, in UTC. */
struct h248_timestamp h248_timestamp_at(struct timespec time);
