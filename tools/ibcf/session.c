#include "tools/ibcf/session.h"

#include <stdlib.h>

#include "controlplane/h248/build.h"
#include "shared/clock.h"
#include "tools/ibcf/call.h"
#include "tools/ibcf/show.h"

enum {
    LOWEST_IX_VERSION = 2,
    CHECK_MS = 20,
    PROBE_MS = 100,
    FIRST_RESEND_MS = 200,
    LONGEST_RESEND_MS = 2000,
    ACKNOWLEDGE_EVERY = 256,
    REASON_COLD_BOOT = 901,
};

struct session *session_open(const struct options *options, const struct session_user *user,
                             struct failure *failure)
{
    struct session *session = calloc(1, sizeof(*session));
    if (!session || !(session->window = calloc(options->window, sizeof(*session->window))) ||
        !h248_arena_init(&session->incoming, H248_ARENA_SIZE) ||
        !h248_arena_init(&session->outgoing, H248_ARENA_SIZE))
        fail(failure, "out of memory");
    else
        session->link = link_open(&options->listen, failure);
    if (!session || !session->link) {
        session_close(session);
        return NULL;
    }
    session->options = options;
    session->user = *user;
    session->gateway = options->gateway;
    session->version = LOWEST_IX_VERSION;
    /* The gateway still caches its replies to an earlier run. Ids that follow a microsecond clock
     * stay clear of those. */
    session->first_id = (uint32_t)(clock_now_ns() / 1000);
    session->next_id = session->unacknowledged = session->first_id;
    return session;
}

void session_close(struct session *session)
{
    if (!session)
        return;
    if (session->link)
        link_flush(session->link);
    link_close(session->link);
    h248_arena_destroy(&session->incoming);
    h248_arena_destroy(&session->outgoing);
    free(session->window);
    free(session);
}

static struct exchange *find_exchange(struct session *session, uint32_t id)
{
    struct exchange *exchange = &session->window[session->place_of[id % SESSION_ID_SLOTS]];
    return id != 0 && exchange->id == id ? exchange : NULL;
}

static uint32_t take_id(struct session *session)
{
    for (;;) {
        uint32_t id = session->next_id++;
        uint32_t holder = session->window[session->place_of[id % SESSION_ID_SLOTS]].id;
        if (id != 0 && (holder == 0 || holder % SESSION_ID_SLOTS != id % SESSION_ID_SLOTS))
            return id;
    }
}

static struct h248_message start_message(struct session *session, unsigned version)
{
    const struct endpoint *local = &session->options->listen;
    struct h248_message message = {
        .version = version,
        .mid.kind = local->address.family == IP_V4 ? H248_MID_IPV4 : H248_MID_IPV6,
        .mid.port = H248_NUMBER(local->port),
        .mid.address_length = (uint8_t)(ip_bits(local->address.family) / 8),
    };
    memcpy(message.mid.address, local->address.bytes, sizeof(message.mid.address));
    h248_arena_reset(&session->outgoing);
    return message;
}

/* Encodes into `bytes`, which holds LINK_MAX_SENT, and sends. Returns the length, or 0. */
static size_t send_message(struct session *session, const struct h248_message *message,
                           const struct endpoint *peer, char *bytes, bool shown)
{
    struct h248_output output = {.data = bytes, .capacity = LINK_MAX_SENT};
    if (session->outgoing.failed ||
        h248_encode(message, session->options->encoding, &output) != H248_ENCODED) {
        log_limited(LOG_LEVEL_ERROR, "cannot encode a message: %s",
                    output.problem[0] ? output.problem : "too big");
        session->bad_messages++;
        return 0;
    }
    struct link_datagram datagram = {*peer, output.length, bytes};
    link_queue(session->link, &datagram);
    if (shown)
        show_message(session->options, "IBCF to gateway", message, &datagram);
    return output.length;
}

/* Lets the gateway drop the replies below our oldest open request. */
static void acknowledge_replies(struct session *session, struct h248_message *message)
{
    if (session->transactions % ACKNOWLEDGE_EVERY != 0)
        return;
    uint32_t first = session->unacknowledged;
    uint32_t count = session->next_id - first;
    for (unsigned i = 0; i < session->options->window; i++)
        if (session->window[i].id != 0 && session->window[i].id - first < count)
            count = session->window[i].id - first;
    session->unacknowledged += count;
    if (count == 0 || first + count - 1 < first) /* a range cannot wrap */
        return;
    struct h248_arena *arena = &session->outgoing;
    h248_add_ack(arena, h248_add_transaction(arena, message, H248_RESPONSE_ACK, 0), first,
                 first + count - 1);
}

static void send_request(struct session *session, unsigned place)
{
    struct exchange *exchange = &session->window[place];
    struct h248_message message = start_message(session, session->version);
    session->transactions++;
    exchange->id = take_id(session);
    session->place_of[exchange->id % SESSION_ID_SLOTS] = (uint16_t)place;
    session->user.build(
        session->user.state, place, &session->outgoing,
        h248_add_transaction(&session->outgoing, &message, H248_REQUEST, exchange->id));
    acknowledge_replies(session, &message);
    exchange->length = send_message(session, &message, &session->gateway, exchange->bytes, true);
    exchange->deferred = false;
    exchange->interval_ms = FIRST_RESEND_MS;
    exchange->resend_at_ms = clock_now_ms() + FIRST_RESEND_MS;
    if (exchange->length == 0)
        exchange->give_up_at_ms = 0;
}

void session_submit(struct session *session, unsigned place)
{
    session->in_flight++;
    session->window[place].give_up_at_ms = clock_now_ms() + session->options->timeout_ms;
    send_request(session, place);
}

static void finish(struct session *session, struct exchange *exchange,
                   const struct h248_transaction *reply)
{
    exchange->id = 0;
    session->in_flight--;
    session->user.answered(session->user.state, (unsigned)(exchange - session->window), reply);
}

static void check_timers(struct session *session, uint64_t now)
{
    for (unsigned place = 0; place < session->options->window; place++) {
        struct exchange *exchange = &session->window[place];
        if (exchange->id == 0)
            continue;
        if (now >= exchange->give_up_at_ms) {
            finish(session, exchange, NULL);
        } else if (now >= exchange->resend_at_ms && exchange->deferred) {
            send_request(session, place);
        } else if (now >= exchange->resend_at_ms) {
            link_queue(session->link, &(struct link_datagram){session->gateway, exchange->length,
                                                              exchange->bytes});
            session->retransmissions++;
            exchange->interval_ms *= 2;
            if (exchange->interval_ms > LONGEST_RESEND_MS)
                exchange->interval_ms = LONGEST_RESEND_MS;
            exchange->resend_at_ms = now + exchange->interval_ms;
        }
    }
}

/* An empty audit of ROOT succeeds once the gateway is registered, with us or our predecessor. */
static void send_probe(struct session *session)
{
    char bytes[LINK_MAX_SENT];
    struct h248_arena *arena = &session->outgoing;
    struct h248_message message = start_message(session, session->version);
    session->probe_id = take_id(session);
    struct h248_action *action = h248_add_action(
        arena, h248_add_transaction(arena, &message, H248_REQUEST, session->probe_id),
        H248_CONTEXT_NULL);
    struct h248_command *audit =
        h248_add_command(arena, action, H248_AUDIT_VALUE, h248_termination_root(arena));
    if (audit)
        audit->audit = H248_NEW(arena, struct h248_audit);
    send_message(session, &message, &session->gateway, bytes, false);
}

static bool answers_probe(const struct session *session, const struct h248_transaction *reply)
{
    return reply->kind == H248_REPLY && session->probe_id != 0 &&
           reply->id - session->first_id <= session->probe_id - session->first_id;
}

static void take_reply(struct session *session, const struct h248_transaction *reply)
{
    if (reply->immediate_ack) {
        char bytes[LINK_MAX_SENT];
        struct h248_arena *arena = &session->outgoing;
        struct h248_message message = start_message(session, session->version);
        h248_add_ack(arena, h248_add_transaction(arena, &message, H248_RESPONSE_ACK, 0), reply->id,
                     reply->id);
        send_message(session, &message, &session->gateway, bytes, true);
    }
    const struct h248_error *error = reply_error(reply);
    struct exchange *exchange = find_exchange(session, reply->id);
    if (answers_probe(session, reply))
        session->attached |= !error;
    else if (exchange && error && error->code == H248_ERROR_NOT_REGISTERED)
        exchange->deferred = true;
    else if (exchange)
        finish(session, exchange, reply);
}

static void take_pending(struct session *session, uint32_t id)
{
    struct exchange *exchange = find_exchange(session, id);
    if (!exchange)
        return;
    exchange->resend_at_ms = clock_now_ms() + LONGEST_RESEND_MS;
    exchange->give_up_at_ms = clock_now_ms() + session->options->timeout_ms;
}

static void take_service_change(struct session *session, uint32_t id,
                                const struct h248_service_change *change,
                                const struct endpoint *peer, struct h248_command *reply)
{
    bool forgot = change->method == H248_METHOD_FORCED || change->reason == REASON_COLD_BOOT;
    if (forgot && session->attached && id != session->restart_id)
        session->calls_lost = true;
    if (forgot)
        session->restart_id = id;
    if (change->method == H248_METHOD_FORCED || change->method == H248_METHOD_GRACEFUL)
        return;
    session->gateway = *peer;
    session->next_check_ms = 0;
    struct h248_service_change *answer = h248_service_change_of(&session->outgoing, reply);
    if (answer && change->version.present) {
        session->version =
            change->version.value < H248_MAX_VERSION ? change->version.value : H248_MAX_VERSION;
        answer->version = H248_NUMBER(session->version);
    }
}

static void answer_request(struct session *session, const struct h248_transaction *request,
                           unsigned version, const struct endpoint *peer)
{
    struct h248_arena *arena = &session->outgoing;
    struct h248_message message = start_message(session, version);
    struct h248_transaction *reply = h248_add_transaction(arena, &message, H248_REPLY, request->id);
    H248_EACH (action, request->actions) {
        struct h248_action *action_reply = h248_add_action(arena, reply, action->context_id);
        H248_EACH (command, action->commands) {
            struct h248_command *answer =
                h248_add_command(arena, action_reply, command->kind, command->terminations);
            if (command->kind == H248_NOTIFY)
                session->notifications++;
            else if (answer && !command->service_change)
                answer->error = h248_make_error(arena, H248_ERROR_NOT_IMPLEMENTED);
            else if (h248_termination_read(command->terminations).kind == H248_TERMINATION_ROOT)
                take_service_change(session, request->id, command->service_change, peer, answer);
        }
    }
    char bytes[LINK_MAX_SENT];
    send_message(session, &message, peer, bytes, true);
}

static bool decode(struct session *session, const struct link_datagram *datagram,
                   struct h248_message *message)
{
    enum h248_encoding encoding = h248_detect_encoding(datagram->bytes, datagram->length);
    bool binary = encoding == H248_ENCODING_BINARY;
    struct h248_fault fault;
    h248_arena_reset(&session->incoming);
    if (!h248_decode(&session->incoming, encoding, datagram->bytes, datagram->length, message,
                     &fault))
        log_limited(LOG_LEVEL_ERROR, "a message does not decode at byte %zu: %s", fault.offset,
                    fault.reason);
    else if (binary != (session->options->encoding == H248_ENCODING_BINARY))
        log_limited(LOG_LEVEL_ERROR, "the gateway speaks %s; see --encoding",
                    binary ? "binary" : "text");
    else
        return true;
    session->bad_messages++;
    return false;
}

static void take_datagram(struct session *session, const struct link_datagram *datagram)
{
    struct h248_message message;
    if ((session->gateway.port && !ip_equal(&datagram->peer.address, &session->gateway.address)) ||
        !decode(session, datagram, &message))
        return;
    const struct h248_transaction *first = message.transactions;
    if (first ? !answers_probe(session, first) : session->attached)
        show_message(session->options, "gateway to IBCF", &message, datagram);
    else if (!session->attached && message.version >= LOWEST_IX_VERSION)
        session->version = message.version; /* as it agreed with our predecessor */

    if (message.error && session->attached) {
        log_limited(LOG_LEVEL_ERROR, "the gateway refused a message: %u %.*s", message.error->code,
                    H248_PRINT(message.error->text));
        session->bad_messages++;
    }
    H248_EACH (transaction, message.transactions) {
        if (transaction->kind == H248_REQUEST)
            answer_request(session, transaction, message.version, &datagram->peer);
        else if (transaction->kind == H248_REPLY)
            take_reply(session, transaction);
        else if (transaction->kind == H248_PENDING)
            take_pending(session, transaction->id);
    }
}

void session_step(struct session *session)
{
    uint64_t now = clock_now_ms();
    if (now >= session->next_check_ms) {
        session->next_check_ms = now + (session->attached ? CHECK_MS : PROBE_MS);
        if (session->attached)
            check_timers(session, now);
        else if (session->gateway.port)
            send_probe(session);
    }
    struct link_datagram datagrams[LINK_BATCH];
    unsigned count = link_receive(session->link, CHECK_MS, datagrams);
    for (unsigned i = 0; i < count; i++)
        take_datagram(session, &datagrams[i]);
}
