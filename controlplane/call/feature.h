/*
 * A group of bearer functions beyond relay, most of them carried out by media workers. The call
 * layer does all that is common (commands, undo, saving, sessions, notification) and calls a
 * feature for the rest. Any hook may be NULL. Those that return bool set change->refusal when they
 * refuse, and the command is undone.
 *
 * A feature saves what it likes in stream->extras and termination->extras, at its own index. Like
 * the other saved structures, its own may only grow at the end, and what is read back must be
 * checked before it is used as an index.
 */
#pragma once

#include "controlplane/call/change.h"
#include "controlplane/h248/message.h"
#include "shared/tables/session.h"

static_assert(H248_PACKAGE_COUNT <= 64, "a package is a bit");
#define PACKAGE_BIT(package) (UINT64_C(1) << (package))

enum observation {
    OBSERVED_NOTHING = 0,
    OBSERVED_CHANGE = 1 << 0, /* the context was edited: save and publish it */
    OBSERVED_REPORT = 1 << 1, /* report_event is to be called for a Notify */
};

struct feature {
    /*
     * Its packages. Their items come to it once the profile has been found to have them, apart
     * from those that the call layer has itself, such as g/cause. An event may be a package's *.
     */
    uint64_t packages;

    /* First in every change of a context that exists, and before an audit. */
    void (*refresh)(struct change *change);

    /* A LocalControl descriptor replaces the last one. */
    void (*reset_control)(struct change *change, struct stream *stream);
    /* `stream` is NULL for a property of TerminationState. */
    bool (*apply_property)(struct change *change, struct termination *termination,
                           struct stream *stream, const struct h248_parameter *property);

    /*
     * The request has a Local, or a Remote, and the stream has it now. `local_answer` is NULL
     * unless there was a Local. It has its address and port; the hook may replace it with text in
     * the arena, as to fill in a $. One that is left in a format or an attribute is refused
     * afterwards.
     */
    bool (*apply_sdp)(struct change *change, struct termination *termination, struct stream *stream,
                      struct h248_text *local_answer);

    /* An Events descriptor replaces the last one: first this, then each of its events. */
    void (*reset_events)(struct change *change, struct termination *termination);
    bool (*apply_event)(struct change *change, struct termination *termination,
                        const struct h248_event *event);
    /* The whole descriptor, perhaps empty. Every name in it is of some feature; skip others'. */
    bool (*apply_signals)(struct change *change, struct termination *termination,
                          const struct h248_signals *signals);

    /*
     * Last in every change, also a Subtract, which must not be refused. Checks what concerns
     * several terminations, and sets each stream's head.worker_cost at its own index. It runs for
     * plain calls too, so it must be quick to find that there is nothing to do.
     */
    bool (*settle)(struct change *change);

    /* Fills its part of a leg, which is zero. The common part of the whole session is filled. */
    void (*compile_leg)(const struct calls *calls, const struct context *context,
                        const struct termination *termination, const struct stream *stream,
                        struct leg *leg);
    /* May adjust the RULE_WORKER rule of one of the stream's ports. */
    void (*compile_rule)(const struct leg *leg, const struct stream *stream, struct rule *rule);

    /* A worker has posted an event, which this may complete. Returns enum observation bits. */
    unsigned (*observe)(struct change *change, struct termination *termination,
                        struct leg_event *event);
    /* Adds the observed events to a Notify; none if they are no longer wanted. */
    void (*report_event)(struct h248_arena *arena, const struct termination *termination,
                         const struct leg_event *event, struct h248_command *notify);

    /* Adds what it has of the descriptors that `tokens` names (enum h248_audit_token). */
    void (*audit)(struct change *change, const struct termination *termination, unsigned tokens,
                  struct h248_command *reply);
};

extern const struct feature edge_feature;
extern const struct feature media_feature;
extern const struct feature statistics_feature;
extern const struct feature mgcinfo_feature;

/* Copies saved data out, with zeros for what is not there. False if there is none at all. */
bool extra_read(const struct extra *extra, void *data, size_t size);
/* Replaces it by a copy, for as long as the change lasts. A size of 0 removes it. */
bool extra_write(struct change *change, struct extra *extra, const void *data, size_t size);

/* What the worker keeps of a stream, or NULL. It is being written while it is read. */
const struct leg_state *feature_leg_state(const struct calls *calls,
                                          const struct termination *termination,
                                          const struct stream *stream);
