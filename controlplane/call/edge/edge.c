/* The edge feature: which streams need a worker, and what it is to do for them. */
#include "controlplane/call/edge/candidates.h"
#include "controlplane/call/edge/crypto.h"
#include "controlplane/call/edge/hooks.h"
#include "controlplane/call/edge/paths.h"
#include "shared/hash.h"

/* Microseconds of a worker each second, for a voice stream in both directions. */
#define RELAY_COST 15
#define SRTP_COST 45
#define VIDEO_FACTOR 10

#define MUX_BITS (EDGE_BIT_MUX_LOCAL | EDGE_BIT_MUX_REMOTE)
#define WORKER_BITS (EDGE_BIT_SRTP | EDGE_BIT_STUN_ON | EDGE_BIT_ICE | EDGE_BIT_ALG_USED)

static bool follow_credentials(uint64_t *hash, const struct ice_credentials *credentials)
{
    uint64_t before = *hash;

    if (credentials->password[0])
        *hash = hash_bytes(credentials, sizeof(*credentials), 0);
    return before != 0 && before != *hash;
}

static bool settle_ice(struct change *change, const struct stream *stream, struct edge_stream *edge)
{
    struct leg_ice ice = {0};

    if (edge->bits & (EDGE_BIT_ICE | EDGE_BIT_STUN_ON) && !bearer_is_tcp(stream->local.bearer) &&
        !candidates_read(stream, &ice, &change->refusal))
        return false;
    edge_set(edge, EDGE_BIT_ICE, ice.local.password[0]);
    if (!(edge->bits & EDGE_BIT_ICE) || edge->bits & EDGE_BIT_LITE)
        edge_set(edge, EDGE_BIT_CHECKS | EDGE_BIT_CONTROLLING, false);

    /* Should ICE come back, it is with another peer, and the old pair must not carry its media. */
    if (!(edge->bits & EDGE_BIT_ICE) && edge->local_ice_hash != 0) {
        edge->generation = (edge->generation | ICE_RESTART_BITS) + 1;
        edge->local_ice_hash = edge->remote_ice_hash = 0;
    }

    bool new_local = follow_credentials(&edge->local_ice_hash, &ice.local);
    bool new_remote = follow_credentials(&edge->remote_ice_hash, &ice.remote);
    if (new_local || new_remote)
        edge->generation =
            (edge->generation & ~ICE_RESTART_BITS) | ((edge->generation + 1) & ICE_RESTART_BITS);
    return true;
}

/* The bits that any termination has on a stream, and those that all of them have. */
struct stream_bits {
    uint32_t any;
    uint32_t all;
    bool all_open;
    unsigned count;
};

static struct stream_bits gather(const struct context *context, uint16_t stream_id)
{
    struct stream_bits bits = {.all = UINT32_MAX, .all_open = true};

    FOR_EACH_TERMINATION (termination, context) {
        const struct stream *stream = termination_find_stream(termination, stream_id);

        if (!stream || stream->local.port == 0)
            continue;

        uint32_t own = edge_read(stream).bits;
        bits.any |= own;
        bits.all &= own;
        bits.all_open &= stream->control.mode == MODE_SEND_RECEIVE;
        bits.count++;
    }
    return bits;
}

static bool settle_alg(struct change *change, const struct stream *stream, struct edge_stream *edge)
{
    if (edge->bits & EDGE_BIT_ALG_ON && stream->local.bearer != BEARER_NONE) {
        if (stream->local.bearer != BEARER_TCP_MSRP)
            return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE,
                          "mgbalg/ptbalg=ON needs the transport TCP/MSRP");
        edge->bits |= EDGE_BIT_ALG_USED;
    }
    if (!bearer_is_tcp(stream->local.bearer))
        edge_set(edge, EDGE_BIT_ALG_USED, false);
    return !(edge->bits & EDGE_BIT_ALG_ON) ||
           paths_read(stream, &(struct msrp_paths){0}, &change->refusal);
}

/* Where all sides multiplex and the gates are open, plain relay does just the same. */
static bool mux_needs_worker(const struct context *context, const struct stream *stream)
{
    struct stream_bits bits = gather(context, stream->head.id);

    return bits.count > 1 && !(bits.all & EDGE_BIT_MUX_REMOTE && bits.all_open);
}

static uint32_t worker_cost(const struct context *context, const struct stream *stream)
{
    struct edge_stream edge = edge_read(stream);
    bool needed = edge.bits & WORKER_BITS || edge.latch != LATCH_OFF ||
                  (edge.bits & MUX_BITS && mux_needs_worker(context, stream));

    if (!needed || stream->local.port == 0)
        return 0;
    return (RELAY_COST + (edge.bits & EDGE_BIT_SRTP ? SRTP_COST : 0)) *
           (stream->local.media == MEDIA_VIDEO ? VIDEO_FACTOR : 1);
}

static bool settle(struct change *change)
{
    struct context *context = &change->context;

    FOR_EACH_TERMINATION (termination, context) {
        FOR_EACH_STREAM (stream, termination) {
            stream->head.worker_cost[FEATURE_EDGE] = 0;
            if (!stream_has_edge(stream))
                continue;

            struct edge_stream edge = edge_read(stream);
            if (!settle_ice(change, stream, &edge) || !settle_alg(change, stream, &edge) ||
                !edge_write(change, stream, &edge))
                return false;
            stream->head.worker_cost[FEATURE_EDGE] = worker_cost(context, stream);
        }
    }
    return true;
}

/* It rewrites both directions, on whichever termination it is turned on. */
static void compile_alg(const struct context *context, const struct stream *stream,
                        struct leg_edge *plan)
{
    uint32_t bits = gather(context, stream->head.id).any;

    if (bits & EDGE_BIT_ALG_USED)
        plan->flags |= EDGE_MSRP_FOLLOWED;
    if (bits & EDGE_BIT_ALG_ON) {
        plan->flags |= EDGE_MSRP;
        paths_read(stream, &plan->msrp, &(struct refusal){0});
    }
}

static void compile_leg(const struct calls *calls, const struct context *context,
                        const struct termination *termination, const struct stream *stream,
                        struct leg *leg)
{
    static const struct {
        uint32_t bits;
        uint16_t flag;
    } flags[] = {
        {MUX_BITS, EDGE_MUX_RECEIVED},      {EDGE_BIT_MUX_REMOTE, EDGE_MUX_SENT},
        {EDGE_BIT_SRTP, EDGE_SRTP},         {EDGE_BIT_STUN_ON | EDGE_BIT_ICE, EDGE_STUN},
        {EDGE_BIT_ICE, EDGE_ICE},           {EDGE_BIT_LITE, EDGE_ICE_LITE},
        {EDGE_BIT_CHECKS, EDGE_ICE_CHECKS}, {EDGE_BIT_CONTROLLING, EDGE_ICE_CONTROLLING},
    };
    struct edge_stream edge = edge_read(stream);
    struct leg_edge *plan = &leg->edge;

    (void)calls;
    (void)termination;
    plan->latch = edge.latch;
    plan->latch_era = edge.latch_era;
    plan->latch_serial = edge.latch_serial;
    if (leg->flags & LEG_TCP) {
        compile_alg(context, stream, plan);
        return;
    }
    for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
        if (edge.bits & flags[i].bits)
            plan->flags |= flags[i].flag;
    if (plan->flags & EDGE_SRTP)
        crypto_choose(stream, &plan->sending_key, &plan->receiving_key);
    if (plan->flags & EDGE_ICE) {
        candidates_read(stream, &plan->ice, &(struct refusal){0});
        plan->ice.generation = edge.generation;
        plan->ice.check_serial = edge.check_serial;
    }
}

/* Checks prove who sends them. STUN without credentials has to pass the filter as media does. */
static void compile_rule(const struct leg *leg, const struct stream *stream, struct rule *rule)
{
    (void)stream;
    if (leg->edge.flags & EDGE_ICE)
        rule->flags |= RULE_STUN;
}

static void audit(struct change *change, const struct termination *termination, unsigned tokens,
                  struct h248_command *reply)
{
    if (tokens & H248_AUDIT_MEDIA)
        edge_audit_control(change, termination, reply);
    if (tokens & H248_AUDIT_EVENTS)
        edge_audit_events(change, termination, reply);
}

const struct feature edge_feature = {
    .packages = PACKAGE_BIT(H248_PACKAGE_IPNAPT) | PACKAGE_BIT(H248_PACKAGE_MGASTUNS) |
                PACKAGE_BIT(H248_PACKAGE_OSTUNCC) | PACKAGE_BIT(H248_PACKAGE_MGBALG),
    .reset_control = edge_reset_control,
    .apply_property = edge_apply_property,
    .apply_sdp = edge_apply_sdp,
    .reset_events = edge_reset_events,
    .apply_event = edge_apply_event,
    .apply_signals = edge_apply_signals,
    .settle = settle,
    .compile_leg = compile_leg,
    .compile_rule = compile_rule,
    .observe = edge_observe,
    .report_event = edge_report_event,
    .audit = audit,
};
