#include "controlplane/packages/table.h"

static const struct h248_enumerator meth_values[] = {
    {"UM", 1},
    {"PM", 2},
    {"FM", 3},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_DD_D0, EVENT("d0", 0x10)),
    ITEM(H248_DD_D1, EVENT("d1", 0x11)),
    ITEM(H248_DD_D2, EVENT("d2", 0x12)),
    ITEM(H248_DD_D3, EVENT("d3", 0x13)),
    ITEM(H248_DD_D4, EVENT("d4", 0x14)),
    ITEM(H248_DD_D5, EVENT("d5", 0x15)),
    ITEM(H248_DD_D6, EVENT("d6", 0x16)),
    ITEM(H248_DD_D7, EVENT("d7", 0x17)),
    ITEM(H248_DD_D8, EVENT("d8", 0x18)),
    ITEM(H248_DD_D9, EVENT("d9", 0x19)),
    ITEM(H248_DD_DA, EVENT("da", 0x1a)),
    ITEM(H248_DD_DB, EVENT("db", 0x1b)),
    ITEM(H248_DD_DC, EVENT("dc", 0x1c)),
    ITEM(H248_DD_DD, EVENT("dd", 0x1d)),
    ITEM(H248_DD_DS, EVENT("ds", 0x20)),
    ITEM(H248_DD_DO, EVENT("do", 0x21)),
    ITEM(H248_DD_CE, EVENT("ce", 4)),
    ITEM(H248_DD_CE_DS, OBSERVED_PARAMETER("ds", 1, H248_DD_CE), .type = H248_TYPE_STRING),
    ITEM(H248_DD_CE_METH, OBSERVED_PARAMETER("Meth", 3, H248_DD_CE), ENUM(meth_values)),
};

const struct h248_package h248_package_dd = {
    PACKAGE("dd", 0x0006, items),
    .version = 1,
    .extends = H248_PACKAGE_TONEDET,
    .defined_in = "H.248.1 E.6",
};
