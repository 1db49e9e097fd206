#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_CG_DT, SIGNAL("dt", 0x30)),   ITEM(H248_CG_RT, SIGNAL("rt", 0x31)),
    ITEM(H248_CG_BT, SIGNAL("bt", 0x32)),   ITEM(H248_CG_CT, SIGNAL("ct", 0x33)),
    ITEM(H248_CG_SIT, SIGNAL("sit", 0x34)), ITEM(H248_CG_WT, SIGNAL("wt", 0x35)),
    ITEM(H248_CG_PRT, SIGNAL("prt", 0x36)), ITEM(H248_CG_CW, SIGNAL("cw", 0x37)),
    ITEM(H248_CG_CR, SIGNAL("cr", 0x38)),
};

const struct h248_package h248_package_cg = {
    PACKAGE("cg", 0x0007, items),
    .version = 1,
    .extends = H248_PACKAGE_TONEGEN,
    .defined_in = "H.248.1 E.7",
};
