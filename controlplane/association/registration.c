#include <stdio.h>

#include "controlplane/association/internal.h"
#include "shared/log.h"

#define MAX_REDIRECTS 8
#define ROUND_PAUSE_MS 250
#define MAX_ROUND_PAUSE_DOUBLINGS 4

enum event {
    EVENT_TIMER,
    EVENT_RESOLVED,
    EVENT_CONNECTED,
    EVENT_LOST,
    EVENT_COUNT,
};

/*
 * H.248.1 11.3 has the registration in a version 1 message, whatever it offers. After error 406
 * we offer less, and then try the version that a controller with a standing association expects.
 */
static const struct offer {
    unsigned message_version, version;
} offers[] = {{1, 3}, {1, 2}, {3, 3}, {2, 2}};

static struct offer current_offer(const struct association *association)
{
    struct offer offer = offers[association->registration.offer];
    unsigned most = association->profile->max_h248_version;

    return (struct offer){offer.message_version < most ? offer.message_version : most,
                          offer.version < most ? offer.version : most};
}

static void enter(struct association *association, enum registration_state state)
{
    association->registration.state = state;
    association->registration.since_ms = association_now(association);
    timer_stop(association->host->loop, &association->registration.timer);
}

static void enter_for(struct association *association, enum registration_state state,
                      uint64_t timeout_ms)
{
    enter(association, state);
    timer_start(association->host->loop, &association->registration.timer, timeout_ms);
}

/* Attempts always start from the timer, and so never in the middle of a message. */
static void try_soon(struct association *association)
{
    enter_for(association, REGISTRATION_WAITING, 0);
}

static void begin_round(struct association *association, unsigned entry, uint64_t pause_ms)
{
    struct registration *registration = &association->registration;

    registration->candidate = (struct candidate){.entry = entry, .skipped_entry = entry};
    registration->redirects = 0;
    enter_for(association, REGISTRATION_WAITING,
              pause_ms +
                  loop_random(association->host->loop, association->config->restart_delay_ms));
}

static void end_round(struct association *association)
{
    unsigned rounds = association->registration.failed_rounds++;
    unsigned doublings = rounds < MAX_ROUND_PAUSE_DOUBLINGS ? rounds : MAX_ROUND_PAUSE_DOUBLINGS;

    begin_round(association, 0, (uint64_t)ROUND_PAUSE_MS << doublings);
}

static void try_next_entry(struct association *association)
{
    struct candidate *candidate = &association->registration.candidate;

    association->registration.handing_off = false;
    if (candidate->next_entry == candidate->skipped_entry)
        candidate->next_entry++;
    if (candidate->next_entry >= association->config->address_count) {
        end_round(association);
        return;
    }
    candidate->entry = candidate->next_entry++;
    candidate->address = 0;
    try_soon(association);
}

static void try_next_address(struct association *association)
{
    association->registration.candidate.address++;
    association->registration.offer = 0;
    try_soon(association);
}

static void drop_connection(struct association *association)
{
    association->transport->operations->abort(association->transport);
    try_next_address(association);
}

static void log_failure(const struct association *association, const char *why)
{
    log_limited(LOG_LEVEL_WARNING, "controller %s at %s: %s", association->config->name,
                endpoint_format(&association->registration.peer.remote).text, why);
}

static bool host_of_mid(const struct h248_mid *mid, struct host_port *host)
{
    struct ip_address address = {.family = mid->kind == H248_MID_IPV4 ? IP_V4 : IP_V6};

    *host = (struct host_port){.port = mid->port.present ? (uint16_t)mid->port.value : 0};
    if (mid->kind == H248_MID_DOMAIN) {
        snprintf(host->host, sizeof(host->host), "%.*s", H248_PRINT(mid->name));
        return host->host[0] != '\0';
    }
    if (mid->kind != H248_MID_IPV4 && mid->kind != H248_MID_IPV6)
        return false;
    memcpy(address.bytes, mid->address, ip_bits(address.family) / 8);
    snprintf(host->host, sizeof(host->host), "%s", ip_format(&address).text);
    return !ip_is_unspecified(&address);
}

static bool redirect(struct association *association, const struct h248_mid *to)
{
    struct registration *registration = &association->registration;
    struct host_port host;

    if (!host_of_mid(to, &host) || registration->redirects++ >= MAX_REDIRECTS)
        return false;
    log_limited(LOG_LEVEL_INFO, "controller %s sends us to %s", association->config->name,
                host.host);
    directory_redirect(&association->directory, &host);
    registration->candidate.entry = DIRECTORY_REDIRECT;
    registration->candidate.address = 0;
    registration->offer = 0;
    try_soon(association);
    return true;
}

static void become_registered(struct association *association, unsigned version)
{
    struct registration *registration = &association->registration;
    struct candidate *candidate = &registration->candidate;

    association->version = version;
    association->counters.registrations++;
    registration->known_identity = registration->peer_identity;
    registration->announced = true;
    registration->handing_off = false;
    registration->failed_rounds = registration->redirects = registration->offer = 0;
    candidate->next_entry = 0;
    candidate->skipped_entry = candidate->entry;
    if (candidate->entry != DIRECTORY_REDIRECT)
        directory_redirect(&association->directory, NULL);
    enter(association, REGISTRATION_REGISTERED);
    service_state_registered(association);
    association_save(association);
    log_limited(LOG_LEVEL_INFO, "registered with controller %s at %s, H.248 version %u",
                association->config->name, endpoint_format(&registration->peer.remote).text,
                version);
}

/* What keeps an accepted registration from standing, or NULL. */
static const char *objection(const struct association *association,
                             const struct h248_service_change *terms, unsigned offered)
{
    if (terms->mgc_id.kind != H248_MID_ABSENT)
        return "its MgcIdToTry leads nowhere";
    if (terms->version.present &&
        (terms->version.value < H248_MIN_VERSION || terms->version.value > offered))
        return "it asks for an H.248 version that we did not offer";
    if (terms->profile.length > 0 && (!h248_text_is(terms->profile, association->profile->name) ||
                                      terms->profile_version > association->profile->version))
        return "it asks for a profile that we do not have";
    return NULL;
}

static void send_registration(struct association *association);

static void take_acceptance(struct association *association,
                            const struct h248_service_change *terms)
{
    unsigned offered = current_offer(association).version;
    const char *why = objection(association, terms, offered);

    if (redirect(association, &terms->mgc_id))
        return;
    if (why) {
        log_failure(association, why);
        try_next_address(association);
        return;
    }
    if (association->profile->confirms_profile && terms->profile.length > 0 &&
        terms->profile_version < association->registration.profile_version) {
        association->registration.profile_version = terms->profile_version;
        send_registration(association);
        return;
    }
    become_registered(association, terms->version.present ? terms->version.value : offered);
}

static void take_refusal(struct association *association, const struct h248_error *error)
{
    struct registration *registration = &association->registration;
    char why[200];

    snprintf(why, sizeof(why), "registration refused with error %u: %.*s", error->code,
             H248_PRINT(error->text));
    log_failure(association, why);
    if (error->code == H248_ERROR_VERSION_NOT_SUPPORTED &&
        registration->offer + 1 < ARRAY_SIZE(offers)) {
        registration->offer++;
        try_soon(association);
    } else {
        try_next_address(association);
    }
}

static void on_answer(struct association *association, const struct request_end *end)
{
    if (association->registration.state != REGISTRATION_REGISTERING)
        return;
    if (end->outcome == REQUEST_ACCEPTED) {
        take_acceptance(association, service_change_in(end->reply));
    } else if (end->outcome == REQUEST_REFUSED) {
        take_refusal(association, end->error);
    } else if (end->outcome == REQUEST_UNANSWERED) {
        log_failure(association, "no answer to the registration");
        drop_connection(association);
    }
}

/* TS 29.238 5.8.8 has no Failover, so another controller hears of a restart with state kept. */
static struct h248_service_change *choose_service_change(struct association *association,
                                                         struct h248_action **action)
{
    const struct registration *registration = &association->registration;

    if (registration->handing_off)
        return service_change_on_root(association, H248_METHOD_HANDOFF, REASON_DIRECTED_CHANGE,
                                      action);
    if (registration->announced && registration->peer_identity == registration->known_identity)
        return service_change_on_root(association, H248_METHOD_DISCONNECTED,
                                      REASON_SERVICE_RESTORED, action);
    return service_change_on_root(
        association, H248_METHOD_RESTART,
        registration->known_identity ? REASON_WARM_BOOT : REASON_COLD_BOOT, action);
}

static void send_registration(struct association *association)
{
    struct offer offer = current_offer(association);
    struct h248_action *action;
    struct h248_service_change *services = choose_service_change(association, &action);
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    if (services) {
        services->version = H248_NUMBER(offer.version);
        services->profile = h248_text_of(association->profile->name);
        services->profile_version = association->registration.profile_version;
        services->timestamp = h248_timestamp_at(now);
    }
    enter(association, REGISTRATION_REGISTERING);
    if (!request_send(association, action, offer.message_version, on_answer, 0))
        try_next_address(association);
    outbox_flush(association);
}

static void connect_to(struct association *association, const struct resolved_address *address)
{
    struct transport *transport = association->transport;
    struct failure failure;

    association->registration.peer = (struct peer){.remote = address->endpoint};
    association->registration.peer_identity = address->identity;
    association->registration.profile_version = association->profile->version;
    association_choose_mid(association, &address->endpoint);
    switch (transport->operations->connect(transport, &address->endpoint, &failure)) {
    case CONNECT_DONE:
        send_registration(association);
        break;
    case CONNECT_UNDER_WAY:
        enter_for(association, REGISTRATION_CONNECTING, association->config->request_timeout_ms);
        break;
    case CONNECT_FAILED:
        log_failure(association, failure.text);
        try_next_address(association);
        break;
    }
}

/* A controller that knows us must hear, in the end, that the data plane is not coming back. */
static bool may_register(const struct association *association)
{
    return association->host->dataplane_up ||
           (association->registration.known_identity && dataplane_stays_away(association));
}

static void try_candidate(struct association *association)
{
    struct registration *registration = &association->registration;
    const struct directory_entry *entry =
        &association->directory.entries[registration->candidate.entry];

    requests_end(association, NULL, NULL);
    registration->awaiting_dataplane = !may_register(association);
    if (registration->awaiting_dataplane)
        enter(association, REGISTRATION_WAITING);
    else if (entry->awaited)
        enter_for(association, REGISTRATION_RESOLVING, association->config->request_timeout_ms);
    else if (registration->candidate.address >= entry->count)
        try_next_entry(association);
    else
        connect_to(association, &entry->addresses[registration->candidate.address]);
}

static void resume_if_resolved(struct association *association)
{
    if (!association->directory.entries[association->registration.candidate.entry].awaited)
        try_soon(association);
}

static void give_up_connecting(struct association *association)
{
    log_failure(association, "no answer to the SCTP INIT");
    drop_connection(association);
}

/* An event without an entry means nothing in that state. Answers come through on_answer. */
static const struct {
    const char *name;
    void (*on[EVENT_COUNT])(struct association *association);
} states[REGISTRATION_STATE_COUNT] = {
    [REGISTRATION_WAITING] = {"waiting", {[EVENT_TIMER] = try_candidate}},
    [REGISTRATION_RESOLVING] =
        {"resolving", {[EVENT_TIMER] = try_next_entry, [EVENT_RESOLVED] = resume_if_resolved}},
    [REGISTRATION_CONNECTING] = {"connecting",
                                 {[EVENT_TIMER] = give_up_connecting,
                                  [EVENT_CONNECTED] = send_registration,
                                  [EVENT_LOST] = drop_connection}},
    [REGISTRATION_REGISTERING] = {"registering", {[EVENT_LOST] = drop_connection}},
    [REGISTRATION_REGISTERED] = {"registered", {[EVENT_LOST] = drop_connection}},
};

static void dispatch(struct association *association, enum event event)
{
    void (*handler)(struct association *) = states[association->registration.state].on[event];

    if (handler)
        handler(association);
}

static void on_timer(struct timer *timer)
{
    dispatch(CONTAINER_OF(timer, struct association, registration.timer), EVENT_TIMER);
}

void registration_on_resolved(struct directory *directory)
{
    dispatch(CONTAINER_OF(directory, struct association, directory), EVENT_RESOLVED);
}

void registration_on_connected(void *user)
{
    dispatch(user, EVENT_CONNECTED);
}

void registration_on_disconnected(void *user, const char *why)
{
    registration_lost(user, why);
}

void registration_lost(struct association *association, const char *why)
{
    log_failure(association, why);
    dispatch(association, EVENT_LOST);
}

void registration_move(struct association *association, const struct h248_mid *to)
{
    association->registration.candidate.skipped_entry = NO_ENTRY;
    if (!redirect(association, to))
        try_soon(association);
}

void registration_hand_off(struct association *association, const struct h248_mid *to)
{
    association->registration.handing_off = true;
    registration_move(association, to);
}

void registration_take_error(struct association *association, const struct h248_error *error)
{
    requests_end(association, on_answer, error);
}

void registration_start(struct association *association, unsigned entry)
{
    association->registration.timer.expire = on_timer;
    begin_round(association, entry, 0);
}

void registration_poll(struct association *association)
{
    if (association->registration.awaiting_dataplane && may_register(association)) {
        association->registration.awaiting_dataplane = false;
        try_soon(association);
    }
}

void registration_reconfigured(struct association *association, const struct host_port *in_use)
{
    struct candidate *candidate = &association->registration.candidate;

    if (candidate->entry == DIRECTORY_REDIRECT)
        return;
    for (unsigned i = 0; i < association->config->address_count; i++) {
        if (host_port_equal(in_use, &association->config->addresses[i])) {
            if (i != candidate->entry)
                *candidate = (struct candidate){i, candidate->address, .skipped_entry = i};
            return;
        }
    }
    association->registration.offer = 0;
    begin_round(association, 0, 0);
    requests_end(association, NULL, NULL);
}

bool is_registered(const struct association *association)
{
    return association->registration.state == REGISTRATION_REGISTERED;
}

const char *registration_state_name(enum registration_state state)
{
    return states[state].name;
}
