#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_MGCINFO_DB, PROPERTY("db", 1), .type = H248_TYPE_OCTETS,
         .places = H248_IN_LOCAL_CONTROL | H248_IN_TERMINATION_STATE, .unconfirmed = "number"),
};

const struct h248_package h248_package_mgcinfo = {
    PACKAGE("mgcinfo", 0x00a0, items),
    .version = 1,
    .defined_in = "H.248.45",
};
