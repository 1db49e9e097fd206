#include "controlplane/packages/table.h"

static const struct h248_enumerator generalcause_values[] = {
    {"NR", H248_G_GENERALCAUSE_NR},
    {"UR", H248_G_GENERALCAUSE_UR},
    {"FT", H248_G_GENERALCAUSE_FT},
    {"FP", H248_G_GENERALCAUSE_FP},
    {"IW", H248_G_GENERALCAUSE_IW},
    {"UN", H248_G_GENERALCAUSE_UN},
    {0},
};

static const struct h248_enumerator meth_values[] = {
    {"TO", H248_G_METH_TO}, {"EV", H248_G_METH_EV}, {"SD", H248_G_METH_SD},
    {"NC", H248_G_METH_NC}, {"PI", H248_G_METH_PI}, {0},
};

static const struct h248_item items[] = {
    ITEM(H248_G_CAUSE, EVENT("cause", 1)),
    ITEM(H248_G_CAUSE_GENERALCAUSE, OBSERVED_PARAMETER("Generalcause", 1, H248_G_CAUSE),
         ENUM(generalcause_values)),
    ITEM(H248_G_CAUSE_FAILURECAUSE, OBSERVED_PARAMETER("Failurecause", 2, H248_G_CAUSE),
         .type = H248_TYPE_OCTET_STRING),
    ITEM(H248_G_SC, EVENT("sc", 2)),
    ITEM(H248_G_SC_SIG_ID, OBSERVED_PARAMETER("SigID", 1, H248_G_SC), .type = H248_TYPE_STRING,
         .unconfirmed = "binary form"),
    ITEM(H248_G_SC_METH, OBSERVED_PARAMETER("Meth", 2, H248_G_SC), ENUM(meth_values)),
    ITEM(H248_G_SC_SLID, OBSERVED_PARAMETER("SLID", 3, H248_G_SC), INTEGER(0, UINT16_MAX)),
};

const struct h248_package h248_package_g = {
    PACKAGE("g", 0x0001, items),
    .version = 1,
    .defined_in = "H.248.1 E.1",
};
