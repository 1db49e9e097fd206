/* The 2 MB huge pages that a configuration needs, and those that the machine has. */
#pragma once

#include "tools/trgwctl/host/pci.h"

#define HUGE_PAGE_MB 2
#define MOST_NODES 64

/* By NUMA node. A machine without nodes counts as node 0. */
struct huge_page_need {
    long pages[MOST_NODES];
};

struct huge_page_need huge_pages_needed(const struct config *config,
                                        const struct pci_devices *devices);

/* The file that holds, and sets, how many a node has. */
struct path huge_pages_count_path(int node);
/* Gigabyte pages are counted as the 2 MB pages that they stand for. */
long huge_pages_free(int node);
long huge_pages_total(int node);
/* The shared tables use huge pages only through such a mount. */
bool huge_pages_mounted(void);
