/* A leg's part in latching, RTCP multiplexing, ICE, SRTP and MSRP. Threading: see session.h. */
#pragma once

#include <stdint.h>

struct leg_edge {
    uint32_t flags;
};

struct leg_edge_state {
    uint32_t flags;
};
