#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_TDMC_EC, PROPERTY("ec", 8), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_TDMC_GAIN, PROPERTY("gain", 0xa), INTEGER(INT32_MIN, UINT32_MAX),
         .places = H248_IN_LOCAL_CONTROL),
};

const struct h248_package h248_package_tdmc = {
    PACKAGE("tdmc", 0x000d, items),
    .version = 1,
    .extends = H248_PACKAGE_NT,
    .defined_in = "H.248.1 E.13",
};
