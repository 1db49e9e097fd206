/* Where a controller can be reached: its configured list, and the place that it last sent us to. */
#pragma once

#include "controlplane/transport/resolver.h"
#include "shared/config/controller.h"

#define DIRECTORY_REDIRECT CONTROLLER_MAX_ADDRESSES /* the entry for MgcIdToTry */

struct directory;

/* A name is looked up again whenever its TTL ends, and keeps its addresses while that fails. */
struct directory_entry {
    struct directory *directory;
    struct host_port host; /* empty: unused */
    bool awaited;          /* its first lookup is under way */
    struct resolved_address addresses[RESOLVER_MAX_ADDRESSES];
    unsigned count;
    struct lookup *lookup;
    struct timer refresh;
};

struct directory {
    struct loop *loop;
    const struct controller_config *config;
    void (*resolved)(struct directory *directory); /* after each lookup, whatever came of it */
    struct directory_entry entries[DIRECTORY_REDIRECT + 1];
};

/* Also after a reload. `config` must outlive its use. */
void directory_configure(struct directory *directory, const struct controller_config *config);
void directory_redirect(struct directory *directory, const struct host_port *host);
void directory_close(struct directory *directory);

bool directory_has_address(const struct directory *directory, const struct ip_address *address);
bool host_port_equal(const struct host_port *a, const struct host_port *b);
