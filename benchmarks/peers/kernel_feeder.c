/*
 * Feeds plain RTP to the peers that live on the Linux stack, and prints one JSON line per trial.
 *
 * usage: kernel-feeder CALLS_FILE INTERFACE_A INTERFACE_B TRIALS SECONDS PID WINDOW
 */
#include <err.h>

#include "benchmarks/peers/feeder.h"

static size_t stamp_frame(struct plan *plan, unsigned index, uint8_t *frame)
{
    const struct plan_side *side = &plan->sides[index];

    plan_stamp_frame(frame, side->template, side->family, &side->stamps[plan_advance(plan, index)]);
    return side->frame_size;
}

static void check_probes(struct feeder *feeder, unsigned side)
{
    for (unsigned i = 0; i < FEEDER_PROBES; i++) {
        uint8_t frame[FRAME_MAX];
        uint64_t time;
        uint32_t position = plan_advance(feeder->plan, side);
        size_t length = plan_build_probe(feeder->plan, side, position, i, frame);

        length = feeder_exchange(feeder, side, frame, length);
        if (plan_inspect(feeder->plan, !side, frame, length, &time) != PLAN_PROBE)
            errx(1, "the peer relays wrongly");
    }
}

int main(int argc, char **argv)
{
    struct feeder feeder = {.next_frame = stamp_frame};

    if (argc != 8)
        errx(2, "usage: CALLS_FILE INTERFACE_A INTERFACE_B TRIALS SECONDS PID WINDOW");
    feeder_open(&feeder, argv[1], argv + 2);
    for (unsigned side = 0; side < SIDES; side++)
        check_probes(&feeder, side);
    feeder_run_trials(&feeder, argv + 4);
    return 0;
}
