/*
 * The saved state: records in a mapped file in run_dir that outlives the process.
 *
 * Records never change. store_add and store_remove are staged, and store_commit makes all that
 * is staged true with one store to memory, so a kill at any instruction leaves the last commit.
 * The file guards against the death of a process, not of the machine: nothing is synced.
 *
 * Threading: the event loop alone.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "shared/failure.h"

/*
 * Covers the file and every record in it, so it rises whenever a record grows. A file of an earlier
 * version is opened, and its readers take short records; the first commit makes it of this one.
 */
#ifndef STORE_FORMAT_VERSION /* a test plays the next release */
#define STORE_FORMAT_VERSION 1
#endif

#define STORE_MAX_RECORD ((size_t)4 << 20)

/* Stored: add, never renumber. */
enum record_kind {
    RECORD_CONTEXT = 1,
    RECORD_ID_LEASE = 2,    /* how far context and termination ids have been given out */
    RECORD_SWEEP = 3,       /* a wildcard Subtract that is still being carried out */
    RECORD_REPLY = 4,       /* the reply cache */
    RECORD_ASSOCIATION = 5, /* what one controller has negotiated and set on ROOT */
    RECORD_GATEWAY = 6,     /* what all controllers share, such as draining */
};

enum store_origin {
    STORE_NEW,
    STORE_RECOVERED,
    STORE_DAMAGED, /* there was a file, and it was set aside */
};

typedef uint32_t record_ref;
#define RECORD_NONE 0

struct store;

/* Logs what it found. Fails for a format version that it does not know, and leaves that file. */
struct store *store_open(int run_dir, const char *run_dir_path, struct failure *failure);
/* What is staged is lost, as in a kill. */
void store_close(struct store *store);
enum store_origin store_origin(const struct store *store);
/* For a reader that cannot make sense of a record: sets the file aside and starts empty. */
bool store_discard(struct store *store, const char *why, struct failure *failure);

/*
 * Returns `length` bytes, aligned to 16, for the caller to fill before the next commit; or NULL
 * when there is no room. They stay in place until the commit of the record's removal.
 */
void *store_add(struct store *store, enum record_kind kind, size_t length, record_ref *ref);
/* After store_add has failed: uses the room that is kept back for what leads to a release. */
void *store_add_from_spare(struct store *store, enum record_kind kind, size_t length,
                           record_ref *ref);
/* Cannot fail. RECORD_NONE is ignored. */
void store_remove(struct store *store, record_ref ref);
void store_commit(struct store *store);

const void *store_read(const struct store *store, record_ref ref, size_t *length);
/* Walks the committed records of a kind in no useful order. Start from, and end at, RECORD_NONE. */
record_ref store_next(const struct store *store, enum record_kind kind, record_ref after);

struct store_usage {
    size_t file_bytes;
    size_t record_bytes;
    size_t records;
};

struct store_usage store_usage(const struct store *store);
