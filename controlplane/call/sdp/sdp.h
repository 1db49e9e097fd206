/* The SDP of Local and Remote descriptors: TS 29.238 5.15, with the wildcards of H.248.39. */
#pragma once

#include "controlplane/call/context.h"
#include "controlplane/call/refusal.h"
#include "controlplane/h248/arena.h"

struct sdp_description {
    struct h248_text text;
    struct media_end end;
    uint32_t lines_seen; /* a bit for each letter */
    bool choose_address; /* also without a c= line; the family may be left open too */
    bool choose_port;
};

static inline bool sdp_has_line(const struct sdp_description *description, char letter)
{
    return description->lines_seen & 1U << (letter - 'a');
}

/*
 * Reads the next of the alternatives in a descriptor, and moves `rest` past it even if it is
 * refused. Only Local may ask the gateway to choose.
 */
bool sdp_read_next(struct h248_text *rest, bool local, struct sdp_description *description,
                   struct refusal *refusal);

/* Refuses a $ that is left in an answer: echoing it would pass it off as the gateway's choice. */
bool sdp_check_chosen(struct h248_text answer, struct refusal *refusal);

/*
 * The Local descriptor of a reply: the request's lines, each $ filled from `chosen`, and the lines
 * that it may leave out put in. The data is NULL if the arena is full.
 */
struct h248_text sdp_answer(struct h248_arena *arena, const struct sdp_description *request,
                            const struct media_end *chosen, uint32_t session_id);
