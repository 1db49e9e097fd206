#include "controlplane/call/features.h"

static const struct feature *const features[CALL_FEATURE_COUNT] = {
    [FEATURE_EDGE] = &edge_feature,
    [FEATURE_MEDIA] = &media_feature,
    [FEATURE_STATISTICS] = &statistics_feature,
    [FEATURE_MGCINFO] = &mgcinfo_feature,
};

#define CALL_EACH(hook, ...)                                                                       \
    do {                                                                                           \
        for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++)                                          \
            if (features[i]->hook)                                                                 \
                features[i]->hook(__VA_ARGS__);                                                    \
    } while (0)

const struct feature *feature_with(enum h248_package_id package)
{
    for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++)
        if (features[i]->packages & PACKAGE_BIT(package))
            return features[i];
    return NULL;
}

void features_refresh(struct change *change)
{
    CALL_EACH(refresh, change);
}

void features_reset_control(struct change *change, struct stream *stream)
{
    CALL_EACH(reset_control, change, stream);
}

bool features_apply_property(struct change *change, struct termination *termination,
                             struct stream *stream, const struct h248_parameter *property)
{
    const struct feature *feature = feature_with(property->name.package);

    if (!feature || !feature->apply_property)
        return refuse_name(&change->refusal, H248_ERROR_UNKNOWN_PROPERTY, &property->name);
    return feature->apply_property(change, termination, stream, property);
}

bool features_apply_sdp(struct change *change, struct termination *termination,
                        struct stream *stream, struct h248_text *local_answer)
{
    for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++) {
        if (features[i]->apply_sdp &&
            !features[i]->apply_sdp(change, termination, stream, local_answer))
            return false;
        if (local_answer && !local_answer->data)
            return refuse_for_memory(&change->refusal);
        if (local_answer) {
            stream->local_sdp = local_answer->data;
            stream->head.local_sdp_length = (uint32_t)local_answer->length;
        }
    }
    return true;
}

void features_reset_events(struct change *change, struct termination *termination)
{
    CALL_EACH(reset_events, change, termination);
}

bool features_apply_signals(struct change *change, struct termination *termination,
                            const struct h248_signals *signals)
{
    for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++)
        if (features[i]->apply_signals && !features[i]->apply_signals(change, termination, signals))
            return false;
    return true;
}

bool features_settle(struct change *change)
{
    struct context *context = &change->context;

    for (unsigned i = 0; i < CALL_FEATURE_COUNT; i++)
        if (features[i]->settle && !features[i]->settle(change))
            return false;
    FOR_EACH_TERMINATION (termination, context)
        FOR_EACH_STREAM (stream, termination)
            if (stream->local.port != 0 && context_has_session(context, stream->head.id))
                stream->head.has_leg_state = true;
    return true;
}

void features_compile_leg(const struct calls *calls, const struct context *context,
                          const struct termination *termination, const struct stream *stream,
                          struct leg *leg)
{
    CALL_EACH(compile_leg, calls, context, termination, stream, leg);
}

void features_compile_rule(const struct leg *leg, const struct stream *stream, struct rule *rule)
{
    CALL_EACH(compile_rule, leg, stream, rule);
}

void features_audit(struct change *change, const struct termination *termination, unsigned tokens,
                    struct h248_command *reply)
{
    CALL_EACH(audit, change, termination, tokens, reply);
}

unsigned features_observe(struct change *change, struct termination *termination,
                          struct leg_event *event)
{
    if (event->feature >= FEATURE_COUNT || !features[event->feature]->observe)
        return OBSERVED_NOTHING;
    return features[event->feature]->observe(change, termination, event);
}

void features_report_event(struct h248_arena *arena, const struct termination *termination,
                           const struct leg_event *event, struct h248_command *notify)
{
    features[event->feature]->report_event(arena, termination, event, notify);
}

bool extra_read(const struct extra *extra, void *data, size_t size)
{
    size_t saved = extra->size < size ? extra->size : size;

    if (saved > 0)
        memcpy(data, extra->data, saved);
    memset((char *)data + saved, 0, size - saved);
    return saved > 0;
}

bool extra_write(struct change *change, struct extra *extra, const void *data, size_t size)
{
    size_t offset = (uintptr_t)extra->data - (uintptr_t)change->room;

    if (size == 0) {
        *extra = (struct extra){0};
        return true;
    }
    /* What this change has written before is overwritten, so that repeated edits take no room. */
    if (offset >= change->room_used || size > extra->size) {
        if (size > CHANGE_ROOM - change->room_used)
            return refuse(&change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
                          "the call has too much to save");
        offset = change->room_used;
        change->room_used += size;
    }
    memmove(change->room + offset, data, size);
    *extra = (struct extra){change->room + offset, (uint16_t)size};
    return true;
}

const struct leg_state *feature_leg_state(const struct calls *calls,
                                          const struct termination *termination,
                                          const struct stream *stream)
{
    struct flow_view view;

    if (!inspect_flow(calls, termination, stream, false, &view) || view.detail->leg_state == 0)
        return NULL;
    return &calls->tables->leg_states[view.detail->leg_state];
}
