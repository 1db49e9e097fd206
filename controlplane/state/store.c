#include "controlplane/state/store.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "controlplane/state/store_format.h"
#include "shared/log.h"
#include "shared/run_dir.h"
#include "shared/tables/tables.h"

#define NEW_FILE SAVED_STATE_FILE ".new"
#define DAMAGED_FILE SAVED_STATE_FILE ".damaged"

/* Address space only. Mapping it once lets the file grow without moving a record. */
#define MAPPED_SIZE ((size_t)64 << 30)
#define FIRST_SIZE ((size_t)64 << 10)
#define SPARE_SIZE ((size_t)32 << 10)
#define MAX_GROWTH ((size_t)2 << 20)

struct store {
    struct store_header *header;
    size_t file_size;
    size_t record_bytes;
    record_ref free_blocks[STORE_SIZE_CLASSES];
    record_ref staged;
    enum store_origin origin;
    int file;
    int run_dir;
    char path[CONFIG_PATH_SIZE + sizeof(SAVED_STATE_FILE)];
};

/* A kill stops the program between instructions, so only the compiler can reorder what we see. */
static void keep_order(void)
{
    atomic_signal_fence(memory_order_seq_cst);
}

static struct store_block *block_at(const struct store *store, record_ref ref)
{
    return (struct store_block *)((char *)store->header + (size_t)ref * STORE_UNIT);
}

static record_ref block_after(const struct store *store, record_ref ref)
{
    size_t offset = ref == RECORD_NONE ? sizeof(struct store_header)
                                       : (size_t)ref * STORE_UNIT +
                                             store_block_size(block_at(store, ref)->size_class);

    return offset < store->header->end ? (record_ref)(offset / STORE_UNIT) : RECORD_NONE;
}

static void free_block(struct store *store, record_ref ref)
{
    struct store_block *block = block_at(store, ref);

    block->born = 0;
    block->next = store->free_blocks[block->size_class];
    store->free_blocks[block->size_class] = ref;
}

static void unmap(struct store *store)
{
    if (store->header)
        munmap(store->header, MAPPED_SIZE);
    if (store->file >= 0)
        close(store->file);
    store->header = NULL;
    store->file = -1;
}

static bool map(struct store *store, struct failure *failure)
{
    struct stat status;
    void *image =
        mmap(NULL, MAPPED_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_NORESERVE, store->file, 0);

    if (image == MAP_FAILED)
        return fail(failure, "cannot map %s: %s", store->path, strerror(errno));
    store->header = image;
    if (fstat(store->file, &status) != 0)
        return fail(failure, "cannot read %s: %s", store->path, strerror(errno));
    store->file_size = (size_t)status.st_size < MAPPED_SIZE ? (size_t)status.st_size : MAPPED_SIZE;
    return true;
}

/* Made under another name, so that a kill never leaves half a header. */
static bool create(struct store *store, struct failure *failure)
{
    const struct store_header header = {
        .magic = STORE_MAGIC, .version = STORE_FORMAT_VERSION, .end = sizeof(header)};

    unlinkat(store->run_dir, NEW_FILE, 0);
    store->file = openat(store->run_dir, NEW_FILE, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (store->file < 0 || (errno = posix_fallocate(store->file, 0, FIRST_SIZE)) != 0 ||
        pwrite(store->file, &header, sizeof(header), 0) != sizeof(header) ||
        renameat(store->run_dir, NEW_FILE, store->run_dir, SAVED_STATE_FILE) != 0)
        return fail(failure, "cannot create %s: %s", store->path, strerror(errno));
    run_dir_give_to_owner(store->run_dir, store->file);
    return map(store, failure);
}

bool store_discard(struct store *store, const char *why, struct failure *failure)
{
    log_error("the saved state in %s is damaged: %s. Its calls are lost; the file is kept as %s",
              store->path, why, DAMAGED_FILE);
    unmap(store);
    renameat(store->run_dir, SAVED_STATE_FILE, store->run_dir, DAMAGED_FILE);
    memset(store->free_blocks, 0, sizeof(store->free_blocks));
    store->staged = RECORD_NONE;
    store->record_bytes = 0;
    store->origin = STORE_DAMAGED;
    return create(store, failure);
}

/* Undoes what the last process had staged. It is safe to be killed in here too. */
static void roll_back(struct store *store)
{
    for (record_ref ref = block_after(store, RECORD_NONE); ref; ref = block_after(store, ref)) {
        struct store_block *block = block_at(store, ref);

        if (!store_block_is_live(block, store->header->committed)) {
            free_block(store, ref);
            continue;
        }
        if (block->died != 0)
            block->died = 0;
        store->record_bytes += store_block_size(block->size_class);
    }
}

static bool recover(struct store *store, struct failure *failure)
{
    if (!map(store, failure))
        return false;

    const struct store_header *header = store->header;
    if (store->file_size >= sizeof(*header) && header->magic == STORE_MAGIC &&
        (header->version == 0 || header->version > STORE_FORMAT_VERSION))
        return fail(failure,
                    "%s has saved state version %u, and this release knows version %u; run the "
                    "release that wrote it, or remove the file to give up its calls",
                    store->path, header->version, STORE_FORMAT_VERSION);

    const char *damage = store_image_damage(header, store->file_size);
    if (damage)
        return store_discard(store, damage, failure);
    roll_back(store);
    store->origin = STORE_RECOVERED;
    return true;
}

static bool open_file(struct store *store, struct failure *failure)
{
    store->file = openat(store->run_dir, SAVED_STATE_FILE, O_RDWR | O_NOFOLLOW | O_CLOEXEC);
    if (store->file >= 0)
        return recover(store, failure);
    if (errno != ENOENT)
        return fail(failure, "cannot open %s: %s", store->path, strerror(errno));
    log_info("no saved state in %s: this is a cold boot", store->path);
    return create(store, failure);
}

struct store *store_open(int run_dir, const char *run_dir_path, struct failure *failure)
{
    struct store *store = calloc(1, sizeof(*store));

    if (!store) {
        fail(failure, "out of memory");
        return NULL;
    }
    store->run_dir = run_dir;
    snprintf(store->path, sizeof(store->path), "%s/%s", run_dir_path, SAVED_STATE_FILE);
    if (!open_file(store, failure)) {
        store_close(store);
        return NULL;
    }
    return store;
}

void store_close(struct store *store)
{
    if (store)
        unmap(store);
    free(store);
}

enum store_origin store_origin(const struct store *store)
{
    return store->origin;
}

static unsigned size_class_for(size_t length)
{
    size_t last_unit = (length + sizeof(struct store_block) - 1) / STORE_UNIT;

    if (last_unit < 4)
        return 0;

    unsigned doublings = (unsigned)(63 - __builtin_clzll(last_unit)) - 2;
    return doublings * 4 + (unsigned)(last_unit >> doublings) - 3;
}

/* Allocated before use, because a full file system would otherwise show as a crash. */
static bool make_room(struct store *store, size_t block_size)
{
    size_t needed = store->header->end + block_size + SPARE_SIZE;

    if (needed <= store->file_size)
        return true;

    size_t size = round_up(needed + (needed < MAX_GROWTH ? needed : MAX_GROWTH), FIRST_SIZE);
    size_t start = store->file_size / FIRST_SIZE * FIRST_SIZE;
    int cause = size > MAPPED_SIZE
                    ? EFBIG
                    : posix_fallocate(store->file, (off_t)start, (off_t)(size - start));
    if (cause != 0) {
        log_limited(LOG_LEVEL_ERROR, "cannot grow %s: %s", store->path, strerror(cause));
        return false;
    }
    /* One call instead of a fault for each page. */
    madvise((char *)store->header + start, size - start, MADV_POPULATE_WRITE);
    store->file_size = size;
    return true;
}

static void append_free_block(struct store *store, unsigned size_class)
{
    record_ref ref = (record_ref)(store->header->end / STORE_UNIT);

    *block_at(store, ref) = (struct store_block){.size_class = (uint16_t)size_class};
    keep_order();
    store->header->end += store_block_size(size_class);
    free_block(store, ref);
}

static void *stage_free_block(struct store *store, unsigned size_class, enum record_kind kind,
                              size_t length, record_ref *ref)
{
    *ref = store->free_blocks[size_class];
    struct store_block *block = block_at(store, *ref);
    store->free_blocks[size_class] = block->next;
    __builtin_prefetch(block_at(store, block->next));
    block->born = store->header->committed + 1;
    block->died = 0;
    block->kind = (uint16_t)kind;
    block->length = (uint32_t)length;
    block->next = store->staged;
    store->staged = *ref;
    return block + 1;
}

void *store_add(struct store *store, enum record_kind kind, size_t length, record_ref *ref)
{
    if (length > STORE_MAX_RECORD)
        return NULL;

    unsigned size_class = size_class_for(length);
    if (store->free_blocks[size_class] == RECORD_NONE) {
        if (!make_room(store, store_block_size(size_class)))
            return NULL;
        append_free_block(store, size_class);
    }
    return stage_free_block(store, size_class, kind, length, ref);
}

void *store_add_from_spare(struct store *store, enum record_kind kind, size_t length,
                           record_ref *ref)
{
    if (length > STORE_MAX_RECORD)
        return NULL;

    unsigned size_class = size_class_for(length);
    for (unsigned larger = size_class; larger < STORE_SIZE_CLASSES; larger++)
        if (store->free_blocks[larger] != RECORD_NONE)
            return stage_free_block(store, larger, kind, length, ref);
    if (store->header->end + store_block_size(size_class) > store->file_size)
        return NULL;
    append_free_block(store, size_class);
    return stage_free_block(store, size_class, kind, length, ref);
}

void store_remove(struct store *store, record_ref ref)
{
    if (ref == RECORD_NONE)
        return;

    struct store_block *block = block_at(store, ref);
    uint64_t pending = store->header->committed + 1;
    if (block->born != pending && block->died != pending) {
        block->next = store->staged;
        store->staged = ref;
    }
    block->died = pending;
}

static struct store_totals seal_staged(struct store *store, uint64_t pending)
{
    struct store_totals totals = store->header->totals[store->header->committed % 2];

    for (record_ref ref = store->staged; ref; ref = block_at(store, ref)->next) {
        struct store_block *block = block_at(store, ref);

        if (block->died != pending) {
            block->checksum = store_block_checksum(block);
            totals.records++;
            totals.checksum_sum += block->checksum;
            store->record_bytes += store_block_size(block->size_class);
        } else if (block->born != pending) {
            totals.records--;
            totals.checksum_sum -= block->checksum;
            store->record_bytes -= store_block_size(block->size_class);
        }
    }
    return totals;
}

void store_commit(struct store *store)
{
    uint64_t pending = store->header->committed + 1;

    if (store->staged == RECORD_NONE)
        return;
    store->header->version = STORE_FORMAT_VERSION;
    store->header->totals[pending % 2] = seal_staged(store, pending);
    keep_order();
    store->header->committed = pending;
    keep_order();

    while (store->staged != RECORD_NONE) {
        record_ref ref = store->staged;

        store->staged = block_at(store, ref)->next;
        if (block_at(store, ref)->died == pending)
            free_block(store, ref);
    }
}

const void *store_read(const struct store *store, record_ref ref, size_t *length)
{
    const struct store_block *block = block_at(store, ref);

    if (length)
        *length = block->length;
    return block + 1;
}

record_ref store_next(const struct store *store, enum record_kind kind, record_ref after)
{
    for (record_ref ref = block_after(store, after); ref; ref = block_after(store, ref)) {
        const struct store_block *block = block_at(store, ref);

        if (block->kind == kind && store_block_is_live(block, store->header->committed))
            return ref;
    }
    return RECORD_NONE;
}

struct store_usage store_usage(const struct store *store)
{
    return (struct store_usage){
        .file_bytes = store->file_size,
        .record_bytes = store->record_bytes,
        .records = store->header->totals[store->header->committed % 2].records,
    };
}
