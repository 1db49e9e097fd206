#include "controlplane/packages/table.h"

static const struct h248_enumerator crm_values[] = {
    {"SDCC", H248_ECNROUS_CRM_SDCC},
    {"RDCC", H248_ECNROUS_CRM_RDCC},
    {0},
};

static const struct h248_enumerator initmethod_values[] = {
    {"inactive", H248_ECNROUS_INITMETHOD_INACTIVE},
    {"rtp", H248_ECNROUS_INITMETHOD_RTP},
    {"leap", H248_ECNROUS_INITMETHOD_LEAP},
    {0},
};

static const struct h248_enumerator mode_values[] = {
    {"setonly", H248_ECNROUS_MODE_SETONLY},
    {"readonly", H248_ECNROUS_MODE_READONLY},
    {0},
};

static const struct h248_enumerator ectmark_values[] = {
    {"1", H248_ECNROUS_ECTMARK_1},
    {"0", H248_ECNROUS_ECTMARK_0},
    {"Random", H248_ECNROUS_ECTMARK_RANDOM},
    {0},
};

static const struct h248_enumerator congestmark_values[] = {
    {"nomark", H248_ECNROUS_CONGESTMARK_NOMARK},
    {0},
};

static const struct h248_enumerator ecnsdp_values[] = {
    {"P", H248_ECNROUS_ECNSDP_P},
    {0},
};

static const struct h248_enumerator type_values[] = {
    {"INIT", H248_ECNROUS_TYPE_INIT},
    {"USE", H248_ECNROUS_TYPE_USE},
    {0},
};

static const struct h248_item items[] = {
    ITEM(H248_ECNROUS_ECNEN, PROPERTY("ecnen", 1), .type = H248_TYPE_BOOLEAN,
         .places = H248_IN_LOCAL_CONTROL | H248_IN_LOCAL_REMOTE, .default_value = "OFF",
         .unconfirmed = "place in text"),
    ITEM(H248_ECNROUS_CRM, PROPERTY("crm", 2), ENUM(crm_values),
         .places = H248_IN_LOCAL_CONTROL | H248_IN_LOCAL_REMOTE, .default_value = "RDCC"),
    ITEM(H248_ECNROUS_INITMETHOD, PROPERTY("initmethod", 3), ENUM(initmethod_values),
         .places = H248_IN_LOCAL_CONTROL | H248_IN_LOCAL_REMOTE, .default_value = "leap",
         .unconfirmed = "enumerator numbers"),
    ITEM(H248_ECNROUS_MODE, PROPERTY("mode", 4), ENUM(mode_values),
         .places = H248_IN_LOCAL_CONTROL | H248_IN_LOCAL_REMOTE),
    ITEM(H248_ECNROUS_ECTMARK, PROPERTY("ectmark", 5), ENUM(ectmark_values),
         .places = H248_IN_LOCAL_CONTROL | H248_IN_LOCAL_REMOTE, .default_value = "0"),
    ITEM(H248_ECNROUS_CONGESTMARK, PROPERTY("congestmark", 6), ENUM(congestmark_values),
         .places = H248_IN_LOCAL_CONTROL | H248_IN_LOCAL_REMOTE, .default_value = "nomark",
         .unconfirmed = "other enumerators"),
    ITEM(H248_ECNROUS_ECNSDP, PROPERTY("ecnsdp", 7), ENUM(ecnsdp_values),
         .places = H248_IN_LOCAL_CONTROL | H248_IN_LOCAL_REMOTE, .default_value = "P",
         .unconfirmed = "other enumerators"),
    ITEM(H248_ECNROUS_FAIL, EVENT("fail", 1)),
    ITEM(H248_ECNROUS_FAIL_TYPE, OBSERVED_PARAMETER("type", 1, H248_ECNROUS_FAIL),
         ENUM(type_values), .unconfirmed = "enumerator numbers"),
    ITEM(H248_ECNROUS_FAIL_SSRC, OBSERVED_PARAMETER("ssrc", 2, H248_ECNROUS_FAIL),
         INTEGER(0, UINT32_MAX)),
    ITEM(H248_ECNROUS_SSRC, STATISTIC("ssrc", 1), INTEGER(0, UINT32_MAX), .list = true,
         .unconfirmed = "type"),
    ITEM(H248_ECNROUS_CECOUNT, STATISTIC("cecount", 2), INTEGER(0, INT64_MAX), .list = true,
         .unconfirmed = "type"),
    ITEM(H248_ECNROUS_ECTZERO, STATISTIC("ectzero", 3), INTEGER(0, INT64_MAX), .list = true,
         .unconfirmed = "type"),
    ITEM(H248_ECNROUS_ECTONE, STATISTIC("ectone", 4), INTEGER(0, INT64_MAX), .list = true,
         .unconfirmed = "type"),
    ITEM(H248_ECNROUS_NOTECT, STATISTIC("notect", 5), INTEGER(0, INT64_MAX), .list = true,
         .unconfirmed = "type"),
    ITEM(H248_ECNROUS_LOST, STATISTIC("lost", 6), INTEGER(0, INT64_MAX), .list = true,
         .unconfirmed = "type"),
    ITEM(H248_ECNROUS_EHSN, STATISTIC("ehsn", 7), INTEGER(0, INT64_MAX), .list = true,
         .unconfirmed = "type"),
    ITEM(H248_ECNROUS_DUP, STATISTIC("dup", 8), INTEGER(0, INT64_MAX), .list = true,
         .unconfirmed = "type"),
};

const struct h248_package h248_package_ecnrous = {
    PACKAGE("ecnrous", 0x010b, items),
    .version = 1,
    .defined_in = "H.248.82",
};
