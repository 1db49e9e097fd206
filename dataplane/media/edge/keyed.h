/*
 * One direction of a leg's SRTP: a libsrtp session, and the record in the tables from which it is
 * brought back to where it was after a restart or a change of key.
 *
 * Threading: the worker's thread.
 */
#pragma once

#include <srtp2/srtp.h>

#include "shared/tables/drop_reason.h"
#include "shared/tables/leg_edge.h"

/* A tag, an MKI and the SRTCP index. */
#define KEYED_GROWTH (SRTP_MAX_TAG_LEN + SRTP_LONGEST_MKI + 4)

#define RTP_SEQUENCE_AT 2
#define RTP_SSRC_AT 8
#define RTP_HEADER_BYTES 12
#define RTCP_SSRC_AT 4
#define RTCP_HEADER_BYTES 8

#define RECORD_SHIFT_AT 48
#define RECORD_INDEX_MASK ((UINT64_C(1) << RECORD_SHIFT_AT) - 1)

/* What this process knows of a source. libsrtp remembers only what has come since `rtp_floor`. */
struct keyed_source {
    uint64_t rtp_floor; /* the first index that may still be used */
    uint32_t rtcp_next; /* sending: libsrtp's own count plus one; receiving: as `rtp_floor` */
    uint32_t used_at;   /* in seconds */
};

struct keyed {
    srtp_t library; /* NULL: there is no key that may be used */
    struct key_record *record;
    uint8_t mki_length;
    uint8_t rtcp_index_from_end;
    uint8_t resumed; /* a bit for each source that libsrtp has been told about */
    uint8_t searches;
    struct keyed_source sources[SRTP_SOURCES];
    struct leg_key key;
};

/* Once, before any worker runs. */
void keyed_start_library(void);

/* Both are cheap if the key is the one in use. */
void keyed_set_sending(struct keyed *keyed, const struct leg_key *key, struct srtp_record *record,
                       uint16_t peer_serial, bool record_was_lost);
void keyed_set_receiving(struct keyed *keyed, const struct leg_key *key,
                         struct srtp_record *record);
void keyed_close(struct keyed *keyed);

/* In place, on data aligned to four bytes. Protection needs room for KEYED_GROWTH more. */
enum drop_reason keyed_protect(struct keyed *keyed, uint8_t *data, uint32_t *length, bool rtcp,
                               uint64_t now);
enum drop_reason keyed_unprotect(struct keyed *keyed, uint8_t *data, uint32_t *length, bool rtcp,
                                 uint64_t now);

/* The rest is for the two directions' files. */

/* Never 0, unless there is no key. */
uint64_t keyed_fingerprint(const struct leg_key *key);
void keyed_open(struct keyed *keyed, const struct leg_key *key, struct key_record *record);

static inline bool source_is_recorded(const struct source_record *source)
{
    return source->rtp != 0 || source->rtcp != 0;
}

/* The place of that SSRC in the record, or -1. */
int keyed_find(const struct keyed *keyed, uint32_t ssrc);
/* A free place, or else the one that has been idle longest. */
unsigned keyed_idlest(const struct keyed *keyed);
/* Makes libsrtp forget the source of that place, and empties it. */
void keyed_forget(struct keyed *keyed, unsigned place);
/* Makes libsrtp believe that this is the highest index of a source that it does not know. */
bool keyed_place_at(struct keyed *keyed, uint32_t ssrc, uint64_t index);
/* The index of a sequence number, as RFC 3711 guesses it from the highest so far. */
uint64_t keyed_guess_index(uint64_t highest, uint16_t sequence);
