/* A Local that leaves the format to the gateway: TS 29.333, 5.15. */
#pragma once

#include "controlplane/call/change.h"

/*
 * Fills a $ among the formats of the m= line: with the peer's first codec that we know, or else
 * that of another termination, or else AMR. The data is NULL afterwards if the arena is full.
 */
void choose_formats(struct change *change, const struct termination *termination,
                    const struct stream *stream, struct h248_text *answer);
