#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_MGASTUNS_ASTUNS, PROPERTY("astuns", 1), .type = H248_TYPE_ANY,
         .places = H248_IN_LOCAL_CONTROL, .unconfirmed = "type"),
};

const struct h248_package h248_package_mgastuns = {
    PACKAGE("mgastuns", 0x00c2, items),
    .version = 1,
    .defined_in = "H.248.50",
};
