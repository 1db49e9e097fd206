/* SDP capability negotiation (RFC 5939), as H.248.80 brings it to the gateway. */
#pragma once

#include "controlplane/call/edge/attributes.h"

#define CAPABILITY_OPTION "cap-v0"

/* Refuses a required extension, and a potential configuration that names what is not there. */
bool capabilities_check(struct h248_text sdp, struct refusal *refusal);
/* Writes an a=pcfg of Local without the transports that the gateway lacks, if any is left. */
void capabilities_answer(struct local_writer *writer, struct h248_text value);
