/* Why a packet was dropped. The numbers are part of the table layout: add, never reorder. */
#pragma once

enum drop_reason {
    /* These are also counted on the flow that the packet arrived for. */
    DROP_GATE_CLOSED,       /* the stream modes do not let it through */
    DROP_NO_PEER,           /* no other termination of the context has this stream and topology */
    DROP_NO_DESTINATION,    /* the other side has no Remote yet, or one of 0.0.0.0 or port 0 */
    DROP_NO_ROUTE,          /* the Remote is not on-link, and its realm has no gateway */
    DROP_RTCP_NOT_RESERVED, /* RTCP, and the other side has none */
    DROP_SOURCE_ADDRESS,
    DROP_SOURCE_PORT,
    DROP_POLICED,
    DROP_WRONG_PROTOCOL,

    DROP_FLOW_REASON_LIMIT = 20,

    DROP_CLOSED_PORT = DROP_FLOW_REASON_LIMIT,

    DROP_REASON_LIMIT = 64,
};
