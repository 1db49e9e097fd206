#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

#include "shared/log.h"

static int real_stderr;

static int divert_stderr(void **state)
{
    int file = memfd_create("log", 0);

    (void)state;
    real_stderr = dup(STDERR_FILENO);
    dup2(file, STDERR_FILENO);
    close(file);
    unsetenv("JOURNAL_STREAM");
    log_open("test");
    log_set_level(LOG_LEVEL_INFO);
    return 0;
}

static int restore_stderr(void **state)
{
    (void)state;
    dup2(real_stderr, STDERR_FILENO);
    return close(real_stderr);
}

static const char *logged(void)
{
    static char text[8192];
    ssize_t length = pread(STDERR_FILENO, text, sizeof(text) - 1, 0);

    text[length > 0 ? length : 0] = '\0';
    return text;
}

static void a_peer_cannot_forge_a_line(void **state)
{
    (void)state;
    log_warning("got %s", "a\nerror: b\x1b\xff");
    assert_string_equal(strchr(logged(), ' '), " test warning: got a\\x0aerror: b\\x1b\\xff\n");
}

static void lines_below_the_level_are_left_out(void **state)
{
    (void)state;
    log_set_level(LOG_LEVEL_ERROR);
    log_warning("left out");
    log_error("kept");
    assert_string_equal(strchr(logged(), ' '), " test error: kept\n");
}

static void the_journal_gets_a_priority_and_no_time(void **state)
{
    struct stat status;
    char identity[48];

    (void)state;
    fstat(STDERR_FILENO, &status);
    snprintf(identity, sizeof(identity), "%ju:%ju", (uintmax_t)status.st_dev,
             (uintmax_t)status.st_ino);
    setenv("JOURNAL_STREAM", identity, 1);
    log_open("test");
    log_warning("text");
    assert_string_equal(logged(), "<4>text\n");
}

static void a_flood_is_limited_and_then_counted(void **state)
{
    struct log_limit limit = {0};
    unsigned allowed = 0;

    (void)state;
    for (int i = 0; i < 100; i++)
        allowed += log_limit_allows(&limit, LOG_LEVEL_INFO);
    assert_int_equal(allowed, 10);
    limit.window_start_ms -= 5000;
    assert_true(log_limit_allows(&limit, LOG_LEVEL_INFO));
    assert_non_null(strstr(logged(), "90 lines"));
}

#define LOG_TEST(test) cmocka_unit_test_setup_teardown(test, divert_stderr, restore_stderr)

int main(void)
{
    const struct CMUnitTest tests[] = {
        LOG_TEST(a_peer_cannot_forge_a_line),
        LOG_TEST(lines_below_the_level_are_left_out),
        LOG_TEST(the_journal_gets_a_priority_and_no_time),
        LOG_TEST(a_flood_is_limited_and_then_counted),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
