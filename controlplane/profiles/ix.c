/* The Ix profile: 3GPP TS 29.238, clause 5. */
#include "controlplane/profiles/profile.h"

const struct profile profile_ix = {
    .name = "threegIx",
    .version = 4,
    .max_h248_version = 3,
    .max_transactions = 10,
    .max_terminations = 3,
    .max_streams = 16,
    .has_emergency = true,
    .packages = {IX_PACKAGES},
};
