/* The notation of the package tables. */
#pragma once

#include "controlplane/packages/packages.h"
#include "shared/util.h"

#define NAMED(literal, id) .name = {literal, sizeof(literal) - 1}, .number = (id)
#define PACKAGE(name, id, table) NAMED(name, id), .items = (table), .item_count = ARRAY_SIZE(table)
#define ITEM(id, ...) [(id) % H248_FIRST_ITEM(1)] = {__VA_ARGS__}

#define PROPERTY(name, id) NAMED(name, id), .kind = H248_PROPERTY
#define EVENT(name, id) NAMED(name, id), .kind = H248_EVENT
#define SIGNAL(name, id) NAMED(name, id), .kind = H248_SIGNAL
#define STATISTIC(name, id) NAMED(name, id), .kind = H248_STATISTIC
#define EVENT_PARAMETER(name, id, of) NAMED(name, id), .kind = H248_EVENT_PARAMETER, .owner = (of)
#define OBSERVED_PARAMETER(name, id, of)                                                           \
    NAMED(name, id), .kind = H248_OBSERVED_PARAMETER, .owner = (of)
#define SIGNAL_PARAMETER(name, id, of) NAMED(name, id), .kind = H248_SIGNAL_PARAMETER, .owner = (of)

#define INTEGER(low, high) .type = H248_TYPE_INTEGER, .minimum = (low), .maximum = (high)
#define ENUM(values) .type = H248_TYPE_ENUM, .enumerators = (values)

/* A signal of Q.1950, and its direction. */
#define DIRECTED_TONE(item, name, id)                                                              \
    ITEM(item, SIGNAL(name, id)),                                                                  \
        ITEM(item##_BTD, SIGNAL_PARAMETER("btd", 1, item), ENUM(h248_tone_directions))

extern const struct h248_enumerator h248_tone_ids[];
extern const struct h248_enumerator h248_tone_directions[];

extern const struct h248_package h248_package_g;
extern const struct h248_package h248_package_root;
extern const struct h248_package h248_package_rtcph;
extern const struct h248_package h248_package_gm;
extern const struct h248_package h248_package_tman;
extern const struct h248_package h248_package_ds;
extern const struct h248_package h248_package_ipdc;
extern const struct h248_package h248_package_ipra;
extern const struct h248_package h248_package_hangterm;
extern const struct h248_package h248_package_it;
extern const struct h248_package h248_package_ocp;
extern const struct h248_package h248_package_chp;
extern const struct h248_package h248_package_adid;
extern const struct h248_package h248_package_threegint;
extern const struct h248_package h248_package_ecnrous;
extern const struct h248_package h248_package_ipnapt;
extern const struct h248_package h248_package_mgastuns;
extern const struct h248_package h248_package_ostuncc;
extern const struct h248_package h248_package_mgbalg;
extern const struct h248_package h248_package_eroas;
extern const struct h248_package h248_package_nt;
extern const struct h248_package h248_package_rtp;
extern const struct h248_package h248_package_tmanr;
extern const struct h248_package h248_package_pacs;
extern const struct h248_package h248_package_lstat;
extern const struct h248_package h248_package_mgcinfo;
extern const struct h248_package h248_package_threegup;
extern const struct h248_package h248_package_tcpbcc;
extern const struct h248_package h248_package_an;
extern const struct h248_package h248_package_tonegen;
extern const struct h248_package h248_package_tonedet;
extern const struct h248_package h248_package_dg;
extern const struct h248_package h248_package_dd;
extern const struct h248_package h248_package_cg;
extern const struct h248_package h248_package_al;
extern const struct h248_package h248_package_tdmc;
extern const struct h248_package h248_package_bcg;
extern const struct h248_package h248_package_xcg;
extern const struct h248_package h248_package_srvtn;
