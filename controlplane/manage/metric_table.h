/* Every metric, and where the gateway's JSON views hold its value. The manual is made from this. */
#pragma once

enum metric_type {
    METRIC_GAUGE,
    METRIC_COUNTER,
    METRIC_HISTOGRAM,
};

struct metric {
    const char *name; /* NULL ends a table */
    enum metric_type type;
    const char *field; /* a dot steps into an object */
    const char *help;
    const char *label; /* if the field is an object of numbers: what its keys are */
    double scale;      /* 0 is 1 */
};

/* Metrics of the gateway as a whole, or of each item in one of its lists. */
struct metric_group {
    const char *title; /* NULL ends the table */
    const char *list;
    const char *label;
    const char *label_field;
    const struct metric *metrics;
};

extern const struct metric_group metric_groups[];

const char *metric_type_name(enum metric_type type);
