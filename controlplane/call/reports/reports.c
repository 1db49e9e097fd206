#include "controlplane/call/reports/reports.h"

#include <stdlib.h>

#include "controlplane/call/features.h"
#include "controlplane/h248/build.h"

#define REASON_LOWER_LAYER_LOST 906
#define REASON_SERVICE_RESTORED 900
#define NO_TICKET 0
#define MAX_QUEUED_EVENTS 64

static void enqueue(struct calls *calls, uint32_t index)
{
    struct context_slot *slot = &calls->contexts.slots[index];
    struct virtual_gateway *gateway = &calls->gateways[slot->gateway];

    if (slot->report_queued)
        return;
    slot->report_queued = true;
    slot->previous_report = gateway->last_report;
    slot->next_report = NO_SLOT;
    if (gateway->last_report == NO_SLOT)
        gateway->first_report = index;
    else
        calls->contexts.slots[gateway->last_report].next_report = index;
    gateway->last_report = index;
}

void reports_forget_context(struct calls *calls, uint32_t slot)
{
    struct context_slot *slots = calls->contexts.slots;
    struct context_slot *leaving = &slots[slot];
    struct virtual_gateway *gateway = &calls->gateways[leaving->gateway];

    if (!leaving->report_queued)
        return;
    leaving->report_queued = false;
    if (leaving->previous_report == NO_SLOT)
        gateway->first_report = leaving->next_report;
    else
        slots[leaving->previous_report].next_report = leaving->next_report;
    if (leaving->next_report == NO_SLOT)
        gateway->last_report = leaving->previous_report;
    else
        slots[leaving->next_report].previous_report = leaving->previous_report;
}

static bool can_report(const struct place_state *state)
{
    return (state->reports_due != 0 || state->events) && !state->report_under_way;
}

void reports_resume(struct calls *calls, uint32_t slot, unsigned place)
{
    if (can_report(&calls->contexts.slots[slot].places[place]))
        enqueue(calls, slot);
}

void reports_raise(struct calls *calls, uint32_t slot, unsigned place, unsigned report_bit)
{
    calls->contexts.slots[slot].places[place].reports_due |= (uint8_t)report_bit;
    reports_resume(calls, slot, place);
}

void reports_queue_event(struct calls *calls, uint32_t slot, unsigned place,
                         const struct leg_event *event)
{
    struct queued_event **end = &calls->contexts.slots[slot].places[place].events;
    unsigned count = 0;

    for (; *end; end = &(*end)->next)
        count++;
    if (count == MAX_QUEUED_EVENTS || !(*end = malloc(sizeof(**end)))) {
        log_limited(LOG_LEVEL_WARNING, "termination %u: an event is lost: %u wait to be notified",
                    event->termination_id, count);
        return;
    }
    **end = (struct queued_event){.event = *event};
    reports_resume(calls, slot, place);
}

bool virtual_gateway_has_reports(const struct virtual_gateway *gateway)
{
    return gateway->first_report != NO_SLOT || gateway->has_outage_reports;
}

static struct h248_action *new_action(struct h248_arena *arena, uint32_t context_id)
{
    return h248_add_action(arena, h248_add_transaction(arena, NULL, H248_REQUEST, 0), context_id);
}

static void add_service_change(struct h248_arena *arena, struct h248_action *action,
                               struct h248_termination_id *id, bool out_of_service)
{
    struct h248_service_change *change =
        h248_service_change_of(arena, h248_add_command(arena, action, H248_SERVICE_CHANGE, id));

    if (change && out_of_service) {
        change->method = H248_METHOD_FORCED;
        change->reason = REASON_LOWER_LAYER_LOST;
        change->reason_text = H248_LITERAL("906 Loss of lower layer connectivity");
    } else if (change) {
        change->method = H248_METHOD_RESTART;
        change->reason = REASON_SERVICE_RESTORED;
        change->reason_text = H248_LITERAL("900 Service Restored");
    }
}

/* TS 29.238 5.17.3.19: one ServiceChange for all the terminations of an interface. */
static struct h248_action *build_outage(struct h248_arena *arena, const struct realm *realm)
{
    const struct h248_termination name = {
        .kind = H248_TERMINATION_IP,
        .group_is = H248_FIELD_ALL,
        .interface_is = H248_FIELD_GIVEN,
        .id_is = H248_FIELD_ALL,
        .interface = h248_text_of(realm->interface),
    };
    struct h248_action *action = new_action(arena, H248_CONTEXT_ALL);

    add_service_change(arena, action, h248_termination_make(arena, &name), true);
    return arena->failed ? NULL : action;
}

static bool next_outage(struct calls *calls, struct virtual_gateway *gateway,
                        struct h248_arena *arena, struct call_report *report)
{
    for (unsigned i = 0; i < calls->realms->count; i++) {
        struct realm *realm = &calls->realms->all[i];

        if (!realm->load.outage_unreported[gateway->index])
            continue;
        *report = (struct call_report){build_outage(arena, realm), NO_TICKET};
        realm->load.outage_unreported[gateway->index] = report->action == NULL;
        return report->action != NULL;
    }
    gateway->has_outage_reports = false;
    return false;
}

static void add_observed_events(struct h248_arena *arena, struct h248_command *notify,
                                const struct requested_events *events, unsigned due)
{
    if (due & REPORT_BEARER_RELEASED && events->bits & EVENT_NETWORK_FAILURE) {
        struct h248_event *event =
            h248_add_observed_event(arena, notify, events->request_id, H248_NT_NETFAIL);

        h248_add_string(arena, H248_IN(event, parameters), H248_NT_NETFAIL_CS,
                        H248_LITERAL("link down"));
    }
    if (due & REPORT_BEARER_RELEASED && events->bits & EVENT_BEARER_RELEASED) {
        struct h248_event *event =
            h248_add_observed_event(arena, notify, events->request_id, H248_G_CAUSE);

        h248_add_number(arena, H248_IN(event, parameters), H248_G_CAUSE_GENERALCAUSE,
                        H248_G_GENERALCAUSE_FT);
    }
    if (due & REPORT_HEARTBEAT)
        h248_add_observed_event(arena, notify, events->request_id, H248_HANGTERM_THB);
    for (unsigned i = 0; i < events->watch_count; i++) {
        if (!(due & REPORT_FIRST_MEDIA_WATCH << i))
            continue;

        struct h248_event *event =
            h248_add_observed_event(arena, notify, events->request_id, H248_ADID_IPSTOP);
        if (event && !events->watches[i].all_streams)
            event->stream = H248_NUMBER(events->watches[i].stream_id);
    }
}

static void stamp_events(const struct h248_command *notify)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    H248_EACH (event, notify->observed_events->list)
        if (!event->timestamp.present)
            event->timestamp = h248_timestamp_at(now);
}

/* False if the arena is full. The report has no action if all that was due is no longer wanted. */
static bool notify(struct calls *calls, uint32_t slot, unsigned place, struct h248_arena *arena,
                   struct call_report *report)
{
    struct place_state *state = &calls->contexts.slots[slot].places[place];
    struct context context;

    context_table_read(&calls->contexts, slot, &context);

    const struct termination *termination = &context.terminations[place];
    struct h248_action *action = new_action(arena, context.head.id);
    struct h248_command *command =
        h248_add_command(arena, action, H248_NOTIFY, termination_id_of(calls, termination, arena));
    add_observed_events(arena, command, &termination->events, state->reports_due);

    /* One to a Notify, since an event's parameters and order matter. */
    struct queued_event *queued = state->reports_due == 0 ? state->events : NULL;
    if (queued && command)
        features_report_event(arena, termination, &queued->event, command);
    if (arena->failed || !command)
        return false;

    if (queued)
        state->events = queued->next;
    free(queued);
    state->reports_due = 0;
    *report = (struct call_report){0};
    if (!command->observed_events)
        return true;
    if (calls->gateways[calls->contexts.slots[slot].gateway].profile->stamps_events)
        stamp_events(command);
    state->report_under_way = true;
    *report = (struct call_report){action, termination->head.id};
    return true;
}

/* TS 29.232 14.1.8 and 14.1.9, for one termination. False if the arena is full. */
static bool tell_service_state(struct calls *calls, uint32_t slot, unsigned place,
                               struct h248_arena *arena, struct call_report *report)
{
    struct place_state *state = &calls->contexts.slots[slot].places[place];
    struct context context;

    context_table_read(&calls->contexts, slot, &context);

    struct h248_action *action = new_action(arena, context.head.id);
    add_service_change(arena, action, termination_id_of(calls, &context.terminations[place], arena),
                       state->out_of_service);
    if (arena->failed)
        return false;
    state->reports_due &= (uint8_t)~REPORT_SERVICE_STATE;
    state->report_under_way = true;
    *report = (struct call_report){action, state->termination_id};
    return true;
}

bool virtual_gateway_next_report(struct calls *calls, struct virtual_gateway *gateway,
                                 struct h248_arena *arena, struct call_report *report)
{
    if (gateway->has_outage_reports && next_outage(calls, gateway, arena, report))
        return true;

    while (gateway->first_report != NO_SLOT) {
        uint32_t slot = gateway->first_report;
        const struct place_state *places = calls->contexts.slots[slot].places;

        for (unsigned place = 0; place < CONTEXT_MAX_TERMINATIONS; place++) {
            while (can_report(&places[place])) {
                if (places[place].reports_due & REPORT_SERVICE_STATE)
                    return tell_service_state(calls, slot, place, arena, report);
                if (!notify(calls, slot, place, arena, report))
                    return false;
                if (report->action)
                    return true;
            }
        }
        reports_forget_context(calls, slot);
    }
    return false;
}

uint32_t virtual_gateway_report_context(const struct calls *calls, uint32_t ticket)
{
    struct context context;
    uint32_t slot;

    return context_table_place(&calls->contexts, ticket, &slot) &&
                   context_table_read(&calls->contexts, slot, &context)
               ? context.head.id
               : 0;
}

void virtual_gateway_report_done(struct calls *calls, uint32_t ticket)
{
    uint32_t slot;
    struct place_state *state = context_table_place(&calls->contexts, ticket, &slot);

    if (!state)
        return;
    state->report_under_way = false;
    if (can_report(state))
        enqueue(calls, slot);
}
