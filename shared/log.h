/* Log lines on stderr. Any thread may log; a poll core must not. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "shared/util.h"

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
};

/* The budget of one call site. Any thread may spend it. */
struct log_limit {
    _Atomic uint64_t window_start_ms;
    _Atomic uint32_t lines_in_window;
};

void log_open(const char *program);
void log_set_level(enum log_level level);
bool log_enabled(enum log_level level);

/* Bytes that are not printable ASCII are escaped, so a peer's text cannot forge a line. */
void log_line(enum log_level level, const char *format, ...) PRINTF_LIKE(2);
bool log_limit_allows(struct log_limit *limit, enum log_level level);

#define log_error(...) log_line(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_LEVEL_INFO, __VA_ARGS__)

/* For every line that a peer can cause. The arguments are evaluated only if it is written. */
#define log_limited(level, ...)                                                                    \
    do {                                                                                           \
        static struct log_limit site_limit;                                                        \
        if (log_enabled(level) && log_limit_allows(&site_limit, level))                            \
            log_line(level, __VA_ARGS__);                                                          \
    } while (0)

#define log_debug(...) log_limited(LOG_LEVEL_DEBUG, __VA_ARGS__)
