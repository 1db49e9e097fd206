#include "controlplane/packages/table.h"

const struct h248_enumerator h248_tone_ids[] = {
    {"*", 0x0},     {"d0", 0x10},  {"d1", 0x11},   {"d2", 0x12},  {"d3", 0x13},   {"d4", 0x14},
    {"d5", 0x15},   {"d6", 0x16},  {"d7", 0x17},   {"d8", 0x18},  {"d9", 0x19},   {"da", 0x1a},
    {"db", 0x1b},   {"dc", 0x1c},  {"dd", 0x1d},   {"ds", 0x20},  {"do", 0x21},   {"dt", 0x30},
    {"rt", 0x31},   {"bt", 0x32},  {"ct", 0x33},   {"sit", 0x34}, {"wt", 0x35},   {"prt", 0x36},
    {"cw", 0x37},   {"cr", 0x38},  {"bdt", 0x40},  {"brt", 0x41}, {"bbt", 0x42},  {"bct", 0x43},
    {"bsit", 0x44}, {"bwt", 0x45}, {"bpt", 0x46},  {"bcw", 0x47}, {"bcr", 0x48},  {"bpy", 0x49},
    {"cmft", 0x4a}, {"roh", 0x4b}, {"nack", 0x4c}, {"vac", 0x4d}, {"spec", 0x4e}, {"rdt", 0x4f},
    {"conf", 0x50}, {"ht", 0x51},  {"mwt", 0x52},  {0},
};

const struct h248_enumerator h248_tone_directions[] = {
    {"ext", 1},
    {"int", 2},
    {"both", 3},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_TONEGEN_PT, SIGNAL("pt", 1)),
    ITEM(H248_TONEGEN_PT_TL, SIGNAL_PARAMETER("tl", 1, H248_TONEGEN_PT), ENUM(h248_tone_ids),
         .list = true),
    ITEM(H248_TONEGEN_PT_IND, SIGNAL_PARAMETER("ind", 2, H248_TONEGEN_PT), INTEGER(0, UINT32_MAX)),
};

const struct h248_package h248_package_tonegen = {
    PACKAGE("tonegen", 0x0003, items),
    .version = 1,
    .defined_in = "H.248.1 E.3",
};
