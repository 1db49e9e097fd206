/* Runs a target without libFuzzer: on each seed, and on copies with a few bytes changed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "tests/unit/random.h"

#define INPUTS 3000
#define MOST_SEEDS 1000

static struct seed {
    uint8_t *data;
    size_t size;
} seeds[MOST_SEEDS];
static size_t seed_count;

static uint8_t *copy_of(const void *data, size_t size)
{
    uint8_t *copy = malloc(size);

    fuzz_require(copy);
    return memcpy(copy, data, size);
}

void fuzz_seed(const void *data, size_t size)
{
    fuzz_require(seed_count < MOST_SEEDS && size > 0);
    seeds[seed_count++] = (struct seed){copy_of(data, size), size};
}

static void run_changed(const struct seed *seed, uint64_t *random)
{
    size_t size = random_chance(random, 20) ? 1 + random_below(random, seed->size) : seed->size;
    uint8_t *input = copy_of(seed->data, size);

    for (uint64_t changes = 1 + random_below(random, 3); changes > 0; changes--) {
        uint8_t *byte = &input[random_below(random, size)];

        *byte = random_chance(random, 50) ? input[random_below(random, size)]
                                          : *byte ^ (uint8_t)(1U << random_below(random, 8));
    }
    fuzz_one(input, size);
    free(input);
}

int main(int argc, char **argv)
{
    size_t copies = argc > 1 ? strtoul(argv[1], NULL, 10) : INPUTS;
    uint64_t random = 1;

    fuzz_setup();
    fuzz_make_seeds();
    fuzz_require(seed_count > 0);
    for (size_t i = 0; i < seed_count; i++)
        fuzz_one(seeds[i].data, seeds[i].size);
    for (size_t i = 0; i < copies; i++)
        run_changed(&seeds[i % seed_count], &random);
    printf("%zu seeds and %zu changed copies\n", seed_count, copies);
    return 0;
}
