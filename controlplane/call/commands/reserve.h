/* Gives a stream the local address and ports that its Local descriptor and rtcph/rsb ask for. */
#pragma once

#include "controlplane/call/change.h"
#include "controlplane/call/sdp/sdp.h"

/* Whether the realm has the family, or the address, that the description names. */
bool reserve_is_possible(struct change *change, const struct termination *termination,
                         const struct sdp_description *wanted);
/* Sets stream->local. What the stream holds is kept wherever the description allows. */
bool reserve_local(struct change *change, const struct termination *termination,
                   struct stream *stream, const struct sdp_description *wanted);
/* For RTCP that is turned on while Local stays as it is. */
bool reserve_rtcp(struct change *change, const struct termination *termination,
                  struct stream *stream);
