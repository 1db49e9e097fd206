/* What the gateway reports of its own accord: events on ROOT, and the call layer's reports. */
#include <stdio.h>

#include "controlplane/association/internal.h"
#include "shared/log.h"

#define MIT_UNIT_MS 10
#define MAX_OVERLOAD_NOTICES_DUE 100
#define REDUCTION_INTERVAL_MS 250
#define CREDIT_PER_REQUEST 1000
#define MAX_CREDIT_MS 100

struct h248_event *root_observe(struct association *association, enum root_event event,
                                struct h248_action **action)
{
    struct h248_command *command = request_on_root(association, H248_NOTIFY, action);

    return h248_add_observed_event(&association->host->arena, command,
                                   association->root.descriptors.request_id,
                                   root_event_item(event));
}

static bool is_ready(const struct root *root, enum root_event event)
{
    return (root->descriptors.events & event) && !(root->notifying & event);
}

static void on_inactivity_answer(struct association *association, const struct request_end *end)
{
    (void)end;
    association->root.notifying &= ~(unsigned)ROOT_EVENT_INACTIVITY;
    association->root.inactivity_from_ms = association_now(association);
}

static void notify_inactivity(struct association *association, uint64_t now)
{
    struct root *root = &association->root;
    uint64_t limit_ms = root->descriptors.mit == MIT_ABSENT
                            ? association->config->inactivity_time_ms
                            : (uint64_t)root->descriptors.mit * MIT_UNIT_MS;
    struct h248_action *action;

    if (limit_ms == 0 || now - association->heard_ms < limit_ms ||
        now - root->inactivity_from_ms < limit_ms)
        return;
    root_observe(association, ROOT_EVENT_INACTIVITY, &action);
    if (request_send(association, action, association->version, on_inactivity_answer, 0))
        root->notifying |= ROOT_EVENT_INACTIVITY;
}

static void on_congestion_answer(struct association *association, const struct request_end *end)
{
    association->root.notifying &= ~(unsigned)ROOT_EVENT_CONGESTION;
    if (end->outcome == REQUEST_ACCEPTED || end->outcome == REQUEST_REFUSED) {
        association->root.told_reduction = end->ticket;
        association_save(association);
    }
}

static void notify_congestion(struct association *association, uint64_t now)
{
    struct root *root = &association->root;
    unsigned reduction = host_congestion(association->host);
    struct h248_action *action;

    if (reduction == root->told_reduction || now - root->reduction_told_ms < REDUCTION_INTERVAL_MS)
        return;

    struct h248_event *event = root_observe(association, ROOT_EVENT_CONGESTION, &action);
    h248_add_number(&association->host->arena, H248_IN(event, parameters), H248_CHP_MGCON_REDUCTION,
                    reduction);
    root->reduction_told_ms = now;
    if (request_send(association, action, association->version, on_congestion_answer, reduction))
        root->notifying |= ROOT_EVENT_CONGESTION;
}

void root_note_new_calls(struct association *association, unsigned count)
{
    struct root *root = &association->root;

    if ((root->descriptors.events & ROOT_EVENT_OVERLOAD) &&
        root->overload_notices_due < MAX_OVERLOAD_NOTICES_DUE &&
        host_congestion(association->host) > 0) {
        root->overload_notices_due += count;
        association->wants_attention = true;
    }
}

static void earn_credit(struct association *association, uint64_t now)
{
    struct root *root = &association->root;
    uint64_t rate = association->config->notify_rate;
    uint64_t most = rate * MAX_CREDIT_MS + CREDIT_PER_REQUEST;
    uint64_t credit = root->notify_credit + (now - root->paced_ms) * rate;

    root->notify_credit = credit < most ? credit : most;
    root->paced_ms = now;
}

static bool spend_credit(struct association *association)
{
    if (association->root.notify_credit < CREDIT_PER_REQUEST ||
        association->requests.count >= MAX_REPORTS_UNDER_WAY)
        return false;
    association->root.notify_credit -= CREDIT_PER_REQUEST;
    return true;
}

static void on_overload_answer(struct association *association, const struct request_end *end)
{
    (void)end;
    association->root.overload_notices_under_way--;
}

/* They take at most half of the window, so that reports about terminations still get out. */
static void notify_overload(struct association *association)
{
    struct root *root = &association->root;
    struct h248_action *action;

    while (root->overload_notices_due > 0 &&
           root->overload_notices_under_way < MAX_REPORTS_UNDER_WAY / 2 &&
           spend_credit(association)) {
        root->overload_notices_due--;
        root_observe(association, ROOT_EVENT_OVERLOAD, &action);
        root->overload_notices_under_way +=
            request_send(association, action, association->version, on_overload_answer, 0);
    }
}

static void log_refused_report(const struct association *association, const struct request_end *end)
{
    uint32_t context_id = virtual_gateway_report_context(association->host->calls, end->ticket);
    char about[32] = "";

    if (context_id != 0)
        snprintf(about, sizeof(about), " on context %u", context_id);
    log_limited(LOG_LEVEL_INFO, "controller %s answered a report%s with error %u",
                association->config->name, about, end->error->code);
}

static void on_report_answer(struct association *association, const struct request_end *end)
{
    if (end->outcome == REQUEST_REFUSED)
        log_refused_report(association, end);
    calls_commit(association->host->calls);
    virtual_gateway_report_done(association->host->calls, end->ticket);
}

static void send_reports(struct association *association)
{
    struct association_host *host = association->host;
    struct call_report report;

    while (virtual_gateway_has_reports(association->calls) && spend_credit(association)) {
        h248_arena_reset(&host->arena);
        if (!virtual_gateway_next_report(host->calls, association->calls, &host->arena, &report))
            return;
        if (!request_send(association, report.action, association->version, on_report_answer,
                          report.ticket))
            virtual_gateway_report_done(host->calls, report.ticket);
    }
}

void notify_controller(struct association *association)
{
    const struct root *root = &association->root;
    uint64_t now = association_now(association);

    earn_credit(association, now);
    if (is_ready(root, ROOT_EVENT_INACTIVITY))
        notify_inactivity(association, now);
    if (is_ready(root, ROOT_EVENT_CONGESTION))
        notify_congestion(association, now);
    if (is_ready(root, ROOT_EVENT_REALMS))
        realms_notify(association);
    send_reports(association);
    if (is_ready(root, ROOT_EVENT_OVERLOAD))
        notify_overload(association);
}
