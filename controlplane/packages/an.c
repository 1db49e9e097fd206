#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_AN_APF, SIGNAL("apf", 1)),
    ITEM(H248_AN_APF_AN, SIGNAL_PARAMETER("an", 1, H248_AN_APF), .type = H248_TYPE_ANY),
    ITEM(H248_AN_APF_NOC, SIGNAL_PARAMETER("noc", 2, H248_AN_APF), INTEGER(0, UINT32_MAX)),
    ITEM(H248_AN_APF_AV, SIGNAL_PARAMETER("av", 3, H248_AN_APF), .type = H248_TYPE_STRING),
    ITEM(H248_AN_APF_DI, SIGNAL_PARAMETER("di", 4, H248_AN_APF), ENUM(h248_tone_directions)),
    ITEM(H248_AN_APV, SIGNAL("apv", 2)),
    ITEM(H248_AN_APV_AN, SIGNAL_PARAMETER("an", 1, H248_AN_APV), .type = H248_TYPE_ANY),
    ITEM(H248_AN_APV_NOC, SIGNAL_PARAMETER("noc", 2, H248_AN_APV), INTEGER(0, UINT32_MAX)),
    ITEM(H248_AN_APV_AV, SIGNAL_PARAMETER("av", 3, H248_AN_APV), .type = H248_TYPE_STRING),
    ITEM(H248_AN_APV_NUM, SIGNAL_PARAMETER("num", 4, H248_AN_APV), .type = H248_TYPE_ANY),
    ITEM(H248_AN_APV_SPI, SIGNAL_PARAMETER("spi", 5, H248_AN_APV), .type = H248_TYPE_ANY),
    ITEM(H248_AN_APV_SP, SIGNAL_PARAMETER("sp", 6, H248_AN_APV), .type = H248_TYPE_STRING),
    ITEM(H248_AN_APV_DI, SIGNAL_PARAMETER("di", 7, H248_AN_APV), ENUM(h248_tone_directions)),
};

const struct h248_package h248_package_an = {
    PACKAGE("an", 0x001d, items),
    .version = 1,
    .defined_in = "H.248.7",
};
