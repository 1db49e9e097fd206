/* The Iq profile: all of Ix, and the functions of the access edge from 3GPP TS 29.334. */
#include "controlplane/profiles/profile.h"

const struct profile profile_iq = {
    .name = "threegIq",
    .version = 7,
    .max_h248_version = 3,
    .max_transactions = 10,
    .max_terminations = 3,
    .max_streams = 16,
    .has_emergency = true,
    .ends_srtp = true,
    .packages =
        {
            [H248_PACKAGE_G] = 1,         [H248_PACKAGE_ROOT] = 2,    [H248_PACKAGE_RTCPH] = 1,
            [H248_PACKAGE_GM] = 2,        [H248_PACKAGE_TMAN] = 1,    [H248_PACKAGE_IPDC] = 1,
            [H248_PACKAGE_HANGTERM] = 1,  [H248_PACKAGE_DS] = 2,      [H248_PACKAGE_IT] = 1,
            [H248_PACKAGE_OCP] = 1,       [H248_PACKAGE_CHP] = 1,     [H248_PACKAGE_IPRA] = 1,
            [H248_PACKAGE_THREEGINT] = 1, [H248_PACKAGE_ADID] = 1,    [H248_PACKAGE_ECNROUS] = 1,
            [H248_PACKAGE_MGASTUNS] = 1,  [H248_PACKAGE_OSTUNCC] = 1, [H248_PACKAGE_MGBALG] = 1,
            [H248_PACKAGE_EROAS] = 1,     [H248_PACKAGE_IPNAPT] = 1,
        },
};
