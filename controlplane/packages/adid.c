#include "controlplane/packages/table.h"

static const struct h248_enumerator dir_values[] = {
    {"IN", H248_ADID_DIR_IN},
    {"OUT", H248_ADID_DIR_OUT},
    {"BOTH", H248_ADID_DIR_BOTH},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_ADID_IPSTOP, EVENT("ipstop", 1)),
    ITEM(H248_ADID_IPSTOP_DT, EVENT_PARAMETER("dt", 1, H248_ADID_IPSTOP), INTEGER(0, UINT32_MAX)),
    ITEM(H248_ADID_IPSTOP_DIR, EVENT_PARAMETER("dir", 2, H248_ADID_IPSTOP), ENUM(dir_values),
         .default_value = "BOTH", .unconfirmed = "enumerators"),
};

const struct h248_package h248_package_adid = {
    PACKAGE("adid", 0x009c, items),
    .version = 1,
    .defined_in = "H.248.40",
};
