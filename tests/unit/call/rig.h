/*
 * The real call layer, store and tables in a folder of their own, with no data plane, and a clock
 * that the test drives.
 *
 *     access: 198.18.0.1, 2001:db8:a::1     core: 198.19.0.1, 2001:db8:b::1     ports 10000-10039
 */
#pragma once

#include "controlplane/call/inspect.h"
#include "controlplane/h248/codec.h"

#define CALL_RIG_FIRST_PORT 10000
#define CALL_RIG_PORTS 40

struct call_rig {
    struct config *config;
    struct tables *tables;
    struct store *store;
    struct calls *calls;
    struct virtual_gateway *gateway;
    struct h248_arena arena; /* of the replies */
    uint64_t now_ms;
    size_t reply_limit;
};

extern struct call_rig call_rig;

void call_rig_open(void);
void call_rig_close(void);

/* As a kill would: what was not committed is lost. The tables stay. */
void call_rig_kill(void);
/* The same, and the saved state and every open port are gone too. */
void call_rig_wipe(void);
/* False if the saved state is refused. */
bool call_rig_start(void);
/* Speaks as the controller of that profile. After a start, or for any other name, it is Ix. */
void call_rig_use(struct h248_text profile);
/* The path of a file in run_dir. It lasts until the next call. */
const char *call_rig_path(const char *name);

/* Runs a request without committing it. The reply lasts until the arena is reset. */
struct h248_transaction call_rig_execute(const struct h248_transaction *request, unsigned version,
                                         bool binary);
/* The same for actions in text. The reply is compact text, and lasts until the next call. */
const char *call_rig_stage(const char *actions);
/* Also commits. */
const char *call_rig_run(const char *actions);
/* Does the background work that is due, and takes the reports. Returns how many there were. */
unsigned call_rig_settle(void);

/* Changes with any call, port or rule, but not with the ids that have been given out. */
uint64_t call_rig_digest(void);
/* NULL if the calls, port pools, tables and saved state agree; else what does not. */
const char *call_rig_disagreement(void);
