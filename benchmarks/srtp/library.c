/*
 * Protects and unprotects packets of many terminations in turn, and prints the millions of such
 * operations in a CPU-second, then the bytes of a termination's SRTP state.
 *
 * usage: srtp-library stock|ours SUITE_NUMBER TERMINATIONS SECONDS
 */
#include <err.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "benchmarks/srtp/party.h"

#define PACKETS_BETWEEN_CLOCKS 1000

static double cpu_seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static void run_round(struct party *parties, uint32_t count, uint32_t number)
{
    for (uint32_t i = 0; i < count; i++) {
        struct packet plain;

        packet_make(&plain, i + 1, number);

        struct packet packet = plain;
        party_protect(&parties[i], &packet);
        party_unprotect(&parties[i], &packet);
        packet_check(&packet, &plain);
    }
}

int main(int argc, char **argv)
{
    uint32_t count = argc == 5 ? (uint32_t)strtoul(argv[3], NULL, 10) : 0;

    if (count == 0)
        errx(2, "usage: stock|ours SUITE_NUMBER TERMINATIONS SECONDS");
    if (strcmp(argv[1], "stock") != 0)
        keyed_start_library();
    else if (srtp_init() != srtp_err_status_ok)
        errx(1, "libsrtp does not start");

    struct party *parties = calloc(count, sizeof(*parties));
    size_t empty = mallinfo2().uordblks;
    if (!parties)
        err(1, "calloc");
    for (uint32_t i = 0; i < count; i++) {
        struct leg_key key = {.suite = (uint8_t)strtoul(argv[2], NULL, 10)};

        memcpy(key.master, &i, sizeof(i));
        party_open(&parties[i], &key, &key);
    }
    run_round(parties, count, 0);

    double start = cpu_seconds();
    double seconds = strtod(argv[4], NULL);
    uint32_t rounds = 0;
    while (cpu_seconds() - start < seconds)
        for (uint32_t done = 0; done < PACKETS_BETWEEN_CLOCKS; done += count)
            run_round(parties, count, ++rounds);
    printf("%f %zu\n", 2.0 * rounds * count / (cpu_seconds() - start) / 1e6,
           sizeof(*parties) + (mallinfo2().uordblks - empty) / count);
    free(parties);
    return 0;
}
