#include "controlplane/manage/context_view.h"

#include <time.h>

#include "controlplane/manage/diagnosis.h"
#include "controlplane/manage/edge_view.h"
#include "controlplane/manage/fields.h"
#include "controlplane/manage/flow_facts.h"
#include "controlplane/manage/speech_view.h"

/* Either keeps one answer near a millisecond of the loop's time. */
#define PAGE_CONTEXTS 50
#define PAGE_SCANNED 2000

/* The context's drops by reason, gathered from its flows. Without one, the view is brief. */
struct drop_tally {
    uint64_t counts[DROP_FLOW_REASON_LIMIT];
};

static json_t *view_tally(const struct drop_tally *tally)
{
    json_t *view = json_object();

    for (unsigned reason = 0; reason < DROP_FLOW_REASON_END; reason++) {
        if (tally->counts[reason] > 0)
            put_number(view, drop_reason_describe(reason)->name, tally->counts[reason]);
    }
    return view;
}

static uint64_t add_to_tally(struct drop_tally *tally, const struct flow_detail *detail)
{
    uint64_t total = 0;

    for (unsigned reason = 0; reason < DROP_FLOW_REASON_END; reason++) {
        uint32_t count = SAMPLE(detail->drops[reason]);
        if (tally)
            tally->counts[reason] += count;
        total += count;
    }
    return total;
}

static json_t *view_bucket(const struct rule *rule, const struct rule_bucket *bucket)
{
    if (!(rule->flags & RULE_POLICE) || bucket->depth == 0)
        return json_null();
    return json_pack("{sI sI}", "bytes_per_s", (json_int_t)bucket->rate, "burst_bytes",
                     (json_int_t)bucket->depth);
}

static json_t *view_rule(const struct flow_facts *facts)
{
    const struct rule *rule = facts->view.rule;
    const struct drop_reason_text *reason = drop_reason_describe(facts->obstacle);
    json_t *view = json_object();
    json_t *targets = json_array();

    for (const struct flow_target *target = facts->targets;
         target < facts->targets + facts->target_count; target++)
        json_array_append_new(
            targets, json_pack("{ss so}", "to", target->to.text, "dscp",
                               target->dscp < 0 ? json_null() : json_integer(target->dscp)));
    put_text(view, "action", facts->obstacle != DROP_NONE ? "drop" : "forward");
    put_text(view, "reason", reason ? reason->name : NULL);
    put(view, "targets", targets);
    put_text(view, "source", facts->source);
    put_text(view, "source_ports", facts->source_ports);
    put(view, "sustained", view_bucket(rule, &rule->sustained));
    put(view, "peak", view_bucket(rule, &rule->peak));
    return view;
}

static const char *flow_kind(const struct flow_facts *facts)
{
    if (facts->rtcp)
        return "rtcp";
    if (bearer_is_rtp(facts->stream->local.bearer))
        return "rtp";
    return facts->view.rule->flags & RULE_TCP ? "tcp" : "udp";
}

static json_t *view_flow(const struct flow_facts *facts)
{
    struct drop_tally tally = {0};
    json_t *view = json_object();

    add_to_tally(&tally, facts->view.detail);
    put_text(view, "kind", flow_kind(facts));
    put_text(view, "local", facts->local.text);
    put(view, "rule", view_rule(facts));
    put_number(view, "packets", SAMPLE(facts->view.flow->packets));
    put_number(view, "bytes", SAMPLE(facts->view.flow->bytes));
    put(view, "idle_ms",
        facts->idle_ms == NEVER ? json_null() : json_integer((json_int_t)facts->idle_ms));
    put(view, "drops", view_tally(&tally));
    return view;
}

static void put_end(json_t *view, const char *key, const struct media_end *end)
{
    bool given = end->address.family != IP_NONE;

    put_text(view, key, given ? ip_format_with_port(&end->address, end->port).text : NULL);
}

static json_t *view_stream(const struct gateway *gateway, const struct termination *termination,
                           const struct stream *stream, struct drop_tally *tally)
{
    json_t *view = json_object();
    json_t *flows = tally ? json_array() : NULL;
    uint64_t packets = 0;
    uint64_t bytes = 0;
    uint64_t dropped = 0;
    struct flow_facts facts;

    for (int rtcp = 0; rtcp < 2; rtcp++) {
        if (!flow_facts_read(gateway, termination, stream, rtcp, &facts))
            continue;
        packets += SAMPLE(facts.view.flow->packets);
        bytes += SAMPLE(facts.view.flow->bytes);
        dropped += add_to_tally(tally, facts.view.detail);
        if (flows)
            json_array_append_new(flows, view_flow(&facts));
        if (flows && !rtcp)
            put(view, "edge", view_edge(&facts));
    }
    put_number(view, "id", stream->head.id);
    put_text(view, "mode", stream_mode_name(stream));
    put_text(view, "media", media_type_name(stream->local.media));
    put_text(view, "transport", bearer_name(stream->local.bearer));
    put_end(view, "local", &stream->local);
    put_end(view, "remote", &stream->remote);
    put_number(view, "packets", packets);
    put_number(view, "bytes", bytes);
    put_number(view, "dropped", dropped);
    if (flows) {
        put(view, "flows", flows);
        put(view, "speech", view_speech(gateway_calls(gateway), termination, stream));
    }
    return view;
}

static json_t *view_termination(const struct gateway *gateway,
                                const struct termination *termination, struct drop_tally *tally)
{
    const struct calls *calls = gateway_calls(gateway);
    const struct realm_config *realm = inspect_realm_of(calls, termination);
    json_t *view = json_object();
    json_t *streams = json_array();

    FOR_EACH_STREAM (stream, termination)
        json_array_append_new(streams, view_stream(gateway, termination, stream, tally));
    put_text(view, "name", inspect_termination_name(calls, termination).text);
    put_text(view, "realm", realm ? realm->name : NULL);
    put(view, "streams", streams);
    return view;
}

static json_t *view_call(const struct gateway *gateway, const struct context *context,
                         struct drop_tally *tally)
{
    const struct controller_config *controller =
        inspect_controller_of(gateway_calls(gateway), context);
    int64_t age = time(NULL) - context->head.created_at;
    json_t *view = json_object();
    json_t *terminations = json_array();

    FOR_EACH_TERMINATION (termination, context)
        json_array_append_new(terminations, view_termination(gateway, termination, tally));
    put_number(view, "id", context->head.id);
    put_text(view, "controller", controller ? controller->name : NULL);
    put_number(view, "age_s", age > 0 ? (uint64_t)age : 0);
    put_number(view, "priority", context->head.priority);
    put_flag(view, "emergency", context->head.emergency);
    put(view, "terminations", terminations);
    return view;
}

json_t *view_context(const struct gateway *gateway, const struct context *context)
{
    struct drop_tally tally = {0};
    json_t *view = view_call(gateway, context, &tally);
    json_t *sentences = json_array();

    put(view, "drops", view_tally(&tally));
    put_flag(view, "flowing", diagnose(gateway, context, sentences));
    put(view, "diagnosis", sentences);
    return view;
}

json_t *view_context_flows(const struct gateway *gateway, const struct context *context)
{
    json_t *flows = json_array();
    struct flow_view view;

    FOR_EACH_TERMINATION (termination, context) {
        FOR_EACH_STREAM (stream, termination) {
            for (int rtcp = 0; rtcp < 2; rtcp++) {
                if (inspect_flow(gateway_calls(gateway), termination, stream, rtcp, &view))
                    json_array_append_new(flows, json_integer(view.flow_index));
            }
        }
    }
    return json_pack("{so}", "flows", flows);
}

static bool endpoint_matches(const struct context_search *search, const struct ip_address *address,
                             uint32_t port)
{
    return (search->address.family == IP_NONE || ip_equal(&search->address, address)) &&
           (search->port == 0 || search->port == port);
}

static bool end_matches(const struct context_search *search, const struct stream *stream,
                        const struct media_end *end)
{
    bool own_rtcp_address = end->rtcp_address.family != IP_NONE;

    if (end->address.family == IP_NONE)
        return false;
    return endpoint_matches(search, &end->address, end->port) ||
           (stream_has_rtcp(stream) &&
            endpoint_matches(search, own_rtcp_address ? &end->rtcp_address : &end->address,
                             end->bits & END_HAS_RTCP_PORT ? end->rtcp_port : end->port + 1U));
}

static bool context_matches(const struct context_search *search, const struct context *context)
{
    FOR_EACH_TERMINATION (termination, context) {
        FOR_EACH_STREAM (stream, termination) {
            if (end_matches(search, stream, &stream->local) ||
                end_matches(search, stream, &stream->remote))
                return true;
        }
    }
    return search->address.family == IP_NONE && search->port == 0;
}

json_t *view_context_page(const struct gateway *gateway, const struct context_search *search)
{
    const struct calls *calls = gateway_calls(gateway);
    uint32_t room = search->limit && search->limit < PAGE_CONTEXTS ? search->limit : PAGE_CONTEXTS;
    uint32_t cursor = search->cursor;
    json_t *contexts = json_array();
    struct context context;
    bool more = false;

    /* The cursor moves only past what is done with, so a full page knows whether more follows. */
    for (uint32_t ahead = cursor, scanned = 0; inspect_next_context(calls, &ahead, &context);
         cursor = ahead) {
        bool wanted = context_matches(search, &context);

        more = ++scanned > PAGE_SCANNED || (wanted && room == 0);
        if (more)
            break;
        if (wanted) {
            json_array_append_new(contexts, view_call(gateway, &context, NULL));
            room--;
        }
    }
    return json_pack("{so sI so}", "contexts", contexts, "total",
                     (json_int_t)calls_context_count(calls), "next",
                     more ? json_integer(cursor) : json_null());
}
