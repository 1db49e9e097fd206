/* The Mp profile of the MRFP: 3GPP TS 29.333, clause 5, without conferences. */
#include "controlplane/profiles/profile.h"

const struct profile profile_mp = {
    .name = "MRF",
    .version = 5,
    .max_h248_version = 2,
    .max_transactions = 10,
    .max_terminations = 2,
    .max_streams = 16,
    .ephemeral_names = true,
    .has_move = true,
    .has_oneway = true,
    .has_context_audit = true,
    .has_capability_audit = true,
    .expects_mixing = true,
    .stamps_events = true,
    .refuses_codec_mismatch = true,
    .packages =
        {
            [H248_PACKAGE_G] = 1,       [H248_PACKAGE_ROOT] = 2,     [H248_PACKAGE_HANGTERM] = 1,
            [H248_PACKAGE_OCP] = 1,     [H248_PACKAGE_IT] = 1,       [H248_PACKAGE_NT] = 1,
            [H248_PACKAGE_RTP] = 1,     [H248_PACKAGE_MGCINFO] = 1,  [H248_PACKAGE_DS] = 2,
            [H248_PACKAGE_ECNROUS] = 1, [H248_PACKAGE_DD] = 1,       [H248_PACKAGE_CG] = 1,
            [H248_PACKAGE_BCG] = 1,     [H248_PACKAGE_XCG] = 1,      [H248_PACKAGE_SRVTN] = 1,
            [H248_PACKAGE_AN] = 1,      [H248_PACKAGE_MGASTUNS] = 1, [H248_PACKAGE_OSTUNCC] = 1,
            [H248_PACKAGE_EROAS] = 1,
        },
};
