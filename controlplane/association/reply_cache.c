#include "controlplane/association/reply_cache.h"

#include <assert.h>
#include <stdlib.h>

#define IDS_PER_PAGE 512
#define EVICTION_RUN 32
#define MIN_SPENT_PAGES 16384
#define BUDGET_PER_SPENT_PAGE 1024

/* The table may be half empty, and the store adds a header and rounds up. */
#define ENTRY_COST (2 * (sizeof(struct aging_entry) + sizeof(uint64_t)))
#define RECORD_OVERHEAD 96

/* Stored. */
enum saved_reply_type {
    SAVED_REPLY = 1,    /* the encoded transaction follows */
    SAVED_SPENT_IDS = 2 /* a bit for each id from `id` x IDS_PER_PAGE follows */
};

struct saved_reply {
    uint64_t owner;
    uint64_t expires_ms; /* on the monotonic clock */
    uint32_t sender;
    uint32_t id;
    uint8_t type;
    uint8_t version;
    uint8_t encoding;
    uint8_t unused[5];
};

struct id_page {
    uint8_t bits[IDS_PER_PAGE / 8];
};

static_assert(sizeof(struct saved_reply) == 32, "stored");

static const struct saved_reply *saved_of(const struct reply_cache *cache, record_ref record)
{
    return store_read(cache->store, record, NULL);
}

static void drop_record(struct reply_cache *cache, struct aging_entry *entry)
{
    store_remove(cache->store, entry->record);
    cache->record_bytes -= entry->record_size;
    entry->record = RECORD_NONE;
    entry->record_size = 0;
}

static void drop_oldest(struct reply_cache *cache, struct aging_table *table)
{
    drop_record(cache, aging_at(table, 0));
    aging_remove_oldest(table);
}

static void attach_record(struct reply_cache *cache, struct aging_entry *entry, record_ref record,
                          size_t length)
{
    drop_record(cache, entry);
    entry->record = record;
    entry->record_size = (uint32_t)(length + RECORD_OVERHEAD);
    cache->record_bytes += entry->record_size;
}

/* NULL, and the old record stays, if the store is full. */
static struct saved_reply *save(struct reply_cache *cache, struct aging_entry *entry,
                                enum saved_reply_type type, const void *bytes, size_t length)
{
    record_ref record;
    struct saved_reply *saved =
        store_add(cache->store, RECORD_REPLY, sizeof(*saved) + length, &record);

    if (!saved)
        return NULL;
    *saved = (struct saved_reply){cache->owner, entry->expires_ms, entry->sender, entry->id,
                                  (uint8_t)type};
    memcpy(saved + 1, bytes, length);
    attach_record(cache, entry, record, sizeof(*saved) + length);
    return saved;
}

static const struct id_page *page_of(const struct reply_cache *cache,
                                     const struct aging_entry *entry)
{
    return entry && entry->record ? (const struct id_page *)(saved_of(cache, entry->record) + 1)
                                  : NULL;
}

static struct aging_entry *spent_page_for(struct reply_cache *cache,
                                          const struct aging_entry *reply, uint64_t now_ms)
{
    uint32_t number = reply->id / IDS_PER_PAGE;
    struct aging_entry *page = aging_find(&cache->spent, reply->sender, number);

    if (page && page->expires_ms > now_ms)
        return page;
    if (aging_count(&cache->spent) >= MIN_SPENT_PAGES + cache->budget / BUDGET_PER_SPENT_PAGE)
        drop_oldest(cache, &cache->spent);
    return aging_add(&cache->spent, reply->sender, number, 0);
}

/* Moves the oldest reply, and those after it that share its page, to the spent ids. */
static void evict_run(struct reply_cache *cache, uint64_t now_ms)
{
    const struct aging_entry first = *aging_at(&cache->replies, 0);
    struct aging_entry *page = spent_page_for(cache, &first, now_ms);
    const struct id_page *earlier = page_of(cache, page);
    struct id_page ids = earlier ? *earlier : (struct id_page){0};

    for (unsigned i = 0; i < EVICTION_RUN; i++) {
        const struct aging_entry *entry = aging_at(&cache->replies, 0);

        if (!entry || entry->sender != first.sender ||
            entry->id / IDS_PER_PAGE != first.id / IDS_PER_PAGE)
            break;
        ids.bits[entry->id % IDS_PER_PAGE / 8] |= (uint8_t)(1U << entry->id % 8);
        if (page && entry->expires_ms > page->expires_ms)
            page->expires_ms = entry->expires_ms;
        *cache->evicted += entry->record != RECORD_NONE;
        drop_oldest(cache, &cache->replies);
    }
    if (page)
        save(cache, page, SAVED_SPENT_IDS, &ids, sizeof(ids));
}

static bool is_spent(const struct reply_cache *cache, struct request_key key, uint64_t now_ms)
{
    const struct aging_entry *page = aging_find(&cache->spent, key.sender, key.id / IDS_PER_PAGE);
    const struct id_page *ids = page_of(cache, page);

    return ids && page->expires_ms > now_ms &&
           ids->bits[key.id % IDS_PER_PAGE / 8] >> key.id % 8 & 1;
}

size_t reply_cache_bytes(const struct reply_cache *cache)
{
    return cache->record_bytes +
           (aging_count(&cache->replies) + aging_count(&cache->spent)) * ENTRY_COST;
}

/* The pages of spent ids have a bound of their own. */
static bool over_budget(const struct reply_cache *cache, size_t more)
{
    size_t page_cost =
        ENTRY_COST + RECORD_OVERHEAD + sizeof(struct saved_reply) + sizeof(struct id_page);

    return reply_cache_bytes(cache) + more > cache->budget + aging_count(&cache->spent) * page_cost;
}

enum cache_answer reply_cache_find(const struct reply_cache *cache, struct request_key key,
                                   uint64_t now_ms, struct encoded_reply *reply)
{
    const struct aging_entry *entry = aging_find(&cache->replies, key.sender, key.id);
    size_t length;

    if (!entry || entry->expires_ms <= now_ms)
        return is_spent(cache, key, now_ms) ? CACHE_SPENT : CACHE_NEW;
    if (entry->record == RECORD_NONE)
        return CACHE_SPENT;

    const struct saved_reply *saved = store_read(cache->store, entry->record, &length);
    *reply = (struct encoded_reply){{(const char *)(saved + 1), length - sizeof(*saved)},
                                    saved->version,
                                    (enum h248_encoding)saved->encoding};
    return CACHE_ANSWERED;
}

void reply_cache_add(struct reply_cache *cache, struct request_key key, uint64_t now_ms,
                     const struct encoded_reply *reply)
{
    struct aging_entry *entry = aging_find(&cache->replies, key.sender, key.id);

    if (entry)
        drop_record(cache, entry);
    while (aging_count(&cache->replies) > 0 && over_budget(cache, reply->bytes.length))
        evict_run(cache, now_ms);

    entry = aging_add(&cache->replies, key.sender, key.id, now_ms + cache->lifetime_ms);
    if (!entry && aging_count(&cache->replies) > 0) {
        evict_run(cache, now_ms);
        entry = aging_add(&cache->replies, key.sender, key.id, now_ms + cache->lifetime_ms);
    }

    struct saved_reply *saved =
        entry ? save(cache, entry, SAVED_REPLY, reply->bytes.data, reply->bytes.length) : NULL;
    if (saved) {
        saved->version = (uint8_t)reply->version;
        saved->encoding = (uint8_t)reply->encoding;
    }
}

/* Walks the range or the table, whichever is shorter. */
void reply_cache_acknowledge(struct reply_cache *cache, uint32_t sender, uint32_t first,
                             uint32_t last)
{
    struct aging_entry *entry;

    if (last < first)
        return;
    if (last - first < aging_count(&cache->replies)) {
        for (uint64_t id = first; id <= last; id++) {
            entry = aging_find(&cache->replies, sender, (uint32_t)id);
            if (entry)
                drop_record(cache, entry);
        }
        return;
    }
    for (size_t age = 0; age < aging_count(&cache->replies); age++) {
        entry = aging_at(&cache->replies, age);
        if (entry->sender == sender && entry->id >= first && entry->id <= last)
            drop_record(cache, entry);
    }
}

static void expire_table(struct reply_cache *cache, struct aging_table *table, uint64_t now_ms)
{
    while (aging_count(table) > 0 && aging_at(table, 0)->expires_ms <= now_ms)
        drop_oldest(cache, table);
}

void reply_cache_expire(struct reply_cache *cache, uint64_t now_ms)
{
    expire_table(cache, &cache->replies, now_ms);
    expire_table(cache, &cache->spent, now_ms);
}

void reply_cache_clear(struct reply_cache *cache)
{
    reply_cache_expire(cache, UINT64_MAX);
}

uint64_t reply_record_owner(const struct store *store, record_ref record)
{
    size_t length;
    const struct saved_reply *saved = store_read(store, record, &length);

    return length >= sizeof(*saved) ? saved->owner : 0;
}

/* An expiry too far ahead was written before the machine, and its clock, restarted. */
static bool is_usable(const struct reply_cache *cache, record_ref record, uint64_t now_ms)
{
    size_t length;
    const struct saved_reply *saved = store_read(cache->store, record, &length);

    if (saved->expires_ms <= now_ms || saved->expires_ms - now_ms > REPLY_LIFETIME_MAX_MS)
        return false;
    if (saved->type == SAVED_SPENT_IDS)
        return length == sizeof(*saved) + sizeof(struct id_page);
    return saved->type == SAVED_REPLY && length <= sizeof(*saved) + H248_MAX_MESSAGE_SIZE &&
           saved->version >= H248_MIN_VERSION && saved->version <= H248_MAX_VERSION &&
           saved->encoding <= H248_ENCODING_BINARY;
}

struct found_record {
    uint64_t expires_ms;
    record_ref record;
};

static int by_expiry(const void *a, const void *b)
{
    uint64_t first = ((const struct found_record *)a)->expires_ms;
    uint64_t second = ((const struct found_record *)b)->expires_ms;

    return (first > second) - (first < second);
}

static bool adopt(struct reply_cache *cache, record_ref record)
{
    size_t length;
    const struct saved_reply *saved = store_read(cache->store, record, &length);
    struct aging_entry *entry =
        aging_add(saved->type == SAVED_REPLY ? &cache->replies : &cache->spent, saved->sender,
                  saved->id, saved->expires_ms);

    if (entry)
        attach_record(cache, entry, record, length);
    return entry != NULL;
}

bool reply_cache_load(struct reply_cache *cache, uint64_t now_ms)
{
    struct found_record *found = malloc((store_usage(cache->store).records + 1) * sizeof(*found));
    size_t count = 0;
    bool whole = true;

    if (!found)
        return false;
    for (record_ref record = store_next(cache->store, RECORD_REPLY, RECORD_NONE); record;
         record = store_next(cache->store, RECORD_REPLY, record)) {
        if (reply_record_owner(cache->store, record) != cache->owner)
            continue;
        if (is_usable(cache, record, now_ms))
            found[count++] = (struct found_record){saved_of(cache, record)->expires_ms, record};
        else
            store_remove(cache->store, record);
    }
    qsort(found, count, sizeof(*found), by_expiry);
    for (size_t i = 0; i < count && whole; i++)
        whole = adopt(cache, found[i].record);
    free(found);
    return whole;
}

void reply_cache_close(struct reply_cache *cache)
{
    aging_free(&cache->replies);
    aging_free(&cache->spent);
}
