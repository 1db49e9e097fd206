/* Audit descriptors and context audits in binary, where an item names just one thing. */
#include "controlplane/h248/binary/writer.h"

static void put_events(struct encoder *e, const struct h248_events *events, bool buffered)
{
    unsigned name = buffered ? 0 : 1;

    H248_EACH (event, events->list) {
        if (event->parameters || event->actions)
            h248_inexpressible(e, "an audit of an event's parameters");
        WITHIN (e, buffered ? GROUP(2) : GROUP(1)) {
            if (!buffered)
                ber_put_number(e, FIELD(0), events->request_id);
            ber_put_name(e, FIELD(name), &event->name);
            ber_put_number(e, FIELD(name + 1), event->stream);
        }
    }
}

static void put_signal(struct encoder *e, unsigned tag, const struct h248_signal *signal)
{
    if (signal->parameters || signal->type || signal->duration.present ||
        signal->notify_completion || signal->keep_active || signal->direction ||
        signal->intersignal_delay.present)
        h248_inexpressible(e, "an audit of a signal's parameters");
    WITHIN (e, tag) {
        ber_put_name(e, FIELD(0), &signal->name);
        ber_put_number(e, FIELD(1), signal->stream);
        if (signal->request_id.present && since(e, 3, "a signal's request id"))
            ber_put_number(e, FIELD(2), signal->request_id);
    }
}

static void put_signal_or_list(struct encoder *e, const struct h248_signal *signal)
{
    if (!signal->list_id.present) {
        put_signal(e, GROUP(0), signal);
        return;
    }
    if (signal->list && signal->list->next)
        h248_inexpressible(e, "an audit of several signals of a list");
    WITHIN (e, GROUP(1)) {
        ber_put_number(e, FIELD(0), signal->list_id);
        if (signal->list)
            put_signal(e, GROUP(1), signal->list);
    }
}

static void put_item(struct encoder *e, const struct h248_audit_item *item)
{
    switch (item->kind) {
    case H248_AUDIT_MEDIA:
        ber_put_media(e, GROUP(0), item->media);
        break;
    case H248_AUDIT_EVENTS:
    case H248_AUDIT_EVENT_BUFFER:
        put_events(e, item->events, item->kind == H248_AUDIT_EVENT_BUFFER);
        break;
    case H248_AUDIT_SIGNALS:
        if (!item->signals->list)
            h248_inexpressible(e, "an audit of an empty Signals descriptor");
        H248_EACH (signal, item->signals->list)
            WITHIN (e, GROUP(3))
                put_signal_or_list(e, signal);
        break;
    case H248_AUDIT_DIGIT_MAP:
        WITHIN (e, GROUP(4))
            ber_put_digit_map_name(e, item->digit_map);
        break;
    case H248_AUDIT_STATISTICS:
        H248_EACH (statistic, item->statistics->list)
            WITHIN (e, GROUP(5))
                ber_put_name(e, FIELD(0), &statistic->name);
        break;
    default:
        H248_EACH (package, item->package)
            ber_put_package(e, GROUP(6), package);
    }
}

void ber_put_audit(struct encoder *e, unsigned tag, const struct h248_audit *audit)
{
    if (!audit)
        return;
    e->in_audit = true;
    WITHIN (e, tag) {
        ber_put_bits(e, FIELD(0), audit->tokens);
        if (audit->items && since(e, 2, "an audit of individual items"))
            WITHIN (e, GROUP(1))
                H248_EACH (item, audit->items)
                    put_item(e, item);
    }
    e->in_audit = false;
}

static void put_context_selection(struct encoder *e, const struct h248_context_audit *audit)
{
    ber_put_null(e, FIELD(3), audit->ieps);
    e->in_audit = true;
    if (audit->properties)
        ber_put_properties(e, GROUP(4), audit->properties);
    e->in_audit = false;
    ber_put_number(e, FIELD(5), at_most(e, audit->select_priority, MAX_PRIORITY, "a priority"));
    ber_put_flag(e, FIELD(6), audit->select_emergency);
    ber_put_flag(e, FIELD(7), audit->select_ieps);
    if (audit->select_logic)
        WITHIN (e, GROUP(8))
            ber_put_null(e, FIELD(audit->select_logic - H248_SELECT_AND), true);
}

void ber_put_context_audit(struct encoder *e, unsigned tag, const struct h248_context_audit *audit)
{
    if (!audit)
        return;
    WITHIN (e, tag) {
        ber_put_null(e, FIELD(0), audit->topology);
        ber_put_null(e, FIELD(1), audit->emergency);
        ber_put_null(e, FIELD(2), audit->priority);
        if (context_audit_needs_version_3(audit) && since(e, 3, "this context audit"))
            put_context_selection(e, audit);
    }
}
