#include "controlplane/packages/table.h"

static const struct h248_enumerator strict_values[] = {
    {"exact", 0},
    {"state", 1},
    {"failWrong", 2},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_AL_ON, EVENT("on", 4)),
    ITEM(H248_AL_ON_STRICT, EVENT_PARAMETER("strict", 1, H248_AL_ON), ENUM(strict_values)),
    ITEM(H248_AL_ON_INIT, OBSERVED_PARAMETER("init", 2, H248_AL_ON), .type = H248_TYPE_BOOLEAN),
    ITEM(H248_AL_OF, EVENT("of", 5)),
    ITEM(H248_AL_OF_STRICT, EVENT_PARAMETER("strict", 1, H248_AL_OF), ENUM(strict_values)),
    ITEM(H248_AL_OF_INIT, OBSERVED_PARAMETER("init", 2, H248_AL_OF), .type = H248_TYPE_BOOLEAN),
    ITEM(H248_AL_FL, EVENT("fl", 6)),
    ITEM(H248_AL_FL_MINDUR, EVENT_PARAMETER("mindur", 4, H248_AL_FL), INTEGER(0, UINT32_MAX)),
    ITEM(H248_AL_FL_MAXDUR, EVENT_PARAMETER("maxdur", 5, H248_AL_FL), INTEGER(0, UINT32_MAX)),
    ITEM(H248_AL_RI, SIGNAL("ri", 2)),
    ITEM(H248_AL_RI_CAD, SIGNAL_PARAMETER("cad", 6, H248_AL_RI), INTEGER(0, UINT32_MAX),
         .list = true),
    ITEM(H248_AL_RI_FREQ, SIGNAL_PARAMETER("freq", 7, H248_AL_RI), INTEGER(0, UINT32_MAX)),
};

const struct h248_package h248_package_al = {
    PACKAGE("al", 0x0009, items),
    .version = 1,
    .defined_in = "H.248.1 E.9",
};
