/* The Mn profile of the IM-MGW: the IMS procedures of 3GPP TS 29.332, A.17.2. */
#include "controlplane/profiles/profile.h"

const struct profile profile_mn = {
    .name = "threegimscsiw",
    .version = 1,
    .max_h248_version = 2,
    .max_transactions = 10,
    .max_terminations = 3,
    .max_streams = 16,
    .ephemeral_names = true,
    .reports_service_states = true,
    .has_move = true,
    .has_oneway = true,
    .has_emergency = true,
    .has_capability_audit = true,
    .expects_mixing = true,
    .refuses_codec_mismatch = true,
    .packages =
        {
            [H248_PACKAGE_G] = 1,
            [H248_PACKAGE_ROOT] = 2,
            [H248_PACKAGE_HANGTERM] = 1,
            [H248_PACKAGE_CHP] = 1,
            [H248_PACKAGE_OCP] = 1,
            [H248_PACKAGE_IT] = 1,
            [H248_PACKAGE_NT] = 1,
            [H248_PACKAGE_RTP] = 1,
            [H248_PACKAGE_MGCINFO] = 1,
            [H248_PACKAGE_IPDC] = 1,
            [H248_PACKAGE_DD] = 1,
            [H248_PACKAGE_DG] = 1,
            [H248_PACKAGE_CG] = 1,
            [H248_PACKAGE_BCG] = 1,
            [H248_PACKAGE_XCG] = 1,
            [H248_PACKAGE_SRVTN] = 1,
            [H248_PACKAGE_AN] = 1,
        },
};
