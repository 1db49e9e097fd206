#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_TMANR_DP, STATISTIC("dp", 1), INTEGER(0, INT64_MAX), .unconfirmed = "number"),
};

const struct h248_package h248_package_tmanr = {
    PACKAGE("tmanr", 0x00c8, items),
    .version = 1,
    .extends = H248_PACKAGE_TMAN,
    .defined_in = "H.248.53",
};
