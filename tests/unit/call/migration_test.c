/* Built with the next format version, and given the sample that the first release saved. */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "controlplane/state/store_format.h"
#include "shared/tables/tables.h"
#include "tests/unit/check.h"

static uint32_t version_of(int file)
{
    struct store_header header = {0};

    assert_int_equal(pread(file, &header, sizeof(header), 0), sizeof(header));
    return header.version;
}

static void an_earlier_file_is_opened_and_left_as_it_is_until_a_commit(void **state)
{
    char path[] = "/dev/shm/trgw-test-XXXXXX";
    int folder = open(mkdtemp(path), O_DIRECTORY | O_CLOEXEC);
    int file = openat(folder, SAVED_STATE_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    int sample = open(SAMPLE, O_RDONLY | O_CLOEXEC);
    struct failure failure;

    (void)state;
    assert_true(sendfile(file, sample, NULL, STORE_MAX_RECORD) > 0);

    struct store *store = store_open(folder, path, &failure);
    assert_non_null(store);
    assert_int_equal(store_origin(store), STORE_RECOVERED);
    assert_int_equal(version_of(file), 1);

    size_t records = store_usage(store).records;
    store_remove(store, store_next(store, RECORD_CONTEXT, RECORD_NONE));
    store_commit(store);
    store_close(store);
    assert_int_equal(version_of(file), STORE_FORMAT_VERSION);
    store = store_open(folder, path, &failure);
    assert_int_equal(store_usage(store).records, records - 1);

    store_close(store);
    close(sample);
    close(file);
    unlinkat(folder, SAVED_STATE_FILE, 0);
    close(folder);
    rmdir(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_earlier_file_is_opened_and_left_as_it_is_until_a_commit),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
