/* The metrics of metric_table.h, with their values taken from view_for_metrics. */
#pragma once

#include <jansson.h>

struct evbuffer;

/* Appends the Prometheus text format. */
void metrics_as_text(const json_t *source, struct evbuffer *text);
/* {"metrics": [{"name": ..., "labels": {...}, "value": ...}]} */
json_t *metrics_as_json(const json_t *source);
