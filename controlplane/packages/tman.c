#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_TMAN_PDR, PROPERTY("pdr", 1), INTEGER(0, UINT32_MAX),
         .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_TMAN_SDR, PROPERTY("sdr", 2), INTEGER(0, UINT32_MAX),
         .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_TMAN_MBS, PROPERTY("mbs", 3), INTEGER(0, UINT32_MAX),
         .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_TMAN_DVT, PROPERTY("dvt", 4), INTEGER(0, UINT32_MAX), .places = H248_IN_LOCAL_CONTROL,
         .unconfirmed = "unit"),
    ITEM(H248_TMAN_POL, PROPERTY("pol", 5), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL, .default_value = "OFF"),
};

const struct h248_package h248_package_tman = {
    PACKAGE("tman", 0x008d, items),
    .version = 1,
    .defined_in = "H.248.53",
};
