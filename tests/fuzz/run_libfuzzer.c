/* Joins a target to libFuzzer. Its seeds go into the folder that TRGW_FUZZ_SEEDS names. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/fuzz.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char *seed_folder;

void fuzz_seed(const void *data, size_t size)
{
    static unsigned count;
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/seed-%u", seed_folder, count++);

    FILE *file = fopen(path, "wbe");
    fuzz_require(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    fuzz_setup();
    seed_folder = getenv("TRGW_FUZZ_SEEDS");
    if (seed_folder)
        fuzz_make_seeds();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_one(data, size);
    return 0;
}
