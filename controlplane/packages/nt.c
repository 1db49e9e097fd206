#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_NT_JIT, PROPERTY("jit", 7), INTEGER(0, UINT32_MAX), .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_NT_NETFAIL, EVENT("netfail", 5)),
    ITEM(H248_NT_NETFAIL_CS, OBSERVED_PARAMETER("cs", 1, H248_NT_NETFAIL),
         .type = H248_TYPE_STRING),
    ITEM(H248_NT_QUALERT, EVENT("qualert", 6)),
    ITEM(H248_NT_QUALERT_TH, EVENT_PARAMETER("th", 1, H248_NT_QUALERT), INTEGER(0, 99)),
    ITEM(H248_NT_QUALERT_OBSERVED_TH, OBSERVED_PARAMETER("th", 1, H248_NT_QUALERT), INTEGER(0, 99)),
    ITEM(H248_NT_DUR, STATISTIC("dur", 1), INTEGER(0, INT64_MAX)),
    ITEM(H248_NT_OS, STATISTIC("os", 2), INTEGER(0, INT64_MAX)),
    ITEM(H248_NT_OR, STATISTIC("or", 3), INTEGER(0, INT64_MAX)),
};

const struct h248_package h248_package_nt = {
    PACKAGE("nt", 0x000b, items),
    .version = 1,
    .defined_in = "H.248.1 E.11",
};
