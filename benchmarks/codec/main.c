/*
 * Decodes a text message and encodes it again, over and over, and prints the microseconds of CPU
 * that one round took in each trial.
 *
 * usage: codec-bench FILE TRIALS SECONDS
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "controlplane/h248/codec.h"

#define ROUNDS_PER_LOOK 1000

static struct h248_arena arena;

static struct h248_text round_trip(struct h248_text input, char *buffer)
{
    struct h248_message message;
    struct h248_fault fault;
    struct h248_output output = {.data = buffer, .capacity = H248_MAX_MESSAGE_SIZE};
    h248_arena_reset(&arena);
    if (!h248_decode(&arena, H248_ENCODING_TEXT, input.data, input.length, &message, &fault))
        errx(1, "byte %zu: %s", fault.offset, fault.reason);
    if (h248_encode(&message, H248_ENCODING_TEXT, &output) != H248_ENCODED)
        errx(1, "the message does not encode");
    return (struct h248_text){buffer, output.length};
}

static double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int main(int argc, char **argv)
{
    static char buffers[3][H248_MAX_MESSAGE_SIZE];
    if (argc != 4)
        errx(2, "usage: FILE TRIALS SECONDS");
    FILE *file = fopen(argv[1], "re");
    if (!file || !h248_arena_init(&arena, H248_ARENA_SIZE))
        err(1, "%s", argv[1]);
    struct h248_text input = {buffers[0], fread(buffers[0], 1, sizeof(buffers[0]), file)};
    fclose(file);

    struct h248_text once = round_trip(input, buffers[1]);
    struct h248_text twice = round_trip(once, buffers[2]);
    if (once.length != twice.length || memcmp(once.data, twice.data, once.length) != 0)
        errx(1, "the message changes on its way through the codec");

    for (long trials = strtol(argv[2], NULL, 10); trials > 0; trials--) {
        double start = cpu_seconds();
        double end = start + strtod(argv[3], NULL);
        double rounds = 0;
        do {
            for (unsigned i = 0; i < ROUNDS_PER_LOOK; i++)
                round_trip(input, buffers[1]);
            rounds += ROUNDS_PER_LOOK;
        } while (cpu_seconds() < end);
        printf("%.4f\n", (cpu_seconds() - start) / rounds * 1e6);
    }
    return 0;
}
