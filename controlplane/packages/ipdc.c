#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_IPDC_REALM, PROPERTY("realm", 1), .type = H248_TYPE_STRING,
         .places = H248_IN_LOCAL_CONTROL),
};

const struct h248_package h248_package_ipdc = {
    PACKAGE("ipdc", 0x009d, items),
    .version = 1,
    .defined_in = "H.248.41",
};
