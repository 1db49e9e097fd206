#include "controlplane/packages/table.h"

static const struct h248_enumerator mode_values[] = {
    {"Trans", 1},
    {"Supp", 2},
    {0},
};

static const struct h248_enumerator delerrsdu_values[] = {
    {"Yes", 1},
    {"No", 2},
    {"NA", 3},
    {0},
};

static const struct h248_enumerator interface_values[] = {
    {"RAN", 1},
    {"CN", 2},
    {0},
};

static const struct h248_enumerator initdir_values[] = {
    {"In", 1},
    {"Out", 2},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_THREEGUP_MODE, PROPERTY("mode", 1), ENUM(mode_values),
         .places = H248_IN_LOCAL_CONTROL, .default_value = "Trans"),
    ITEM(H248_THREEGUP_UPVERSIONS, PROPERTY("upversions", 2), INTEGER(1, 16),
         .places = H248_IN_LOCAL_CONTROL, .list = true, .default_value = "1"),
    ITEM(H248_THREEGUP_DELERRSDU, PROPERTY("delerrsdu", 3), ENUM(delerrsdu_values),
         .places = H248_IN_LOCAL_CONTROL, .default_value = "NA"),
    ITEM(H248_THREEGUP_INTERFACE, PROPERTY("interface", 4), ENUM(interface_values),
         .places = H248_IN_LOCAL_CONTROL),
    ITEM(H248_THREEGUP_INITDIR, PROPERTY("initdir", 5), ENUM(initdir_values),
         .places = H248_IN_LOCAL_CONTROL),
};

const struct h248_package h248_package_threegup = {
    PACKAGE("threegup", 0x002f, items),
    .version = 1,
    .defined_in = "TS 29.232",
};
