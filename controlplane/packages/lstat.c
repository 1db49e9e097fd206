#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_LSTAT_DP, STATISTIC("dp", 1), INTEGER(0, INT64_MAX), .unconfirmed = "number"),
};

const struct h248_package h248_package_lstat = {
    PACKAGE("lstat", 0x00e4, items),
    .version = 1,
    .extends = H248_PACKAGE_IPNAPT,
    .defined_in = "H.248.37",
};
