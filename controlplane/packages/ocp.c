#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_OCP_MG_OVERLOAD, EVENT("mg_overload", 1), .places = H248_ON_ROOT),
};

const struct h248_package h248_package_ocp = {
    PACKAGE("ocp", 0x0051, items),
    .version = 1,
    .defined_in = "H.248.11",
};
