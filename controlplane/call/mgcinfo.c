/* H.248.45: a few octets that a controller leaves with a termination, to find in an audit. */
#include "controlplane/call/feature.h"
#include "controlplane/h248/build.h"

/* TS 29.332 and TS 29.333 both set this limit. */
#define MAX_OCTETS 32

static void reset_control(struct change *change, struct stream *stream)
{
    extra_write(change, &stream->extras[FEATURE_MGCINFO], NULL, 0);
}

static bool apply_property(struct change *change, struct termination *termination,
                           struct stream *stream, const struct h248_parameter *property)
{
    const struct h248_value *value = h248_single_value(property);
    struct extra *extras = stream ? stream->extras : termination->extras;

    if (!value || value->text.length > MAX_OCTETS)
        return refuse_value(&change->refusal, H248_ERROR_UNKNOWN_VALUE, property);
    return extra_write(change, &extras[FEATURE_MGCINFO], value->text.data, value->text.length);
}

static void report(struct h248_arena *arena, const struct extra *saved,
                   struct h248_parameter **properties)
{
    if (saved->size > 0)
        h248_add_string(arena, properties, H248_MGCINFO_DB,
                        h248_arena_copy(arena, (struct h248_text){saved->data, saved->size}));
}

static void audit(struct change *change, const struct termination *termination, unsigned tokens,
                  struct h248_command *reply)
{
    struct h248_arena *arena = change->arena;

    if (!(tokens & H248_AUDIT_MEDIA))
        return;

    struct h248_termination_state *state = h248_state_of(arena, reply);
    report(arena, &termination->extras[FEATURE_MGCINFO], H248_IN(state, properties));
    FOR_EACH_STREAM (stream, termination) {
        struct h248_local_control *control =
            h248_control_of(arena, h248_stream_of(arena, reply, stream->head.id));

        report(arena, &stream->extras[FEATURE_MGCINFO], H248_IN(control, properties));
    }
}

const struct feature mgcinfo_feature = {
    .packages = PACKAGE_BIT(H248_PACKAGE_MGCINFO),
    .reset_control = reset_control,
    .apply_property = apply_property,
    .audit = audit,
};
