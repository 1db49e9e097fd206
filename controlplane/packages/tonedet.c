#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_TONEDET_STD, EVENT("std", 1)),
    ITEM(H248_TONEDET_STD_TL, EVENT_PARAMETER("tl", 1, H248_TONEDET_STD), ENUM(h248_tone_ids),
         .list = true),
    ITEM(H248_TONEDET_STD_TID, OBSERVED_PARAMETER("tid", 3, H248_TONEDET_STD), ENUM(h248_tone_ids)),
    ITEM(H248_TONEDET_ETD, EVENT("etd", 2)),
    ITEM(H248_TONEDET_ETD_TL, EVENT_PARAMETER("tl", 1, H248_TONEDET_ETD), ENUM(h248_tone_ids),
         .list = true),
    ITEM(H248_TONEDET_ETD_DUR, OBSERVED_PARAMETER("dur", 2, H248_TONEDET_ETD),
         INTEGER(0, UINT32_MAX)),
    ITEM(H248_TONEDET_ETD_TID, OBSERVED_PARAMETER("tid", 3, H248_TONEDET_ETD), ENUM(h248_tone_ids)),
    ITEM(H248_TONEDET_LTD, EVENT("ltd", 3)),
    ITEM(H248_TONEDET_LTD_TL, EVENT_PARAMETER("tl", 1, H248_TONEDET_LTD), ENUM(h248_tone_ids),
         .list = true),
    ITEM(H248_TONEDET_LTD_DUR, EVENT_PARAMETER("dur", 2, H248_TONEDET_LTD), INTEGER(0, UINT32_MAX)),
    ITEM(H248_TONEDET_LTD_TID, OBSERVED_PARAMETER("tid", 3, H248_TONEDET_LTD), ENUM(h248_tone_ids)),
};

const struct h248_package h248_package_tonedet = {
    PACKAGE("tonedet", 0x0004, items),
    .version = 1,
    .defined_in = "H.248.1 E.4",
};
