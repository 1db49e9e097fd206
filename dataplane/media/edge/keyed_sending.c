/* SRTP that we send. Whatever comes from the other side, no keystream is used twice. */
#include "dataplane/bytes.h"
#include "dataplane/media/edge/ciphers.h"
#include "dataplane/media/edge/keyed.h"
#include "shared/clock.h"
#include "shared/util.h"

/* A packet further back than this is not late: its source has started its numbers anew. */
#define LONGEST_DELAY 1024
#define IDLE_BEFORE_EVICTION_S 2
#define RTCP_CATCH_UP_STEPS 8192
#define SPENT_BITS (sizeof(((struct srtp_record *)0)->spent) * 8)
#define SPENT_PROBES 3

/* Says whether that pair of key and SSRC may have been used, and with `mark` notes that it has. */
static bool spent(struct srtp_record *record, uint64_t fingerprint, uint32_t ssrc, bool mark)
{
    uint64_t hash = (fingerprint ^ ssrc) * UINT64_C(0x9e3779b97f4a7c15);
    bool all_set = true;

    for (unsigned i = 0; i < SPENT_PROBES; i++) {
        size_t bit = (hash >> (52 - 12 * i)) % SPENT_BITS;

        all_set &= record->spent[bit / 64] >> bit % 64 & 1;
        if (mark)
            record->spent[bit / 64] |= UINT64_C(1) << bit % 64;
    }
    atomic_signal_fence(memory_order_seq_cst);
    return all_set;
}

/* The indices run on under a new key (RFC 3711), unless it comes with a new peer (RFC 4568). */
static void change_key(struct srtp_record *record, uint64_t fingerprint, uint16_t peer_serial)
{
    struct key_record *sending = &record->sending;
    bool restarts = sending->fingerprint != 0 && sending->peer_serial != peer_serial;

    sending->has_restarted |= restarts;
    for (unsigned place = 0; place < SRTP_SOURCES; place++) {
        struct source_record *source = &sending->sources[place];

        if (!source_is_recorded(source))
            continue;
        spent(record, sending->fingerprint, source->ssrc, true);
        if (restarts ||
            (sending->has_restarted && spent(record, fingerprint, source->ssrc, false))) {
            source->rtp = 0;
            source->rtcp = 0;
        }
    }
    sending->fingerprint = fingerprint;
}

void keyed_set_sending(struct keyed *keyed, const struct leg_key *key, struct srtp_record *record,
                       uint16_t peer_serial, bool record_was_lost)
{
    bool unused = true;

    if (!keyed->library || memcmp(&keyed->key, key, sizeof(*key)) != 0) {
        uint64_t fingerprint = keyed_fingerprint(key);

        keyed_close(keyed);
        if (record_was_lost && record->sending.fingerprint == 0 && record->barred_key == 0)
            record->barred_key = fingerprint;
        if (fingerprint == 0 || fingerprint == record->barred_key)
            return;
        if (fingerprint != record->sending.fingerprint) {
            change_key(record, fingerprint, peer_serial);
            record->sending.peer_serial = peer_serial;
        }
        keyed_open(keyed, key, &record->sending);
        keyed->key = *key;
    }
    /* A key belongs to the first peer that is sent anything under it. */
    for (unsigned place = 0; place < SRTP_SOURCES; place++)
        unused &= !source_is_recorded(&record->sending.sources[place]);
    if (unused)
        record->sending.peer_serial = peer_serial;
}

static int admit(struct keyed *keyed, uint32_t ssrc, uint32_t now_s)
{
    struct srtp_record *record = CONTAINER_OF(keyed->record, struct srtp_record, sending);
    unsigned place = keyed_idlest(keyed);
    struct source_record *source = &keyed->record->sources[place];

    if (spent(record, record->sending.fingerprint, ssrc, false))
        return -1;
    if (source_is_recorded(source)) {
        if (now_s - keyed->sources[place].used_at < IDLE_BEFORE_EVICTION_S)
            return -1;
        spent(record, record->sending.fingerprint, source->ssrc, true);
    }
    keyed_forget(keyed, place);
    source->ssrc = ssrc;
    return (int)place;
}

static bool resume(struct keyed *keyed, unsigned place)
{
    const struct source_record *source = &keyed->record->sources[place];
    uint64_t next = source->rtp & RECORD_INDEX_MASK;

    if (next > 0 && !keyed_place_at(keyed, source->ssrc, next - 1))
        return false;
    keyed->sources[place] = (struct keyed_source){.rtp_floor = next, .rtcp_next = 1};
    keyed->resumed |= (uint8_t)(1u << place);
    return true;
}

static enum drop_reason protect_rtp(struct keyed *keyed, unsigned place, uint8_t *data, int *length)
{
    struct source_record *source = &keyed->record->sources[place];
    uint64_t recorded = atomic_load_explicit(&source->rtp, memory_order_relaxed);
    uint64_t next = recorded & RECORD_INDEX_MASK;
    uint16_t shift = (uint16_t)(recorded >> RECORD_SHIFT_AT);
    uint16_t sequence = read16(data + RTP_SEQUENCE_AT) + shift;
    uint64_t index = next ? keyed_guess_index(next - 1, sequence) : sequence;

    /* The guess never goes below zero, and would take such a step back for a leap forward. */
    bool before_zero = next > 0 && index > next + INT16_MAX;
    if (before_zero && (uint16_t)(next - sequence) <= LONGEST_DELAY)
        return DROP_SRTP_REPLAY;
    if (before_zero || index + LONGEST_DELAY < next) {
        shift += (uint16_t)(next - sequence);
        index = next;
    }
    if (index < keyed->sources[place].rtp_floor || index >= RECORD_INDEX_MASK)
        return DROP_SRTP_REPLAY;
    if (index >= next)
        atomic_store_explicit(&source->rtp, (uint64_t)shift << RECORD_SHIFT_AT | (index + 1),
                              memory_order_relaxed);
    write16(data + RTP_SEQUENCE_AT, (uint16_t)index);

    srtp_err_status_t status =
        srtp_protect_mki(keyed->library, data, length, keyed->mki_length > 0, 0);
    if (status == srtp_err_status_replay_fail || status == srtp_err_status_replay_old)
        return DROP_SRTP_REPLAY;
    return status == srtp_err_status_ok ? DROP_NONE : DROP_SRTP_NO_KEY;
}

static bool protect_next_rtcp(struct keyed *keyed, unsigned place, uint8_t *data, int *length)
{
    keyed->sources[place].rtcp_next++;
    return srtp_protect_rtcp_mki(keyed->library, data, length, keyed->mki_length > 0, 0) ==
           srtp_err_status_ok;
}

/* Nor can the SRTCP index be set, so libsrtp is made to count up to it, a bounded way at a time. */
static enum drop_reason protect_rtcp(struct keyed *keyed, unsigned place, uint8_t *data,
                                     int *length)
{
    struct source_record *source = &keyed->record->sources[place];
    const struct keyed_source *known = &keyed->sources[place];

    for (unsigned steps = 0; known->rtcp_next < source->rtcp; steps++) {
        _Alignas(4) uint8_t nothing[RTCP_HEADER_BYTES + KEYED_GROWTH];
        int nothing_length = RTCP_HEADER_BYTES;

        memcpy(nothing, data, RTCP_HEADER_BYTES);
        if (steps == RTCP_CATCH_UP_STEPS ||
            !protect_next_rtcp(keyed, place, nothing, &nothing_length))
            return DROP_SRTP_REPLAY;
    }
    source->rtcp = known->rtcp_next + 1;
    return protect_next_rtcp(keyed, place, data, length) ? DROP_NONE : DROP_SRTP_NO_KEY;
}

/* libsrtp must not refuse a packet that has been recorded, or the two would disagree. */
static bool is_whole(const uint8_t *data, uint32_t length, bool rtcp)
{
    if (length < (rtcp ? RTCP_HEADER_BYTES : RTP_HEADER_BYTES) || data[0] >> 6 != 2)
        return false;
    if (rtcp)
        return true;

    uint32_t header = RTP_HEADER_BYTES + 4u * (data[0] & 0x0f);
    if (data[0] & 0x10)
        header += 4 + (header + 4 <= length ? 4u * read16(data + header + 2) : 0);
    return header <= length;
}

enum drop_reason keyed_protect(struct keyed *keyed, uint8_t *data, uint32_t *length, bool rtcp,
                               uint64_t now)
{
    uint32_t now_s = (uint32_t)(now >> CLOCK_TICK_SHIFT);
    int size = (int)*length;

    if (!keyed->library)
        return DROP_SRTP_NO_KEY;
    if (!is_whole(data, *length, rtcp))
        return DROP_NOT_RTP;

    uint32_t ssrc = read32(data + (rtcp ? RTCP_SSRC_AT : RTP_SSRC_AT));
    int place = keyed_find(keyed, ssrc);
    if (place < 0 && (place = admit(keyed, ssrc, now_s)) < 0)
        return DROP_SRTP_SOURCES;
    if (!(keyed->resumed & 1u << place) && !resume(keyed, (unsigned)place))
        return DROP_SRTP_NO_KEY;
    keyed->sources[place].used_at = now_s;

    ciphers_seldom_used = rtcp;
    enum drop_reason reason = rtcp ? protect_rtcp(keyed, (unsigned)place, data, &size)
                                   : protect_rtp(keyed, (unsigned)place, data, &size);
    *length = (uint32_t)size;
    return reason;
}
