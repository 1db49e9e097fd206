#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "controlplane/state/store_format.h"
#include "shared/tables/tables.h"
#include "tests/unit/check.h"
#include "tests/unit/random.h"

#define DAMAGED_FILE SAVED_STATE_FILE ".damaged"

static char folder_path[32];
static int folder;
static struct store *store;
static struct failure failure;

static void reopen(void)
{
    store_close(store);
    store = store_open(folder, folder_path, &failure);
}

static int set_up(void **state)
{
    (void)state;
    log_set_level(LOG_LEVEL_ERROR);
    strcpy(folder_path, "/dev/shm/trgw-test-XXXXXX");
    folder = open(mkdtemp(folder_path), O_DIRECTORY | O_CLOEXEC);
    store = store_open(folder, folder_path, &failure);
    return store ? 0 : -1;
}

static int tear_down(void **state)
{
    (void)state;
    store_close(store);
    unlinkat(folder, SAVED_STATE_FILE, 0);
    unlinkat(folder, DAMAGED_FILE, 0);
    close(folder);
    return rmdir(folder_path);
}

static record_ref add(enum record_kind kind, char filling, size_t length)
{
    record_ref record;
    void *bytes = store_add(store, kind, length, &record);

    assert_true(bytes && (uintptr_t)bytes % 16 == 0);
    memset(bytes, filling, length);
    return record;
}

/* The fillings of the contexts, in the order of the alphabet. */
static const char *contents(void)
{
    static char letters[64];
    char *out = letters;

    for (int letter = 'a'; letter <= 'z'; letter++)
        for (record_ref record = 0; (record = store_next(store, RECORD_CONTEXT, record));)
            if (*(const char *)store_read(store, record, NULL) == letter)
                *out++ = (char)letter;
    *out = 0;
    return letters;
}

static void write_at(off_t offset, const void *bytes, size_t length)
{
    int file = openat(folder, SAVED_STATE_FILE, O_WRONLY | O_CLOEXEC);

    assert_int_equal(pwrite(file, bytes, length, offset), length);
    close(file);
}

static void only_what_is_committed_survives(void **state)
{
    (void)state;
    assert_int_equal(store_origin(store), STORE_NEW);

    record_ref a = add(RECORD_CONTEXT, 'a', 10);
    add(RECORD_CONTEXT, 'b', 1000);
    add(RECORD_REPLY, 'r', 10);
    store_remove(store, add(RECORD_CONTEXT, 'x', 10));
    assert_string_equal(contents(), "");
    store_commit(store);
    assert_string_equal(contents(), "ab");

    store_remove(store, a);
    add(RECORD_CONTEXT, 'c', 10);
    reopen();
    assert_int_equal(store_origin(store), STORE_RECOVERED);

    /* This commit has the number that the lost changes were waiting for. */
    add(RECORD_CONTEXT, 'd', 5000);
    store_commit(store);
    reopen();
    assert_string_equal(contents(), "abd");
}

static void records_of_any_length_keep_apart(void **state)
{
    static char expected[STORE_MAX_RECORD];
    record_ref record;
    size_t count = 0, length;

    (void)state;
    for (length = 0; length < 1200; length++, count++)
        add(RECORD_REPLY, (char)length, length);
    add(RECORD_REPLY, (char)STORE_MAX_RECORD, STORE_MAX_RECORD);
    assert_null(store_add(store, RECORD_REPLY, STORE_MAX_RECORD + 1, &record));
    store_commit(store);
    reopen();
    assert_int_equal(store_usage(store).records, count + 1);
    for (record = RECORD_NONE; (record = store_next(store, RECORD_REPLY, record));) {
        const void *bytes = store_read(store, record, &length);

        assert_int_equal(memcmp(bytes, memset(expected, (char)length, length), length), 0);
    }
}

static void churn_does_not_grow_the_file(void **state)
{
    size_t size = store_usage(store).file_bytes;
    record_ref record = RECORD_NONE;

    (void)state;
    for (unsigned i = 0; i < 20000; i++) {
        store_remove(store, record);
        record = add(RECORD_CONTEXT, 'a', 1 + i % 2000);
        store_commit(store);
    }
    assert_int_equal(store_usage(store).file_bytes, size);
    assert_int_equal(store_usage(store).records, 1);
}

static void a_full_file_system_loses_nothing(void **state)
{
    struct rlimit before, small;
    record_ref record;

    (void)state;
    add(RECORD_CONTEXT, 'a', 10);
    getrlimit(RLIMIT_FSIZE, &before);
    small = (struct rlimit){store_usage(store).file_bytes, before.rlim_max};
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &small);

    void *refused = store_add(store, RECORD_CONTEXT, 100000, &record);
    setrlimit(RLIMIT_FSIZE, &before);
    assert_null(refused);
    add(RECORD_CONTEXT, 'b', 100000);
    store_commit(store);
    reopen();
    assert_string_equal(contents(), "ab");
}

static void damage_is_seen_and_the_file_set_aside(void **state)
{
    const off_t block = sizeof(struct store_header);
    const off_t places[] = {
        offsetof(struct store_header, magic),
        offsetof(struct store_header, end) + 3,
        block + offsetof(struct store_block, born) + 3,
        block + offsetof(struct store_block, length),
        block + offsetof(struct store_block, size_class),
        block + offsetof(struct store_block, kind),
        block + sizeof(struct store_block) + 9,
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
        add(RECORD_CONTEXT, 'a', 10);
        store_commit(store);
        write_at(places[i], "\x55", 1);
        reopen();
        assert_int_equal(store_origin(store), STORE_DAMAGED);
        assert_string_equal(contents(), "");
        assert_int_equal(unlinkat(folder, DAMAGED_FILE, 0), 0);
    }
}

static void a_newer_version_is_refused_and_left_alone(void **state)
{
    (void)state;
    add(RECORD_CONTEXT, 'a', 10);
    store_commit(store);
    write_at(offsetof(struct store_header, version), &(uint32_t){77}, sizeof(uint32_t));
    reopen();
    assert_null(store);
    assert_non_null(strstr(failure.text, "version 77, and this release knows version"));
    write_at(offsetof(struct store_header, version), &(uint32_t){STORE_FORMAT_VERSION},
             sizeof(uint32_t));
    reopen();
    assert_string_equal(contents(), "a");
}

#define SET_SIZE 3

/* Each commit replaces a set of records by the next, which all hold its number. */
static _Noreturn void replace_for_ever(uint64_t number, uint64_t random, _Atomic uint64_t *done)
{
    record_ref records[SET_SIZE] = {0}, found = RECORD_NONE;

    for (size_t i = 0; (found = store_next(store, RECORD_CONTEXT, found)); i++)
        records[i] = found;
    for (;;) {
        number++;
        for (size_t i = 0; i < SET_SIZE; i++) {
            store_remove(store, records[i]);
            *(uint64_t *)store_add(store, RECORD_CONTEXT, 8 + random_below(&random, 300),
                                   &records[i]) = number;
        }
        store_commit(store);
        *done = number;
    }
}

static void a_kill_at_any_moment_leaves_a_whole_commit(void **state)
{
    _Atomic uint64_t *done =
        mmap(NULL, sizeof(*done), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    uint64_t number = 0;

    (void)state;
    for (uint64_t round = 0; round < 150; round++) {
        pid_t writer = fork();
        unsigned count = 0;

        assert_true(writer >= 0);
        if (writer == 0) {
            alarm(20);
            replace_for_ever(number, round, done);
        }
        while (*done <= number)
            usleep(50);
        kill(writer, SIGKILL);
        waitpid(writer, NULL, 0);

        reopen();
        assert_int_equal(store_origin(store), STORE_RECOVERED);
        for (record_ref record = 0; (record = store_next(store, RECORD_CONTEXT, record)); count++) {
            uint64_t held = *(const uint64_t *)store_read(store, record, NULL);

            assert_true(count == 0 || held == number);
            number = held;
        }
        assert_int_equal(count, SET_SIZE);
        assert_in_range(number, *done, *done + 1);
    }
    munmap(done, sizeof(*done));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(only_what_is_committed_survives),
        TEST(records_of_any_length_keep_apart),
        TEST(churn_does_not_grow_the_file),
        TEST(a_full_file_system_loses_nothing),
        TEST(damage_is_seen_and_the_file_set_aside),
        TEST(a_newer_version_is_refused_and_left_alone),
        TEST(a_kill_at_any_moment_leaves_a_whole_commit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
