/* Takes messages apart: who may speak, what could be read, and which transaction goes where. */
#include <ctype.h>

#include "controlplane/association/internal.h"
#include "shared/clock.h"
#include "shared/hash.h"
#include "shared/log.h"

#define STRANGER_REFUSAL_INTERVAL_MS 100

/* Stored with each reply. */
static uint32_t hash_sender(const struct h248_mid *mid)
{
    uint64_t seed = (uint64_t)mid->kind << 32 | (mid->port.present ? mid->port.value : 0);
    char name[H248_MAX_NAME_LENGTH];
    size_t length = mid->name.length < sizeof(name) ? mid->name.length : sizeof(name);

    if (length == 0)
        return (uint32_t)hash_bytes(mid->address, mid->address_length, seed);
    for (size_t i = 0; i < length; i++)
        name[i] = (char)tolower((unsigned char)mid->name.data[i]);
    return (uint32_t)hash_bytes(name, length, seed);
}

/* A message is answered in its own version and encoding, as far as we may use them. */
static void describe_origin(const struct association *association,
                            const struct h248_message *message, enum h248_encoding encoding,
                            struct origin *origin)
{
    unsigned highest = is_registered(association) ? association->version : H248_MAX_VERSION;
    bool readable = message->version >= H248_MIN_VERSION;

    origin->sender = hash_sender(&message->mid);
    origin->wrong_version = message->version > highest;
    origin->version = readable && !origin->wrong_version ? message->version
                      : association->version             ? association->version
                                                         : H248_MIN_VERSION;
    origin->encoding = association->encoding;
    if (readable &&
        (encoding == H248_ENCODING_BINARY) != (origin->encoding == H248_ENCODING_BINARY))
        origin->encoding = encoding;
}

static void refuse_message(struct association *association, const struct origin *origin,
                           enum h248_error_code code, const struct h248_fault *fault)
{
    struct h248_arena *arena = &association->host->arena;
    struct h248_error plain = {code, h248_text_of(h248_error_text(code))};
    struct h248_error *error =
        fault ? h248_make_error_with(arena, code, "%s at octet %zu", fault->reason, fault->offset)
              : NULL;

    outbox_add_error(association, origin->peer, origin->version, origin->encoding,
                     error ? error : &plain);
}

static bool has_too_many_transactions(const struct association *association,
                                      const struct h248_message *message)
{
    unsigned counts[H248_SEGMENT_REPLY + 1] = {0};

    H248_EACH (transaction, message->transactions) {
        if (++counts[transaction->kind] > association->profile->max_transactions)
            return true;
    }
    return false;
}

static void acknowledge(struct association *association, const struct origin *origin, uint32_t id)
{
    struct h248_ack ack = {.first = id, .last = id};
    struct encoded_reply encoded = {.version = origin->version, .encoding = origin->encoding};

    if (outbox_encode(association,
                      &(struct h248_transaction){.kind = H248_RESPONSE_ACK, .acks = &ack},
                      &encoded) == H248_ENCODED)
        outbox_add(association, origin->peer, &encoded);
}

/* A long list of wide ranges is no use to a controller, and would keep us from other work. */
static void take_acknowledgements(struct association *association, const struct origin *origin,
                                  const struct h248_ack *acks)
{
    size_t cached = aging_count(&association->cache.replies);
    size_t allowance = 2 * cached + H248_MAX_LIST_LENGTH;

    H248_EACH (ack, acks) {
        size_t work = ack->last - ack->first < cached ? ack->last - ack->first + 1 : cached;

        if (work > allowance)
            return;
        allowance -= work;
        reply_cache_acknowledge(&association->cache, origin->sender, ack->first, ack->last);
    }
}

static void take_response(struct association *association, const struct origin *origin,
                          const struct h248_transaction *transaction)
{
    if (transaction->kind == H248_SEGMENT_REPLY || transaction->segment.present) {
        refuse_message(association, origin, H248_ERROR_PROTOCOL, NULL); /* Ix has no segments */
    } else if (transaction->kind == H248_PENDING) {
        requests_take_pending(association, transaction->id);
    } else if (transaction->kind == H248_RESPONSE_ACK) {
        take_acknowledgements(association, origin, transaction->acks);
    } else if (transaction->kind == H248_REPLY) {
        if (transaction->immediate_ack || request_needs_ack(association, transaction->id))
            acknowledge(association, origin, transaction->id);
        calls_commit(association->host->calls);
        requests_take_reply(association, transaction);
    }
}

static bool is_controller(const struct association *association, const struct ip_address *address)
{
    return association->transport->reliable ||
           ip_equal(address, &association->registration.peer.remote.address) ||
           directory_has_address(&association->directory, address);
}

/* Only a real request is answered, and seldom, so that we are of no use as a reflector. */
static void refuse_stranger(struct association *association, const struct parcel *parcel,
                            struct origin *origin)
{
    enum h248_encoding encoding = h248_detect_encoding(parcel->data, parcel->length);
    struct h248_message message;
    struct h248_fault fault;

    association->counters.messages_from_strangers++;
    if (origin->now_ms - association->stranger_refused_ms < STRANGER_REFUSAL_INTERVAL_MS)
        return;
    association->stranger_refused_ms = origin->now_ms;
    log_limited(LOG_LEVEL_WARNING, "ignored a message from %s, which is not controller %s",
                endpoint_format(&parcel->peer.remote).text, association->config->name);
    if (h248_decode(&association->host->arena, encoding, parcel->data, parcel->length, &message,
                    &fault) &&
        message.transactions && message.transactions->kind == H248_REQUEST) {
        describe_origin(association, &message, encoding, origin);
        refuse_message(association, origin, H248_ERROR_UNAUTHORIZED, NULL);
    }
}

static void note_fault(struct association *association, const struct origin *origin,
                       const struct h248_fault *fault)
{
    association->counters.messages_malformed++;
    log_limited(LOG_LEVEL_WARNING, "controller %s: error %u in a message from %s: %s at octet %zu",
                association->config->name, fault->code, endpoint_format(&origin->peer->remote).text,
                fault->reason, fault->offset);
}

static void take_error(struct association *association, const struct h248_error *error)
{
    log_limited(LOG_LEVEL_WARNING, "controller %s reports error %u: %.*s",
                association->config->name, error->code, H248_PRINT(error->text));
    registration_take_error(association, error);
}

/* Replies come first, since one may be the registration's. Returns how many requests it answered.
 */
static unsigned handle_message(struct association *association, const struct parcel *parcel,
                               struct origin *origin)
{
    enum h248_encoding encoding = h248_detect_encoding(parcel->data, parcel->length);
    struct h248_message message;
    struct h248_fault fault;
    bool whole = h248_decode(&association->host->arena, encoding, parcel->data, parcel->length,
                             &message, &fault);
    unsigned answered = 0;

    describe_origin(association, &message, encoding, origin);
    if (!whole)
        note_fault(association, origin, &fault);
    if (has_too_many_transactions(association, &message)) {
        refuse_message(association, origin, H248_ERROR_TOO_MANY_TRANSACTIONS, NULL);
        return 0;
    }
    if (whole && message.error)
        take_error(association, message.error);
    H248_EACH (transaction, message.transactions) {
        if (transaction->kind != H248_REQUEST) {
            take_response(association, origin, transaction);
            describe_origin(association, &message, encoding, origin);
        }
    }
    H248_EACH (transaction, message.transactions) {
        if (transaction->kind == H248_REQUEST)
            answered += serve_request(association, origin, transaction,
                                      !whole && transaction == fault.transaction ? &fault : NULL);
    }
    if (!whole && !fault.transaction)
        refuse_message(association, origin, fault.code, &fault);
    return answered;
}

static void count_latency(struct association_counters *counters, uint64_t latency_us,
                          unsigned replies)
{
    unsigned bucket = 0;

    while (bucket < LATENCY_BOUNDS && latency_us > latency_bounds_us[bucket])
        bucket++;
    counters->latency_buckets[bucket] += replies;
    counters->latency_sum_us += latency_us * replies;
}

/* Returns whether new calls must go unanswered; the controller then repeats or drops them. */
static bool measure_load(struct association *association, const struct delivery *delivery,
                         uint64_t now_ms)
{
    struct overload *overload = &association->host->overload;
    uint64_t patience_us = (uint64_t)root_setting(association, ROOT_EXECUTION_TIME) * 1000 / 2;

    association->counters.messages_received += delivery->count;
    association->counters.messages_lost += delivery->lost;
    overload_observe(overload, now_ms,
                     delivery->parcels[delivery->count - 1].waited_us > patience_us,
                     delivery->lost > 0);
    return delivery->backlog && !association->transport->reliable && overload_is_severe(overload);
}

void association_receive(void *user, const struct delivery *delivery)
{
    struct association *association = user;
    uint64_t started_ns = clock_now_ns();
    struct origin origin = {.now_ms = association_now(association)};
    unsigned answered[TRANSPORT_BATCH] = {0};

    host_watch_dataplane(association->host, origin.now_ms);
    origin.swamped = measure_load(association, delivery, origin.now_ms);
    for (unsigned i = 0; i < delivery->count; i++) {
        const struct parcel *parcel = &delivery->parcels[i];

        origin.peer = &parcel->peer;
        h248_arena_reset(&association->host->arena);
        trace_parcel(association, parcel, false);
        if (is_controller(association, &parcel->peer.remote.address)) {
            association->heard_ms = origin.now_ms;
            answered[i] = handle_message(association, parcel, &origin);
        } else {
            refuse_stranger(association, parcel, &origin);
        }
        outbox_end_message(association);
    }
    outbox_flush(association);

    uint64_t spent_us = (clock_now_ns() - started_ns) / 1000;
    for (unsigned i = 0; i < delivery->count; i++)
        count_latency(&association->counters, delivery->parcels[i].waited_us + spent_us,
                      answered[i]);
    if (association->wants_attention)
        association_attend(association);
}
