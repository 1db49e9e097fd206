/* Audit descriptors and context audits from binary. */
#include "controlplane/h248/binary/mapping.h"

#define AUDIT_TOKEN_BITS 10

static enum h248_flag audited_flag(const NULL_t *asked)
{
    return asked ? H248_FLAG_AUDITED : H248_FLAG_ABSENT;
}

static struct h248_statistics *map_statistic(struct decoder *d, const AuditedStatistic_t *from)
{
    struct h248_statistics *statistics = NEW(d, h248_statistics);

    statistics->list = NEW(d, h248_parameter);
    statistics->list->name = h248_map_name(d, &from->name, H248_STATISTIC);
    return statistics;
}

static struct h248_local_control *map_control(struct decoder *d, const AuditedControl_t *from)
{
    struct h248_local_control *control = NEW(d, h248_local_control);

    control->mode = optional_enum(d, from->selectMode, H248_MODE_LOOPBACK);
    if (!control->mode && from->mode)
        control->mode = H248_MODE_AUDITED;
    control->reserve_value = audited_flag(from->reserveValue);
    control->reserve_group = audited_flag(from->reserveGroup);
    control->properties = h248_map_audited_properties(d, from->properties);
    return control;
}

static void map_parts(struct decoder *d, const AuditedParts_t *from, struct h248_stream *stream)
{
    if (from->control)
        stream->control = map_control(d, from->control);
    stream->local = h248_map_audited_session(d, from->local);
    stream->remote = h248_map_audited_session(d, from->remote);
    if (from->statistic)
        stream->statistics = map_statistic(d, from->statistic);
}

static struct h248_termination_state *map_state(struct decoder *d, const AuditedState_t *from)
{
    struct h248_termination_state *state = NEW(d, h248_termination_state);

    state->properties = h248_map_audited_properties(d, &from->properties);
    state->event_buffer = audited_flag(from->eventBuffer);
    state->service_state = optional_enum(d, from->selectState, H248_STATE_IN_SERVICE);
    if (!state->service_state && from->serviceState)
        state->service_state = H248_STATE_AUDITED;
    return state;
}

static struct h248_media *map_media(struct decoder *d, const AuditedMedia_t *from)
{
    const struct AuditedMedia__auditedStreams *streams = from->auditedStreams;
    struct h248_media *media = NEW(d, h248_media);

    if (from->state)
        media->state = map_state(d, from->state);
    if (streams && streams->present == AuditedMedia__auditedStreams_PR_one)
        map_parts(d, &streams->choice.one, h248_begin_stream(d, media, 1, true));
    if (streams && streams->present == AuditedMedia__auditedStreams_PR_many) {
        EACH_ELEMENT (d, stream, &streams->choice.many) {
            uint16_t id = (uint16_t)in_range(d, (unsigned long)stream->id, UINT16_MAX);

            map_parts(d, &stream->parts, h248_begin_stream(d, media, id, false));
        }
    }
    return media;
}

static struct h248_events *map_event(struct decoder *d, const Id32_t *request,
                                     const ItemName_t *name, const long *stream)
{
    struct h248_events *events = NEW(d, h248_events);

    events->request_id = OPTIONAL_NUMBER(d, request, UINT32_MAX);
    events->list = NEW(d, h248_event);
    events->list->name = h248_map_name(d, name, H248_EVENT);
    events->list->stream = OPTIONAL_NUMBER(d, stream, UINT16_MAX);
    return events;
}

static struct h248_signal *map_signal(struct decoder *d, const AuditedSignal_t *from)
{
    struct h248_signal *signal = NEW(d, h248_signal);

    signal->name = h248_map_name(d, &from->name, H248_SIGNAL);
    signal->stream = OPTIONAL_NUMBER(d, from->stream, UINT16_MAX);
    signal->request_id = OPTIONAL_NUMBER(d, from->request, UINT32_MAX);
    return signal;
}

static struct h248_signals *map_signals(struct decoder *d, const AuditedSignals_t *from)
{
    struct h248_signals *signals = NEW(d, h248_signals);

    if (from->present == AuditedSignals_PR_signal) {
        signals->list = map_signal(d, &from->choice.signal);
    } else if (from->present == AuditedSignals_PR_list) {
        signals->list = NEW(d, h248_signal);
        signals->list->list_id =
            H248_NUMBER(in_range(d, (unsigned long)from->choice.list.id, UINT16_MAX));
        if (from->choice.list.member)
            signals->list->list = map_signal(d, from->choice.list.member);
    } else {
        h248_syntax_error(d, "expected a signal or a signal list");
    }
    return signals;
}

static struct h248_audit_item *map_item(struct decoder *d, const AuditItem_t *from)
{
    struct h248_audit_item *item = NEW(d, h248_audit_item);
    const union AuditItem_u *choice = &from->choice;

    switch (from->present) {
    case AuditItem_PR_media:
        item->kind = H248_AUDIT_MEDIA;
        item->media = map_media(d, &choice->media);
        break;
    case AuditItem_PR_event:
        item->kind = H248_AUDIT_EVENTS;
        item->events =
            map_event(d, choice->event.request, &choice->event.name, choice->event.stream);
        break;
    case AuditItem_PR_bufferedEvent:
        item->kind = H248_AUDIT_EVENT_BUFFER;
        item->events =
            map_event(d, NULL, &choice->bufferedEvent.name, choice->bufferedEvent.stream);
        break;
    case AuditItem_PR_signals:
        item->kind = H248_AUDIT_SIGNALS;
        item->signals = map_signals(d, &choice->signals);
        break;
    case AuditItem_PR_digitMap:
        item->kind = H248_AUDIT_DIGIT_MAP;
        item->digit_map = h248_map_digit_map(d, choice->digitMap.name, NULL);
        break;
    case AuditItem_PR_statistic:
        item->kind = H248_AUDIT_STATISTICS;
        item->statistics = map_statistic(d, &choice->statistic);
        break;
    case AuditItem_PR_package:
        item->kind = H248_AUDIT_PACKAGES;
        item->package = h248_map_package(d, &choice->package);
        break;
    default:
        h248_syntax_error(d, "unknown item in an audit");
    }
    return item;
}

struct h248_audit *h248_map_audit(struct decoder *d, const Audit_t *from)
{
    if (!from)
        return NULL;

    struct h248_audit *audit = NEW(d, h248_audit);
    struct h248_audit_item **link = &audit->items;

    audit->tokens = h248_map_bits(from->tokens, AUDIT_TOKEN_BITS);
    if (from->items)
        EACH_ELEMENT (d, item, from->items)
            LINK(link, map_item(d, item));
    return audit;
}

struct h248_context_audit *h248_map_context_audit(struct decoder *d, const ContextAudit_t *from)
{
    struct h248_context_audit *audit = NEW(d, h248_context_audit);

    audit->topology = from->topology;
    audit->emergency = from->emergency;
    audit->priority = from->priority;
    audit->ieps = from->ieps;
    audit->properties = h248_map_audited_properties(d, from->properties);
    audit->select_priority = OPTIONAL_NUMBER(d, from->selectPriority, MAX_PRIORITY);
    audit->select_emergency = optional_flag(from->selectEmergency);
    audit->select_ieps = optional_flag(from->selectIeps);
    if (from->logic)
        audit->select_logic = (enum h248_select_logic)from->logic->present;
    return audit;
}
