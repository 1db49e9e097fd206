#include "controlplane/call/reports/links.h"

#include <string.h>

#include "controlplane/call/reports/reports.h"

/* The controller releases the calls that it is told of, so a flap must not count as an outage. */
#define OUTAGE_AFTER_MS 500
/* A card's link takes this long to come up after the data plane has restarted it. */
#define LINK_START_MS 10000
/* In text one ServiceChange stands for all; only so few also get the Notify that they asked for. */
#define TEXT_NOTIFY_LIMIT 4
#define SLICE_SLOTS 2000

static bool link_is_up(const struct dataplane_status *status, const char *port_name)
{
    uint32_t count = status->port_count;

    for (uint32_t i = 0; i < count && i < CONFIG_MAX_PORTS; i++)
        if (strncmp(status->ports[i].name, port_name, sizeof(status->ports[i].name)) == 0)
            return status->ports[i].link_up;
    return false;
}

static void begin_outage(struct calls *calls, struct realm *realm)
{
    realm->load.out_of_service = true;
    for (unsigned i = 0; i < CONFIG_MAX_CONTROLLERS; i++) {
        struct virtual_gateway *gateway = &calls->gateways[i];
        uint32_t count = realm->load.terminations[i];

        if (count == 0)
            continue;

        bool names_realms = gateway->config->encoding == CONTROLLER_ENCODING_TEXT &&
                            !gateway->profile->ephemeral_names;
        realm->load.outage_unreported[i] = names_realms;
        gateway->has_outage_reports |= names_realms;
        realm->load.notify_outage[i] = !names_realms || count <= TEXT_NOTIFY_LIMIT;
        if (realm->load.notify_outage[i])
            calls->links.cursor = calls->contexts.used_slots;
    }
}

static void follow_realm(struct calls *calls, struct realm *realm, bool up)
{
    struct realm_load *load = &realm->load;
    struct link_watch *links = &calls->links;

    if (up != load->available) {
        log_limited(up ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING, "realm %s is %s", realm->config->name,
                    up ? "available again" : "unavailable: its link is down");
        load->available = up;
        links->generation++;
    }
    if (up) {
        load->last_up_ms = calls->now_ms;
        if (load->out_of_service)
            links->cursor = calls->contexts.used_slots;
        load->out_of_service = false;
        memset(load->outage_unreported, 0, sizeof(load->outage_unreported));
        memset(load->notify_outage, 0, sizeof(load->notify_outage));
        return;
    }

    uint64_t outage_at = load->last_up_ms >= links->dataplane_started_ms
                             ? load->last_up_ms + OUTAGE_AFTER_MS
                             : links->dataplane_started_ms + LINK_START_MS;
    if (!load->out_of_service && calls->now_ms >= outage_at)
        begin_outage(calls, realm);
}

void links_follow(struct calls *calls)
{
    const struct dataplane_status *status = &calls->tables->header->dataplane;
    bool up[CONFIG_MAX_PORTS];

    if (!status->ready)
        return;
    if (status->pid != calls->links.dataplane_pid) {
        calls->links.dataplane_pid = status->pid;
        calls->links.dataplane_started_ms = calls->now_ms;
    }
    for (unsigned i = 0; i < calls->config->port_count; i++)
        up[i] = link_is_up(status, calls->config->ports[i].name);
    for (unsigned i = 0; i < calls->realms->count; i++)
        follow_realm(calls, &calls->realms->all[i], up[calls->realms->all[i].config->port]);
}

bool links_report_some(struct calls *calls)
{
    struct context context;

    for (unsigned count = 0; count < SLICE_SLOTS && calls->links.cursor > 0; count++) {
        uint32_t slot = --calls->links.cursor;

        if (!context_table_read(&calls->contexts, slot, &context))
            continue;
        FOR_EACH_TERMINATION (termination, &context) {
            unsigned place = context_place_of(&context, termination);
            struct context_slot *state = &calls->contexts.slots[slot];
            const struct realm_load *load = &realm_of(calls, termination)->load;

            if (calls->gateways[state->gateway].profile->reports_service_states &&
                state->places[place].out_of_service != load->out_of_service) {
                state->places[place].out_of_service = load->out_of_service;
                reports_raise(calls, slot, place, REPORT_SERVICE_STATE);
            }
            /* A second realm going down starts the search again, which must not repeat reports. */
            if (termination->events.bits & (EVENT_BEARER_RELEASED | EVENT_NETWORK_FAILURE) &&
                load->notify_outage[state->gateway] &&
                state->places[place].outage_told_ms <= load->last_up_ms) {
                state->places[place].outage_told_ms = calls->now_ms;
                reports_raise(calls, slot, place, REPORT_BEARER_RELEASED);
            }
        }
    }
    return calls->links.cursor > 0;
}
