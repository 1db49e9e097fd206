/*
 * Follows MSRP's framing (RFC 4975) byte by byte, and replaces host and port in the first URI of
 * To-Path and of From-Path. It holds nothing back, so its output does not depend on how its input
 * is cut, and a copy of the parser is all that is needed to repeat it.
 */
#pragma once

#include <stddef.h>

#include "shared/tables/leg_edge.h"

/* A path line is at least 18 bytes long, but the first may end a byte after the input begins. */
#define MSRP_MOST_OUTPUT(input) ((input) + ((input) / 16 + 2) * MSRP_LONGEST_AUTHORITY)

/* A parser that is all zero is at the start of a message. False: the framing is broken. */
bool msrp_rewrite(struct msrp_parser *parser, const struct msrp_paths *paths, const uint8_t *input,
                  size_t length, uint8_t *output, size_t *output_length);
bool msrp_is_between_messages(const struct msrp_parser *parser);
