/* Transcoding, DTMF, tones, announcements and the ECN endpoint, as a feature of the call layer. */
#include <errno.h>

#include "controlplane/call/media/choice.h"
#include "controlplane/call/media/events.h"
#include "controlplane/call/media/plan.h"
#include "controlplane/call/media/signals.h"
#include "controlplane/h248/build.h"

#define MAX_JITTER_MS 1000

static void reset_control(struct change *change, struct stream *stream)
{
    struct saved_stream saved = saved_stream_of(stream);

    saved = (struct saved_stream){.linger_serial = saved.linger_serial, .flags = saved.flags};
    save_stream(change, stream, &saved);
}

static bool apply_property(struct change *change, struct termination *termination,
                           struct stream *stream, const struct h248_parameter *property)
{
    const struct h248_value *value = h248_single_value(property);

    (void)termination;
    if (!stream)
        return refuse_name(&change->refusal, H248_ERROR_ILLEGAL_PROPERTY, &property->name);

    struct saved_stream saved = saved_stream_of(stream);
    if (value && property->name.item == H248_NT_JIT) {
        /* It is a ceiling, so a lower one keeps to it too. */
        saved.jitter_ms = (uint16_t)(value->number < MAX_JITTER_MS ? value->number : MAX_JITTER_MS);
        saved.has_jitter_ms = true;
    } else if (!value || !ecn_property_set(&saved.ecn, property->name.item, value->number)) {
        return refuse_value(&change->refusal, H248_ERROR_UNKNOWN_VALUE, property);
    }
    return save_stream(change, stream, &saved);
}

static bool check_ecn_items(struct change *change, const struct stream *stream)
{
    struct description local;
    struct description remote;

    describe_local(stream, &local);
    describe_remote(stream, &remote);

    struct h248_text bad = local.bad_line.data ? local.bad_line : remote.bad_line;
    return !bad.data ||
           refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "bad value in %.*s", H248_PRINT(bad));
}

static bool apply_sdp(struct change *change, struct termination *termination, struct stream *stream,
                      struct h248_text *local_answer)
{
    if (local_answer && stream_is_audio(stream) && change->gateway->profile->refuses_codec_mismatch)
        choose_formats(change, termination, stream, local_answer);
    return !((stream->local.bits | stream->remote.bits) & END_HAS_ECN_ITEMS) ||
           check_ecn_items(change, stream);
}

/* True for most streams of plain calls, whose SDP then need not be read again. */
static bool is_plainly_relayed(const struct context *context, uint16_t id)
{
    unsigned audio_streams = 0;

    FOR_EACH_TERMINATION (termination, context) {
        const struct stream *stream = termination_find_stream(termination, id);

        if (!stream)
            continue;
        if (termination->extras[FEATURE_MEDIA].size || stream->extras[FEATURE_MEDIA].size ||
            stream->head.worker_cost[FEATURE_MEDIA] || stream->control.on & CONTROL_ECN ||
            (stream->local.bits | stream->remote.bits) & END_HAS_ECN_ITEMS)
            return false;
        audio_streams += stream_is_audio(stream);
    }
    return audio_streams < 2;
}

static bool settle_party(struct change *change, const struct stream_needs *needs, unsigned place,
                         struct stream *stream)
{
    struct saved_stream saved = saved_stream_of(stream);
    uint8_t before = saved.flags;

    if (!needs->parties[place].stream || !needs->all_readable) {
        saved.flags = 0;
    } else if (needs->needs_worker) {
        saved.flags = MEDIA_NEEDED;
    } else if (saved.flags == MEDIA_NEEDED) {
        saved.flags = MEDIA_LINGERS;
        saved.linger_serial++;
    }
    stream->head.worker_cost[FEATURE_MEDIA] = saved.flags ? needs_cost(needs, place) : 0;
    return saved.flags == before || save_stream(change, stream, &saved);
}

static bool settle_stream(struct change *change, uint16_t id)
{
    struct context *context = &change->context;
    struct stream_needs needs;

    if (!needs_of_stream(change->gateway->profile, context, id, &needs, &change->refusal))
        return false;
    FOR_EACH_TERMINATION (termination, context)
        FOR_EACH_STREAM (stream, termination)
            if (stream->head.id == id &&
                !settle_party(change, &needs, context_place_of(context, termination), stream))
                return false;
    return true;
}

static bool is_first_with(const struct context *context, const struct termination *termination,
                          uint16_t id)
{
    FOR_EACH_TERMINATION (other, context)
        if (termination_find_stream(other, id))
            return other == termination;
    return false;
}

static bool settle(struct change *change)
{
    const struct context *context = &change->context;

    FOR_EACH_TERMINATION (termination, context)
        FOR_EACH_STREAM (stream, termination)
            if (is_first_with(context, termination, stream->head.id) &&
                !is_plainly_relayed(context, stream->head.id) &&
                !settle_stream(change, stream->head.id))
                return false;
    return true;
}

static bool is_processed(const struct context *context, uint16_t id)
{
    FOR_EACH_TERMINATION (termination, context) {
        const struct stream *stream = termination_find_stream(termination, id);

        if (stream && stream->head.worker_cost[FEATURE_MEDIA] != 0)
            return true;
    }
    return false;
}

static bool has_been_relayed_to(const struct calls *calls, const struct stream_needs *needs,
                                unsigned place)
{
    for (unsigned other = 0; other < CONTEXT_MAX_TERMINATIONS; other++) {
        const struct party *party = &needs->parties[other];
        struct flow_view view;

        if (other != place && party->stream &&
            inspect_flow(calls, party->termination, party->stream, false, &view) &&
            view.flow->packets > 0)
            return true;
    }
    return false;
}

static void compile_leg(const struct calls *calls, const struct context *context,
                        const struct termination *termination, const struct stream *stream,
                        struct leg *leg)
{
    const struct controller_config *controller;
    unsigned place = context_place_of(context, termination);
    struct stream_needs needs;
    struct speech_plan plan;
    struct refusal settled_before;

    if (!is_processed(context, stream->head.id) ||
        !(controller = inspect_controller_of(calls, context)))
        return;
    needs_of_stream(profile_named(controller->profile), context, stream->head.id, &needs,
                    &settled_before);
    needs_compile(&needs, place, &calls->config->media, &plan);
    if (has_been_relayed_to(calls, &needs, place))
        plan.flags |= SPEECH_WAS_RELAYED;
    leg->media.flags = saved_stream_of(stream).flags;
    leg->media.plan_digest = speech_plan_write(calls->config->run_dir, leg->state, &plan);
    if (leg->media.plan_digest == 0)
        log_limited(LOG_LEVEL_ERROR, "the speech plan of context %u cannot be written to %s: %s",
                    context->head.id, calls->config->run_dir, strerror(errno));
}

static void report_properties(struct h248_arena *arena, const struct stream *stream,
                              struct h248_command *reply)
{
    struct saved_stream saved = saved_stream_of(stream);
    const struct {
        enum h248_item_id item;
        bool given;
        int64_t value;
    } properties[] = {
        {H248_NT_JIT, saved.has_jitter_ms, saved.jitter_ms},
        {H248_ECNROUS_CRM, saved.ecn.response, saved.ecn.response},
        {H248_ECNROUS_INITMETHOD, saved.ecn.method, saved.ecn.method},
        {H248_ECNROUS_MODE, saved.ecn.mode, saved.ecn.mode},
        {H248_ECNROUS_ECTMARK, saved.ecn.mark, saved.ecn.mark},
    };

    for (size_t i = 0; i < ARRAY_SIZE(properties); i++) {
        struct h248_local_control *control =
            properties[i].given
                ? h248_control_of(arena, h248_stream_of(arena, reply, stream->head.id))
                : NULL;

        if (control)
            h248_add_number(arena, &control->properties, properties[i].item, properties[i].value);
    }
}

/* Only a worker looks into RTP, so a stream that has never had one has none of these. */
static void report_statistics(struct change *change, const struct termination *termination,
                              struct h248_command *reply)
{
    FOR_EACH_STREAM (stream, termination) {
        const struct leg_state *state = feature_leg_state(change->calls, termination, stream);

        if (!state || state->media.figures.received == 0)
            continue;

        struct media_figures figures = state->media.figures;
        struct h248_statistics *statistics = h248_statistics_of(change->arena, reply);
        struct h248_parameter **list = H248_IN(statistics, list);
        double loss = figures.interval_lost < figures.interval_expected
                          ? (double)figures.interval_lost / figures.interval_expected
                          : figures.interval_lost > 0;
        h248_add_number(change->arena, list, H248_RTP_PL, (int64_t)(100 * loss * 0x1p32));
        h248_add_number(change->arena, list, H248_RTP_JIT, figures.jitter);
        if (figures.round_trip_us != 0)
            h248_add_number(
                change->arena, list, H248_RTP_DELAY,
                (int64_t)((uint64_t)figures.round_trip_us / 2 * figures.clock_rate / 1000000));
        return;
    }
}

static void audit(struct change *change, const struct termination *termination, unsigned tokens,
                  struct h248_command *reply)
{
    struct saved_termination saved;

    if (tokens & H248_AUDIT_MEDIA)
        FOR_EACH_STREAM (stream, termination)
            report_properties(change->arena, stream, reply);
    if (tokens & H248_AUDIT_STATISTICS && change->gateway->profile->packages[H248_PACKAGE_RTP])
        report_statistics(change, termination, reply);
    if (termination->extras[FEATURE_MEDIA].size == 0)
        return;
    saved_termination_of(termination, &saved);
    if (tokens & H248_AUDIT_EVENTS)
        media_report_requested(change->arena, termination, &saved.events, reply);
    if (tokens & H248_AUDIT_SIGNALS)
        media_report_signals(change->arena, &saved.signal, reply);
}

const struct feature media_feature = {
    .packages = PACKAGE_BIT(H248_PACKAGE_G) | PACKAGE_BIT(H248_PACKAGE_ECNROUS) |
                PACKAGE_BIT(H248_PACKAGE_NT) | PACKAGE_BIT(H248_PACKAGE_RTP) |
                PACKAGE_BIT(H248_PACKAGE_DD) | PACKAGE_BIT(H248_PACKAGE_DG) |
                PACKAGE_BIT(H248_PACKAGE_CG) | PACKAGE_BIT(H248_PACKAGE_BCG) |
                PACKAGE_BIT(H248_PACKAGE_XCG) | PACKAGE_BIT(H248_PACKAGE_SRVTN) |
                PACKAGE_BIT(H248_PACKAGE_AN),
    .reset_control = reset_control,
    .apply_property = apply_property,
    .apply_sdp = apply_sdp,
    .reset_events = media_reset_events,
    .apply_event = media_apply_event,
    .apply_signals = media_apply_signals,
    .settle = settle,
    .compile_leg = compile_leg,
    .observe = media_observe,
    .report_event = media_report_event,
    .audit = audit,
};
