/* GET /metrics, for Prometheus. */
#pragma once

#include "controlplane/gateway.h"

struct metrics_http;

struct metrics_http *metrics_http_open(struct gateway *gateway, const struct host_port *address,
                                       struct failure *failure);
void metrics_http_close(struct metrics_http *server);
