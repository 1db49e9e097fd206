#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_IT_ITO, EVENT("ito", 1), .places = H248_ON_ROOT),
    ITEM(H248_IT_ITO_MIT, EVENT_PARAMETER("mit", 1, H248_IT_ITO), INTEGER(0, UINT16_MAX)),
};

const struct h248_package h248_package_it = {
    PACKAGE("it", 0x0045, items),
    .version = 1,
    .defined_in = "H.248.14",
};
