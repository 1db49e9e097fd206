/*
 * What stands between a leg's ports and its media: STUN, latching, RTCP multiplexing, SRTP, and for
 * TCP the rewriting of MSRP. Threading: see dataplane/media/session.h.
 */
#pragma once

#include "dataplane/media/traffic.h"

/* The session is new to this process, or has a new plan. */
void edge_update(struct media_session *session);
void edge_close(struct media_session *session);
/* Does what is due, and asks to be woken for the rest. */
void edge_work(struct media_session *session);

/* False if the packet has been answered, dropped or sent on. Otherwise it is now in the clear. */
bool edge_receive(struct media_session *session, struct media_packet *packet,
                  const struct leg_peer *source);

/* Changes the target of a packet from its Remote to what the leg has found, or refuses it. */
enum drop_reason edge_aim(const struct media_session *session, unsigned to,
                          struct media_target *target);
/* The departure has room for EDGE_GROWTH more bytes. */
enum drop_reason edge_protect(struct media_session *session, unsigned to, bool rtcp,
                              struct media_departure *departure);

#define EDGE_GROWTH 32
