#include "controlplane/manage/edge_view.h"

#include "controlplane/call/edge/crypto.h"
#include "controlplane/manage/fields.h"

struct path_phrase {
    char text[120];
};

static struct path_phrase describe_path(const struct flow_facts *facts, unsigned path)
{
    static const char *const findings[] = {
        [FOUND_BY_LATCH] = "latched to",
        [FOUND_BY_CHECK] = "checked",
        [FOUND_BY_NOMINATION] = "nominated",
        [FOUND_AND_LOST] = "lost the consent of",
    };
    const struct leg_edge *plan = &facts->leg->edge;
    const struct found_peer *in_use = leg_edge_found(plan, &facts->leg_state->edge, path);
    struct found_peer found = in_use ? *in_use : (struct found_peer){0};
    bool waits = !(plan->flags & EDGE_ICE) && plan->latch >= LATCH_NEXT &&
                 (!in_use || found.serial != plan->latch_serial);
    struct path_phrase phrase;

    if (found.how == FOUND_NOTHING || found.how >= ARRAY_SIZE(findings))
        snprintf(phrase.text, sizeof(phrase.text), waits ? "waiting" : "no peer found");
    else
        snprintf(phrase.text, sizeof(phrase.text), "%s %s%s", findings[found.how],
                 ip_format_with_port(&found.peer.address, found.peer.port).text,
                 waits ? " and waiting for another" : "");
    return phrase;
}

static json_t *view_paths(const struct flow_facts *facts, const char *before)
{
    bool has_rtcp =
        facts->leg->paths[LEG_RTCP].local_port != 0 && !(facts->leg->edge.flags & EDGE_MUX_SENT);

    return json_sprintf("%s%s%s%s", before, describe_path(facts, LEG_MEDIA).text,
                        has_rtcp ? "; RTCP " : "",
                        has_rtcp ? describe_path(facts, LEG_RTCP).text : "");
}

static const char *describe_agent(const struct flow_facts *facts)
{
    unsigned flags = facts->leg->edge.flags;

    if (!(flags & EDGE_ICE_CHECKS))
        return flags & EDGE_ICE_LITE ? "lite, " : "full, no checks ordered, ";
    return !!(flags & EDGE_ICE_CONTROLLING) != facts->leg_state->edge.ice.role_switched
               ? "full, controlling, "
               : "full, controlled, ";
}

static const char *describe_key(const struct leg_key *key)
{
    const char *name = crypto_suite_name(key->suite);

    return name ? name : "nothing, for want of a key";
}

static json_t *view_srtp(const struct flow_facts *facts)
{
    const struct srtp_record *record = &facts->leg_state->edge.srtp;
    bool barred = record->barred_key != 0 && record->sending.fingerprint == 0;

    return json_sprintf("sends %s; receives %s",
                        barred ? "nothing until Local has a new key"
                               : describe_key(&facts->leg->edge.sending_key),
                        describe_key(&facts->leg->edge.receiving_key));
}

static json_t *view_msrp(const struct msrp_paths *paths)
{
    return json_sprintf("sends To-Path %.*s%s, From-Path %.*s%s", paths->to.length, paths->to.text,
                        paths->to.length ? "" : "unchanged", paths->from.length, paths->from.text,
                        paths->from.length ? "" : "unchanged");
}

json_t *view_edge(const struct flow_facts *facts)
{
    if (!facts->leg || (facts->leg->edge.flags == 0 && facts->leg->edge.latch == LATCH_OFF))
        return NULL;

    const struct leg_edge *plan = &facts->leg->edge;
    json_t *view = json_object();
    if (plan->flags & EDGE_ICE)
        put(view, "ice", view_paths(facts, describe_agent(facts)));
    else if (plan->latch != LATCH_OFF)
        put(view, "latching", view_paths(facts, ""));
    if ((plan->flags & (EDGE_STUN | EDGE_ICE)) == EDGE_STUN)
        put_text(view, "stun", "answered without credentials");
    if (plan->flags & EDGE_SRTP)
        put(view, "srtp", view_srtp(facts));
    if (plan->flags & EDGE_MUX_RECEIVED)
        put_text(view, "rtcp_mux", plan->flags & EDGE_MUX_SENT ? "both ways" : "received only");
    if (plan->flags & EDGE_MSRP_FOLLOWED)
        put(view, "msrp", view_msrp(&plan->msrp));
    return view;
}
