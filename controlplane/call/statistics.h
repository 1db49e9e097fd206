/* The statistics of the nt and rtp packages that the gateway's own counters give. */
#pragma once

#include "controlplane/call/change.h"
#include "controlplane/h248/message.h"

bool profile_has_statistics(const struct profile *profile);
/* Refuses names that the profile lacks. */
bool statistics_check(struct change *change, const struct h248_parameter *list);
