/*
 * As kernel-feeder, but side A speaks SRTP and side B plain RTP.
 *
 * usage: srtp-feeder CALLS_FILE INTERFACE_A INTERFACE_B TRIALS SECONDS PID WINDOW KEYS_FILE
 *
 * KEYS_FILE has two records of `struct leg_key` for each call: side A's key, then the device's.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "benchmarks/peers/feeder.h"
#include "benchmarks/srtp/party.h"

struct call {
    struct party party;
    uint32_t sent[SIDES];
};

static struct call *calls;

static void read_keys(const char *path, uint32_t count)
{
    FILE *file = fopen(path, "re");

    calls = calloc(count, sizeof(*calls));
    if (!file || !calls)
        err(1, "%s", path);
    for (uint32_t i = 0; i < count; i++) {
        struct leg_key keys[2];

        if (fread(keys, sizeof(keys), 1, file) != 1)
            errx(1, "%s has too few keys", path);
        party_open(&calls[i].party, &keys[0], &keys[1]);
    }
    fclose(file);
}

static size_t build_frame(struct plan *plan, unsigned side, uint8_t *frame, struct packet *plain,
                          uint32_t number)
{
    const struct plan_leg *leg = &plan->calls[number].legs[side];
    struct call *call = &calls[number];

    packet_make(plain, SIDES * number + side + 1, call->sent[side]++);

    struct packet sent = *plain;
    if (side == 0)
        party_protect(&call->party, &sent);
    return frame_build(frame, &(struct frame_fields){
                                  .source_mac = plan->sides[side].host_mac,
                                  .destination_mac = FEEDER_PEER_MAC,
                                  .source = leg->remote,
                                  .destination = leg->local,
                                  .ttl = 64,
                                  .trailer = sent.data,
                                  .trailer_size = sent.length,
                              });
}

static size_t next_frame(struct plan *plan, unsigned side, uint8_t *frame)
{
    struct packet plain;

    return build_frame(plan, side, frame, &plain,
                       plan->sides[side].order[plan_advance(plan, side)]);
}

static void check_probe(struct feeder *feeder, unsigned side, uint32_t number)
{
    uint8_t frame[FRAME_MAX];
    struct packet plain;
    size_t length = build_frame(feeder->plan, side, frame, &plain, number);
    size_t headers = frame_header_size(IP_V4);
    struct packet got = {.length =
                             (uint32_t)(feeder_exchange(feeder, side, frame, length) - headers)};

    if (got.length > sizeof(got.data))
        errx(1, "the device sends %u bytes", got.length);
    memcpy(got.data, frame + headers, got.length);
    if (side == 1)
        party_unprotect(&calls[number].party, &got);
    packet_check(&got, &plain);
}

int main(int argc, char **argv)
{
    struct feeder feeder = {.next_frame = next_frame};

    if (argc != 9)
        errx(2, "usage: CALLS_FILE INTERFACE_A INTERFACE_B TRIALS SECONDS PID WINDOW KEYS_FILE");
    keyed_start_library();
    feeder_open(&feeder, argv[1], argv + 2);
    read_keys(argv[8], feeder.plan->call_count);
    for (unsigned i = 0; i < SIDES * FEEDER_PROBES; i++)
        check_probe(&feeder, i / FEEDER_PROBES, i % feeder.plan->call_count);
    feeder_run_trials(&feeder, argv + 4);
    return 0;
}
