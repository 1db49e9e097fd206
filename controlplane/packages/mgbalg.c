#include "controlplane/packages/table.h"

static const struct h248_enumerator sosaip_values[] = {
    {"SD", H248_MGBALG_SOSAIP_SD},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_MGBALG_PTBALG, PROPERTY("ptbalg", 1), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL, .default_value = "OFF"),
    ITEM(H248_MGBALG_ULPF, PROPERTY("ulpf", 2), INTEGER(0, UINT16_MAX),
         .places = H248_IN_LOCAL_CONTROL, .list = true, .default_value = "0",
         .unconfirmed = "type"),
    ITEM(H248_MGBALG_SOSAIP, PROPERTY("sosaip", 3), ENUM(sosaip_values),
         .places = H248_IN_LOCAL_CONTROL, .default_value = "SD", .unconfirmed = "enumerators"),
    ITEM(H248_MGBALG_SODAIP, PROPERTY("sodaip", 4), ENUM(sosaip_values),
         .places = H248_IN_LOCAL_CONTROL, .default_value = "SD", .unconfirmed = "enumerators"),
};

const struct h248_package h248_package_mgbalg = {
    PACKAGE("mgbalg", 0x011d, items),
    .version = 1,
    .defined_in = "H.248.78",
};
