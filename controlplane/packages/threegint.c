#include "controlplane/packages/table.h"

static const struct h248_enumerator ipint_values[] = {
    {"NboIP", H248_THREEGINT_IPINT_NBOIP},
    {"AoIP", H248_THREEGINT_IPINT_AOIP},
    {"MboIP", H248_THREEGINT_IPINT_MBOIP},
    {"ExtSIPI", H248_THREEGINT_IPINT_EXTSIPI},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_THREEGINT_IPINT, PROPERTY("ipint", 1), ENUM(ipint_values),
         .places = H248_IN_LOCAL_CONTROL),
};

const struct h248_package h248_package_threegint = {
    PACKAGE("threegint", 0x00e3, items),
    .version = 1,
    .defined_in = "TS 29.232",
};
