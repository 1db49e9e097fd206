#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_HANGTERM_THB, EVENT("thb", 1)),
    ITEM(H248_HANGTERM_THB_TIMERX, EVENT_PARAMETER("timerx", 1, H248_HANGTERM_THB),
         INTEGER(0, UINT32_MAX)),
};

const struct h248_package h248_package_hangterm = {
    PACKAGE("hangterm", 0x0098, items),
    .version = 1,
    .defined_in = "H.248.36",
};
