#include "controlplane/packages/table.h"

static const struct h248_enumerator type_values[] = {
    {"Est", 1},
    {"Rel", 5},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_TCPBCC_BCEB, PROPERTY("bceb", 1), .type = H248_TYPE_ANY,
         .places = H248_IN_LOCAL_CONTROL, .unconfirmed = "number and type"),
    ITEM(H248_TCPBCC_ORI, PROPERTY("ori", 2), .type = H248_TYPE_ANY,
         .places = H248_IN_LOCAL_CONTROL, .unconfirmed = "number and type"),
    ITEM(H248_TCPBCC_EST_BNC, SIGNAL("EstBNC", 1), .unconfirmed = "number"),
    ITEM(H248_TCPBCC_REL_BNC, SIGNAL("RelBNC", 2), .unconfirmed = "number"),
    ITEM(H248_TCPBCC_BNC_CHANGE, EVENT("BNCChange", 1), .unconfirmed = "number"),
    ITEM(H248_TCPBCC_BNC_CHANGE_TYPE, EVENT_PARAMETER("Type", 1, H248_TCPBCC_BNC_CHANGE),
         ENUM(type_values), .unconfirmed = "numbers"),
    ITEM(H248_TCPBCC_BNC_CHANGE_OBSERVED_TYPE,
         OBSERVED_PARAMETER("Type", 1, H248_TCPBCC_BNC_CHANGE), ENUM(type_values),
         .unconfirmed = "numbers"),
};

const struct h248_package h248_package_tcpbcc = {
    PACKAGE("tcpbcc", 0x0115, items),
    .version = 1,
    .defined_in = "H.248.89",
};
