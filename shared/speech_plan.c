#include "shared/speech_plan.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "shared/hash.h"

#define FILE_NAME "speech.plans"
#define READ_ATTEMPTS 3

struct record {
    uint32_t version;
    uint32_t digest;
    struct speech_plan plan;
};

static uint32_t digest_of(const struct speech_plan *plan)
{
    return (uint32_t)hash_bytes(plan, sizeof(*plan), 0) | 1;
}

static int open_plans(const char *run_dir, int flags)
{
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/" FILE_NAME, run_dir);
    return open(path, flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0640);
}

static off_t offset_of(uint32_t index)
{
    return (off_t)index * (off_t)sizeof(struct record);
}

uint32_t speech_plan_write(const char *run_dir, uint32_t index, const struct speech_plan *plan)
{
    struct record record = {.version = SPEECH_PLAN_VERSION, .digest = digest_of(plan)};
    int file = open_plans(run_dir, O_WRONLY | O_CREAT);

    if (file < 0)
        return 0;
    memcpy(&record.plan, plan, sizeof(*plan));

    ssize_t written = pwrite(file, &record, sizeof(record), offset_of(index));
    int cause = written < 0 ? errno : ENOSPC;
    close(file);
    errno = cause;
    return written == sizeof(record) ? record.digest : 0;
}

bool speech_plan_read(const char *run_dir, uint32_t index, struct speech_plan *plan)
{
    int file = open_plans(run_dir, O_RDONLY);
    struct record record;
    bool whole = false;

    for (unsigned attempt = 0; file >= 0 && !whole && attempt < READ_ATTEMPTS; attempt++)
        whole = pread(file, &record, sizeof(record), offset_of(index)) == sizeof(record) &&
                record.version == SPEECH_PLAN_VERSION && record.digest == digest_of(&record.plan);
    if (file >= 0)
        close(file);
    if (whole)
        *plan = record.plan;
    return whole;
}
