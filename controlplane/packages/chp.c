#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_CHP_MGCON, EVENT("mgcon", 1), .places = H248_ON_ROOT),
    ITEM(H248_CHP_MGCON_REDUCTION, OBSERVED_PARAMETER("reduction", 1, H248_CHP_MGCON),
         INTEGER(0, 100)),
};

const struct h248_package h248_package_chp = {
    PACKAGE("chp", 0x0029, items),
    .version = 1,
    .defined_in = "H.248.10",
};
