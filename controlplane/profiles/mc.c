/* The Mc profile: 3GPP TS 29.232, Annex C, for RTP terminations. */
#include "controlplane/profiles/profile.h"

const struct profile profile_mc = {
    .name = "threegbicsn",
    .version = 7,
    .max_h248_version = 2,
    .max_transactions = 10,
    .max_terminations = 3,
    .max_streams = 1,
    .ephemeral_names = true,
    .reports_service_states = true,
    .confirms_profile = true,
    .has_move = true,
    .has_oneway = true,
    .has_emergency = true,
    .has_capability_audit = true,
    .expects_mixing = true,
    .refuses_codec_mismatch = true,
    .packages =
        {
            [H248_PACKAGE_G] = 1,       [H248_PACKAGE_ROOT] = 2,    [H248_PACKAGE_HANGTERM] = 1,
            [H248_PACKAGE_CHP] = 1,     [H248_PACKAGE_IT] = 1,      [H248_PACKAGE_IPDC] = 1,
            [H248_PACKAGE_GM] = 2,      [H248_PACKAGE_TMAN] = 1,    [H248_PACKAGE_RTCPH] = 1,
            [H248_PACKAGE_ADID] = 1,    [H248_PACKAGE_IPRA] = 1,    [H248_PACKAGE_THREEGINT] = 1,
            [H248_PACKAGE_DS] = 2,      [H248_PACKAGE_ECNROUS] = 1, [H248_PACKAGE_DD] = 1,
            [H248_PACKAGE_DG] = 1,      [H248_PACKAGE_BCG] = 1,     [H248_PACKAGE_XCG] = 1,
            [H248_PACKAGE_SRVTN] = 1,   [H248_PACKAGE_AN] = 1,      [H248_PACKAGE_MGASTUNS] = 1,
            [H248_PACKAGE_OSTUNCC] = 1, [H248_PACKAGE_EROAS] = 1,
        },
};
