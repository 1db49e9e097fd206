#include "controlplane/packages/table.h"

static const struct h248_item items[] = {
    DIRECTED_TONE(H248_BCG_BDT, "bdt", 0x40),   DIRECTED_TONE(H248_BCG_BRT, "brt", 0x41),
    DIRECTED_TONE(H248_BCG_BBT, "bbt", 0x42),   DIRECTED_TONE(H248_BCG_BCT, "bct", 0x43),
    DIRECTED_TONE(H248_BCG_BSIT, "bsit", 0x44), DIRECTED_TONE(H248_BCG_BWT, "bwt", 0x45),
    DIRECTED_TONE(H248_BCG_BPT, "bpt", 0x46),   DIRECTED_TONE(H248_BCG_BCW, "bcw", 0x47),
    DIRECTED_TONE(H248_BCG_BCR, "bcr", 0x48),   DIRECTED_TONE(H248_BCG_BPY, "bpy", 0x49),
};

const struct h248_package h248_package_bcg = {
    PACKAGE("bcg", 0x0023, items),
    .version = 1,
    .extends = H248_PACKAGE_TONEGEN,
    .defined_in = "Q.1950 A.8",
};
