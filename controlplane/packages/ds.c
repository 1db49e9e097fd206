#include "controlplane/packages/table.h"

static const struct h248_enumerator tb_values[] = {
    {"Set", H248_DS_TB_SET},
    {"Copy", H248_DS_TB_COPY},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_DS_DSCP, PROPERTY("dscp", 1), .type = H248_TYPE_OCTET,
         .places = H248_IN_LOCAL_CONTROL, .unconfirmed = "bit order"),
    ITEM(H248_DS_TB, PROPERTY("tb", 2), ENUM(tb_values), .places = H248_IN_LOCAL_CONTROL,
         .default_value = "Set", .unconfirmed = "enumerators"),
};

const struct h248_package h248_package_ds = {
    PACKAGE("ds", 0x008b, items),
    .version = 2,
    .defined_in = "H.248.52",
};
