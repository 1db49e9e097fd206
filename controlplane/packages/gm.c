#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_GM_SAF, PROPERTY("saf", 1), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL, .default_value = "OFF"),
    ITEM(H248_GM_SAM, PROPERTY("sam", 2), .type = H248_TYPE_STRING, .places = H248_IN_LOCAL_CONTROL,
         .unconfirmed = "syntax"),
    ITEM(H248_GM_SPF, PROPERTY("spf", 3), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL, .default_value = "OFF"),
    ITEM(H248_GM_SPR, PROPERTY("spr", 4), INTEGER(0, UINT16_MAX), .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_GM_ESAS, PROPERTY("esas", 5), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL, .default_value = "OFF"),
    ITEM(H248_GM_LSA, PROPERTY("lsa", 6), .type = H248_TYPE_STRING,
         .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_GM_ESPS, PROPERTY("esps", 7), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL, .default_value = "OFF"),
    ITEM(H248_GM_LSP, PROPERTY("lsp", 8), INTEGER(0, UINT16_MAX), .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_GM_SPRR, PROPERTY("sprr", 0xa), .type = H248_TYPE_ANY,
         .places = H248_IN_LOCAL_CONTROL, .unconfirmed = "type"),
    ITEM(H248_GM_DP, STATISTIC("dp", 1), INTEGER(0, INT64_MAX), .unconfirmed = "number"),
};

const struct h248_package h248_package_gm = {
    PACKAGE("gm", 0x008c, items),
    .version = 2,
    .extends = H248_PACKAGE_RTCPH,
    .defined_in = "H.248.43",
};
