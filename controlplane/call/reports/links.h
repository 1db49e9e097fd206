/* Follows the data plane's links: which realms can be used, and which calls have lost theirs. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct calls;

struct link_watch {
    uint32_t generation;
    uint32_t dataplane_pid;
    uint64_t dataplane_started_ms;
    uint32_t cursor; /* the slots below this are still to be searched for lost bearers */
};

void links_follow(struct calls *calls);
/* Raises one slice of Bearer Released reports. True while there is more to do. */
bool links_report_some(struct calls *calls);
