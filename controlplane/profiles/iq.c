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
    .packages = {IX_PACKAGES, [H248_PACKAGE_IPNAPT] = 1},
};
