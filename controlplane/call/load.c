#include "controlplane/call/load.h"

#include <inttypes.h>

#include "controlplane/call/flows/compiler.h"

/* Kept free, so that a rule can always be written before the one it replaces is reused. */
#define SPARE_RULES 2048
#define MICROSECONDS_PER_CENT 10000

static unsigned rules_per_flow(const struct context *context, const struct termination *from)
{
    unsigned listeners = 0;

    FOR_EACH_TERMINATION (to, context)
        listeners += terminations_connected(context, from, to);
    return listeners > 1 ? 1 + listeners : 1;
}

static void measure_session(const struct context *context, const struct termination *termination,
                            const struct stream *stream, struct context_load *load)
{
    load->leg_states += stream->head.has_leg_state != 0;
    if (!stream_needs_worker(stream))
        return;
    for (unsigned i = 0; i < FEATURE_COUNT; i++)
        load->worker_cost += stream->head.worker_cost[i];

    /* The first termination that needs the session counts it. */
    FOR_EACH_TERMINATION (other, context) {
        const struct stream *joined = termination_find_stream(other, stream->head.id);

        if (joined && stream_needs_worker(joined)) {
            load->sessions += other == termination;
            return;
        }
    }
}

void load_measure(const struct calls *calls, const struct context *context,
                  struct context_load *load)
{
    *load = (struct context_load){0};
    FOR_EACH_TERMINATION (termination, context) {
        unsigned place = context_place_of(context, termination);
        unsigned flows = 0;

        load->terminations++;
        load->places[place].realm = realm_of(calls, termination);
        FOR_EACH_STREAM (stream, termination) {
            uint32_t local = stream->local.as_kbps;
            uint32_t remote = stream->remote.as_kbps;

            /* A stream is ended by port 0, and its b= lines often stay. */
            if (stream->local.port != 0)
                load->places[place].bandwidth_kbps += local > remote ? local : remote;
            load->streams_by_interface_type[stream->control.interface_type]++;
            flows += (stream->local.port != 0) + stream_has_rtcp(stream);
            measure_session(context, termination, stream, load);
        }
        load->flows += flows;
        load->rules += flows * rules_per_flow(context, termination);
    }
}

static uint64_t bandwidth_in(const struct context_load *load, const struct realm *realm)
{
    uint64_t sum = 0;

    for (unsigned i = 0; i < CONTEXT_MAX_TERMINATIONS; i++)
        if (load->places[i].realm == realm)
            sum += load->places[i].bandwidth_kbps;
    return sum;
}

static bool grows_past(uint64_t total, uint64_t before, uint64_t after, uint64_t limit)
{
    return after > before && total - before + after > limit;
}

static bool workers_have_room(const struct calls *calls, const struct context_load *before,
                              const struct context_load *after, struct refusal *refusal)
{
    const struct call_usage *usage = &calls->usage;
    uint32_t max_sessions = calls->tables->capacity.sessions;

    if (grows_past(usage->sessions, before->sessions, after->sessions, max_sessions) ||
        grows_past(usage->leg_states, before->leg_states, after->leg_states,
                   (uint64_t)max_sessions * SESSION_MAX_LEGS))
        return refuse(refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "max_sessions is reached");
    if (grows_past(usage->worker_cost, before->worker_cost, after->worker_cost,
                   (uint64_t)calls->config->media_capacity * MICROSECONDS_PER_CENT))
        return refuse(refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "the media workers are full");
    return true;
}

bool load_fits(const struct calls *calls, const struct context_load *before,
               const struct context_load *after, struct refusal *refusal)
{
    const struct call_usage *usage = &calls->usage;

    for (unsigned i = 0; i < CONTEXT_MAX_TERMINATIONS; i++) {
        const struct realm *realm = after->places[i].realm;

        if (realm && realm->config->bandwidth_kbps != 0 &&
            grows_past(realm->load.bandwidth_kbps, bandwidth_in(before, realm),
                       bandwidth_in(after, realm), realm->config->bandwidth_kbps))
            return refuse(refusal, H248_ERROR_INSUFFICIENT_BANDWIDTH,
                          "b=AS:%" PRIu64 " does not fit in realm %s", bandwidth_in(after, realm),
                          realm->config->name);
    }
    if (grows_past(usage->flows, before->flows, after->flows, usage->flow_capacity) ||
        grows_past(usage->rules, before->rules, after->rules, usage->rule_capacity - SPARE_RULES))
        return refuse(refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "max_flows is reached");
    if (after->flows > before->flows && calls->publisher.behind)
        return refuse(refusal, H248_ERROR_TEMPORARILY_BUSY, "the data plane has stalled");
    /* Those who remain after a Subtract may need more work, and it still has to succeed. */
    return after->terminations < before->terminations ||
           workers_have_room(calls, before, after, refusal);
}

/* The counters are unsigned, so adding the negative wraps to the right result. */
static void account(struct calls *calls, struct virtual_gateway *gateway,
                    const struct context_load *load, int sign)
{
    struct call_usage *usage = &calls->usage;
    uint32_t one = (uint32_t)sign;

    if (load->terminations == 0)
        return;
    gateway->context_count += one;
    usage->contexts += one;
    usage->terminations += one * load->terminations;
    usage->flows += one * load->flows;
    usage->rules += one * load->rules;
    usage->sessions += one * load->sessions;
    usage->leg_states += one * load->leg_states;
    usage->worker_cost += (uint64_t)(int64_t)sign * load->worker_cost;
    for (unsigned i = 0; i < INTERFACE_TYPE_COUNT; i++)
        usage->streams_by_interface_type[i] += one * load->streams_by_interface_type[i];
    for (unsigned i = 0; i < CONTEXT_MAX_TERMINATIONS; i++) {
        struct realm *realm = load->places[i].realm;

        if (realm) {
            realm->load.terminations[gateway->index] += one;
            realm->load.bandwidth_kbps += (uint64_t)(int64_t)sign * load->places[i].bandwidth_kbps;
        }
    }
}

void load_add(struct calls *calls, struct virtual_gateway *gateway, const struct context_load *load)
{
    account(calls, gateway, load, 1);
}

void load_subtract(struct calls *calls, struct virtual_gateway *gateway,
                   const struct context_load *load)
{
    account(calls, gateway, load, -1);
}
