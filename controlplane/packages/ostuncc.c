#include "controlplane/packages/table.h"

static const struct h248_enumerator cntrl_values[] = {
    {"controlling", H248_OSTUNCC_CNTRL_CONTROLLING},
    {"controlled", H248_OSTUNCC_CNTRL_CONTROLLED},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_OSTUNCC_HCR, PROPERTY("hcr", 1), .type = H248_TYPE_STRING,
         .places = H248_IN_LOCAL_CONTROL, .list = true, .unconfirmed = "type"),
    ITEM(H248_OSTUNCC_SCC, SIGNAL("scc", 1)),
    ITEM(H248_OSTUNCC_SCC_CNTRL, SIGNAL_PARAMETER("cntrl", 1, H248_OSTUNCC_SCC), ENUM(cntrl_values),
         .unconfirmed = "enumerator numbers"),
    ITEM(H248_OSTUNCC_SACC, SIGNAL("sacc", 2)),
    ITEM(H248_OSTUNCC_SACC_CNTRL, SIGNAL_PARAMETER("cntrl", 1, H248_OSTUNCC_SACC),
         ENUM(cntrl_values), .unconfirmed = "enumerator numbers"),
    ITEM(H248_OSTUNCC_CCR, EVENT("ccr", 1)),
    ITEM(H248_OSTUNCC_CCR_CTP, OBSERVED_PARAMETER("ctp", 1, H248_OSTUNCC_CCR),
         .type = H248_TYPE_STRING, .list = true, .unconfirmed = "syntax"),
    ITEM(H248_OSTUNCC_NPRC, EVENT("nprc", 2)),
    ITEM(H248_OSTUNCC_NPRC_CAN, OBSERVED_PARAMETER("can", 1, H248_OSTUNCC_NPRC),
         .type = H248_TYPE_STRING, .list = true, .unconfirmed = "syntax"),
};

const struct h248_package h248_package_ostuncc = {
    PACKAGE("ostuncc", 0x00c3, items),
    .version = 1,
    .defined_in = "H.248.50",
};
