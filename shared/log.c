#include "shared/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "shared/clock.h"

#define LIMIT_WINDOW_MS 5000
#define LIMIT_LINES 10
#define LIMIT_DEBUG_LINES 1000
#define MESSAGE_MAX 1200

static const struct {
    const char *name;
    int syslog_priority;
} levels[] = {
    [LOG_LEVEL_ERROR] = {"error", 3},
    [LOG_LEVEL_WARNING] = {"warning", 4},
    [LOG_LEVEL_INFO] = {"info", 6},
    [LOG_LEVEL_DEBUG] = {"debug", 7},
};

/* Written by log_open before any thread starts. */
static const char *program_name = "trgw";
static bool to_journal;

static _Atomic enum log_level threshold = LOG_LEVEL_INFO;

static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char identity[48];

    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(identity, sizeof(identity), "%ju:%ju", (uintmax_t)status.st_dev,
             (uintmax_t)status.st_ino);
    return strcmp(stream, identity) == 0;
}

void log_open(const char *program)
{
    program_name = program;
    to_journal = stderr_is_journal();
}

void log_set_level(enum log_level level)
{
    atomic_store_explicit(&threshold, level, memory_order_relaxed);
}

bool log_enabled(enum log_level level)
{
    return level <= atomic_load_explicit(&threshold, memory_order_relaxed);
}

/* journald adds the time and the program itself, and takes the level from a prefix. */
static size_t format_prefix(char *out, size_t size, enum log_level level)
{
    if (to_journal)
        return (size_t)snprintf(out, size, "<%d>", levels[level].syslog_priority);

    struct timespec now;
    struct tm utc;
    clock_gettime(CLOCK_REALTIME, &now);
    size_t length = strftime(out, size, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &utc));
    return length + (size_t)snprintf(out + length, size - length,
                                     ".%03ldZ %.32s %s: ", now.tv_nsec / 1000000, program_name,
                                     levels[level].name);
}

void log_line(enum log_level level, const char *format, ...)
{
    char message[MESSAGE_MAX];
    char line[128 + 4 * MESSAGE_MAX];
    va_list arguments;

    if (!log_enabled(level))
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    size_t length = format_prefix(line, sizeof(line), level);
    for (const unsigned char *c = (const unsigned char *)message; *c; c++) {
        if (*c >= ' ' && *c <= '~')
            line[length++] = (char)*c;
        else
            length += (size_t)snprintf(line + length, sizeof(line) - length, "\\x%02x", *c);
    }
    line[length++] = '\n';
    fwrite(line, 1, length, stderr);
}

bool log_limit_allows(struct log_limit *limit, enum log_level level)
{
    uint32_t budget = level == LOG_LEVEL_DEBUG ? LIMIT_DEBUG_LINES : LIMIT_LINES;
    uint64_t now = clock_now_ms();
    uint64_t start = atomic_load(&limit->window_start_ms);

    if (now >= start + LIMIT_WINDOW_MS &&
        atomic_compare_exchange_strong(&limit->window_start_ms, &start, now)) {
        uint32_t wanted = atomic_exchange(&limit->lines_in_window, 0);
        if (wanted > budget)
            log_line(level, "%u lines like the next were left out", wanted - budget);
    }
    return atomic_fetch_add(&limit->lines_in_window, 1) < budget;
}
