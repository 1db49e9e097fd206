#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    DIRECTED_TONE(H248_XCG_CMFT, "cmft", 0x4a), DIRECTED_TONE(H248_XCG_ROH, "roh", 0x4b),
    DIRECTED_TONE(H248_XCG_NACK, "nack", 0x4c), DIRECTED_TONE(H248_XCG_VAC, "vac", 0x4d),
    DIRECTED_TONE(H248_XCG_SPEC, "spec", 0x4e),
};

const struct h248_package h248_package_xcg = {
    PACKAGE("xcg", 0x0024, items),
    .version = 1,
    .extends = H248_PACKAGE_BCG,
    .defined_in = "Q.1950 A.9",
};
