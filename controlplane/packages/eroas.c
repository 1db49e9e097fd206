#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_EROAS_SDPE, PROPERTY("sdpe", 1), .type = H248_TYPE_STRING,
         .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT, .list = true, .read_only = true,
         .unconfirmed = "type"),
};

const struct h248_package h248_package_eroas = {
    PACKAGE("eroas", 0x0109, items),
    .version = 1,
    .defined_in = "H.248.80",
};
