#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    DIRECTED_TONE(H248_SRVTN_RDT, "rdt", 0x4f),
    DIRECTED_TONE(H248_SRVTN_CONF, "conf", 0x50),
    DIRECTED_TONE(H248_SRVTN_HT, "ht", 0x51),
    DIRECTED_TONE(H248_SRVTN_MWT, "mwt", 0x52),
};

const struct h248_package h248_package_srvtn = {
    PACKAGE("srvtn", 0x0025, items),
    .version = 1,
    .extends = H248_PACKAGE_BCG,
    .defined_in = "Q.1950 A.10",
};
