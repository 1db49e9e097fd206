#include "controlplane/association/internal.h"
#include "shared/log.h"

static struct h248_error plain_error(enum h248_error_code code)
{
    return (struct h248_error){code, h248_text_of(h248_error_text(code))};
}

/* Needs no memory, so it always works. */
static void encode_error(struct association *association, uint32_t id, enum h248_error_code code,
                         struct encoded_reply *encoded)
{
    struct h248_error error = plain_error(code);

    outbox_encode(association,
                  &(struct h248_transaction){.kind = H248_REPLY, .id = id, .error = &error},
                  encoded);
    count_error(association, &error);
}

/* Nothing has run, so nothing is remembered: the same request may succeed later. */
static void turn_away(struct association *association, const struct origin *origin, uint32_t id,
                      enum h248_error_code code)
{
    struct encoded_reply encoded = {.version = origin->version, .encoding = origin->encoding};

    encode_error(association, id, code, &encoded);
    outbox_add(association, origin->peer, &encoded);
}

static bool subtracts_everywhere(const struct h248_transaction *request)
{
    H248_EACH (action, request->actions) {
        H248_EACH (command, action->commands) {
            if (action->context_id == H248_CONTEXT_ALL && command->kind == H248_SUBTRACT)
                return true;
        }
    }
    return false;
}

static bool answer_repeat(struct association *association, const struct origin *origin,
                          const struct h248_transaction *request)
{
    struct request_key key = {origin->sender, request->id};
    struct encoded_reply encoded;

    if (held_answer_repeat(association, origin, key))
        return true;

    enum cache_answer answer = reply_cache_find(&association->cache, key, origin->now_ms, &encoded);
    if (answer != CACHE_ANSWERED)
        return answer != CACHE_NEW;
    /* A restart keeps the reply and the sweep, but forgets that the one waits for the other. */
    if (association->held.inherited_sweep && subtracts_everywhere(request) &&
        held_add(association, origin, key, &encoded))
        return held_answer_repeat(association, origin, key);
    outbox_add(association, origin->peer, &encoded);
    return true;
}

/* One that asks for any priority is left for the call layer to judge. */
static bool is_ordinary_new_call(const struct h248_transaction *request)
{
    H248_EACH (action, request->actions) {
        if (action->context_id != H248_CONTEXT_CHOOSE)
            return false;

        const struct h248_context_attributes *attributes = action->attributes;
        if (attributes &&
            (attributes->emergency == H248_FLAG_ON || attributes->ieps == H248_FLAG_ON ||
             (attributes->priority.present && attributes->priority.value > 0)))
            return false;
    }
    return request->actions != NULL;
}

static struct call_result execute(struct association *association, const struct origin *origin,
                                  const struct h248_transaction *request)
{
    struct association_host *host = association->host;
    bool serving = host->dataplane_up && host->order == ORDER_SERVE;
    bool shedding = serving && overload_refuses(&host->overload);
    uint16_t refusal = serving ? H248_OK : H248_ERROR_NOT_READY;
    const struct call_request call = {
        .gateway = association->calls,
        .transaction = request,
        .arena = &host->arena,
        .now_ms = origin->now_ms,
        .version = origin->version,
        .binary = origin->encoding == H248_ENCODING_BINARY,
        .reply_limit = MAX_TRANSACTION_SIZE,
        .refuse_ordinary = shedding ? H248_ERROR_TEMPORARILY_BUSY : refusal,
        .refuse_priority = refusal,
        .run_root_command = root_run_command,
        .user = association,
    };
    struct call_result result = calls_execute(host->calls, &call);

    if (result.contexts_asked > 0) {
        overload_count_call(&host->overload);
        root_note_new_calls(association, result.contexts_asked);
    }
    return result;
}

/* An action that broke before its first command has nothing to run. */
static void drop_empty_action(struct h248_transaction *request, const struct h248_action *broken)
{
    struct h248_action **link = &request->actions;

    if (!broken || broken->commands)
        return;
    while (*link && *link != broken)
        link = &(*link)->next;
    *link = NULL;
}

/* H.248.1 8.2.2: the error follows the replies to what could be read. */
static void add_syntax_error(struct h248_arena *arena, struct h248_transaction *reply,
                             const struct h248_fault *fault)
{
    struct h248_error *error =
        h248_make_error_with(arena, fault->code, "%s at octet %zu", fault->reason, fault->offset);
    struct h248_action *last = reply->actions;

    while (last && last->next)
        last = last->next;
    reply->last_action = last;
    if (!last && !fault->action) {
        reply->error = error;
        return;
    }
    if (!last || !fault->action || !fault->action->commands)
        last = h248_add_action(arena, reply,
                               fault->action ? fault->action->context_id : H248_CONTEXT_NULL);
    if (last && !last->error)
        last->error = error;
}

static void count_reply(struct association *association, const struct h248_transaction *request,
                        const struct h248_transaction *reply)
{
    struct association_counters *counters = &association->counters;
    const uint64_t *busy = &counters->errors[H248_ERROR_TEMPORARILY_BUSY - FIRST_COUNTED_ERROR];
    uint64_t busy_before = *busy;

    H248_EACH (action, request->actions) {
        H248_EACH (command, action->commands) {
            counters->commands[command->kind]++;
        }
    }
    H248_EACH (action, reply->actions) {
        H248_EACH (command, action->commands) {
            count_error(association, command->error);
        }
        count_error(association, action->error);
    }
    count_error(association, reply->error);
    counters->overload_refusals +=
        *busy != busy_before && association->host->overload.reduction > 0;
}

/* Returns whether the reply has to wait. */
static bool run(struct association *association, const struct origin *origin,
                struct h248_transaction *request, const struct h248_fault *fault,
                struct encoded_reply *encoded)
{
    struct h248_transaction reply = {.kind = H248_REPLY, .id = request->id};
    struct call_result result = {0};

    if (fault)
        drop_empty_action(request, fault->action);
    if (request->actions)
        result = execute(association, origin, request);
    reply.actions = result.actions;
    /* It may follow a Pending, after which the controller has stopped repeating itself. */
    reply.immediate_ack = result.hold_reply && !association->transport->reliable;
    if (fault && (result.actions || !request->actions))
        add_syntax_error(&association->host->arena, &reply, fault);

    if (!reply.actions && !reply.error) {
        encode_error(association, reply.id,
                     request->actions ? H248_ERROR_INSUFFICIENT_RESOURCES
                                      : H248_ERROR_TRANSACTION_SYNTAX,
                     encoded);
        return false;
    }

    enum h248_encode_result outcome = outbox_encode(association, &reply, encoded);
    if (outcome == H248_ENCODED)
        count_reply(association, request, &reply);
    else
        encode_error(association, reply.id,
                     outcome == H248_TOO_BIG ? H248_ERROR_RESPONSE_TOO_BIG : H248_ERROR_INTERNAL,
                     encoded);
    return result.hold_reply;
}

/* An id that cannot be read shows as 0, which a sound request may also have. */
static bool has_id(const struct h248_transaction *request, const struct h248_fault *fault)
{
    return !fault || request->id != 0;
}

static void run_once(struct association *association, const struct origin *origin,
                     struct h248_transaction *request, const struct h248_fault *fault)
{
    struct association_host *host = association->host;
    struct request_key key = {origin->sender, request->id};
    struct encoded_reply encoded = {.version = origin->version, .encoding = origin->encoding};
    size_t arena_mark = host->arena.used;
    bool hold = run(association, origin, request, fault, &encoded);

    h248_arena_rewind(&host->arena, arena_mark);
    host->arena.failed = false;
    if (has_id(request, fault))
        reply_cache_add(&association->cache, key, origin->now_ms, &encoded);
    if (hold)
        timer_start(host->loop, host->poll_timer, 0);
    if (!hold || !held_add(association, origin, key, &encoded))
        outbox_add(association, origin->peer, &encoded);
}

bool serve_request(struct association *association, const struct origin *origin,
                   struct h248_transaction *request, const struct h248_fault *fault)
{
    /* Before the lookup: a controller that has lost its state uses its old ids again. */
    if (announces_cold_boot(request)) {
        held_clear(association);
        reply_cache_clear(&association->cache);
    }
    if (has_id(request, fault) && answer_repeat(association, origin, request)) {
        association->counters.duplicate_requests++;
        return false;
    }
    association->counters.requests_received++;
    if (origin->swamped && is_ordinary_new_call(request)) {
        association->counters.overload_refusals++;
        root_note_new_calls(association, 1);
        return false;
    }
    if (!is_registered(association)) {
        turn_away(association, origin, request->id, H248_ERROR_NOT_REGISTERED);
    } else if (origin->wrong_version) {
        turn_away(association, origin, request->id, H248_ERROR_VERSION_NOT_SUPPORTED);
    } else {
        if (association->service.controller == CONTROLLER_OUT_OF_SERVICE)
            association->service.controller = CONTROLLER_IN_SERVICE;
        run_once(association, origin, request, fault);
    }
    return true;
}
