/* The gateway's state as JSON. Scripts and metrics rely on the fields: add, never rename. */
#pragma once

#include <jansson.h>

#include "controlplane/gateway.h"

/* Only the state and the number of contexts. */
json_t *view_state(const struct gateway *gateway);
json_t *view_status(const struct gateway *gateway);
json_t *view_ports(const struct gateway *gateway);
json_t *view_realms(const struct gateway *gateway);
json_t *view_controllers(const struct gateway *gateway);
json_t *view_drops(const struct gateway *gateway);
/* The status with the realms: all that the metric table refers to. */
json_t *view_for_metrics(const struct gateway *gateway);
