/*
 * The data plane counts by the port that a packet came to, so what a termination has sent is what
 * the others' rules forwarded to it. Before each change, which may alter those rules, the counters
 * are therefore folded into saved totals.
 */
#include "controlplane/call/statistics.h"

#include <arpa/inet.h>

#include "controlplane/call/feature.h"
#include "controlplane/h248/build.h"

#define UDP_HEADER 8
#define TCP_HEADER 20

struct traffic {
    uint64_t packets;
    uint64_t octets; /* of UDP or TCP payload */
};

/* Saved with each stream. */
struct stream_totals {
    struct traffic received;
    struct traffic sent;
    /* The counters as they were last seen, and whose they were. */
    struct traffic flow_seen;
    struct traffic worker_seen;
    uint32_t flow;
    uint32_t leg_state;
};

/* Saved with each termination. */
struct termination_totals {
    uint64_t added_at_ms; /* Unix time, which outlasts a reboot */
};

bool profile_has_statistics(const struct profile *profile)
{
    return profile->packages[H248_PACKAGE_NT] || profile->packages[H248_PACKAGE_RTP];
}

static uint64_t unix_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static void add_traffic(struct traffic *total, struct traffic more)
{
    total->packets += more.packets;
    total->octets += more.octets;
}

/* Counters that are another's by now, or were rebuilt, have started from zero. */
static struct traffic growth(struct traffic *seen, bool same_counters, struct traffic now)
{
    struct traffic before =
        same_counters && now.packets >= seen->packets ? *seen : (struct traffic){0};

    /* The two counters are not read at one instant, so the octets may seem to step back. */
    if (now.octets < before.octets)
        now.octets = before.octets;
    *seen = now;
    return (struct traffic){now.packets - before.packets, now.octets - before.octets};
}

static struct traffic flow_traffic(const struct stream *stream, const struct flow *flow)
{
    uint64_t packets = flow->packets;
    uint64_t bytes = flow->bytes;
    uint64_t headers = packets * ((stream->local.address.family == IP_V6 ? 40U : 20U) +
                                  (bearer_is_tcp(stream->local.bearer) ? TCP_HEADER : UDP_HEADER));

    return (struct traffic){packets, bytes > headers ? bytes - headers : 0};
}

static bool forwards_to(const struct calls *calls, const struct rule *rule,
                        const struct termination *termination, const struct stream *stream)
{
    return rule->action == RULE_FORWARD && ntohs(rule->egress_port) == stream->local.port &&
           rule->egress_slot == address_of(calls, termination, stream)->slot;
}

static bool sends_to(const struct calls *calls, const struct rule *rule,
                     const struct termination *termination, const struct stream *stream)
{
    for (unsigned i = 0; rule->action == RULE_REPLICATE && i < RULE_MAX_COPIES; i++)
        if (rule->copies[i] != RULE_NONE &&
            forwards_to(calls, &calls->tables->rules[rule->copies[i]], termination, stream))
            return true;
    return forwards_to(calls, rule, termination, stream);
}

static void credit_listeners(struct change *change, const struct rule *rule, struct traffic relayed)
{
    FOR_EACH_TERMINATION (termination, &change->context) {
        FOR_EACH_STREAM (stream, termination) {
            struct stream_totals totals;

            if (stream->local.port == 0 || !sends_to(change->calls, rule, termination, stream))
                continue;
            extra_read(&stream->extras[FEATURE_STATISTICS], &totals, sizeof(totals));
            add_traffic(&totals.sent, relayed);
            extra_write(change, &stream->extras[FEATURE_STATISTICS], &totals, sizeof(totals));
        }
    }
}

static void fold_stream(struct change *change, const struct termination *termination,
                        struct stream *stream)
{
    const struct leg_state *state = feature_leg_state(change->calls, termination, stream);
    struct stream_totals totals;
    struct flow_view view;

    if (!inspect_flow(change->calls, termination, stream, false, &view))
        return;
    extra_read(&stream->extras[FEATURE_STATISTICS], &totals, sizeof(totals));

    struct traffic received =
        growth(&totals.flow_seen, totals.flow == view.flow_index, flow_traffic(stream, view.flow));
    add_traffic(&totals.received, received);
    if (state)
        add_traffic(&totals.sent,
                    growth(&totals.worker_seen, totals.leg_state == view.detail->leg_state,
                           (struct traffic){state->sent_packets, state->sent_octets}));
    totals.flow = view.flow_index;
    totals.leg_state = view.detail->leg_state;
    /* A change begins with room for the totals of every stream that a context can have. */
    extra_write(change, &stream->extras[FEATURE_STATISTICS], &totals, sizeof(totals));
    credit_listeners(change, view.rule, received);
}

static void refresh(struct change *change)
{
    if (!profile_has_statistics(change->gateway->profile))
        return;
    FOR_EACH_TERMINATION (termination, &change->context)
        FOR_EACH_STREAM (stream, termination)
            fold_stream(change, termination, stream);
}

static bool settle(struct change *change)
{
    if (!profile_has_statistics(change->gateway->profile))
        return true;
    FOR_EACH_TERMINATION (termination, &change->context) {
        struct extra *saved = &termination->extras[FEATURE_STATISTICS];
        struct termination_totals totals = {unix_ms()};

        if (saved->size == 0 && !extra_write(change, saved, &totals, sizeof(totals)))
            return false;
    }
    return true;
}

static void report(struct change *change, struct h248_command *reply, enum h248_item_id item,
                   uint64_t value)
{
    struct h248_statistics *statistics = h248_statistics_of(change->arena, reply);

    h248_add_number(change->arena, H248_IN(statistics, list), item, (int64_t)value);
}

static void audit(struct change *change, const struct termination *termination, unsigned tokens,
                  struct h248_command *reply)
{
    struct termination_totals own;
    struct traffic received = {0};
    struct traffic sent = {0};
    uint64_t now = unix_ms();

    if (!(tokens & H248_AUDIT_STATISTICS) || !profile_has_statistics(change->gateway->profile))
        return;
    FOR_EACH_STREAM (stream, termination) {
        struct stream_totals totals;

        extra_read(&stream->extras[FEATURE_STATISTICS], &totals, sizeof(totals));
        add_traffic(&received, totals.received);
        add_traffic(&sent, totals.sent);
    }

    bool started = extra_read(&termination->extras[FEATURE_STATISTICS], &own, sizeof(own));
    report(change, reply, H248_NT_DUR,
           started && now > own.added_at_ms ? now - own.added_at_ms : 0);
    report(change, reply, H248_NT_OS, sent.octets);
    report(change, reply, H248_NT_OR, received.octets);
    if (change->gateway->profile->packages[H248_PACKAGE_RTP]) {
        report(change, reply, H248_RTP_PS, sent.packets);
        report(change, reply, H248_RTP_PR, received.packets);
    }
}

bool statistics_check(struct change *change, const struct h248_parameter *list)
{
    const struct profile *profile = change->gateway->profile;

    if (!profile_has_statistics(profile))
        return refuse(&change->refusal, H248_ERROR_NO_SUCH_AUDITED_ITEM, "%s has no statistics",
                      profile->name);
    H248_EACH (statistic, list) {
        const struct h248_name *name = &statistic->name;
        enum h248_error_code code = profile_check_name(profile, name, H248_STATISTIC);
        bool wildcard = name->package == H248_PACKAGE_ALL ||
                        (name->item == H248_ITEM_ALL && profile->packages[name->package]);

        if (code != H248_OK && !wildcard)
            return refuse_name(&change->refusal, code, name);
    }
    return true;
}

const struct feature statistics_feature = {
    .refresh = refresh,
    .settle = settle,
    .audit = audit,
};
