/* ICE's two events. H.248.50's grammar of their values is not known to us; the manual has ours. */
#include <stdio.h>

#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/edge/hooks.h"
#include "controlplane/h248/build.h"

static_assert(TERMINATION_MAX_STREAMS <= 16, "a stream is a bit of `watched`");

static const enum h248_item_id items[] = {
    [EDGE_EVENT_CHECKED] = H248_OSTUNCC_CCR,
    [EDGE_EVENT_REFLEXIVE] = H248_OSTUNCC_NPRC,
};

static struct edge_termination read_watches(const struct termination *termination)
{
    struct edge_termination watches;

    extra_read(&termination->extras[FEATURE_EDGE], &watches, sizeof(watches));
    return watches;
}

void edge_reset_events(struct change *change, struct termination *termination)
{
    extra_write(change, &termination->extras[FEATURE_EDGE], NULL, 0);
}

bool edge_apply_event(struct change *change, struct termination *termination,
                      const struct h248_event *event)
{
    struct edge_termination watches = read_watches(termination);
    const struct stream *stream =
        event->stream.present ? termination_find_stream(termination, (uint16_t)event->stream.value)
                              : NULL;

    if (event->name.package != H248_PACKAGE_OSTUNCC)
        return refuse_name(&change->refusal, H248_ERROR_NO_SUCH_EVENT, &event->name);
    if (event->stream.present && !stream)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "there is no stream %u",
                      event->stream.value);
    for (size_t kind = 0; kind < ARRAY_SIZE(items); kind++) {
        if (event->name.item != items[kind] && event->name.item != H248_ITEM_ALL)
            continue;
        if (stream)
            watches.watched[kind] |= (uint16_t)(1U << (stream - termination->streams));
        else
            watches.for_all_streams[kind] = true;
    }
    return event_check_parameters(change, event) &&
           extra_write(change, &termination->extras[FEATURE_EDGE], &watches, sizeof(watches));
}

void edge_audit_events(struct change *change, const struct termination *termination,
                       struct h248_command *reply)
{
    struct edge_termination watches = read_watches(termination);

    for (size_t kind = 0; kind < ARRAY_SIZE(items); kind++) {
        if (watches.for_all_streams[kind])
            h248_add_event(change->arena, reply, termination->events.request_id, items[kind]);
        FOR_EACH_STREAM (stream, termination) {
            struct h248_event *event =
                watches.watched[kind] & 1U << (stream - termination->streams)
                    ? h248_add_event(change->arena, reply, termination->events.request_id,
                                     items[kind])
                    : NULL;

            if (event)
                event->stream = H248_NUMBER(stream->head.id);
        }
    }
}

/* Its stream, unless the event is not asked for or comes from before an ICE restart. */
static const struct stream *find_watcher(const struct termination *termination,
                                         const struct leg_event *event, struct edge_event *detail)
{
    const struct stream *stream = termination_find_stream(termination, event->stream_id);
    struct edge_termination watches = read_watches(termination);

    memcpy(detail, event->detail, sizeof(*detail));
    if (!stream || event->kind >= ARRAY_SIZE(items) ||
        edge_read(stream).generation != detail->generation)
        return NULL;
    return watches.for_all_streams[event->kind] ||
                   watches.watched[event->kind] & 1U << (stream - termination->streams)
               ? stream
               : NULL;
}

unsigned edge_observe(struct change *change, struct termination *termination,
                      struct leg_event *event)
{
    (void)change;
    return find_watcher(termination, event, &(struct edge_event){0}) ? OBSERVED_REPORT
                                                                     : OBSERVED_NOTHING;
}

void edge_report_event(struct h248_arena *arena, const struct termination *termination,
                       const struct leg_event *event, struct h248_command *notify)
{
    struct edge_event detail;
    const struct stream *stream = find_watcher(termination, event, &detail);
    struct h248_event *observed =
        stream ? h248_add_observed_event(arena, notify, termination->events.request_id,
                                         items[event->kind])
               : NULL;

    if (!observed)
        return;
    observed->stream = H248_NUMBER(stream->head.id);

    bool is_result = event->kind == EDGE_EVENT_CHECKED;
    struct h248_parameter *list = h248_add_parameter(
        arena, &observed->parameters, is_result ? H248_OSTUNCC_CCR_CTP : H248_OSTUNCC_NPRC_CAN);
    for (unsigned path = 0; path < EDGE_PATHS; path++) {
        const struct leg_peer *peer = &detail.peers[path];
        struct ip_text local = ip_format(&stream->local.address);
        char text[200];

        if (!detail.concerned[path])
            continue;
        if (!is_result)
            snprintf(text, sizeof(text), "prflx%u %u UDP %u %s %u typ prflx", peer->port, path + 1,
                     detail.priority, ip_format(&peer->address).text, peer->port);
        else if (peer->port == 0)
            snprintf(text, sizeof(text), "%u failed %s %u", path + 1, local.text,
                     stream->local.port + path);
        else
            snprintf(text, sizeof(text), "%u succeeded %s %u %s %u", path + 1, local.text,
                     stream->local.port + path, ip_format(&peer->address).text, peer->port);
        h248_append_string(arena, list, h248_arena_copy(arena, h248_text_of(text)));
    }
}
