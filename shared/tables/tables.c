/* Creating the tables, or joining those that exist. All of it runs under the set-up lock. */
#include "shared/tables/tables.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "shared/run_dir.h"
#include "shared/tables/layout.h"
#include "shared/tables/table_file.h"

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25
#endif

/* A killed process holds its role until the kernel has taken its memory apart. */
#define CLAIM_ATTEMPTS 50
#define CLAIM_INTERVAL_US 10000

enum verdict {
    VERDICT_JOIN,
    VERDICT_REPLACE,
    VERDICT_REFUSE,
};

static const char *const role_names[] = {
    [TABLES_DATA_PLANE] = "trgw-dp",
    [TABLES_CONTROL_PLANE] = "trgw-cp",
};

static enum tables_role other_role(enum tables_role role)
{
    return role == TABLES_DATA_PLANE ? TABLES_CONTROL_PLANE : TABLES_DATA_PLANE;
}

bool tables_peer_running(const struct tables *tables)
{
    return table_file_claimed(tables->file, other_role(tables->role));
}

static struct tables_capacity capacity_for(const struct config *config)
{
    return (struct tables_capacity){config->max_flows, config->max_sessions};
}

static size_t size_for(const struct config *config)
{
    size_t entry_count = 0;

    for (unsigned r = 0; r < config->realm_count; r++) {
        const struct realm_config *realm = &config->realms[r];

        entry_count += (size_t)realm->address_count * (realm->last_port - realm->first_port + 1U);
    }
    return tables_file_size(capacity_for(config), entry_count);
}

/* Maps all that the file may grow to, so that a new address never moves anything. */
static bool map_file(struct tables *tables, struct tables_capacity capacity,
                     struct failure *failure)
{
    struct tables_layout layout = tables_layout(capacity);
    size_t size = tables_file_size(capacity, TABLES_MAX_PORT_ENTRIES);
    char *area = mmap(NULL, size + TABLES_HUGE_PAGE, PROT_NONE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    if (area == MAP_FAILED)
        return fail(failure, "cannot reserve addresses for the tables: %s", strerror(errno));

    size_t skipped = round_up((uintptr_t)area, TABLES_HUGE_PAGE) - (uintptr_t)area;
    char *base = area + skipped;
    /* Mapped read-only at first: a writable mapping would stretch a hugetlbfs file to its size. */
    if (mmap(base, size, PROT_READ, MAP_SHARED | MAP_FIXED | MAP_NORESERVE, tables->file, 0) ==
            MAP_FAILED ||
        mprotect(base, size, PROT_READ | PROT_WRITE) != 0) {
        fail(failure, "cannot map %s: %s", tables->path, strerror(errno));
        munmap(area, size + TABLES_HUGE_PAGE);
        return false;
    }
    if (skipped > 0)
        munmap(area, skipped);
    munmap(base + size, TABLES_HUGE_PAGE - skipped);

    tables->mapped_size = size;
    tables->header = (struct tables_header *)base;
    tables->rules = (struct rule *)(base + layout.rules);
    tables->flows = (struct flow *)(base + layout.flows);
    tables->flow_details = (struct flow_detail *)(base + layout.flow_details);
    tables->port_entries = (port_entry *)(base + layout.port_entries);
    tables->rule_capacity = layout.rule_capacity;
    tables->flow_capacity = capacity.flows;
    tables->session_entries = (session_entry *)(base + layout.session_entries);
    tables->sessions = (struct session *)(base + layout.sessions);
    tables->leg_states = (struct leg_state *)(base + layout.leg_states);
    tables->session_entry_capacity = layout.session_entry_capacity;
    tables->session_capacity = layout.session_capacity;
    tables->leg_state_capacity = layout.leg_state_capacity;
    tables->capacity = capacity;
    return true;
}

static void drop_file(struct tables *tables)
{
    unlink(tables->path);
    close(tables->file);
    tables->file = -1;
}

static bool create_file(struct tables *tables, const struct config *config,
                        const struct table_folder *folder, const char *run_dir)
{
    table_file_path(tables->path, folder, run_dir);
    tables->huge_pages = folder->huge_pages;
    tables->file = open(tables->path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (tables->file < 0)
        return false;
    run_dir_give_to_owner(tables->run_dir, tables->file);
    /* Allocated now, because memory that is missing later would be a crash in mid-call. */
    if (table_file_claim(tables->file, tables->role) &&
        fallocate(tables->file, 0, 0, (off_t)size_for(config)) == 0)
        return true;

    int cause = errno;
    drop_file(tables);
    errno = cause;
    return false;
}

static bool create(struct tables *tables, const struct config *config,
                   const struct table_folders *found, const char *run_dir, struct failure *failure)
{
    for (unsigned i = 0; i < found->count; i++) {
        if (!create_file(tables, config, &found->folders[i], run_dir))
            continue;
        if (!map_file(tables, capacity_for(config), failure))
            return false;

        struct tables_header *header = tables->header;
        header->capacity = tables->capacity;
        header->epoch = 1;
        header->identity.layout_version = TABLES_LAYOUT_VERSION;
        memcpy(header->identity.run_dir, run_dir, strlen(run_dir) + 1);
        atomic_signal_fence(memory_order_release);
        header->identity.magic = TABLES_MAGIC;
        return true;
    }
    return fail(failure, "cannot create %s: %s; max_contexts and the port ranges need %zu MB there",
                tables->path, strerror(errno), size_for(config) >> 20);
}

static bool is_trusted(const struct tables *tables, const struct stat *file)
{
    struct stat folder;

    return S_ISREG(file->st_mode) && fstat(tables->run_dir, &folder) == 0 &&
           (file->st_uid == folder.st_uid || file->st_uid == geteuid() || file->st_uid == 0);
}

static bool claim_role(const struct tables *tables)
{
    for (int attempt = 0; attempt < CLAIM_ATTEMPTS; attempt++) {
        if (table_file_claim(tables->file, tables->role))
            return true;
        usleep(CLAIM_INTERVAL_US);
    }
    return false;
}

static enum verdict judge_version(const struct tables *tables, uint32_t version,
                                  struct failure *failure)
{
    if (tables_peer_running(tables))
        fail(failure,
             "the running %s uses table layout version %u, and this %s version %u; "
             "restart both from the same release",
             role_names[other_role(tables->role)], version, role_names[tables->role],
             TABLES_LAYOUT_VERSION);
    else if (version == 0 || version > TABLES_LAYOUT_VERSION)
        fail(failure,
             "%s has table layout version %u, and this release knows version %u; run the "
             "release that made it, or remove the file",
             tables->path, version, TABLES_LAYOUT_VERSION);
    else
        return VERDICT_REPLACE;
    return VERDICT_REFUSE;
}

static enum verdict judge(const struct tables *tables, const struct config *config,
                          const struct stat *status, struct tables_capacity *capacity,
                          struct failure *failure)
{
    struct tables_identity identity = {0};
    bool shared = tables_peer_running(tables);
    bool whole = pread(tables->file, &identity, sizeof(identity), 0) == sizeof(identity) &&
                 identity.magic == TABLES_MAGIC;

    if (whole && identity.layout_version != TABLES_LAYOUT_VERSION)
        return judge_version(tables, identity.layout_version, failure);

    whole = whole &&
            pread(tables->file, capacity, sizeof(*capacity),
                  offsetof(struct tables_header, capacity)) == sizeof(*capacity) &&
            capacity->flows <= TABLES_MAX_PORT_ENTRIES &&
            capacity->sessions <= TABLES_MAX_PORT_ENTRIES &&
            (size_t)status->st_size >= tables_file_size(*capacity, 0);
    if (!whole && shared) {
        fail(failure, "%s is damaged; restart the running %s too, and it is rebuilt", tables->path,
             role_names[other_role(tables->role)]);
        return VERDICT_REFUSE;
    }
    if (!whole) {
        log_warning("%s is damaged and is rebuilt", tables->path);
        return VERDICT_REPLACE;
    }
    if (!shared &&
        (capacity->flows != config->max_flows || capacity->sessions != config->max_sessions ||
         faccessat(tables->run_dir, SAVED_STATE_FILE, F_OK, 0) != 0))
        return VERDICT_REPLACE;
    if (capacity->flows < config->max_flows || capacity->sessions < config->max_sessions)
        log_warning(
            "the tables keep room for %u flows and %u sessions until both processes have stopped",
            capacity->flows, capacity->sessions);
    return VERDICT_JOIN;
}

static enum verdict join(struct tables *tables, const struct config *config,
                         struct failure *failure)
{
    struct stat status;
    struct tables_capacity capacity = {0};

    if (fstat(tables->file, &status) != 0 || !is_trusted(tables, &status)) {
        fail(failure, "%s belongs to another user; remove it", tables->path);
        return VERDICT_REFUSE;
    }
    if (!claim_role(tables)) {
        fail(failure, "another %s is already running on run_dir %s", role_names[tables->role],
             config->run_dir);
        return VERDICT_REFUSE;
    }

    enum verdict verdict = judge(tables, config, &status, &capacity, failure);
    if (verdict == VERDICT_JOIN && !map_file(tables, capacity, failure))
        return VERDICT_REFUSE;
    return verdict;
}

static bool join_or_create(struct tables *tables, const struct config *config,
                           struct failure *failure)
{
    struct table_folders found;
    char run_dir[PATH_MAX];

    if (!realpath(config->run_dir, run_dir) || strlen(run_dir) >= CONFIG_PATH_SIZE)
        return fail(failure, "cannot resolve run_dir %s", config->run_dir);
    table_folders_find(&found);
    table_files_sweep(&found);

    for (unsigned i = 0; i < found.count; i++) {
        table_file_path(tables->path, &found.folders[i], run_dir);
        if (access(tables->path, F_OK) != 0)
            continue;
        tables->huge_pages = found.folders[i].huge_pages;
        tables->file = open(tables->path, O_RDWR | O_NOFOLLOW | O_CLOEXEC);
        if (tables->file < 0)
            return fail(failure, "cannot open %s: %s; run as the owner of run_dir", tables->path,
                        strerror(errno));

        enum verdict verdict = join(tables, config, failure);
        if (verdict != VERDICT_REPLACE)
            return verdict == VERDICT_JOIN;
        drop_file(tables);
    }
    return create(tables, config, &found, run_dir, failure);
}

static void forget_last_data_plane(struct dataplane_status *status)
{
    status->ready = false;
    for (unsigned i = 0; i < TABLES_MAX_READERS; i++) {
        status->readers[i].role = READER_UNUSED;
        reader_go_offline(&status->readers[i]);
    }
}

/* Spares the poll cores page faults and, where the kernel can, most TLB misses. Best effort. */
static void settle_pages(const struct tables *tables)
{
    struct stat status;

    if (fstat(tables->file, &status) != 0 || (size_t)status.st_size > tables->mapped_size)
        return;
    madvise(tables->header, (size_t)status.st_size, MADV_POPULATE_WRITE);
    if (!tables->huge_pages)
        madvise(tables->header, (size_t)status.st_size, MADV_COLLAPSE);
}

static bool set_up(struct tables *tables, const struct config *config, struct failure *failure)
{
    if (!join_or_create(tables, config, failure))
        return false;
    if (tables->role == TABLES_DATA_PLANE) {
        forget_last_data_plane(&tables->header->dataplane);
        if (tables_peer_running(tables))
            return true;
    }
    return tables_sync_network_locked(tables, config, failure);
}

static void release(struct tables *tables)
{
    if (tables->header)
        munmap(tables->header, tables->mapped_size);
    if (tables->file >= 0)
        close(tables->file);
    if (tables->run_dir >= 0)
        close(tables->run_dir);
    free(tables);
}

struct tables *tables_open(const struct config *config, enum tables_role role,
                           struct failure *failure)
{
    struct tables *tables = malloc(sizeof(*tables));

    if (!tables) {
        fail(failure, "out of memory");
        return NULL;
    }
    *tables = (struct tables){
        .role = role, .file = -1, .run_dir = run_dir_open(config->run_dir, failure)};
    if (tables->run_dir >= 0)
        flock(tables->run_dir, LOCK_EX);
    if (tables->run_dir < 0 || !set_up(tables, config, failure)) {
        release(tables);
        return NULL;
    }
    flock(tables->run_dir, LOCK_UN);
    if (role == TABLES_DATA_PLANE)
        settle_pages(tables);
    return tables;
}

static bool has_open_port(const struct tables *tables)
{
    size_t start = tables_layout(tables->capacity).port_entries;
    struct stat status;

    if (fstat(tables->file, &status) != 0 || (size_t)status.st_size > tables->mapped_size)
        return true;
    for (size_t i = 0; start + (i + 1) * sizeof(port_entry) <= (size_t)status.st_size; i++)
        if (port_entry_rule(tables->port_entries[i]) != RULE_NONE)
            return true;
    return false;
}

void tables_close(struct tables *tables)
{
    if (!tables)
        return;
    /* Held until release() has given up the role, so that one of two leaving together is last. */
    flock(tables->run_dir, LOCK_EX);
    if (!tables_peer_running(tables) && !has_open_port(tables))
        unlink(tables->path);
    release(tables);
}
