/* What the H.248 packages define. The tables are constant; a profile decides what is offered. */
#pragma once

#include <stdint.h>

#include "controlplane/h248/text.h"
#include "controlplane/packages/items.h"

enum h248_item_kind {
    H248_PROPERTY,
    H248_EVENT,
    H248_SIGNAL,
    H248_STATISTIC,
    H248_EVENT_PARAMETER,
    H248_OBSERVED_PARAMETER,
    H248_SIGNAL_PARAMETER,
};

enum h248_type {
    H248_TYPE_NONE, /* events and signals */
    H248_TYPE_BOOLEAN,
    H248_TYPE_INTEGER,
    H248_TYPE_ENUM,
    H248_TYPE_STRING,
    H248_TYPE_OCTET,        /* one octet, in text two hex digits; the value is an INTEGER */
    H248_TYPE_OCTETS,       /* hex digits in text */
    H248_TYPE_OCTET_STRING, /* a STRING that binary sends as OCTET STRING */
    H248_TYPE_ANY,          /* form unconfirmed: a BOOLEAN, INTEGER or STRING, as it looks */
};

/* Where an item may stand. */
enum h248_place {
    H248_IN_LOCAL_CONTROL = 1 << 0,
    H248_IN_TERMINATION_STATE = 1 << 1,
    H248_IN_LOCAL_REMOTE = 1 << 2,
    H248_ON_ROOT = 1 << 3, /* only there; without this, never there */
};

struct h248_enumerator {
    const char *name; /* NULL ends a list */
    int32_t number;
};

struct h248_item {
    struct h248_text name;
    uint16_t number; /* in binary */
    enum h248_item_kind kind;
    enum h248_item_id owner; /* of a parameter: its event or signal */
    enum h248_type type;
    bool list; /* takes several values */
    bool read_only;
    unsigned places;          /* enum h248_place bits */
    int64_t minimum, maximum; /* INTEGER */
    const struct h248_enumerator *enumerators;
    const char *default_value; /* in text form; NULL if provisioned or none */
    const char *alias;         /* another spelling that is read */
    const char *unconfirmed;   /* what could not be checked against the Recommendation, or NULL */
};

struct h248_package {
    struct h248_text name;
    uint16_t number; /* in binary */
    uint8_t version; /* the one that the table describes */
    enum h248_package_id extends;
    const char *defined_in;
    const struct h248_item *items; /* item i has the id H248_FIRST_ITEM(package) + i */
    size_t item_count;
};

/* NULL for UNKNOWN and ALL. */
const struct h248_package *h248_package(enum h248_package_id id);
const struct h248_item *h248_item(enum h248_item_id id);

/* The package that defines an item. */
static inline enum h248_package_id h248_item_package(enum h248_item_id id)
{
    return (enum h248_package_id)(id / H248_FIRST_ITEM(1));
}

/* These give UNKNOWN if there is none. Items are also looked for in the packages extended. */
enum h248_package_id h248_package_named(struct h248_text name);
enum h248_package_id h248_package_numbered(uint16_t number);
/* `owner` is H248_ITEM_UNKNOWN, except for the parameters of an event or signal. */
enum h248_item_id h248_item_named(enum h248_package_id package, enum h248_item_kind kind,
                                  enum h248_item_id owner, struct h248_text name);
enum h248_item_id h248_item_numbered(enum h248_package_id package, enum h248_item_kind kind,
                                     enum h248_item_id owner, uint16_t number);
