/* A session's packets, on their way from and to the poll cores. Threading: see session.h. */
#pragma once

#include "dataplane/media/record.h"
#include "dataplane/media/session.h"

/* Where a packet of a leg is to go, and from which of the leg's ports. */
struct media_target {
    struct leg_peer peer;
    uint8_t route; /* enum leg_route, or MEDIA_ROUTE_UNKNOWN */
    uint8_t port;  /* enum leg_path_kind */
};

void traffic_receive(struct media_session *session, unsigned lane, struct media_arrival *arrival);

/*
 * A copy of the packet, with room for `growth` more bytes, that leaves once it is committed. NULL
 * if it was dropped, which is then counted.
 */
struct media_departure *traffic_prepare(struct media_session *session, unsigned to,
                                        const struct media_target *target,
                                        const struct media_packet *packet, uint32_t growth);
void traffic_commit(struct media_session *session, const struct media_departure *departure);

/* Counts a packet that cannot be sent on the flow that it came by, if there is one. */
bool traffic_drop(struct media_session *session, const struct media_packet *packet,
                  enum drop_reason reason);
