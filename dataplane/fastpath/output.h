/* The way out of a poll core: frames gathered for each port, and those that wait for a next hop. */
#pragma once

#include "dataplane/neighbours.h"

#define BURST_SIZE 256
#define HOLD_SIZE 2048
#define HOLD_MS 2000

struct worker;

/* What a frame owes to the flow that caused it. */
struct origin {
    const port_entry *entry;
    uint32_t flow;
    uint32_t bytes; /* to be counted as forwarded; 0 for all but a packet's first frame */
};

/* output_send keeps it below one burst of its own frames; the plain relay adds one at most. */
struct port_output {
    uint32_t count;
    uint32_t bytes;
    struct rte_mbuf *frames[2 * BURST_SIZE];
};

struct held_frame {
    struct rte_mbuf *frame;
    uint64_t since;
    struct origin origin;
    struct neighbour_key next_hop;
    uint16_t slot;
};

struct output {
    struct port_output ports[CONFIG_MAX_PORTS];

    /* Oldest first, in a ring. They are held here, and not in the slow path, to keep the order. */
    struct held_frame held[HOLD_SIZE];
    uint32_t first_held;
    uint32_t held_count;
    uint32_t resolutions_seen;
    struct neighbour_key last_wanted;
};

static inline void port_output_add(struct port_output *output, struct rte_mbuf *frame)
{
    output->frames[output->count++] = frame;
    output->bytes += frame->pkt_len;
}

/* All of these take the frame over. */
void output_send(struct worker *worker, unsigned port, struct rte_mbuf *frame);
/* Fills in the next hop's MAC address, holding the frame until it is known. */
void output_send_to_neighbour(struct worker *worker, const struct local_address *from,
                              const uint8_t *next_hop, struct rte_mbuf *frame,
                              const struct origin *origin);

/* Counts a frame as forwarded, and shows it to a capture. */
void output_account(struct worker *worker, unsigned port, const struct rte_mbuf *frame,
                    const struct origin *origin);

void output_flush(struct worker *worker);
/* Whether a neighbour that frames may be waiting for has answered since the last flush. */
bool output_has_news(const struct worker *worker);
void output_do_chores(struct worker *worker);
