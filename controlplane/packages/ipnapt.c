#include "controlplane/packages/table.h"

static const struct h248_enumerator napt_values[] = {
    {"OFF", H248_IPNAPT_NAPT_OFF},
    {"LATCH", H248_IPNAPT_NAPT_LATCH},
    {"RELATCH", H248_IPNAPT_NAPT_RELATCH},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_IPNAPT_LATCH, SIGNAL("latch", 1), .unconfirmed = "number"),
    ITEM(H248_IPNAPT_LATCH_NAPT, SIGNAL_PARAMETER("napt", 1, H248_IPNAPT_LATCH), ENUM(napt_values),
         .unconfirmed = "numbers"),
};

const struct h248_package h248_package_ipnapt = {
    PACKAGE("ipnapt", 0x0099, items),
    .version = 1,
    .defined_in = "H.248.37",
};
