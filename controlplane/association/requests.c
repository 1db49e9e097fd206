#include <stdlib.h>

#include "controlplane/association/internal.h"
#include "shared/log.h"

#define MAX_REPEAT_INTERVAL_MS 4000
/* Some controllers keep ids in a signed integer. */
#define MAX_ID INT32_MAX
#define IDS_PER_MS 100

static void set_timer(struct association *association)
{
    struct requests *requests = &association->requests;
    uint64_t now = association_now(association);
    uint64_t next = UINT64_MAX;

    for (const struct request *request = requests->slots; request < requests->slots + MAX_REQUESTS;
         request++) {
        if (request->done && request->repeat_ms < next)
            next = request->repeat_ms;
        if (request->done && request->give_up_ms < next)
            next = request->give_up_ms;
    }
    if (next == UINT64_MAX)
        timer_stop(association->host->loop, &requests->timer);
    else
        timer_start(association->host->loop, &requests->timer, next > now ? next - now : 0);
}

static void finish(struct association *association, struct request *request, struct request_end end)
{
    request_callback *done = request->done;

    end.ticket = request->ticket;
    free((void *)request->encoded.bytes.data);
    *request = (struct request){0};
    association->requests.count--;
    association->counters.requests_refused += end.outcome == REQUEST_REFUSED;
    association->counters.requests_unanswered += end.outcome == REQUEST_UNANSWERED;
    association->wants_attention = true;
    done(association, &end);
}

static void transmit(struct association *association, struct request *request, uint64_t wait_ms)
{
    outbox_end_message(association);
    outbox_add(association, &association->registration.peer, &request->encoded);
    outbox_end_message(association);
    request->repeat_ms =
        association->transport->reliable ? UINT64_MAX : association_now(association) + wait_ms;
}

/* H.248.1 D.1.3: double the estimate, and wait for a random half to all of it. */
static void repeat(struct association *association, struct request *request)
{
    if (request->interval_ms < MAX_REPEAT_INTERVAL_MS)
        request->interval_ms = request->interval_ms < MAX_REPEAT_INTERVAL_MS / 2
                                   ? 2 * request->interval_ms
                                   : MAX_REPEAT_INTERVAL_MS;
    association->counters.retransmissions++;
    transmit(association, request,
             request->interval_ms - loop_random(association->host->loop, request->interval_ms / 2));
}

/* A controller that has spoken since is only slow, and losing it would stop its new calls. */
static void give_up(struct association *association, struct request *request)
{
    bool silent = association->heard_ms <= request->started_ms;
    bool was_registered = is_registered(association);

    finish(association, request, (struct request_end){REQUEST_UNANSWERED});
    if (silent && was_registered)
        registration_lost(association, "it does not answer");
}

static void on_timer(struct timer *timer)
{
    struct association *association = CONTAINER_OF(timer, struct association, requests.timer);
    struct request *slots = association->requests.slots;
    uint64_t now = association_now(association);

    for (struct request *request = slots; request < slots + MAX_REQUESTS; request++) {
        if (request->done && request->give_up_ms <= now)
            give_up(association, request);
        else if (request->done && request->repeat_ms <= now)
            repeat(association, request);
    }
    set_timer(association);
    association_attend(association);
}

/*
 * The clock runs on across restarts, and faster than we may send, so ids that start from it are
 * never those of an earlier process, even one whose saved state is lost.
 */
void requests_init(struct association *association)
{
    association->requests.timer.expire = on_timer;
    association->requests.next_id =
        (uint32_t)((association_now(association) + 1) * IDS_PER_MS % MAX_ID) + 1;
}

struct h248_command *request_on_root(struct association *association, enum h248_command_kind kind,
                                     struct h248_action **action)
{
    struct h248_arena *arena = &association->host->arena;

    h248_arena_reset(arena);
    *action = H248_NEW(arena, struct h248_action);
    return h248_add_command(arena, *action, kind, h248_termination_root(arena));
}

static bool encode(struct association *association, struct h248_action *action, uint32_t id,
                   struct encoded_reply *encoded)
{
    const struct h248_transaction transaction = {.kind = H248_REQUEST, .id = id, .actions = action};

    if (association->host->arena.failed ||
        outbox_encode(association, &transaction, encoded) != H248_ENCODED)
        return false;

    char *copy = malloc(encoded->bytes.length);
    if (copy)
        encoded->bytes.data = memcpy(copy, encoded->bytes.data, encoded->bytes.length);
    return copy != NULL;
}

bool request_send(struct association *association, struct h248_action *action, unsigned version,
                  request_callback *done, uint32_t ticket)
{
    struct requests *requests = &association->requests;
    struct request *request = requests->slots;
    struct encoded_reply encoded = {.version = version, .encoding = association->encoding};
    uint64_t now = association_now(association);

    if (requests->count == MAX_REQUESTS ||
        !encode(association, action, requests->next_id, &encoded)) {
        log_limited(LOG_LEVEL_ERROR, "controller %s: cannot make a request",
                    association->config->name);
        return false;
    }
    while (request->done)
        request++;
    *request = (struct request){
        .done = done,
        .ticket = ticket,
        .id = requests->next_id,
        .encoded = encoded,
        .started_ms = now,
        .give_up_ms = now + association->config->request_timeout_ms,
        .interval_ms = root_setting(association, ROOT_CONTROLLER_EXECUTION_TIME),
    };
    requests->next_id = requests->next_id % MAX_ID + 1;
    requests->count++;
    association->counters.requests_sent++;
    transmit(association, request, request->interval_ms);
    set_timer(association);
    return true;
}

static struct request *find(struct association *association, uint32_t id)
{
    struct request *slots = association->requests.slots;

    for (struct request *request = slots; request < slots + MAX_REQUESTS; request++)
        if (request->done && request->id == id)
            return request;
    return NULL;
}

bool request_needs_ack(struct association *association, uint32_t id)
{
    const struct request *request = find(association, id);

    return request && request->pendings > 0 && !association->transport->reliable;
}

static const struct h248_error *first_error(const struct h248_transaction *reply)
{
    H248_EACH (action, reply->actions) {
        H248_EACH (command, action->commands) {
            if (command->error)
                return command->error;
        }
        if (action->error)
            return action->error;
    }
    return reply->error;
}

void requests_take_reply(struct association *association, const struct h248_transaction *reply)
{
    struct request *request = find(association, reply->id);
    const struct h248_error *error = first_error(reply);

    if (request)
        finish(association, request,
               (struct request_end){error ? REQUEST_REFUSED : REQUEST_ACCEPTED, .reply = reply,
                                    .error = error});
}

void requests_take_pending(struct association *association, uint32_t id)
{
    struct request *request = find(association, id);
    uint64_t now = association_now(association);

    if (!request)
        return;
    if (++request->pendings > root_setting(association, ROOT_CONTROLLER_PENDING_LIMIT)) {
        const struct h248_error error = {H248_ERROR_TOO_MANY_PENDINGS,
                                         H248_LITERAL("too many Pendings")};

        finish(association, request, (struct request_end){REQUEST_REFUSED, .error = &error});
        return;
    }
    request->started_ms = now;
    request->interval_ms = root_setting(association, ROOT_CONTROLLER_PENDING_TIME);
    request->give_up_ms = now + request->interval_ms + association->config->request_timeout_ms;
    if (!association->transport->reliable)
        request->repeat_ms = now + request->interval_ms;
    set_timer(association);
}

void requests_end(struct association *association, request_callback *done,
                  const struct h248_error *error)
{
    struct request *slots = association->requests.slots;

    for (struct request *request = slots; request < slots + MAX_REQUESTS; request++)
        if (request->done && (!done || request->done == done))
            finish(
                association, request,
                (struct request_end){error ? REQUEST_REFUSED : REQUEST_CANCELLED, .error = error});
    set_timer(association);
}
