#include "controlplane/manage/diagnosis.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "controlplane/manage/fields.h"
#include "controlplane/manage/flow_facts.h"

/* Longer than the gaps that silence suppression leaves. */
#define SILENT_AFTER_MS 2000

struct diagnosis {
    const struct gateway *gateway;
    const struct context *context;
    json_t *sentences;
    char subject[128]; /* of the sentences being written: a termination, or one of its flows */
};

struct phrase {
    char text[320];
};

static struct phrase phrase(const char *format, ...) PRINTF_LIKE(1);
static void say(struct diagnosis *diagnosis, const char *format, ...) PRINTF_LIKE(2);

static struct phrase phrase(const char *format, ...)
{
    struct phrase out;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(out.text, sizeof(out.text), format, arguments);
    va_end(arguments);
    return out;
}

static void say(struct diagnosis *diagnosis, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    json_array_append_new(diagnosis->sentences, json_sprintf("%s: %s.", diagnosis->subject, text));
}

static struct termination_name name_of(const struct diagnosis *diagnosis,
                                       const struct termination *termination)
{
    return inspect_termination_name(gateway_calls(diagnosis->gateway), termination);
}

static struct phrase packets(uint64_t count)
{
    return phrase("%" PRIu64 " packet%s", count, count == 1 ? "" : "s");
}

static struct phrase list_targets(const struct flow_facts *facts)
{
    struct phrase list = phrase("%s", facts->target_count ? facts->targets[0].to.text : "the peer");

    for (unsigned i = 1; i < facts->target_count; i++)
        list = phrase("%s and %s", list.text, facts->targets[i].to.text);
    return list;
}

/* A filter that follows Remote takes its zeros too. */
static bool filter_awaits_remote(const struct flow_facts *facts)
{
    const struct stream_control *control = &facts->stream->control;
    const struct media_end *remote = &facts->stream->remote;
    bool own_ports = control->given & (CONTROL_SOURCE_PORT | CONTROL_SOURCE_PORT_RANGE);

    return (control->on & CONTROL_FILTER_ADDRESS && !(control->given & CONTROL_SOURCE_MASK) &&
            ip_is_unspecified(&remote->address)) ||
           (control->on & CONTROL_FILTER_PORT && !own_ports && remote->port == 0);
}

static struct phrase explain_filter(const struct flow_facts *facts)
{
    const struct flow_detail *detail = facts->view.detail;
    struct ip_address refused = {.family = facts->stream->local.address.family};
    bool filtering = facts->source[0] || facts->source_ports[0];

    memcpy(refused.bytes, detail->refused_address, ip_bits(refused.family) / 8);
    if (filtering && filter_awaits_remote(facts))
        return phrase("by the source filter: from %s, and it admits nobody while Remote is "
                      "missing or on hold",
                      ip_format_with_port(&refused, detail->refused_port).text);
    return phrase("by the source filter: from %s, %s%s%s%s%s",
                  ip_format_with_port(&refused, detail->refused_port).text,
                  filtering ? "expected " : "which it no longer refuses", facts->source,
                  facts->source[0] && facts->source_ports[0] ? " " : "",
                  facts->source_ports[0] ? "port " : "", facts->source_ports);
}

/* What about the other side makes the rule drop. Empty if this side is not the cause. */
static struct phrase blame_other_side(const struct diagnosis *diagnosis, unsigned reason,
                                      const struct termination *other, const struct stream *stream)
{
    const struct realm_config *realm = inspect_realm_of(gateway_calls(diagnosis->gateway), other);
    struct termination_name name = name_of(diagnosis, other);
    const struct media_end *remote = &stream->remote;
    bool sends = stream->control.mode & MODE_SEND;
    bool held = remote->port == 0 || ip_is_unspecified(&remote->address);

    if (reason == DROP_GATE_CLOSED && !sends)
        return phrase("the gate is closed: the mode of %s is %s", name.text,
                      stream_mode_name(stream));
    if (reason == DROP_NO_PEER)
        return phrase("the topology isolates it from %s", name.text);
    if (reason == DROP_NO_DESTINATION && remote->address.family == IP_NONE)
        return phrase("%s has no Remote address yet", name.text);
    if (reason == DROP_NO_DESTINATION && held)
        return phrase("the Remote of %s is %s, which means hold", name.text,
                      ip_format_with_port(&remote->address, remote->port).text);
    if (reason == DROP_NO_ROUTE && !held && realm)
        return phrase("there is no route to %s: it is outside the subnet, and realm %.64s has no "
                      "gateway",
                      ip_format(&remote->address).text, realm->name);
    if (reason == DROP_RTCP_NOT_RESERVED && !stream_has_rtcp(stream))
        return phrase("%s has no RTCP port", name.text);
    return phrase("%s", "");
}

static struct phrase general_meaning(unsigned reason)
{
    const struct drop_reason_text *text = drop_reason_describe(reason);
    struct phrase meaning = phrase("%s", text ? text->help : "An unknown reason");

    if (!isupper((unsigned char)meaning.text[1]))
        meaning.text[0] = (char)tolower((unsigned char)meaning.text[0]);
    return meaning;
}

/* For a rule that drops everything. */
static struct phrase explain_rule(const struct diagnosis *diagnosis, const struct flow_facts *facts)
{
    unsigned reason = facts->obstacle;

    if (reason == DROP_GATE_CLOSED && !(facts->stream->control.mode & MODE_RECEIVE))
        return phrase("the gate is closed: its mode is %s", stream_mode_name(facts->stream));
    if (context_termination_count(diagnosis->context) == 1)
        return phrase("it is the only termination in the context");
    FOR_EACH_TERMINATION (other, diagnosis->context) {
        const struct stream *stream = termination_find_stream(other, facts->stream->head.id);
        if (other == facts->termination || !stream)
            continue;

        struct phrase cause = blame_other_side(diagnosis, reason, other, stream);
        if (cause.text[0])
            return cause;
    }
    return general_meaning(reason);
}

static struct phrase explain_policer(const struct rule *rule)
{
    const struct rule_bucket *bucket = rule->sustained.depth ? &rule->sustained : &rule->peak;

    if (!(rule->flags & RULE_POLICE))
        return phrase("by the policer, which is off now");
    if (rule->sustained.depth && rule->peak.depth)
        return phrase(
            "by the policer: over %u bytes/s with bursts of %u, or the peak of %u bytes/s",
            bucket->rate, bucket->depth, rule->peak.rate);
    return phrase("by the policer: over %u bytes/s with bursts of %u", bucket->rate, bucket->depth);
}

/* Ends the sentence "N packets dropped ...". */
static struct phrase explain_drops(const struct diagnosis *diagnosis,
                                   const struct flow_facts *facts, unsigned reason)
{
    const struct rule *rule = facts->view.rule;

    if (reason == DROP_SOURCE_ADDRESS)
        return explain_filter(facts);
    if (reason == DROP_POLICED)
        return explain_policer(rule);
    if (reason == DROP_NEIGHBOUR_UNRESOLVED)
        return phrase("because the next hop to %s did not answer ARP or neighbour discovery",
                      list_targets(facts).text);
    if (facts->obstacle == reason)
        return phrase("because %s", explain_rule(diagnosis, facts).text);
    /* The reasons up to this one come from a rule, and that rule has since been replaced. */
    return phrase("%sas %s (%s)", reason <= DROP_RTCP_NOT_RESERVED ? "earlier " : "",
                  drop_reason_describe(reason)->name, general_meaning(reason).text);
}

/* Returns how many packets were dropped. */
static uint64_t report_drops(struct diagnosis *diagnosis, const struct flow_facts *facts)
{
    const struct flow_detail *detail = facts->view.detail;
    uint64_t total = 0;

    for (unsigned reason = 0; reason < DROP_FLOW_REASON_END; reason++) {
        uint64_t count = reason == DROP_SOURCE_PORT ? 0 : SAMPLE(detail->drops[reason]);

        /* The filter remembers one refused source, so its two reasons share a sentence. */
        if (reason == DROP_SOURCE_ADDRESS)
            count += SAMPLE(detail->drops[DROP_SOURCE_PORT]);
        if (count > 0)
            say(diagnosis, "%s dropped %s", packets(count).text,
                explain_drops(diagnosis, facts, reason).text);
        total += count;
    }
    return total;
}

static bool diagnose_media(struct diagnosis *diagnosis, const struct flow_facts *facts)
{
    uint64_t dropped = report_drops(diagnosis, facts);
    uint64_t forwarded = SAMPLE(facts->view.flow->packets);

    if (facts->obstacle != DROP_NONE) {
        if (facts->obstacle >= DROP_FLOW_REASON_END ||
            SAMPLE(facts->view.detail->drops[facts->obstacle]) == 0)
            say(diagnosis, "no media can pass, because %s", explain_rule(diagnosis, facts).text);
        return false;
    }
    if (facts->idle_ms < SILENT_AFTER_MS)
        say(diagnosis, "media is flowing to %s: %s so far", list_targets(facts).text,
            packets(forwarded).text);
    else if (facts->idle_ms != NEVER)
        say(diagnosis, "media has stopped: the last of %s was forwarded %" PRIu64 " s ago",
            packets(forwarded).text, facts->idle_ms / 1000);
    else if (dropped == 0)
        say(diagnosis, "no packet has arrived at %s; the peer is not sending, or cannot reach it",
            facts->local.text);
    return facts->idle_ms < SILENT_AFTER_MS;
}

static void name_subject(struct diagnosis *diagnosis, const struct termination *termination,
                         const struct stream *stream, bool rtcp)
{
    char which[24] = "";

    if (stream && termination->head.stream_count > 1)
        snprintf(which, sizeof(which), " stream %u", stream->head.id);
    snprintf(diagnosis->subject, sizeof(diagnosis->subject), "%s%s%s",
             name_of(diagnosis, termination).text, which, rtcp ? " RTCP" : "");
}

static bool diagnose_stream(struct diagnosis *diagnosis, const struct termination *termination,
                            const struct stream *stream)
{
    struct flow_facts facts;
    bool flowing = false;

    name_subject(diagnosis, termination, stream, false);
    if (flow_facts_read(diagnosis->gateway, termination, stream, false, &facts))
        flowing = diagnose_media(diagnosis, &facts);
    else
        say(diagnosis, "no media can pass, because it has no Local address and port");

    name_subject(diagnosis, termination, stream, true);
    if (flow_facts_read(diagnosis->gateway, termination, stream, true, &facts))
        report_drops(diagnosis, &facts);
    return flowing;
}

static bool diagnose_termination(struct diagnosis *diagnosis, const struct termination *termination)
{
    const struct config *config = gateway_config(diagnosis->gateway);
    const struct calls *calls = gateway_calls(diagnosis->gateway);
    const struct realm_config *realm = inspect_realm_of(calls, termination);
    bool flowing = termination->head.stream_count > 0;

    name_subject(diagnosis, termination, NULL, false);
    if (!flowing)
        say(diagnosis, "no media can pass, because it has no stream");
    if (realm && gateway_dataplane_up(diagnosis->gateway) &&
        !calls_realm_available(calls, (unsigned)(realm - config->realms))) {
        say(diagnosis, "no media can pass, because the link of port %s is down",
            config->ports[realm->port].name);
        flowing = false;
    }
    FOR_EACH_STREAM (stream, termination)
        flowing &= diagnose_stream(diagnosis, termination, stream);
    return flowing;
}

bool diagnose(const struct gateway *gateway, const struct context *context, json_t *sentences)
{
    struct diagnosis diagnosis = {.gateway = gateway, .context = context, .sentences = sentences};
    bool flowing = true;

    if (!gateway_dataplane_up(gateway)) {
        json_array_append_new(sentences,
                              json_string("No media can pass, because trgw-dp is not running."));
        return false;
    }
    FOR_EACH_TERMINATION (termination, context)
        flowing &= diagnose_termination(&diagnosis, termination);
    return flowing;
}
