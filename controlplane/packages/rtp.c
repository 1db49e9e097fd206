#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    ITEM(H248_RTP_PLTRANS, EVENT("pltrans", 1)),
    ITEM(H248_RTP_PLTRANS_RTPPLTYPE, OBSERVED_PARAMETER("rtppltype", 1, H248_RTP_PLTRANS),
         .type = H248_TYPE_STRING, .list = true),
    ITEM(H248_RTP_PS, STATISTIC("ps", 4), INTEGER(0, INT64_MAX)),
    ITEM(H248_RTP_PR, STATISTIC("pr", 5), INTEGER(0, INT64_MAX)),
    ITEM(H248_RTP_PL, STATISTIC("pl", 6), INTEGER(0, INT64_MAX)),
    ITEM(H248_RTP_JIT, STATISTIC("jit", 7), INTEGER(0, INT64_MAX)),
    ITEM(H248_RTP_DELAY, STATISTIC("delay", 8), INTEGER(0, INT64_MAX)),
};

const struct h248_package h248_package_rtp = {
    PACKAGE("rtp", 0x000c, items),
    .version = 1,
    .extends = H248_PACKAGE_NT,
    .defined_in = "H.248.1 E.12",
};
