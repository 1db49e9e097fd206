/*
 * Feeds a device through two veth interfaces. It keeps a bounded number of packets under way, so
 * that the device is always busy and loses nothing. The interfaces' peers must have
 * FEEDER_PEER_MAC.
 */
#pragma once

#include "benchmarks/traffic/plan.h"

#define FEEDER_BURST 64
#define FEEDER_PROBES 100 /* for each side */
#define FEEDER_PEER_MAC ((struct mac){{2, 0, 0, 0, 0, 1}})

struct feeder {
    struct plan *plan;
    /* Writes a side's next frame over an earlier one, or the template. Returns its length. */
    size_t (*next_frame)(struct plan *plan, unsigned side, uint8_t *frame);

    char **interfaces;
    int sockets[SIDES];
    int listeners[SIDES]; /* until the trials begin */
    uint8_t frames[SIDES][FEEDER_BURST][FRAME_MAX];
};

/* These end the program if they fail. */

int feeder_open_interface(const char *name, uint16_t protocol);
void feeder_open(struct feeder *feeder, const char *calls_file, char **interfaces);
/* Sends a frame, and puts in its place the one that comes out on the other side. */
size_t feeder_exchange(const struct feeder *feeder, unsigned side, uint8_t *frame, size_t length);
/*
 * The arguments are the number of trials, their seconds, the process whose CPU time counts (0 is
 * the feeder), and the most packets under way. Prints a JSON line for each trial.
 */
void feeder_run_trials(struct feeder *feeder, char **arguments);
