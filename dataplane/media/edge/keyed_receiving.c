/* SRTP that we receive. A packet changes the record only once it has proved authentic. */
#include <arpa/inet.h>

#include "dataplane/bytes.h"
#include "dataplane/media/edge/ciphers.h"
#include "dataplane/media/edge/keyed.h"
#include "shared/clock.h"

/* A day of voice. */
#define MOST_ROLLOVERS_SOUGHT 64
#define LONGEST_RETRIED 2048

void keyed_set_receiving(struct keyed *keyed, const struct leg_key *key, struct srtp_record *record)
{
    if (keyed->library && memcmp(&keyed->key, key, sizeof(*key)) == 0)
        return;

    uint64_t fingerprint = keyed_fingerprint(key);
    keyed_close(keyed);
    if (fingerprint == 0)
        return;
    if (fingerprint != record->receiving.fingerprint) {
        record->receiving.carried = UINT8_MAX;
        for (unsigned place = 0; place < SRTP_SOURCES; place++)
            record->receiving.sources[place].rtcp = 0;
        record->receiving.fingerprint = fingerprint;
    }
    keyed_open(keyed, key, &record->receiving);
    keyed->key = *key;
    for (unsigned place = 0; place < SRTP_SOURCES; place++)
        keyed->sources[place].rtcp_next = record->receiving.sources[place].rtcp;
}

static enum drop_reason reason_of(srtp_err_status_t status)
{
    if (status == srtp_err_status_replay_fail || status == srtp_err_status_replay_old)
        return DROP_SRTP_REPLAY;
    return status == srtp_err_status_ok ? DROP_NONE : DROP_SRTP_AUTHENTICATION;
}

static enum drop_reason open_rtp(struct keyed *keyed, uint8_t *data, int *length)
{
    return reason_of(srtp_unprotect_mki(keyed->library, data, length, keyed->mki_length > 0));
}

static unsigned admit(struct keyed *keyed, uint32_t ssrc)
{
    unsigned place = keyed_idlest(keyed);

    keyed_forget(keyed, place);
    keyed->record->sources[place].ssrc = ssrc;
    return place;
}

/* libsrtp loses what it knew of the source, so the SRTCP that has been seen becomes a floor. */
static void start_afresh(struct keyed *keyed, int place, uint32_t ssrc)
{
    srtp_remove_stream(keyed->library, htonl(ssrc));
    if (place >= 0)
        keyed->sources[place].rtcp_next = keyed->record->sources[place].rtcp;
}

/*
 * The first RTP of a source under this key. Nobody signals its rollover counter: peers differ on
 * whether a new key resets it, and one may have been sending before we listened. So we try where
 * the source was, then zero, then one more value for each packet.
 */
static enum drop_reason open_first_rtp(struct keyed *keyed, int *place, uint8_t *data, int *length)
{
    uint32_t ssrc = read32(data + RTP_SSRC_AT);
    uint16_t sequence = read16(data + RTP_SEQUENCE_AT);
    uint64_t next = *place >= 0 ? keyed->record->sources[*place].rtp : 0;
    uint64_t sought = 1 + keyed->searches++ % MOST_ROLLOVERS_SOUGHT;
    uint64_t guesses[] = {next ? keyed_guess_index(next - 1, sequence) : sequence, sequence,
                          sought << 16 | sequence};
    uint8_t original[LONGEST_RETRIED];
    int original_length = *length;
    unsigned tries = original_length <= LONGEST_RETRIED ? 3 : 1;

    if (tries > 1)
        memcpy(original, data, (size_t)original_length);
    for (unsigned i = 0; i < tries; i++) {
        uint64_t index = guesses[i];

        if (i > 0 && index == guesses[0])
            continue;
        if (i > 0)
            memcpy(data, original, (size_t)(*length = original_length));
        start_afresh(keyed, *place, ssrc);
        if ((index > UINT16_MAX && !keyed_place_at(keyed, ssrc, index - 1)) ||
            open_rtp(keyed, data, length) != DROP_NONE)
            continue;
        if (*place < 0)
            *place = (int)admit(keyed, ssrc);
        keyed->record->sources[*place].rtp = index + 1;
        keyed->record->carried &= (uint8_t) ~(1u << *place);
        keyed->sources[*place].rtp_floor = 0;
        keyed->resumed |= (uint8_t)(1u << *place);
        keyed->searches = 0;
        return DROP_NONE;
    }
    start_afresh(keyed, *place, ssrc);
    return DROP_SRTP_AUTHENTICATION;
}

static enum drop_reason unprotect_rtp(struct keyed *keyed, int *place, uint8_t *data, int *length)
{
    if (*place < 0)
        return open_first_rtp(keyed, place, data, length);

    struct source_record *source = &keyed->record->sources[*place];
    uint64_t next = atomic_load_explicit(&source->rtp, memory_order_relaxed);
    if (next == 0 || keyed->record->carried & 1u << *place)
        return open_first_rtp(keyed, place, data, length);
    if (!(keyed->resumed & 1u << *place)) {
        start_afresh(keyed, *place, source->ssrc);
        if (!keyed_place_at(keyed, source->ssrc, next - 1))
            return DROP_SRTP_NO_KEY;
        keyed->sources[*place].rtp_floor = next;
        keyed->resumed |= (uint8_t)(1u << *place);
    }

    uint64_t index = keyed_guess_index(next - 1, read16(data + RTP_SEQUENCE_AT));
    if (index < keyed->sources[*place].rtp_floor)
        return DROP_SRTP_REPLAY;

    enum drop_reason reason = open_rtp(keyed, data, length);
    if (reason == DROP_NONE && index >= next)
        atomic_store_explicit(&source->rtp, index + 1, memory_order_relaxed);
    return reason;
}

static enum drop_reason unprotect_rtcp(struct keyed *keyed, int *place, uint8_t *data, int *length)
{
    if (*length < RTCP_HEADER_BYTES + keyed->rtcp_index_from_end)
        return DROP_SRTP_AUTHENTICATION;

    uint32_t index = read32(data + *length - keyed->rtcp_index_from_end) & SRTCP_INDEX_MASK;
    if (*place >= 0 && index < keyed->sources[*place].rtcp_next)
        return DROP_SRTP_REPLAY;

    enum drop_reason reason =
        reason_of(srtp_unprotect_rtcp_mki(keyed->library, data, length, keyed->mki_length > 0));
    if (reason != DROP_NONE)
        return reason;
    if (*place < 0)
        *place = (int)admit(keyed, read32(data + RTCP_SSRC_AT));
    if (index >= keyed->record->sources[*place].rtcp)
        keyed->record->sources[*place].rtcp = index + 1;
    return DROP_NONE;
}

enum drop_reason keyed_unprotect(struct keyed *keyed, uint8_t *data, uint32_t *length, bool rtcp,
                                 uint64_t now)
{
    int size = (int)*length;

    if (!keyed->library)
        return DROP_SRTP_NO_KEY;
    /* libsrtp looks for the MKI and the tag before it knows that there is room for them. */
    if (*length < (rtcp ? RTCP_HEADER_BYTES : RTP_HEADER_BYTES) + 4u + keyed->mki_length ||
        data[0] >> 6 != 2)
        return DROP_SRTP_AUTHENTICATION;

    int place = keyed_find(keyed, read32(data + (rtcp ? RTCP_SSRC_AT : RTP_SSRC_AT)));
    ciphers_seldom_used = rtcp;

    enum drop_reason reason = rtcp ? unprotect_rtcp(keyed, &place, data, &size)
                                   : unprotect_rtp(keyed, &place, data, &size);
    if (reason == DROP_NONE) {
        keyed->sources[place].used_at = (uint32_t)(now >> CLOCK_TICK_SHIFT);
        *length = (uint32_t)size;
    }
    return reason;
}
