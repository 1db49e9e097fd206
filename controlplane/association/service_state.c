#include "controlplane/association/internal.h"
#include "shared/hash.h"
#include "shared/log.h"

/* A change of capabilities says Disconnected, which no controller takes for a loss of calls. */
static const struct {
    enum h248_method method;
    enum service_reason reason;
} announcements[] = {
    [ANNOUNCE_IN_SERVICE] = {H248_METHOD_RESTART, REASON_SERVICE_RESTORED},
    [ANNOUNCE_DRAINING] = {H248_METHOD_GRACEFUL, REASON_OUT_OF_SERVICE},
    [ANNOUNCE_FAILED] = {H248_METHOD_FORCED, REASON_IMPENDING_FAILURE},
    [ANNOUNCE_STOPPED] = {H248_METHOD_FORCED, REASON_OUT_OF_SERVICE},
    [ANNOUNCE_NEW_PACKAGES] = {H248_METHOD_DISCONNECTED, REASON_PACKAGES_CHANGE},
    [ANNOUNCE_NEW_CAPABILITIES] = {H248_METHOD_DISCONNECTED, REASON_CAPABILITY_CHANGE},
};

static const char *const reason_texts[] = {
    [REASON_SERVICE_RESTORED % 100] = "900 Service Restored",
    [REASON_COLD_BOOT % 100] = "901 Cold Boot",
    [REASON_WARM_BOOT % 100] = "902 Warm Boot",
    [REASON_DIRECTED_CHANGE % 100] = "903 MGC Directed Change",
    [REASON_OUT_OF_SERVICE % 100] = "905 Termination Taken Out Of Service",
    [REASON_IMPENDING_FAILURE % 100] = "908 MG Impending Failure",
    [REASON_PACKAGES_CHANGE % 100] = "916 Packages Change",
    [REASON_CAPABILITY_CHANGE % 100] = "917 Capability Change",
};

struct h248_service_change *service_change_on_root(struct association *association,
                                                   enum h248_method method,
                                                   enum service_reason reason,
                                                   struct h248_action **action)
{
    struct h248_command *command = request_on_root(association, H248_SERVICE_CHANGE, action);
    struct h248_service_change *services =
        h248_service_change_of(&association->host->arena, command);

    if (services) {
        services->method = method;
        services->reason = (uint16_t)reason;
        services->reason_text = h248_text_of(reason_texts[reason % 100]);
    }
    return services;
}

const struct h248_service_change *service_change_in(const struct h248_transaction *reply)
{
    static const struct h248_service_change none;
    const struct h248_command *command = reply->actions ? reply->actions->commands : NULL;

    return command && command->service_change ? command->service_change : &none;
}

/* Stored, as the next. Packages that are not offered leave no trace, however many are defined. */
static uint64_t hash_packages(const struct profile *profile)
{
    uint64_t hash = 1;

    for (unsigned id = 0; id < H248_PACKAGE_COUNT; id++)
        if (profile->packages[id])
            hash = hash_bytes(&profile->packages[id], 1, hash + id);
    return hash;
}

static uint64_t hash_capabilities(const struct config *config)
{
    uint64_t sum = config->max_contexts;

    for (unsigned i = 0; i < config->realm_count; i++) {
        const struct realm_config *realm = &config->realms[i];

        for (unsigned j = 0; j < realm->address_count; j++)
            sum += hash_bytes(&realm->addresses[j].address, sizeof(struct ip_address),
                              hash_string(realm->name));
    }
    return sum;
}

void service_state_configure(struct association *association)
{
    association->service.packages = hash_packages(association->profile);
    association->service.capabilities = hash_capabilities(association->host->config);
}

void service_state_registered(struct association *association)
{
    struct service_state *service = &association->service;

    service->told = ANNOUNCE_IN_SERVICE;
    service->controller = CONTROLLER_IN_SERVICE;
    if (!service->told_packages) {
        service->told_packages = service->packages;
        service->told_capabilities = service->capabilities;
    }
}

bool dataplane_stays_away(const struct association *association)
{
    const struct association_host *host = association->host;

    return !host->dataplane_up && association_now(association) - host->dataplane_lost_ms >=
                                      association->config->dataplane_timeout_ms;
}

static enum announcement true_state(const struct association *association)
{
    const struct association_host *host = association->host;

    if (host->order == ORDER_FORCED_STOP)
        return ANNOUNCE_STOPPED;
    if (dataplane_stays_away(association) ||
        (!host->dataplane_up && association->service.told == ANNOUNCE_FAILED))
        return ANNOUNCE_FAILED;
    return host->order == ORDER_DRAIN ? ANNOUNCE_DRAINING : ANNOUNCE_IN_SERVICE;
}

static enum announcement announcement_due(const struct association *association)
{
    const struct service_state *service = &association->service;
    enum announcement state = true_state(association);

    if (state != service->told)
        return state;
    if (state != ANNOUNCE_IN_SERVICE)
        return ANNOUNCE_NOTHING;
    if (service->told_packages != service->packages)
        return ANNOUNCE_NEW_PACKAGES;
    return service->told_capabilities != service->capabilities ? ANNOUNCE_NEW_CAPABILITIES
                                                               : ANNOUNCE_NOTHING;
}

/* A refusal is an answer too: saying it again would change nothing. */
static void on_answer(struct association *association, const struct request_end *end)
{
    struct service_state *service = &association->service;
    enum announcement announcement = (enum announcement)end->ticket;

    service->under_way = ANNOUNCE_NOTHING;
    if (end->outcome != REQUEST_ACCEPTED && end->outcome != REQUEST_REFUSED)
        return;
    if (announcement == ANNOUNCE_NEW_PACKAGES)
        service->told_packages = service->packages;
    else if (announcement == ANNOUNCE_NEW_CAPABILITIES)
        service->told_capabilities = service->capabilities;
    else
        service->told = announcement;
    association_save(association);

    if (end->outcome == REQUEST_REFUSED)
        log_limited(LOG_LEVEL_WARNING, "controller %s refused a ServiceChange with error %u",
                    association->config->name, end->error->code);
    else if (service_change_in(end->reply)->mgc_id.kind != H248_MID_ABSENT)
        registration_move(association, &service_change_in(end->reply)->mgc_id);
}

static void announce(struct association *association, enum announcement announcement)
{
    struct h248_action *action;

    service_change_on_root(association, announcements[announcement].method,
                           announcements[announcement].reason, &action);
    if (request_send(association, action, association->version, on_answer, announcement))
        association->service.under_way = announcement;
}

void service_state_announce(struct association *association)
{
    struct service_state *service = &association->service;
    enum announcement due = announcement_due(association);

    /* The process is about to end, and cannot wait for an earlier answer. */
    if (due == ANNOUNCE_STOPPED && service->under_way != due)
        requests_end(association, NULL, NULL);
    if (due != ANNOUNCE_NOTHING && service->under_way == ANNOUNCE_NOTHING)
        announce(association, due);
}

void service_state_take_leave(struct association *association)
{
    requests_end(association, NULL, NULL);
    announce(association, ANNOUNCE_STOPPED);
}

bool service_state_settled(const struct association *association)
{
    return association->service.told == true_state(association);
}

bool service_state_allows_requests(const struct association *association)
{
    const struct service_state *service = &association->service;

    return service->controller != CONTROLLER_OUT_OF_SERVICE && service->told != ANNOUNCE_STOPPED &&
           (service->under_way == ANNOUNCE_NOTHING || service->under_way == ANNOUNCE_DRAINING);
}

bool announces_cold_boot(const struct h248_transaction *request)
{
    const struct h248_command *command = request->actions ? request->actions->commands : NULL;

    return command && command->kind == H248_SERVICE_CHANGE && command->service_change &&
           command->service_change->method == H248_METHOD_RESTART &&
           command->service_change->reason == REASON_COLD_BOOT &&
           request->actions->context_id == H248_CONTEXT_NULL &&
           h248_termination_read(command->terminations).kind == H248_TERMINATION_ROOT;
}

static void note_controller(struct association *association, enum controller_service state,
                            const char *what, unsigned reason)
{
    association->service.controller = state;
    log_limited(LOG_LEVEL_INFO, "controller %s %s (reason %u)", association->config->name, what,
                reason);
}

/* Whatever the controller says of itself, the calls stay until it subtracts them. */
struct h248_error *service_state_obey(struct association *association,
                                      const struct h248_command *command)
{
    const struct h248_service_change *services = command->service_change;
    struct h248_arena *arena = &association->host->arena;

    switch (services ? services->method : H248_METHOD_ABSENT) {
    case H248_METHOD_RESTART:
        note_controller(association, CONTROLLER_IN_SERVICE, "has restarted", services->reason);
        /* It may have forgotten that we are out of service. */
        association->service.told = ANNOUNCE_IN_SERVICE;
        return NULL;
    case H248_METHOD_GRACEFUL:
        note_controller(association, CONTROLLER_LEAVING, "is going out of service",
                        services->reason);
        return NULL;
    case H248_METHOD_FORCED:
        note_controller(association, CONTROLLER_OUT_OF_SERVICE, "is out of service",
                        services->reason);
        return NULL;
    case H248_METHOD_HANDOFF:
        registration_hand_off(association, &services->mgc_id);
        return NULL;
    case H248_METHOD_ABSENT:
        return h248_make_error_with(arena, H248_ERROR_COMMAND_SYNTAX,
                                    "ServiceChange needs a Method");
    case H248_METHOD_EXTENSION:
        return h248_make_error_with(arena, H248_ERROR_UNKNOWN_VALUE, "Method = %.*s",
                                    H248_PRINT(services->method_extension));
    default:
        return h248_make_error_with(arena, H248_ERROR_UNKNOWN_VALUE, "Method = %s",
                                    services->method == H248_METHOD_FAILOVER ? "Failover"
                                                                             : "Disconnected");
    }
}
