/*
 * An ICE agent with one host candidate for each component (RFC 8445), and consent (RFC 7675).
 * Until checks are ordered it only answers, as a lite agent does.
 *
 * Threading: the worker's thread. What has been found is kept in the leg's state; the check list
 * is not, and after a restart unfinished checks begin again.
 */
#pragma once

#include <string.h>

#include "dataplane/media/edge/stun.h"
#include "dataplane/media/traffic.h"

#define ICE_MOST_PAIRS 16
#define ICE_CONSENT_MS 30000

enum pair_state {
    PAIR_WAITING,
    PAIR_IN_PROGRESS,
    PAIR_SUCCEEDED,
    PAIR_FAILED,
};

struct ice_pair {
    struct leg_peer peer;
    uint32_t priority; /* the peer's; ours is the same in every pair of a component */
    uint64_t due_at;
    uint8_t id[STUN_ID_SIZE];
    uint8_t path;
    uint8_t state; /* enum pair_state */
    uint8_t tries;
    bool triggered;
    bool proven;     /* the peer has shown from there that it knows a password */
    bool nominated;  /* by the peer; or the check under way is our nomination */
    bool unreported; /* peer-reflexive, and the control plane has not been told */
    bool sent_as_controlling;
};

/* The last two consent requests of a path, since an answer may come after the next has left. */
struct ice_consent {
    uint8_t ids[2][STUN_ID_SIZE];
    unsigned sent;
    uint64_t due_at;
};

struct ice_agent {
    struct media_session *session;
    unsigned place;
    struct hmac_key local_key;
    struct hmac_key remote_key;
    uint16_t generation;
    uint16_t check_serial;
    bool checking;
    uint64_t started_at;
    uint64_t next_check_at;
    uint64_t nominate_at[LEG_PATH_COUNT]; /* at the latest; 0: no pair has succeeded */
    struct ice_consent consent[LEG_PATH_COUNT];
    unsigned pair_count;
    struct ice_pair pairs[ICE_MOST_PAIRS];
};

/* For an agent that is all zero, and after each change of plan. */
void ice_update(struct ice_agent *agent, struct media_session *session, unsigned place);
/* STUN at a leg that answers it. Without an agent it is answered as a plain STUN server would. */
void ice_receive(struct ice_agent *agent, struct media_session *session,
                 const struct media_packet *packet, const struct leg_peer *source);
/* Does what is due, and returns the tick at which more will be. */
uint64_t ice_work(struct ice_agent *agent);

bool ice_admits(const struct ice_agent *agent, unsigned path, const struct leg_peer *source);
/* Sets `peer` if ICE has found one. False: nothing may be sent. */
bool ice_destination(const struct ice_agent *agent, unsigned path, const struct leg_peer **peer);

/* The rest is shared by the agent's two files. */

static inline const struct leg_edge *agent_plan(const struct ice_agent *agent)
{
    return &agent->session->plan.legs[agent->place].edge;
}

static inline struct leg_edge_state *agent_state(const struct ice_agent *agent)
{
    return &agent->session->states[agent->place]->edge;
}

bool agent_is_controlling(const struct ice_agent *agent);
/* What this generation has found for a path, or NULL. */
const struct found_peer *agent_found(const struct ice_agent *agent, unsigned path);
bool agent_has_nominated(const struct ice_agent *agent, unsigned path);
/* Uses the pair for media, unless a better one is in use. */
void agent_select(struct ice_agent *agent, const struct ice_pair *pair, enum finding how);
void agent_send(struct media_session *session, unsigned place, unsigned path,
                const struct leg_peer *to, const struct stun_message *message,
                const struct hmac_key *key);
/* False if it answers no request of ours. */
bool agent_take_response(struct ice_agent *agent, unsigned path, const struct leg_peer *source,
                         const struct stun_message *response);
