/* A profile is a table: what a controller that registers under its name may ask for. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "controlplane/h248/errors.h"
#include "controlplane/h248/parameter.h"

struct profile {
    const char *name;
    uint8_t version;
    uint8_t max_h248_version;
    uint8_t max_transactions;    /* in one message */
    uint8_t max_terminations;    /* in one context */
    uint8_t max_streams;         /* in one termination */
    bool ephemeral_names;        /* terminations are Ephemeral_<id>, rather than ip/... */
    bool reports_service_states; /* each termination tells of an outage, and of its end */
    bool confirms_profile;       /* a version that the controller proposes is registered anew */
    bool has_move;
    bool has_oneway;
    bool has_emergency;
    bool has_context_audit;
    bool has_capability_audit; /* of ROOT's properties */
    /* A termination that hears two others expects their mix. Otherwise it is sent both. */
    bool expects_mixing;
    bool stamps_events; /* observed events carry a time stamp */
    /* Sides that share no codec and cannot be transcoded get 449. Otherwise they are relayed. */
    bool refuses_codec_mismatch;
    bool ends_srtp; /* a=crypto keys an SRTP endpoint. Otherwise SRTP passes untouched. */
    /* The version of each package that is offered, or 0. A packages audit lists exactly these. */
    uint8_t packages[H248_PACKAGE_COUNT];
};

/* Iq has all of these too. */
#define IX_PACKAGES                                                                                \
    [H248_PACKAGE_G] = 1, [H248_PACKAGE_ROOT] = 2, [H248_PACKAGE_RTCPH] = 1,                       \
    [H248_PACKAGE_GM] = 2, [H248_PACKAGE_TMAN] = 1, [H248_PACKAGE_IPDC] = 1,                       \
    [H248_PACKAGE_HANGTERM] = 1, [H248_PACKAGE_DS] = 2, [H248_PACKAGE_IT] = 1,                     \
    [H248_PACKAGE_OCP] = 1, [H248_PACKAGE_CHP] = 1, [H248_PACKAGE_IPRA] = 1,                       \
    [H248_PACKAGE_THREEGINT] = 1, [H248_PACKAGE_ADID] = 1, [H248_PACKAGE_ECNROUS] = 1,             \
    [H248_PACKAGE_MGASTUNS] = 1, [H248_PACKAGE_OSTUNCC] = 1, [H248_PACKAGE_MGBALG] = 1,            \
    [H248_PACKAGE_EROAS] = 1

extern const struct profile profile_ix;
extern const struct profile profile_iq;
extern const struct profile profile_mn;
extern const struct profile profile_mc;
extern const struct profile profile_mp;

/* Ignores letter case. NULL if there is none. */
const struct profile *profile_named(const char *name);

/* H248_OK if the profile has the package and the package has such an item; else 440 or 45x. */
enum h248_error_code profile_check_name(const struct profile *profile, const struct h248_name *name,
                                        enum h248_item_kind kind);
