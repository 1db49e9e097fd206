#include "controlplane/call/flows/ingress.h"

#include <arpa/inet.h>
#include <string.h>

/* RFC 4145: the port of a peer that connects from wherever it likes. */
#define DISCARD_PORT 9

#define DVT_PER_SECOND 10000000
#define DEFAULT_DVT (DVT_PER_SECOND / 200)
/* Without tman/mbs, a tenth of a second's worth may come at once. */
#define DEFAULT_BURSTS_PER_SECOND 10

/* RFC 3550 gives RTCP a twentieth of the session's bandwidth, and senders a quarter of that. */
#define RTCP_SHARE 20
#define RTCP_SENDER_SHARE 4

static uint32_t saturate(uint64_t value)
{
    return value > UINT32_MAX ? UINT32_MAX : (uint32_t)value;
}

static uint32_t at_least(uint32_t value, uint32_t least)
{
    return value > least ? value : least;
}

struct peer stream_peer(const struct stream *stream, bool rtcp)
{
    const struct media_end *remote = &stream->remote;
    struct peer peer = {remote->address, remote->port};

    if (bearer_is_tcp(remote->bearer) &&
        (remote->port == DISCARD_PORT || remote->bits & END_ACTIVE))
        peer.port = 0;
    if (rtcp && peer.port != 0) {
        peer.port =
            remote->bits & END_HAS_RTCP_PORT ? remote->rtcp_port : (uint16_t)(peer.port + 1);
        if (remote->rtcp_address.family != IP_NONE && !ip_is_unspecified(&remote->address))
            peer.address = remote->rtcp_address;
    }
    return peer;
}

bool stream_can_reach(const struct stream *stream, const struct peer *peer)
{
    return !ip_is_unspecified(&peer->address) &&
           (bearer_is_tcp(stream->local.bearer) ? stream->remote.port : peer->port) != 0;
}

static void allow_source(struct rule *rule, uint8_t family, const struct ip_prefix *allowed)
{
    uint8_t mask[16] = {0};

    memset(mask, 0xff, allowed->length / 8);
    if (allowed->length % 8 != 0)
        mask[allowed->length / 8] = (uint8_t)(0xff00 >> allowed->length % 8);
    for (unsigned i = 0; i < sizeof(mask); i++)
        rule->source_v6[i] = allowed->address.bytes[i] & mask[i];
    if (family == IP_V4)
        memcpy(&rule->source_v4.mask, mask, sizeof(rule->source_v4.mask));
    else
        rule->source_v6_prefix = allowed->length;
}

static void compile_port_filter(struct rule *rule, const struct stream *stream, bool rtcp,
                                const struct peer *peer)
{
    const struct stream_control *control = &stream->control;
    bool own_rtcp_port = rtcp && stream->remote.bits & END_HAS_RTCP_PORT;

    if (control->given & (CONTROL_SOURCE_PORT | CONTROL_SOURCE_PORT_RANGE) && !own_rtcp_port) {
        bool shifts = rtcp && control->source_port_max < UINT16_MAX;
        bool single = control->source_port_min == control->source_port_max;

        rule->source_port_min = (uint16_t)(control->source_port_min + (shifts && single));
        rule->source_port_max = (uint16_t)(control->source_port_max + shifts);
    } else if (peer->port != 0 || !bearer_is_tcp(stream->remote.bearer) || !stream->remote.port) {
        rule->source_port_min = peer->port;
        rule->source_port_max = peer->port;
    }
}

/* A filter on a Remote that is not known yet names the address and port zero: nobody. */
static void compile_filter(struct rule *rule, const struct stream *stream, bool rtcp)
{
    const struct stream_control *control = &stream->control;
    uint8_t family = stream->local.address.family;
    struct peer peer = stream_peer(stream, rtcp);

    rule->source_port_max = UINT16_MAX;
    if (!(control->on & (CONTROL_FILTER_ADDRESS | CONTROL_FILTER_PORT)))
        return;
    rule->flags |= RULE_FILTER;
    if (control->on & CONTROL_FILTER_ADDRESS)
        allow_source(rule, family,
                     control->given & CONTROL_SOURCE_MASK
                         ? &control->source_mask
                         : &(struct ip_prefix){peer.address, (uint8_t)ip_bits(family)});
    if (control->on & CONTROL_FILTER_PORT)
        compile_port_filter(rule, stream, rtcp, &peer);
}

/* Local describes what the gateway receives, so its bandwidth lines come first. */
static const struct media_end *end_with(const struct stream *stream, unsigned bit)
{
    if (stream->local.bits & bit)
        return &stream->local;
    return stream->remote.bits & bit ? &stream->remote : NULL;
}

static uint32_t session_rate(const struct media_end *end)
{
    return saturate((uint64_t)end->as_kbps * 1000 / 8);
}

bool stream_policed_rate(const struct stream *stream, uint32_t *rate)
{
    const struct stream_control *control = &stream->control;
    const struct media_end *with_as = end_with(stream, END_HAS_AS);

    if (control->given & CONTROL_SUSTAINED_RATE)
        *rate = control->sustained_rate;
    else if (control->given & CONTROL_PEAK_RATE)
        *rate = control->peak_rate;
    else if (with_as)
        *rate = session_rate(with_as);
    else
        return false;
    return true;
}

static struct rule_bucket rtcp_bucket(const struct stream *stream, uint32_t media_rate,
                                      uint16_t mtu)
{
    const struct media_end *with_as = end_with(stream, END_HAS_AS);
    const struct media_end *with_rs = end_with(stream, END_HAS_RS);
    const struct media_end *with_rr = end_with(stream, END_HAS_RR);
    uint64_t share_bps = (uint64_t)(with_as ? session_rate(with_as) : media_rate) * 8 / RTCP_SHARE;
    uint64_t senders_bps = with_rs ? with_rs->rs_bps : share_bps / RTCP_SENDER_SHARE;
    uint64_t receivers_bps = with_rr ? with_rr->rr_bps : share_bps - share_bps / RTCP_SENDER_SHARE;
    uint32_t rate = saturate((senders_bps + receivers_bps) / 8);

    /* A rate of zero turns RTCP off (RFC 3556), so not even one packet fits. */
    if (rate == 0)
        return (struct rule_bucket){.depth = 1};
    return (struct rule_bucket){rate, at_least(stream->control.burst_size / RTCP_SHARE, mtu)};
}

static void compile_policer(struct rule *rule, const struct stream *stream, bool rtcp, uint16_t mtu)
{
    const struct stream_control *control = &stream->control;
    uint32_t rate;

    if (!(control->on & CONTROL_POLICE) || !stream_policed_rate(stream, &rate))
        return;
    rule->flags |= RULE_POLICE;
    if (rtcp) {
        rule->sustained = rtcp_bucket(stream, rate, mtu);
        return;
    }
    if (control->given & CONTROL_PEAK_RATE) {
        uint64_t dvt =
            control->given & CONTROL_DELAY_TOLERANCE ? control->delay_tolerance : DEFAULT_DVT;

        rule->peak.rate = control->peak_rate;
        rule->peak.depth = saturate(control->peak_rate * dvt / DVT_PER_SECOND + mtu);
    }
    if (control->given & CONTROL_SUSTAINED_RATE || !(control->given & CONTROL_PEAK_RATE)) {
        rule->sustained.rate = rate;
        rule->sustained.depth = control->given & CONTROL_BURST_SIZE
                                    ? at_least(control->burst_size, 1)
                                    : at_least(rate / DEFAULT_BURSTS_PER_SECOND, mtu);
    }
}

void ingress_compile(struct rule *rule, const struct stream *stream, bool rtcp, uint16_t mtu)
{
    if (bearer_is_tcp(stream->local.bearer))
        rule->flags |= RULE_TCP;
    compile_filter(rule, stream, rtcp);
    compile_policer(rule, stream, rtcp, mtu);
}
