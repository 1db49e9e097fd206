/* The Audit descriptor, on a termination other than ROOT. */
#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/commands/local_control.h"
#include "controlplane/call/features.h"
#include "controlplane/call/statistics.h"
#include "controlplane/h248/build.h"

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

static bool check_audited_state(struct change *change, const struct h248_termination_state *state)
{
    H248_EACH (property, state->properties)
        if (profile_check_name(change->gateway->profile, &property->name, H248_PROPERTY) !=
                H248_OK ||
            !feature_with(property->name.package))
            return refuse_name(&change->refusal, H248_ERROR_NO_SUCH_AUDITED_ITEM, &property->name);
    return state->service_state == H248_STATE_ABSENT ||
           state->service_state == H248_STATE_AUDITED ||
           refuse(&change->refusal, H248_ERROR_NOT_IMPLEMENTED, "selection in an audit");
}

/* An item that names part of a descriptor is answered with all of it. Only the state comes alone.
 */
static bool read_item(struct change *change, const struct h248_audit_item *item, unsigned *tokens,
                      bool *state)
{
    if (item->kind == H248_AUDIT_MEDIA) {
        *state |= item->media->state != NULL;
        if (item->media->streams || (item->media->state && item->media->state->properties))
            *tokens |= H248_AUDIT_MEDIA;
        return !item->media->state || check_audited_state(change, item->media->state);
    }
    if (item->kind == H248_AUDIT_STATISTICS && item->statistics->list &&
        !statistics_check(change, item->statistics->list))
        return false;
    *tokens |= item->kind;
    return item->kind & (H248_AUDIT_EVENTS | H248_AUDIT_SIGNALS | H248_AUDIT_STATISTICS) ||
           refuse(&change->refusal, H248_ERROR_NO_SUCH_AUDITED_ITEM,
                  "a termination has only Media, Events, Signals and Statistics");
}

static unsigned filled_descriptors(const struct h248_command *reply)
{
    return H248_AUDIT_MEDIA | (reply->events ? H248_AUDIT_EVENTS : 0) |
           (reply->signals ? H248_AUDIT_SIGNALS : 0) |
           (reply->statistics ? H248_AUDIT_STATISTICS : 0);
}

bool audit_termination(struct change *change, const struct termination *termination,
                       const struct h248_audit *audit, struct h248_command *reply)
{
    unsigned tokens = audit->tokens;
    bool state = tokens & H248_AUDIT_MEDIA;

    if (tokens & H248_AUDIT_PACKAGES)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_DESCRIPTOR,
                      "Packages is audited on ROOT");
    H248_EACH (item, audit->items)
        if (!read_item(change, item, &tokens, &state))
            return false;

    if (state)
        report_state(realm_of(change->calls, termination), change->arena, reply);
    if (tokens & H248_AUDIT_MEDIA)
        report_streams(change, termination, change->arena, reply);
    if (tokens & H248_AUDIT_EVENTS)
        events_report(change->arena, &termination->events, reply);
    features_audit(change, termination, tokens, reply);
    reply->empty_descriptors |= tokens & ~filled_descriptors(reply);
    return true;
}
