/* What the agent does of its own accord: checks, nomination, consent, and reports. */
#include <stdio.h>
#include <stdlib.h>

#include "dataplane/allowance.h"
#include "dataplane/media/edge/ice.h"

#define PACING_MS 20
#define FIRST_TIMEOUT_MS 250
#define LONGEST_TIMEOUT_MS 2000
#define MOST_TRIES 7
/* How long a better pair may still take once one has succeeded. */
#define NOMINATION_DELAY_MS 300
/* Until then, a check from the peer may still bring a pair that works (RFC 8863). */
#define PATIENCE_MS 10000
/* And until then, a controlling peer may still nominate one. */
#define LONGEST_PATIENCE_MS 40000
#define CONSENT_LEAST_INTERVAL_MS 4000
#define CONSENT_SPREAD_MS 2000
#define REPORT_RETRY_MS 100

#define REFLEXIVE_PREFERENCE 110
#define REPORTED (1u << LEG_PATH_COUNT)

static void wake_by(uint64_t *wake_at, uint64_t due_at)
{
    if (due_at < *wake_at)
        *wake_at = due_at;
}

static void send_request(struct ice_agent *agent, unsigned path, const struct leg_peer *to,
                         const uint8_t *id, bool controlling, bool nominating)
{
    const struct leg_ice *ice = &agent_plan(agent)->ice;
    char username[2 * ICE_LONGEST_UFRAG + 2];
    struct stun_message request = {
        .type = STUN_REQUEST,
        .username = username,
        .username_length =
            (uint16_t)snprintf(username, sizeof(username), "%.*s:%.*s", ICE_LONGEST_UFRAG,
                               ice->remote.ufrag, ICE_LONGEST_UFRAG, ice->local.ufrag),
        .priority = REFLEXIVE_PREFERENCE << 24 | UINT16_MAX << 8 | (255 - path),
        .role = controlling ? STUN_CONTROLLING : STUN_CONTROLLED,
        .tie_breaker = agent_state(agent)->ice.tie_breaker,
        .use_candidate = nominating,
    };

    memcpy(request.id, id, STUN_ID_SIZE);
    agent_send(agent->session, agent->place, path, to, &request, &agent->remote_key);
}

static void transmit(struct ice_agent *agent, struct ice_pair *pair)
{
    uint64_t timeout = (uint64_t)FIRST_TIMEOUT_MS << pair->tries++;

    pair->due_at = agent->session->now +
                   ticks_from_ms(timeout < LONGEST_TIMEOUT_MS ? timeout : LONGEST_TIMEOUT_MS);
    send_request(agent, pair->path, &pair->peer, pair->id, pair->sent_as_controlling,
                 pair->sent_as_controlling && pair->nominated);
}

static void begin_check(struct ice_agent *agent, struct ice_pair *pair)
{
    arc4random_buf(pair->id, sizeof(pair->id));
    pair->state = PAIR_IN_PROGRESS;
    pair->tries = 0;
    pair->triggered = false;
    pair->sent_as_controlling = agent_is_controlling(agent);
    transmit(agent, pair);
}

static void fail_pair(struct ice_pair *pair)
{
    pair->state = PAIR_FAILED;
    pair->nominated = false;
}

static void conclude_check(struct ice_agent *agent, struct ice_pair *pair,
                           const struct stun_message *response)
{
    struct ice_record *record = &agent_state(agent)->ice;

    if (response->type == STUN_SUCCESS) {
        pair->state = PAIR_SUCCEEDED;
        pair->proven = true;
        if (!agent->nominate_at[pair->path])
            agent->nominate_at[pair->path] =
                agent->session->now + ticks_from_ms(NOMINATION_DELAY_MS);
        agent_select(agent, pair, pair->nominated ? FOUND_BY_NOMINATION : FOUND_BY_CHECK);
    } else if (response->error == STUN_ROLE_CONFLICT) {
        if (pair->sent_as_controlling == agent_is_controlling(agent))
            record->role_switched = !record->role_switched;
        pair->state = PAIR_WAITING;
        pair->triggered = true;
        pair->nominated &= !pair->sent_as_controlling;
    } else {
        fail_pair(pair);
    }
}

bool agent_take_response(struct ice_agent *agent, unsigned path, const struct leg_peer *source,
                         const struct stun_message *response)
{
    struct ice_consent *consent = &agent->consent[path];
    const struct found_peer *found = agent_found(agent, path);

    for (struct ice_pair *pair = agent->pairs; pair < agent->pairs + agent->pair_count; pair++) {
        if (pair->tries == 0 || pair->path != path ||
            memcmp(pair->id, response->id, STUN_ID_SIZE) != 0 ||
            !leg_peer_equal(&pair->peer, source))
            continue;
        if (pair->state == PAIR_IN_PROGRESS)
            conclude_check(agent, pair, response);
        return true;
    }
    for (unsigned i = 0; found && i < ARRAY_SIZE(consent->ids) && i < consent->sent; i++) {
        if (memcmp(consent->ids[i], response->id, STUN_ID_SIZE) != 0 ||
            !leg_peer_equal(&found->peer, source))
            continue;
        if (response->type == STUN_SUCCESS)
            agent_state(agent)->ice.consent_at[path] = agent->session->now;
        return true;
    }
    return false;
}

static bool is_settled(const struct ice_agent *agent, unsigned path)
{
    const struct found_peer *found = agent_found(agent, path);

    return found && found->how >= FOUND_BY_NOMINATION;
}

/* Once a path is settled, only the peer's nomination of another pair is still followed up. */
static bool is_wanted(const struct ice_agent *agent, const struct ice_pair *pair)
{
    return !is_settled(agent, pair->path) || (pair->nominated && !agent_is_controlling(agent));
}

static void run_checks(struct ice_agent *agent, uint64_t *wake_at)
{
    uint64_t now = agent->session->now;
    struct ice_pair *next = NULL;

    for (struct ice_pair *pair = agent->pairs; pair < agent->pairs + agent->pair_count; pair++) {
        if (!is_wanted(agent, pair))
            continue;
        if (pair->state == PAIR_IN_PROGRESS && now >= pair->due_at) {
            if (pair->tries < MOST_TRIES)
                transmit(agent, pair);
            else
                fail_pair(pair);
        }
        if (pair->state == PAIR_IN_PROGRESS)
            wake_by(wake_at, pair->due_at);
        if (pair->state == PAIR_WAITING &&
            (!next || (pair->triggered != next->triggered ? pair->triggered
                                                          : pair->priority > next->priority)))
            next = pair;
    }
    if (!next)
        return;
    if (now >= agent->next_check_at) {
        agent->next_check_at = now + ticks_from_ms(PACING_MS);
        begin_check(agent, next);
    }
    wake_by(wake_at, agent->next_check_at);
}

static void nominate(struct ice_agent *agent, unsigned path, uint64_t *wake_at)
{
    struct ice_pair *best = NULL;
    uint32_t best_pending = 0;

    for (struct ice_pair *pair = agent->pairs; pair < agent->pairs + agent->pair_count; pair++) {
        if (pair->path != path || pair->state == PAIR_FAILED)
            continue;
        if (pair->nominated && pair->state != PAIR_SUCCEEDED)
            return;
        if (pair->state != PAIR_SUCCEEDED && pair->priority > best_pending)
            best_pending = pair->priority;
        if (pair->state == PAIR_SUCCEEDED && (!best || pair->priority > best->priority))
            best = pair;
    }
    if (!best)
        return;
    if (best_pending > best->priority && agent->session->now < agent->nominate_at[path]) {
        wake_by(wake_at, agent->nominate_at[path]);
        return;
    }
    best->nominated = true;
    begin_check(agent, best);
    wake_by(wake_at, best->due_at);
}

/* Time in which this process did not run is not held against the peer. */
static void keep_consent(struct ice_agent *agent, unsigned path, uint64_t *wake_at)
{
    struct leg_edge_state *state = agent_state(agent);
    struct ice_consent *consent = &agent->consent[path];
    struct found_peer found = *agent_found(agent, path);
    uint64_t now = agent->session->now;
    uint64_t heard_at = state->ice.consent_at[path];
    uint64_t ends_at = (heard_at > agent->started_at ? heard_at : agent->started_at) +
                       ticks_from_ms(ICE_CONSENT_MS);

    if (now >= ends_at) {
        found.how = FOUND_AND_LOST;
        found.serial = agent->check_serial;
        found_path_write(&state->found[path], &found);
        return;
    }
    if (consent->due_at == 0)
        consent->due_at = heard_at + ticks_from_ms(CONSENT_LEAST_INTERVAL_MS);
    if (now >= consent->due_at) {
        uint8_t *id = consent->ids[consent->sent++ % ARRAY_SIZE(consent->ids)];

        arc4random_buf(id, STUN_ID_SIZE);
        send_request(agent, path, &found.peer, id, agent_is_controlling(agent), false);
        consent->due_at =
            now + ticks_from_ms(CONSENT_LEAST_INTERVAL_MS + arc4random_uniform(CONSENT_SPREAD_MS));
    }
    wake_by(wake_at, consent->due_at);
    wake_by(wake_at, ends_at);
}

static bool post(struct ice_agent *agent, enum edge_event_kind kind, struct edge_event *detail,
                 uint64_t *wake_at)
{
    struct leg_event event = {.feature = FEATURE_EDGE, .kind = kind};

    static_assert(sizeof(*detail) <= sizeof(event.detail), "it fits");
    detail->generation = agent->generation;
    memcpy(event.detail, detail, sizeof(*detail));
    if (media_post_event(agent->session, agent->place, &event))
        return true;
    wake_by(wake_at, agent->session->now + ticks_from_ms(REPORT_RETRY_MS));
    return false;
}

static void report_reflexive(struct ice_agent *agent, uint64_t *wake_at)
{
    for (struct ice_pair *pair = agent->pairs; pair < agent->pairs + agent->pair_count; pair++) {
        struct edge_event detail = {.priority = pair->priority};

        if (!pair->unreported)
            continue;
        detail.peers[pair->path] = pair->peer;
        detail.concerned[pair->path] = true;
        pair->unreported = !post(agent, EDGE_EVENT_REFLEXIVE, &detail, wake_at);
    }
}

static bool is_component(const struct ice_agent *agent, unsigned path)
{
    if (path == LEG_MEDIA || agent_found(agent, path))
        return true;
    for (unsigned i = 0; i < agent->pair_count; i++) {
        if (agent->pairs[i].path == path)
            return !(agent_plan(agent)->flags & EDGE_MUX_SENT);
    }
    return false;
}

/* The tick at which a path that is not settled counts as failed. */
static uint64_t failure_due_at(const struct ice_agent *agent, unsigned path)
{
    bool has_hope = false;

    for (unsigned i = 0; i < agent->pair_count; i++)
        has_hope |= agent->pairs[i].path == path && agent->pairs[i].state != PAIR_FAILED;
    return agent->started_at + ticks_from_ms(has_hope ? LONGEST_PATIENCE_MS : PATIENCE_MS);
}

/* When every component has a result, and again whenever one of them changes. */
static void report_result(struct ice_agent *agent, uint64_t *wake_at)
{
    struct ice_record *record = &agent_state(agent)->ice;
    struct edge_event detail = {0};
    uint8_t result = REPORTED;

    for (unsigned path = 0; path < LEG_PATH_COUNT; path++) {
        detail.concerned[path] = is_component(agent, path);
        if (agent_has_nominated(agent, path)) {
            detail.peers[path] = agent_found(agent, path)->peer;
            result |= (uint8_t)(1u << path);
        } else if (detail.concerned[path] && !is_settled(agent, path)) {
            uint64_t due_at = agent->checking ? failure_due_at(agent, path) : UINT64_MAX;

            if (agent->session->now < due_at) {
                wake_by(wake_at, due_at);
                return;
            }
        }
    }
    if (result != record->reported && post(agent, EDGE_EVENT_CHECKED, &detail, wake_at))
        record->reported = result;
}

uint64_t ice_work(struct ice_agent *agent)
{
    uint64_t wake_at = UINT64_MAX;

    if (agent->checking)
        run_checks(agent, &wake_at);
    for (unsigned path = 0; agent->checking && path < LEG_PATH_COUNT; path++) {
        const struct found_peer *found = agent_found(agent, path);

        if (agent_is_controlling(agent) && !is_settled(agent, path))
            nominate(agent, path, &wake_at);
        if (found && found->how != FOUND_AND_LOST)
            keep_consent(agent, path, &wake_at);
    }
    report_reflexive(agent, &wake_at);
    report_result(agent, &wake_at);
    return wake_at;
}
