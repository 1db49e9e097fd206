#include "dataplane/media/edge/keyed.h"

#include <arpa/inet.h>
#include <pthread.h>

#include "dataplane/bytes.h"
#include "dataplane/media/edge/ciphers.h"
#include "dataplane/media/edge/hmac.h"
#include "shared/log.h"

#define REPLAY_WINDOW 128
#define HALF_OF_SEQUENCES 0x8000

static const struct {
    void (*rtp)(srtp_crypto_policy_t *policy);
    void (*rtcp)(srtp_crypto_policy_t *policy); /* RFC 4568: its tag is never the short one */
} policies[SUITE_COUNT] = {
    [SUITE_AES_128_SHA1_80] = {srtp_crypto_policy_set_rtp_default,
                               srtp_crypto_policy_set_rtcp_default},
    [SUITE_AES_128_SHA1_32] = {srtp_crypto_policy_set_aes_cm_128_hmac_sha1_32,
                               srtp_crypto_policy_set_rtcp_default},
    [SUITE_AES_256_SHA1_80] = {srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80,
                               srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80},
    [SUITE_AES_256_SHA1_32] = {srtp_crypto_policy_set_aes_cm_256_hmac_sha1_32,
                               srtp_crypto_policy_set_aes_cm_256_hmac_sha1_80},
    [SUITE_AES_128_GCM] = {srtp_crypto_policy_set_aes_gcm_128_16_auth,
                           srtp_crypto_policy_set_aes_gcm_128_16_auth},
    [SUITE_AES_256_GCM] = {srtp_crypto_policy_set_aes_gcm_256_16_auth,
                           srtp_crypto_policy_set_aes_gcm_256_16_auth},
};

static void start_library(void)
{
    if (!ciphers_install())
        log_warning("SRTP will be slow: the fast ciphers need a processor with AES-NI");
    /* keyed_place_at looks to it like a collision of SSRCs, which it would report at length. */
    srtp_install_event_handler(NULL);
}

void keyed_start_library(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, start_library);
}

uint64_t keyed_fingerprint(const struct leg_key *key)
{
    uint8_t digest[SHA_DIGEST_LENGTH];
    SHA_CTX hash;

    if (key->suite == SUITE_NONE || key->suite >= SUITE_COUNT || key->mki_length > SRTP_LONGEST_MKI)
        return 0;
    /* Without the suite: those that differ only in their tag share a keystream. */
    SHA1_Init(&hash);
    SHA1_Update(&hash, key->master, sizeof(key->master));
    SHA1_Final(digest, &hash);
    return load64(digest) | 1;
}

void keyed_open(struct keyed *keyed, const struct leg_key *key, struct key_record *record)
{
    struct leg_key copy = *key;
    srtp_master_key_t master = {copy.master, copy.mki, copy.mki_length};
    srtp_policy_t policy = {
        .ssrc.type = ssrc_any_outbound,
        .keys = (srtp_master_key_t *[]){&master},
        .num_master_keys = 1,
        .window_size = REPLAY_WINDOW,
    };

    policies[key->suite].rtp(&policy.rtp);
    policies[key->suite].rtcp(&policy.rtcp);
    ciphers_seldom_used = true;
    if (srtp_create(&keyed->library, &policy) != srtp_err_status_ok) {
        log_limited(LOG_LEVEL_ERROR, "libsrtp cannot take a key: out of memory");
        keyed->library = NULL;
    }
    ciphers_seldom_used = false;
    explicit_bzero(&copy, sizeof(copy));

    bool is_aead = policy.rtcp.auth_key_len == 0;
    keyed->record = record;
    keyed->mki_length = key->mki_length;
    keyed->rtcp_index_from_end =
        (uint8_t)(4 + key->mki_length + (is_aead ? 0 : policy.rtcp.auth_tag_len));
}

void keyed_close(struct keyed *keyed)
{
    if (keyed->library)
        srtp_dealloc(keyed->library);
    *keyed = (struct keyed){0};
}

int keyed_find(const struct keyed *keyed, uint32_t ssrc)
{
    for (int place = 0; place < SRTP_SOURCES; place++) {
        const struct source_record *source = &keyed->record->sources[place];

        if (source->ssrc == ssrc && source_is_recorded(source))
            return place;
    }
    return -1;
}

unsigned keyed_idlest(const struct keyed *keyed)
{
    unsigned idlest = 0;

    for (unsigned place = 0; place < SRTP_SOURCES; place++) {
        if (!source_is_recorded(&keyed->record->sources[place]))
            return place;
        if (keyed->sources[place].used_at < keyed->sources[idlest].used_at)
            idlest = place;
    }
    return idlest;
}

void keyed_forget(struct keyed *keyed, unsigned place)
{
    struct source_record *source = &keyed->record->sources[place];

    if (source_is_recorded(source))
        srtp_remove_stream(keyed->library, htonl(source->ssrc));
    source->rtp = 0;
    source->rtcp = 0;
    keyed->sources[place] = (struct keyed_source){0};
    keyed->resumed &= (uint8_t) ~(1u << place);
}

static bool protect_nothing(struct keyed *keyed, uint32_t ssrc, uint16_t sequence)
{
    _Alignas(4) uint8_t packet[RTP_HEADER_BYTES + KEYED_GROWTH] = {0x80};
    int length = RTP_HEADER_BYTES;

    write16(packet + RTP_SEQUENCE_AT, sequence);
    write32(packet + RTP_SSRC_AT, ssrc);
    return srtp_protect(keyed->library, packet, &length) == srtp_err_status_ok;
}

/*
 * libsrtp has no call that sets an index. But protecting a packet, which is then thrown away,
 * creates the source, and a rollover counter can be set for the packet after that.
 */
bool keyed_place_at(struct keyed *keyed, uint32_t ssrc, uint64_t index)
{
    uint32_t rollovers = (uint32_t)(index >> 16);

    if (rollovers > 0 &&
        (!protect_nothing(keyed, ssrc, 0) || srtp_set_stream_roc(keyed->library, ssrc, rollovers)))
        return false;
    return protect_nothing(keyed, ssrc, (uint16_t)index);
}

uint64_t keyed_guess_index(uint64_t highest, uint16_t sequence)
{
    uint64_t rollovers = highest >> 16;
    int distance = sequence - (uint16_t)highest;

    if (distance > HALF_OF_SEQUENCES && rollovers > 0)
        rollovers--;
    else if (distance < -HALF_OF_SEQUENCES)
        rollovers++;
    return rollovers << 16 | sequence;
}
