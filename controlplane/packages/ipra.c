#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_IPRA_AR, PROPERTY("ar", 1), .type = H248_TYPE_STRING,
         .places = H248_IN_TERMINATION_STATE | H248_ON_ROOT, .list = true, .read_only = true),
    ITEM(H248_IPRA_ARC, EVENT("arc", 1), .places = H248_ON_ROOT),
    ITEM(H248_IPRA_ARC_NAR, OBSERVED_PARAMETER("nar", 1, H248_IPRA_ARC), .type = H248_TYPE_STRING,
         .list = true),
    ITEM(H248_IPRA_ARC_NUR, OBSERVED_PARAMETER("nur", 2, H248_IPRA_ARC), .type = H248_TYPE_STRING,
         .list = true),
};

const struct h248_package h248_package_ipra = {
    PACKAGE("ipra", 0x00e0, items),
    .version = 1,
    .extends = H248_PACKAGE_IPDC,
    .defined_in = "H.248.41",
};
