#include "dataplane/slowpath/resolver.h"

#include <inttypes.h>
#include <stdlib.h>

#include "dataplane/allowance.h"
#include "dataplane/slowpath/speak.h"
#include "shared/log.h"

#define QUESTION_BURST 400
#define REPEAT_BURST 20
#define NEWS_PER_TURN 256

#define FIRST_REPEAT_MS 250
#define SLOWEST_REPEAT_MS 1000
#define QUESTIONS_BEFORE_SILENT 3
#define FORGET_UNUSED_MS 3000

#define ANNOUNCEMENTS 2
#define ANNOUNCEMENT_INTERVAL_MS 200
#define ANNOUNCEMENTS_PER_TICK 128

enum record_phase {
    RECORD_FREE,
    RECORD_LIVE,
    RECORD_RETIRED,
};

/* The slow path's side of the entry with the same index. */
struct record {
    uint64_t confirmed_at;
    uint64_t used_at;
    uint64_t next_question_at;
    uint64_t retired_in; /* the grace period */
    uint32_t next_free;
    uint16_t slot;     /* our address that asks */
    uint8_t questions; /* since the last answer */
    uint8_t phase;
};

struct resolver {
    struct engine *engine;
    struct neighbour_table *table;
    uint64_t lifetime;
    uint64_t now;

    struct record *records;
    uint32_t end; /* no index from here on has ever been used */
    uint32_t first_free;
    uint32_t taken;
    uint32_t first_to_repeat; /* moves on, so that the silent take turns */
    struct allowance questions;
    struct allowance repeats;

    uint8_t announcements_left[TABLES_MAX_SLOTS];
    uint64_t next_announcement_at;
};

struct resolver *resolver_create(struct engine *engine, uint32_t lifetime_ms)
{
    struct resolver *resolver = calloc(1, sizeof(*resolver));

    if (!resolver)
        return NULL;
    resolver->engine = engine;
    resolver->table = &engine->neighbours;
    resolver->lifetime = ticks_from_ms(lifetime_ms);
    resolver->end = NEIGHBOUR_NONE + 1;
    resolver->records = calloc(engine->neighbours.capacity, sizeof(struct record));
    if (resolver->records)
        return resolver;
    free(resolver);
    return NULL;
}

void resolver_free(struct resolver *resolver)
{
    if (resolver)
        free(resolver->records);
    free(resolver);
}

static const struct network *network_of(const struct resolver *resolver)
{
    return atomic_load(&resolver->engine->network);
}

static struct ip_text key_text(const struct neighbour_key *key)
{
    struct ip_address address = address_from_wire(scope_family(key->scope), key->address);

    return ip_format(&address);
}

static const char *port_name(const struct resolver *resolver, const struct neighbour_key *key)
{
    return resolver->engine->ports[link_port(scope_link(key->scope))].config->name;
}

static uint32_t add(struct resolver *resolver, const struct neighbour_news *news)
{
    uint32_t index = resolver->first_free;

    if (index != NEIGHBOUR_NONE) {
        resolver->first_free = resolver->records[index].next_free;
    } else if (resolver->end < resolver->table->capacity) {
        index = resolver->end++;
    } else {
        log_limited(LOG_LEVEL_WARNING, "the neighbour table is full: cannot ask for %s",
                    key_text(&news->key).text);
        return NEIGHBOUR_NONE;
    }
    resolver->taken++;
    resolver->records[index] =
        (struct record){.phase = RECORD_LIVE, .slot = news->slot, .used_at = resolver->now};
    neighbour_add(resolver->table, index, &news->key);
    return index;
}

/* Our address that first wanted the neighbour, or if that has gone, another on its link. */
static const struct local_address *asker_of(const struct resolver *resolver, uint32_t index)
{
    const struct network *network = network_of(resolver);
    struct record *record = &resolver->records[index];

    for (uint32_t i = 0; i < network->slot_count; i++) {
        const struct local_address *local =
            network_slot(network, (record->slot + i) % network->slot_count);

        if (local && local->scope == resolver->table->entries[index].key.scope) {
            record->slot = local->slot;
            return local;
        }
    }
    return NULL;
}

static uint64_t question_interval(const struct resolver *resolver, const struct record *record,
                                  bool resolved)
{
    uint64_t interval = resolved
                            ? resolver->lifetime / 8
                            : ticks_from_ms(FIRST_REPEAT_MS) << RTE_MIN(record->questions - 1, 2);

    return RTE_MIN(interval, ticks_from_ms(SLOWEST_REPEAT_MS));
}

/* False if the rate limit has put the question off. */
static bool ask(struct resolver *resolver, uint32_t index)
{
    struct neighbour *entry = &resolver->table->entries[index];
    struct record *record = &resolver->records[index];
    uint64_t state = atomic_load(&entry->state);
    bool resolved = state & NEIGHBOUR_RESOLVED;

    if (resolved || record->questions == 0
            ? !allowance_spend(&resolver->questions, resolver->now, RESOLVER_QUESTIONS_PER_SECOND,
                               QUESTION_BURST)
            : !allowance_spend(&resolver->repeats, resolver->now, RESOLVER_REPEATS_PER_SECOND,
                               REPEAT_BURST))
        return false;

    /* Only the first refresh goes to the old MAC address, since that may be what has changed. */
    const struct local_address *from = asker_of(resolver, index);
    if (from)
        speak_question(resolver->engine, from, entry->key.address,
                       resolved && record->questions == 0 ? state & MAC_MASK : MAC_BROADCAST);
    if (record->questions < UINT8_MAX)
        record->questions++;
    record->next_question_at = resolver->now + question_interval(resolver, record, resolved);
    return true;
}

static void confirm(struct resolver *resolver, uint32_t index, uint64_t mac)
{
    struct record *record = &resolver->records[index];

    neighbour_resolve(resolver->table, index, mac);
    record->confirmed_at = resolver->now;
    record->next_question_at = resolver->now + resolver->lifetime / 2;
    record->questions = 0;
}

static bool is_conflict(const struct resolver *resolver, const struct neighbour_news *news)
{
    const struct neighbour_key *key = &news->key;
    const struct local_address *ours = network_find(network_of(resolver), scope_link(key->scope),
                                                    scope_family(key->scope), key->address);

    if (ours && news->mac != mac_load(resolver->engine->ports[ours->port].mac))
        log_limited(LOG_LEVEL_WARNING, "port %s: another station claims our address %s",
                    port_name(resolver, key), key_text(key).text);
    return ours;
}

static void take(struct resolver *resolver, const struct neighbour_news *news)
{
    const struct local_address *local = network_slot(network_of(resolver), news->slot);
    uint32_t index = neighbour_find(resolver->table, &news->key);

    if (news->kind == NEWS_WANTED) {
        if (index == NEIGHBOUR_NONE && (index = add(resolver, news)) != NEIGHBOUR_NONE) {
            neighbour_use(resolver->table, index);
            ask(resolver, index);
        }
        return;
    }
    if (news->kind == NEWS_ASKED && local)
        speak_answer(resolver->engine, local, news->key.address, news->mac);
    if (is_conflict(resolver, news))
        return;
    /* Who asks for us is likely to be sent to soon, but strangers must not fill the table. */
    if (index == NEIGHBOUR_NONE && news->kind == NEWS_ASKED &&
        address_can_send(scope_family(news->key.scope), news->key.address) &&
        resolver->taken < resolver->table->capacity / 4)
        index = add(resolver, news);
    if (index != NEIGHBOUR_NONE)
        confirm(resolver, index, news->mac);
}

void resolver_take_news(struct resolver *resolver, uint64_t now)
{
    struct neighbour_news news[NEWS_PER_TURN];
    /* Each piece of news may cause a frame; what the outbox cannot take yet waits. */
    unsigned room = RTE_MIN(rte_ring_free_count(resolver->engine->outbox), (unsigned)NEWS_PER_TURN);
    unsigned count =
        rte_ring_sc_dequeue_burst_elem(resolver->engine->news, news, sizeof(news[0]), room, NULL);

    resolver->now = now;
    for (unsigned i = 0; i < count; i++)
        take(resolver, &news[i]);
}

/* Returns whether the neighbour is still wanted. */
static bool age(struct resolver *resolver, uint32_t index)
{
    struct neighbour *entry = &resolver->table->entries[index];
    struct record *record = &resolver->records[index];
    uint64_t state = atomic_load(&entry->state);

    if (state & NEIGHBOUR_RESOLVED) {
        if (resolver->now - record->confirmed_at < resolver->lifetime)
            return true;
        /* From now on packets wait for an answer, instead of going where nobody may be. */
        atomic_store(&entry->state, NEIGHBOUR_WANTED);
        record->used_at = resolver->now;
        record->questions = 0;
        return state & NEIGHBOUR_USED;
    }
    if (state & NEIGHBOUR_USED) {
        atomic_fetch_and(&entry->state, ~NEIGHBOUR_USED);
        record->used_at = resolver->now;
    }
    if (record->questions >= QUESTIONS_BEFORE_SILENT && !(state & NEIGHBOUR_SILENT)) {
        atomic_fetch_or(&entry->state, NEIGHBOUR_SILENT);
        log_limited(LOG_LEVEL_WARNING, "port %s: %s does not answer %s",
                    port_name(resolver, &entry->key), key_text(&entry->key).text,
                    scope_family(entry->key.scope) == IP_V4 ? "ARP" : "neighbour discovery");
    }
    return resolver->now - record->used_at < ticks_from_ms(FORGET_UNUSED_MS);
}

static bool is_due(const struct resolver *resolver, uint32_t index)
{
    uint64_t state = atomic_load(&resolver->table->entries[index].state);

    return resolver->now >= resolver->records[index].next_question_at &&
           (!(state & NEIGHBOUR_RESOLVED) || (state & NEIGHBOUR_USED));
}

/* False if a question was put off. */
static bool tend(struct resolver *resolver, uint32_t index, uint64_t grace)
{
    struct record *record = &resolver->records[index];

    if (record->phase == RECORD_RETIRED && grace >= record->retired_in + 2) {
        *record = (struct record){.next_free = resolver->first_free};
        resolver->first_free = index;
        resolver->taken--;
    } else if (record->phase == RECORD_LIVE && !age(resolver, index)) {
        neighbour_remove(resolver->table, index);
        record->phase = RECORD_RETIRED;
        record->retired_in = grace;
    }
    return record->phase != RECORD_LIVE || !is_due(resolver, index) || ask(resolver, index);
}

static void announce_due(struct resolver *resolver)
{
    const struct network *network = network_of(resolver);
    unsigned sent = 0;

    if (resolver->now < resolver->next_announcement_at)
        return;
    /* Every address has its first turn before any has its second. */
    for (unsigned left = ANNOUNCEMENTS; left > 0 && sent == 0; left--) {
        for (uint32_t slot = 0; slot < network->slot_count; slot++) {
            if (resolver->announcements_left[slot] != left || !network_slot(network, slot))
                continue;
            if (sent++ == ANNOUNCEMENTS_PER_TICK)
                return;
            speak_announcement(resolver->engine, &network->slots[slot]);
            resolver->announcements_left[slot]--;
        }
    }
    resolver->next_announcement_at = resolver->now + ticks_from_ms(ANNOUNCEMENT_INTERVAL_MS);
}

void resolver_announce(struct resolver *resolver, const struct local_address *local)
{
    resolver->announcements_left[local->slot] = ANNOUNCEMENTS;
    resolver->next_announcement_at = 0;
}

void resolver_tick(struct resolver *resolver, uint64_t now, uint64_t grace)
{
    uint32_t start = resolver->first_to_repeat;
    bool any_put_off = false;

    resolver->now = now;
    announce_due(resolver);
    for (uint32_t i = 0; i < resolver->end; i++) {
        uint32_t index = start + i < resolver->end ? start + i : start + i - resolver->end;

        if (!tend(resolver, index, grace) && !any_put_off) {
            any_put_off = true;
            resolver->first_to_repeat = index;
        }
    }
}

static const char *state_name(const struct resolver *resolver, const struct record *record,
                              uint64_t state, uint64_t now)
{
    if (!(state & NEIGHBOUR_RESOLVED))
        return "unresolved";
    if (record->questions > 0)
        return "probing";
    return now - record->confirmed_at < resolver->lifetime / 2 ? "reachable" : "stale";
}

void resolver_list(const struct resolver *resolver, uint64_t now, FILE *out)
{
    for (uint32_t index = 0; index < resolver->end; index++) {
        const struct neighbour *entry = &resolver->table->entries[index];
        const struct record *record = &resolver->records[index];
        uint64_t state = atomic_load(&entry->state);

        if (record->phase != RECORD_LIVE)
            continue;
        fprintf(out, "%s\t%u\t%s\t%s", port_name(resolver, &entry->key),
                link_vlan(scope_link(entry->key.scope)), key_text(&entry->key).text,
                state & NEIGHBOUR_RESOLVED ? mac_format(state).text : "-");
        fprintf(out, "\t%s\t", state_name(resolver, record, state, now));
        if (record->confirmed_at)
            fprintf(out, "%" PRIu64 "\n", clock_ticks_to_ms(now - record->confirmed_at));
        else
            fputs("-\n", out);
    }
}
