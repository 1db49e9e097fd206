/* The calls of one run, taken through their phases with a window of requests in flight. */
#pragma once

#include <signal.h>

#include "tools/ibcf/call.h"
#include "tools/ibcf/session.h"

#define ERROR_CODE_LIMIT 1000

enum phase {
    PHASE_PLACE,
    PHASE_CHURN,
    PHASE_RELEASE,
    PHASE_COUNT,
};

/* What one place in the session's window is doing. */
struct worker {
    struct call *call;
    enum call_step step;
    struct call passing; /* the call itself, while churning */
};

struct tally {
    uint64_t placed;
    uint64_t released;
    uint64_t churned;
    uint64_t failed;
    uint64_t unanswered;
    uint64_t errors[ERROR_CODE_LIMIT];
    double seconds[PHASE_COUNT];
};

struct campaign {
    const struct options *options;
    struct session *session;
    struct call *calls;
    uint32_t call_count;
    struct worker workers[MAX_WINDOW];
    enum phase phase;
    uint32_t next_call;
    uint64_t churn_until_ms;
    struct tally tally;
};

/* Set by a signal: place no more calls, and hold none. */
extern volatile sig_atomic_t campaign_interrupted;

struct session_user campaign_as_user(struct campaign *campaign);
void campaign_run(struct campaign *campaign, enum phase phase);
/* Answers the gateway until the time is up, a signal comes, or the calls are gone. */
void campaign_hold(struct campaign *campaign, uint64_t until_ms);
