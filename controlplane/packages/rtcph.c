#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_RTCPH_RSB, PROPERTY("rsb", 9), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL, .default_value = "OFF"),
};

const struct h248_package h248_package_rtcph = {
    PACKAGE("rtcph", 0x00b5, items),
    .version = 1,
    .defined_in = "H.248.57",
};
