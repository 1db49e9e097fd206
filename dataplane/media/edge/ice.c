/* The agent's pairs, and its answers to the peer's checks. */
#include "dataplane/media/edge/ice.h"

#include <stdlib.h>

#include "dataplane/allowance.h"

bool agent_is_controlling(const struct ice_agent *agent)
{
    return agent->checking && !!(agent_plan(agent)->flags & EDGE_ICE_CONTROLLING) !=
                                  agent_state(agent)->ice.role_switched;
}

const struct found_peer *agent_found(const struct ice_agent *agent, unsigned path)
{
    const struct found_peer *found = found_path_read(&agent_state(agent)->found[path]);

    return found->how >= FOUND_BY_CHECK && found->era == agent->generation ? found : NULL;
}

bool agent_has_nominated(const struct ice_agent *agent, unsigned path)
{
    const struct found_peer *found = agent_found(agent, path);

    return found && found->how == FOUND_BY_NOMINATION;
}

void agent_select(struct ice_agent *agent, const struct ice_pair *pair, enum finding how)
{
    struct leg_edge_state *state = agent_state(agent);
    const struct found_peer *found = agent_found(agent, pair->path);

    /* RFC 7675: once consent is lost, only a new order to check can bring it back. */
    if (found &&
        (found->how == FOUND_AND_LOST
             ? found->serial == agent->check_serial
             : found->how > how || (found->how == how && found->priority >= pair->priority)))
        return;
    state->ice.consent_at[pair->path] = agent->session->now;
    found_path_write(&state->found[pair->path],
                     &(struct found_peer){pair->peer, how, agent->generation, agent->check_serial,
                                          pair->priority});
}

static struct ice_pair *find_pair(const struct ice_agent *agent, unsigned path,
                                  const struct leg_peer *peer)
{
    for (unsigned i = 0; i < agent->pair_count; i++) {
        if (agent->pairs[i].path == path && leg_peer_equal(&agent->pairs[i].peer, peer))
            return (struct ice_pair *)&agent->pairs[i];
    }
    return NULL;
}

/* When the list is full, a pair that has failed makes room. */
static struct ice_pair *add_pair(struct ice_agent *agent, unsigned path,
                                 const struct leg_peer *peer, uint32_t priority)
{
    unsigned place = agent->pair_count < ICE_MOST_PAIRS ? agent->pair_count++ : 0;

    if (agent->pairs[place].priority != 0) {
        while (place < ICE_MOST_PAIRS && agent->pairs[place].state != PAIR_FAILED)
            place++;
        if (place == ICE_MOST_PAIRS)
            return NULL;
    }
    agent->pairs[place] = (struct ice_pair){
        .peer = *peer, .priority = priority ? priority : 1, .path = (uint8_t)path};
    return &agent->pairs[place];
}

static void add_candidates(struct ice_agent *agent)
{
    const struct leg *leg = &agent->session->plan.legs[agent->place];

    for (unsigned i = 0; i < ICE_MOST_CANDIDATES; i++) {
        const struct ice_candidate *candidate = &leg->edge.ice.candidates[i];
        struct leg_peer peer = {.address.family = candidate->family, .port = candidate->port};

        if (candidate->priority == 0 || candidate->path >= LEG_PATH_COUNT ||
            leg->paths[candidate->path].local_port == 0)
            continue;
        memcpy(peer.address.bytes, candidate->address, sizeof(candidate->address));

        struct ice_pair *pair = find_pair(agent, candidate->path, &peer);
        if (pair)
            pair->unreported = false;
        else
            add_pair(agent, candidate->path, &peer, candidate->priority);
    }
}

static void set_key(struct hmac_key *key, const struct ice_credentials *credentials)
{
    hmac_set_key(key, credentials->password, sizeof(credentials->password));
}

static void start_checks(struct ice_agent *agent)
{
    agent->started_at = agent->session->now;
    for (unsigned i = 0; i < agent->pair_count; i++) {
        struct ice_pair *pair = &agent->pairs[i];

        if (pair->state == PAIR_FAILED || !agent_has_nominated(agent, pair->path))
            pair->state = PAIR_WAITING;
    }
    for (unsigned path = 0; path < LEG_PATH_COUNT; path++) {
        const struct found_peer *found = agent_found(agent, path);

        agent->nominate_at[path] = 0;
        if (found && found->how == FOUND_AND_LOST && found->serial != agent->check_serial)
            found_path_write(&agent_state(agent)->found[path],
                             &(struct found_peer){.how = FOUND_NOTHING});
    }
}

void ice_update(struct ice_agent *agent, struct media_session *session, unsigned place)
{
    const struct leg_edge *plan = &session->plan.legs[place].edge;
    struct ice_record *record = &session->states[place]->edge.ice;
    uint32_t order = (uint32_t)plan->ice.generation << 16 | plan->ice.check_serial;

    if (agent->generation != plan->ice.generation)
        *agent = (struct ice_agent){.generation = plan->ice.generation};
    agent->session = session;
    agent->place = place;
    set_key(&agent->local_key, &plan->ice.local);
    set_key(&agent->remote_key, &plan->ice.remote);
    if (record->tie_breaker == 0)
        arc4random_buf(&record->tie_breaker, sizeof(record->tie_breaker));
    if (record->order != order) {
        record->role_switched &= record->order >> 16 == plan->ice.generation;
        record->reported = 0;
        record->order = order;
    }
    add_candidates(agent);

    bool checking = plan->flags & EDGE_ICE_CHECKS && plan->ice.remote.password[0];
    bool ordered = checking && (!agent->checking || agent->check_serial != plan->ice.check_serial);
    agent->checking = checking;
    agent->check_serial = plan->ice.check_serial;
    if (ordered)
        start_checks(agent);
}

void agent_send(struct media_session *session, unsigned place, unsigned path,
                const struct leg_peer *to, const struct stun_message *message,
                const struct hmac_key *key)
{
    uint8_t data[STUN_LONGEST_WRITTEN];
    struct media_packet packet =
        media_own_packet(session, place, path, data, stun_write(data, message, key));
    struct media_target target = {*to, MEDIA_ROUTE_UNKNOWN, (uint8_t)path};
    const struct media_departure *departure = traffic_prepare(session, place, &target, &packet, 0);

    if (departure)
        traffic_commit(session, departure);
}

/* The peer's half is not checked: its checks may come before the Remote that names it. */
static bool is_for_us(const struct ice_agent *agent, const uint8_t *data,
                      const struct stun_message *request)
{
    const char *ufrag = agent_plan(agent)->ice.local.ufrag;
    size_t length = strnlen(ufrag, ICE_LONGEST_UFRAG);

    return request->username_length > length && memcmp(request->username, ufrag, length) == 0 &&
           request->username[length] == ':' && stun_is_authentic(data, request, &agent->local_key);
}

/* RFC 8445 7.3.1.1. True if it is the peer that must change its role. */
static bool wins_role_conflict(struct ice_agent *agent, const struct stun_message *request)
{
    struct ice_record *record = &agent_state(agent)->ice;
    bool controlling = agent_is_controlling(agent);

    if (request->role != (controlling ? STUN_CONTROLLING : STUN_CONTROLLED))
        return false;
    if (!agent->checking)
        return agent_plan(agent)->flags & EDGE_ICE_LITE;
    if (controlling == (record->tie_breaker >= request->tie_breaker))
        return true;
    record->role_switched = !record->role_switched;
    for (unsigned i = 0; i < agent->pair_count; i++)
        agent->pairs[i].nominated = false;
    return false;
}

static void learn_from_check(struct ice_agent *agent, unsigned path, const struct leg_peer *source,
                             const struct stun_message *request)
{
    struct ice_pair *pair = find_pair(agent, path, source);

    if (!pair) {
        const struct found_peer *found = agent_found(agent, path);

        pair = add_pair(agent, path, source, request->priority);
        if (!pair)
            return;
        pair->unreported = !found || !leg_peer_equal(&found->peer, source);
    }
    pair->proven = true;
    if (pair->state == PAIR_IN_PROGRESS && pair->tries > 1)
        pair->due_at = agent->session->now;
    if (pair->state == PAIR_WAITING || pair->state == PAIR_FAILED) {
        pair->state = PAIR_WAITING;
        pair->triggered = true;
    }
    if (!request->use_candidate || agent_is_controlling(agent))
        return;
    pair->nominated = true;
    if (!agent->checking || pair->state == PAIR_SUCCEEDED)
        agent_select(agent, pair, FOUND_BY_NOMINATION);
}

static bool answer(struct ice_agent *agent, struct media_session *session,
                   const struct media_packet *packet, const struct leg_peer *source,
                   const struct stun_message *request)
{
    struct stun_message response = {.type = STUN_ERROR, .unknown_count = request->unknown_count};

    if (agent && !is_for_us(agent, packet->data, request))
        return false;
    memcpy(response.id, request->id, sizeof(response.id));
    memcpy(response.unknown, request->unknown, sizeof(response.unknown));
    if (request->unknown_count > 0) {
        response.error = STUN_UNKNOWN_ATTRIBUTE;
    } else if (agent && wins_role_conflict(agent, request)) {
        response.error = STUN_ROLE_CONFLICT;
    } else {
        response.type = STUN_SUCCESS;
        response.mapped = *source;
        if (agent)
            learn_from_check(agent, packet->origin_path, source, request);
    }
    agent_send(session, packet->origin, packet->origin_path, source, &response,
               agent ? &agent->local_key : NULL);
    return true;
}

void ice_receive(struct ice_agent *agent, struct media_session *session,
                 const struct media_packet *packet, const struct leg_peer *source)
{
    struct stun_message message;
    bool taken = source->port != 0 && stun_read(packet->data, packet->length, &message);

    /* An indication only keeps a NAT open. */
    if (taken && message.type == STUN_REQUEST)
        taken = answer(agent, session, packet, source, &message);
    else if (taken && message.type != STUN_INDICATION)
        taken = agent && agent->checking &&
                stun_is_authentic(packet->data, &message, &agent->remote_key) &&
                agent_take_response(agent, packet->origin_path, source, &message);
    if (!taken)
        traffic_drop(session, packet, DROP_STUN_REFUSED);
}

static const struct found_peer *in_use(const struct ice_agent *agent, unsigned path)
{
    return leg_edge_found(agent_plan(agent), agent_state(agent), path);
}

/* A peer that has given no credentials may not speak ICE at all. */
static bool falls_back(const struct ice_agent *agent)
{
    return !agent_plan(agent)->ice.remote.password[0];
}

bool ice_admits(const struct ice_agent *agent, unsigned path, const struct leg_peer *source)
{
    const struct found_peer *found = in_use(agent, path);

    if (found ? leg_peer_equal(&found->peer, source) : falls_back(agent))
        return true;

    const struct ice_pair *pair = find_pair(agent, path, source);
    return pair && pair->proven;
}

bool ice_destination(const struct ice_agent *agent, unsigned path, const struct leg_peer **peer)
{
    const struct found_peer *found = in_use(agent, path);

    if (!found)
        return falls_back(agent);
    *peer = &found->peer;
    return found->how != FOUND_AND_LOST &&
           (!agent->checking || agent->session->now - agent_state(agent)->ice.consent_at[path] <
                                    ticks_from_ms(ICE_CONSENT_MS));
}
