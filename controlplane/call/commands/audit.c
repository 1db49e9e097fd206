/* The Audit descriptor, on a termination other than ROOT. */
#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/commands/local_control.h"
#include "controlplane/h248/build.h"

/* These are always empty here, which an audit may be told. */
#define EMPTY_DESCRIPTORS                                                                          \
    (H248_AUDIT_MUX | H248_AUDIT_MODEM | H248_AUDIT_SIGNALS | H248_AUDIT_DIGIT_MAP |               \
     H248_AUDIT_STATISTICS | H248_AUDIT_OBSERVED_EVENTS | H248_AUDIT_EVENT_BUFFER)

static void report_state(const struct realm *realm, struct h248_arena *arena,
                         struct h248_command *reply)
{
    struct h248_termination_state *state = h248_state_of(arena, reply);

    if (state)
        state->service_state =
            realm->load.out_of_service ? H248_STATE_OUT_OF_SERVICE : H248_STATE_IN_SERVICE;
}

static struct h248_sdp *report_sdp(struct h248_arena *arena, const char *text, uint32_t length)
{
    /* Copied, so that the reply does not depend on when the record is freed. */
    return length == 0
               ? NULL
               : h248_make_sdp(arena, h248_arena_copy(arena, (struct h248_text){text, length}));
}

static void report_streams(const struct change *change, const struct termination *termination,
                           struct h248_arena *arena, struct h248_command *reply)
{
    const struct realm *realm = realm_of(change->calls, termination);

    FOR_EACH_STREAM (stream, termination) {
        struct h248_stream *reported = h248_stream_of(arena, reply, stream->head.id);
        struct h248_local_control *control = h248_control_of(arena, reported);

        if (!control)
            return;
        if (control->mode != H248_MODE_ABSENT)
            continue;
        local_control_report(arena, change->gateway->config, &stream->control, control);
        h248_add_string(arena, &control->properties, H248_IPDC_REALM,
                        h248_text_of(realm->config->name));
        reported->local = report_sdp(arena, stream->local_sdp, stream->head.local_sdp_length);
        reported->remote = report_sdp(arena, stream->remote_sdp, stream->head.remote_sdp_length);
    }
}

/* An item that names part of a stream or of Events is answered with the whole descriptor. */
static bool audit_item(struct change *change, const struct termination *termination,
                       const struct h248_audit_item *item, struct h248_arena *arena,
                       struct h248_command *reply)
{
    if (item->kind == H248_AUDIT_EVENTS) {
        if (!reply->events)
            events_report(arena, &termination->events, reply);
        return true;
    }
    if (item->kind != H248_AUDIT_MEDIA)
        return refuse(&change->refusal, H248_ERROR_NO_SUCH_AUDITED_ITEM,
                      "a termination has only Media and Events");

    const struct h248_termination_state *state = item->media->state;
    if (state && state->properties)
        return refuse_name(&change->refusal, H248_ERROR_NO_SUCH_AUDITED_ITEM,
                           &state->properties->name);
    if (state && state->service_state != H248_STATE_ABSENT &&
        state->service_state != H248_STATE_AUDITED)
        return refuse(&change->refusal, H248_ERROR_NOT_IMPLEMENTED, "selection in an audit");
    if (state)
        report_state(realm_of(change->calls, termination), arena, reply);
    if (item->media->streams)
        report_streams(change, termination, arena, reply);
    return true;
}

bool audit_termination(struct change *change, const struct termination *termination,
                       const struct h248_audit *audit, struct h248_arena *arena,
                       struct h248_command *reply)
{
    if (audit->tokens & H248_AUDIT_PACKAGES)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_DESCRIPTOR,
                      "Packages is audited on ROOT");
    reply->empty_descriptors |= audit->tokens & EMPTY_DESCRIPTORS;
    if (audit->tokens & H248_AUDIT_MEDIA) {
        report_state(realm_of(change->calls, termination), arena, reply);
        report_streams(change, termination, arena, reply);
    }
    if (audit->tokens & H248_AUDIT_EVENTS)
        events_report(arena, &termination->events, reply);
    H248_EACH (item, audit->items)
        if (!audit_item(change, termination, item, arena, reply))
            return false;
    return true;
}
