#include "controlplane/manage/speech_view.h"

#include "controlplane/call/media/plan.h"
#include "controlplane/manage/fields.h"

static const char *work_of(const struct speech_plan *plan, uint8_t flags)
{
    uint8_t treatment = TREAT_RELAY;

    for (unsigned i = 0; i < SESSION_MAX_LEGS; i++)
        if (plan->treatments[i] > treatment)
            treatment = plan->treatments[i];
    if (flags & MEDIA_LINGERS)
        return "renumbered";
    return treatment >= TREAT_TRANSCODE ? "transcoded"
           : treatment == TREAT_MEND    ? "mended"
                                        : "passed";
}

static void put_signal(json_t *view, const struct signal_program *program,
                       const struct signal_progress *progress)
{
    uint32_t step = progress->serial == program->serial ? progress->step : 0;
    char text[64] = "";

    if (step < program->step_count && step < SIGNAL_MAX_STEPS)
        h248_name_format(
            &(struct h248_name){program->steps[step].item, program->steps[step].package}, text,
            sizeof(text));
    put_text(view, "signal", text);
}

json_t *view_speech(const struct calls *calls, const struct termination *termination,
                    const struct stream *stream)
{
    uint8_t flags = saved_stream_of(stream).flags;
    struct speech_plan plan;
    struct flow_view flow;

    if (flags == 0 || !inspect_flow(calls, termination, stream, false, &flow) ||
        flow.detail->leg_state == 0 ||
        !speech_plan_read(calls->config->run_dir, flow.detail->leg_state, &plan))
        return json_null();

    struct leg_media_state state = calls->tables->leg_states[flow.detail->leg_state].media;
    const struct media_figures *figures = &state.figures;
    bool encodes_amr = codec_is_amr(figures->sent_codec) && state.numbering.diverged &&
                       !state.numbering.offset_known;
    json_t *view = json_object();

    put_text(view, "sent_as", work_of(&plan, flags));
    put_text(view, "sent_codec", state.numbering.packets ? codec_name(figures->sent_codec) : NULL);
    put(view, "sent_mode", encodes_amr ? json_integer(figures->sent_mode) : json_null());
    put_signal(view, &plan.signal, &state.signal);
    put_text(view, "received_codec",
             figures->received ? codec_name(figures->received_codec) : NULL);
    put_number(view, "lost", figures->lost > 0 ? (uint64_t)figures->lost : 0);
    put_number(view, "concealed_ms", figures->concealed_ms);
    put_number(view, "jitter_ms",
               figures->clock_rate ? (uint64_t)figures->jitter * 1000 / figures->clock_rate : 0);
    put(view, "round_trip_ms",
        figures->round_trip_us ? json_integer(figures->round_trip_us / 1000) : json_null());
    put_text(view, "ecn",
             !(plan.ecn & ECN_ENDPOINT)         ? NULL
             : figures->ecn_phase == ECN_FAILED ? "failed"
                                                : "on");
    put_number(view, "congestion_marks", figures->congestion_marks);
    return view;
}
