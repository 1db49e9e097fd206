/* The values of gm/sam and gm/sprr. Their grammar is unconfirmed, so each plausible form is read.
 */
#pragma once

#include "controlplane/h248/parameter.h"
#include "shared/address.h"

/* a, a/len, a/dotted mask or 198.18.*.*, with or without brackets. */
bool read_source_mask(struct h248_text text, struct ip_prefix *prefix);
/* [lo:hi], [lo,hi], or a string "lo:hi" or "lo-hi". */
bool read_port_range(const struct h248_parameter *parameter, uint16_t *low, uint16_t *high);
