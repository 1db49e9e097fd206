/*
 * AES from intel-ipsec-mb and SHA-1 from OpenSSL, put behind libsrtp in place of its own, which
 * spend microseconds on a packet and kilobytes on a key.
 *
 * Threading: ciphers_install comes before any other thread uses libsrtp. What one operation needs
 * is kept for each thread, so that a key holds nothing but itself.
 */
#pragma once

#include <stdbool.h>

/* Starts libsrtp too. False: it keeps its own ciphers, as on a processor without AES-NI. */
bool ciphers_install(void);
/* Frees what the calling thread has gathered. */
void ciphers_leave_thread(void);

/* While set, a key that is used is expanded afresh rather than kept so: right for RTCP. */
extern _Thread_local bool ciphers_seldom_used;
