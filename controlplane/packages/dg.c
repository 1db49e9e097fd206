#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_DG_D0, SIGNAL("d0", 0x10)), ITEM(H248_DG_D1, SIGNAL("d1", 0x11)),
    ITEM(H248_DG_D2, SIGNAL("d2", 0x12)), ITEM(H248_DG_D3, SIGNAL("d3", 0x13)),
    ITEM(H248_DG_D4, SIGNAL("d4", 0x14)), ITEM(H248_DG_D5, SIGNAL("d5", 0x15)),
    ITEM(H248_DG_D6, SIGNAL("d6", 0x16)), ITEM(H248_DG_D7, SIGNAL("d7", 0x17)),
    ITEM(H248_DG_D8, SIGNAL("d8", 0x18)), ITEM(H248_DG_D9, SIGNAL("d9", 0x19)),
    ITEM(H248_DG_DA, SIGNAL("da", 0x1a)), ITEM(H248_DG_DB, SIGNAL("db", 0x1b)),
    ITEM(H248_DG_DC, SIGNAL("dc", 0x1c)), ITEM(H248_DG_DD, SIGNAL("dd", 0x1d)),
    ITEM(H248_DG_DS, SIGNAL("ds", 0x20)), ITEM(H248_DG_DO, SIGNAL("do", 0x21)),
};

const struct h248_package h248_package_dg = {
    PACKAGE("dg", 0x0005, items),
    .version = 1,
    .extends = H248_PACKAGE_TONEGEN,
    .defined_in = "H.248.1 E.5",
};
