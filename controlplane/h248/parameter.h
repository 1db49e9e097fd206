/* Package items in a message: their names and values, the same behind both encodings. */
#pragma once

#include <stdint.h>

#include "controlplane/h248/text.h"
#include "controlplane/packages/packages.h"

/*
 * package == H248_PACKAGE_UNKNOWN is error 440. A known package with item == H248_ITEM_UNKNOWN is
 * 450 to 453, or 446 for a parameter of an event or signal, whose package is that of its owner.
 */
struct h248_name {
    enum h248_item_id item;       /* gm/rsb and rtcph/rsb are both H248_RTCPH_RSB */
    enum h248_package_id package; /* as written: there, H248_PACKAGE_GM or H248_PACKAGE_RTCPH */
    struct h248_text spelling;    /* as it came in text, else empty */
    uint32_t number;              /* as it came in binary */
    bool of_parameter; /* it came in binary as a parameter, whose number has no package */
};

enum h248_value_kind {
    /* Kept as it came: the item is unknown, or the value is not of the item's type (error 449). */
    H248_VALUE_RAW_TEXT, /* spelling */
    H248_VALUE_RAW_BER,  /* text: the octets, still wrapped once */

    H248_VALUE_BOOLEAN, /* number: 0 or 1 */
    H248_VALUE_INTEGER, /* number, within the item's range; also a single octet (ds/dscp) */
    H248_VALUE_ENUM,    /* number, one of the item's enumerators */
    H248_VALUE_STRING,  /* text, without quotes; it holds no NUL */
    H248_VALUE_OCTETS,  /* text */
};

struct h248_value {
    struct h248_value *next;
    enum h248_value_kind kind;
    bool quoted; /* the spelling stood in quotes */
    int64_t number;
    struct h248_text text;
    /* As it came in text, else data is NULL. The text encoder prefers it: clear it on a change. */
    struct h248_text spelling;
};

enum h248_relation {
    H248_RELATION_NONE,   /* a bare name: an audited property, a statistic without a value */
    H248_RELATION_EQUAL,  /* =v, exactly one value */
    H248_RELATION_CHOOSE, /* =$, no value */
    H248_RELATION_ONE_OF, /* ={a,b} */
    H248_RELATION_ALL_OF, /* =[a,b] */
    H248_RELATION_RANGE,  /* =[a:b], exactly two values */
    H248_RELATION_GREATER,
    H248_RELATION_SMALLER,
    H248_RELATION_UNEQUAL,
};

/* A property, a statistic, or a parameter of an event or signal. A list may repeat a name. */
struct h248_parameter {
    struct h248_parameter *next;
    struct h248_name name;
    enum h248_relation relation;
    struct h248_value *values;
};

static inline bool h248_value_is_typed(const struct h248_value *value)
{
    return value->kind > H248_VALUE_RAW_BER;
}

/* The value of `name=value` if it has the item's type; NULL for anything else (error 449). */
static inline const struct h248_value *h248_single_value(const struct h248_parameter *parameter)
{
    bool single = parameter->relation == H248_RELATION_EQUAL;

    return single && h248_value_is_typed(parameter->values) ? parameter->values : NULL;
}

static inline const struct h248_parameter *h248_find_parameter(const struct h248_parameter *list,
                                                               enum h248_item_id item)
{
    while (list && list->name.item != item)
        list = list->next;
    return list;
}

/*
 * For error texts and logs, whichever encoding they came in: "gm/saf", "x1234/x0001",
 * "gm/saf=maybe". They cut the text to fit, and return the buffer.
 */
const char *h248_name_format(const struct h248_name *name, char *buffer, size_t size);
const char *h248_parameter_format(const struct h248_parameter *parameter, char *buffer,
                                  size_t size);
