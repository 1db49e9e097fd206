#include "controlplane/call/media/plan.h"

#include "controlplane/call/flows/compiler.h"

/*
 * Microseconds for a second of speech: what `speech-bench costs` finds on the machine of
 * docs/performance.md, and a quarter more. The key media_capacity allows for another machine.
 */
#define COST_OF_A_LEG 200
#define COST_OF_RESAMPLING 400
#define COST_OF_FINDING_TONES 150

static const struct {
    uint32_t decoding;
    uint32_t encoding;
} codec_costs[CODEC_COUNT] = {
    [CODEC_PCMU] = {30, 45},    [CODEC_PCMA] = {30, 45},        [CODEC_G722] = {1150, 1450},
    [CODEC_AMR] = {1200, 5700}, [CODEC_AMR_WB] = {3100, 14600},
};

#define FOR_EACH_PARTY(party, needs)                                                               \
    for (__typeof__(&(needs)->parties[0]) party = (needs)->parties;                                \
         party < (needs)->parties + CONTEXT_MAX_TERMINATIONS; party++)                             \
        if (party->stream)

bool stream_is_audio(const struct stream *stream)
{
    return stream->local.port != 0 && stream->local.media == MEDIA_AUDIO &&
           bearer_is_rtp(stream->local.bearer);
}

static bool is_secure(uint8_t bearer)
{
    return bearer == BEARER_RTP_SAVP || bearer == BEARER_RTP_SAVPF;
}

static bool is_main_format(const struct speech_format *format)
{
    return format->codec != CODEC_EVENTS &&
           !(format->codec == CODEC_OTHER && format->name_hash == COMFORT_NOISE);
}

static const struct speech_format *first_main_format(const struct format_list *list)
{
    FOR_EACH_FORMAT (format, list)
        if (is_main_format(format))
            return format;
    return NULL;
}

static bool has_events(const struct format_list *list)
{
    return formats_find_events(list, 0);
}

static void append_format(struct format_list *list, const struct speech_format *format)
{
    if (list->count < MAX_SPEECH_FORMATS && !formats_find_type(list, format->payload_type))
        list->formats[list->count++] = *format;
}

static void append_all(struct format_list *list, const struct format_list *more)
{
    FOR_EACH_FORMAT (format, more)
        append_format(list, format);
}

static void append_shared(struct format_list *list, const struct format_list *more,
                          const struct format_list *other)
{
    FOR_EACH_FORMAT (format, more)
        if (format->codec == CODEC_EVENTS ? has_events(other) : !!formats_find_match(other, format))
            append_format(list, format);
}

/* A peer sends what we offered to receive and it knows itself. */
static void expect_formats(struct party *party)
{
    const struct description *source = party->local.list.count ? &party->local : &party->remote;

    party->expected.count = 0;
    append_shared(&party->expected, &source->list, &party->remote.list);
    if (!first_main_format(&party->expected)) {
        party->expected.count = 0;
        append_all(&party->expected, &source->list);
    }
    party->is_vague = source->is_vague || !first_main_format(&party->expected);
}

static void read_requests(struct party *party)
{
    struct saved_termination saved;

    if (party->termination->extras[FEATURE_MEDIA].size == 0)
        return;
    saved_termination_of(party->termination, &saved);
    party->alert_loss = saved.events.alert_loss;
    for (unsigned i = 0; i < DIGIT_EVENT_COUNT; i++)
        party->watches_digits |= saved.events.digits[i] != 0;
    if (saved.events.digit_stream != 0 && saved.events.digit_stream != party->stream->head.id)
        party->watches_digits = false;
    for (unsigned i = 0;
         saved.signal_stream == party->stream->head.id && i < saved.signal.step_count; i++)
        party->signal_directions |= saved.signal.steps[i].directions;
}

static void gather(struct party *party, const struct profile *profile,
                   const struct termination *termination, uint16_t stream_id)
{
    const struct stream *stream =
        termination->head.id ? termination_find_stream(termination, stream_id) : NULL;

    party->stream = stream && stream->local.port != 0 ? stream : NULL;
    if (!party->stream)
        return;
    party->termination = termination;
    describe_local(stream, &party->local);
    describe_remote(stream, &party->remote);
    expect_formats(party);

    bool secure = is_secure(stream->local.bearer) || is_secure(stream->remote.bearer);
    bool keyed = profile->ends_srtp && (party->local.has_keys || party->remote.has_keys);
    party->is_readable =
        stream_is_audio(stream) && (!secure || keyed) &&
        (stream->remote.bearer == BEARER_NONE || bearer_is_rtp(stream->remote.bearer));
    memset(party->treatments, TREAT_RELAY, sizeof(party->treatments));
    party->ecn = 0;
    party->flags = 0;
    party->watches_digits = false;
    party->alert_loss = 0;
    party->signal_directions = 0;
    read_requests(party);
}

static uint8_t first_given(uint8_t a, uint8_t b, uint8_t c)
{
    return a ? a : b ? b : c;
}

/* Local is about what comes in and Remote about what goes out, and so is a mode in them. */
static uint16_t ecn_of(const struct party *party)
{
    const struct stream_control *control = &party->stream->control;
    const struct description *local = &party->local;
    const struct description *remote = &party->remote;

    if (!(control->on & CONTROL_ECN) && !local->ecn_enabled && !remote->ecn_enabled)
        return 0;

    struct ecn_properties own = saved_stream_of(party->stream).ecn;
    uint8_t method = first_given(remote->ecn.method, local->ecn.method, own.method);
    uint8_t mark = first_given(remote->ecn.mark, local->ecn.mark, own.mark);
    bool sets = first_given(remote->ecn.mode, own.mode, 0) != H248_ECNROUS_MODE_READONLY &&
                remote->peer_ecn_mode != H248_ECNROUS_MODE_SETONLY;
    bool reads = first_given(local->ecn.mode, own.mode, 0) != H248_ECNROUS_MODE_SETONLY &&
                 remote->peer_ecn_mode != H248_ECNROUS_MODE_READONLY;
    bool sender_driven = first_given(local->ecn.response, remote->ecn.response, own.response) ==
                         H248_ECNROUS_CRM_SDCC;

    if (method == H248_ECNROUS_INITMETHOD_INACTIVE)
        return 0;
    return ECN_ENDPOINT | (sets ? ECN_SETS : 0) | (reads ? ECN_READS : 0) |
           (method == H248_ECNROUS_INITMETHOD_RTP ? ECN_PROBES : 0) |
           (sender_driven ? ECN_SENDER_DRIVEN : 0) |
           (local->ecn_feedback || remote->ecn_feedback ? ECN_FEEDBACK : 0) |
           (local->ecn_summary || remote->ecn_summary ? ECN_SUMMARY : 0) |
           (mark == H248_ECNROUS_ECTMARK_1 ? ECN_MARKS_ONE : 0) |
           (mark == H248_ECNROUS_ECTMARK_RANDOM ? ECN_MARKS_RANDOM : 0);
}

static const struct speech_format *first_shared(const struct party *from, const struct party *to)
{
    FOR_EACH_FORMAT (format, &from->expected)
        if (is_main_format(format) && formats_find_match(&to->remote.list, format))
            return format;
    return NULL;
}

static bool needs_mending(const struct party *from, const struct party *to)
{
    FOR_EACH_FORMAT (format, &from->expected) {
        const struct speech_format *match = formats_find_match(&to->remote.list, format);

        if (!match && format->codec == CODEC_EVENTS)
            match = formats_find_events(&to->remote.list, format->clock_rate);
        if (match && (match->payload_type != format->payload_type ||
                      match->octet_aligned != format->octet_aligned))
            return true;
    }
    return false;
}

/* False if the two share no codec, and we cannot transcode either. */
static bool choose_treatment(const struct profile *profile, struct party *from, struct party *to,
                             bool readable, uint8_t *treatment)
{
    if (!stream_is_audio(from->stream) || !stream_is_audio(to->stream) || from->is_vague ||
        to->remote.is_vague || !first_main_format(&to->remote.list))
        return true;

    const struct speech_format *shared = first_shared(from, to);
    bool events_differ = has_events(&from->expected) != has_events(&to->remote.list);
    if (!readable)
        return shared;
    if (!shared &&
        (!formats_first_speech(&from->expected) || !formats_first_speech(&to->remote.list)))
        return false;

    /* DTMF is not worth a second pass through AMR, which carries tones badly in any case. */
    if (!shared)
        *treatment = TREAT_TRANSCODE;
    else if (events_differ && profile->packages[H248_PACKAGE_DD] &&
             codec_is_speech(shared->codec) && !codec_is_amr(shared->codec))
        *treatment = TREAT_DECODE_ALL;
    else if (needs_mending(from, to))
        *treatment = TREAT_MEND;
    if (*treatment >= TREAT_TRANSCODE && events_differ && !has_events(&from->expected))
        from->flags |= SPEECH_FINDS_TONES | SPEECH_CONVERTS_TONES;
    return true;
}

static bool choose_treatments(const struct profile *profile, const struct context *context,
                              struct stream_needs *needs, struct refusal *refusal)
{
    bool possible = true;

    FOR_EACH_PARTY (to, needs) {
        FOR_EACH_PARTY (from, needs) {
            uint8_t *treatment = &to->treatments[from - needs->parties];

            if (from == to || !terminations_connected(context, from->termination, to->termination))
                continue;
            if (!choose_treatment(profile, from, to, needs->all_readable, treatment) &&
                profile->refuses_codec_mismatch)
                possible =
                    refuse(refusal, H248_ERROR_UNKNOWN_VALUE,
                           "stream %u: payload type %u cannot be transcoded into %u",
                           to->stream->head.id, first_main_format(&from->expected)->payload_type,
                           first_main_format(&to->remote.list)->payload_type);
            needs->needs_worker |= *treatment != TREAT_RELAY;
        }
    }
    return possible;
}

static bool hears_digits_in_sound(const struct party *party)
{
    const struct speech_format *speech = formats_first_speech(&party->expected);

    return party->watches_digits && speech &&
           !(codec_is_amr(speech->codec) && has_events(&party->expected));
}

bool needs_of_stream(const struct profile *profile, const struct context *context,
                     uint16_t stream_id, struct stream_needs *needs, struct refusal *refusal)
{
    needs->needs_worker = false;
    needs->all_readable = true;
    for (unsigned place = 0; place < CONTEXT_MAX_TERMINATIONS; place++)
        gather(&needs->parties[place], profile, &context->terminations[place], stream_id);
    FOR_EACH_PARTY (party, needs)
        needs->all_readable &= party->is_readable;

    bool possible = choose_treatments(profile, context, needs, refusal);
    FOR_EACH_PARTY (party, needs) {
        uint16_t ecn = ecn_of(party);

        if (ecn && !party->is_readable)
            possible =
                refuse(refusal, H248_ERROR_UNKNOWN_VALUE,
                       "ecnrous/initmethod must be inactive for %s over %s: the ECN endpoint "
                       "is for audio that the gateway can read, and sends no TMMBR",
                       media_type_name(party->stream->local.media),
                       bearer_name(party->stream->local.bearer));
        if (!needs->all_readable)
            continue;
        party->ecn = ecn;
        if (hears_digits_in_sound(party))
            party->flags |= SPEECH_FINDS_TONES;
        needs->needs_worker |=
            ecn || party->watches_digits || party->alert_loss || party->signal_directions;
    }
    return possible;
}

/* The peer's first choice among what was agreed comes first. */
static void list_sent(const struct party *party, struct format_list *sent)
{
    sent->count = 0;
    append_shared(sent, &party->remote.list, &party->local.list);
    append_all(sent, party->remote.list.count ? &party->remote.list : &party->local.list);
}

static uint32_t cost_of_decoding(const struct party *party)
{
    uint32_t highest = 0;

    FOR_EACH_FORMAT (format, &party->expected)
        if (codec_costs[format->codec].decoding > highest)
            highest = codec_costs[format->codec].decoding;
    return highest;
}

uint32_t needs_cost(const struct stream_needs *needs, unsigned place)
{
    const struct party *party = &needs->parties[place];
    bool decodes = party->flags & SPEECH_FINDS_TONES;
    bool encodes = party->signal_directions & SIGNAL_OUTWARD;
    bool resamples = false;
    struct format_list sent;

    list_sent(party, &sent);

    uint8_t codec = formats_first_speech(&sent) ? formats_first_speech(&sent)->codec : CODEC_OTHER;
    FOR_EACH_PARTY (other, needs) {
        bool transcoded = party->treatments[other - needs->parties] >= TREAT_TRANSCODE;

        decodes |= other->treatments[place] >= TREAT_TRANSCODE;
        encodes |= transcoded || (other != party && other->signal_directions & SIGNAL_INWARD);
        FOR_EACH_FORMAT (format, &other->expected)
            resamples |= transcoded && codec_is_speech(format->codec) &&
                         codec_sample_rate(format->codec) != codec_sample_rate(codec);
    }
    return COST_OF_A_LEG + (decodes ? cost_of_decoding(party) : 0) +
           (encodes ? codec_costs[codec].encoding : 0) + (resamples ? COST_OF_RESAMPLING : 0) +
           (party->flags & SPEECH_FINDS_TONES ? COST_OF_FINDING_TONES : 0);
}

static struct digit_watch watch_of(const struct saved_events *events)
{
    const uint16_t *digits = events->digits;
    uint16_t stopping[DIGIT_EVENT_COUNT];

    for (unsigned i = 0; i < DIGIT_EVENT_COUNT; i++)
        stopping[i] = digits[i] & ~events->keep_active[i];
    return (struct digit_watch){
        .starts = digits[DIGIT_EVENT_START],
        .ends = digits[DIGIT_EVENT_END] | digits[DIGIT_EVENT_NAMED],
        .long_ones = digits[DIGIT_EVENT_LONG],
        .stop_at_start = stopping[DIGIT_EVENT_START],
        .stop_at_end = stopping[DIGIT_EVENT_END] | stopping[DIGIT_EVENT_NAMED],
        .stop_when_long = stopping[DIGIT_EVENT_LONG],
        .long_ms = events->long_ms,
    };
}

static bool forbids_rtcp(const struct media_end *end)
{
    return end->bits & END_HAS_RS && end->bits & END_HAS_RR && end->rs_bps == 0 && end->rr_bps == 0;
}

void needs_compile(const struct stream_needs *needs, unsigned place,
                   const struct media_config *config, struct speech_plan *plan)
{
    const struct party *party = &needs->parties[place];
    const struct stream *stream = party->stream;
    struct saved_stream own = saved_stream_of(stream);
    struct saved_termination saved;

    memset(plan, 0, sizeof(*plan));
    plan->termination_id = party->termination->head.id;
    plan->flags =
        party->flags | (config->silence_suppression ? SPEECH_SUPPRESSES_SILENCE : 0) |
        (forbids_rtcp(&stream->local) || forbids_rtcp(&stream->remote) ? SPEECH_NO_RTCP : 0) |
        (party->remote.takes_app_cmr ? SPEECH_SENDS_APP_CMR : 0);
    plan->linger_serial = own.linger_serial;
    plan->ecn = party->ecn;
    plan->alert_loss = party->alert_loss;
    plan->packet_ms = party->remote.packet_ms;
    plan->max_packet_ms = party->remote.max_packet_ms;
    plan->max_redundancy_ms = party->local.max_redundancy_ms;
    plan->jitter_ms = own.has_jitter_ms ? own.jitter_ms : (uint16_t)config->jitter_buffer_ms;
    memcpy(plan->treatments, party->treatments, sizeof(plan->treatments));

    /* Some peers send with the numbers of their own description. */
    append_all(&plan->received, &party->expected);
    append_all(&plan->received, &party->local.list);
    append_all(&plan->received, &party->remote.list);
    list_sent(party, &plan->sent);

    saved_termination_of(party->termination, &saved);
    if (party->watches_digits)
        plan->digits = watch_of(&saved.events);
    if (saved.signal_stream == stream->head.id)
        plan->signal = saved.signal;
}
