/*
 * AF_PACKET only copies frames, so the host's stack sees them too, and might route them or answer
 * with resets. An nftables chain at the interface's ingress drops them once we have our copy.
 */
#pragma once

/* Returns a socket whose closing, by death too, removes the chain; or -1, with errno set. */
int host_shield_raise(const char *interface);
