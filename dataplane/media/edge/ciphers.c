#include "dataplane/media/edge/ciphers.h"

#include "dataplane/media/edge/hmac.h"

#define NO_COMPAT_IMB_API_053
#define LINUX /* or its header leaves the keys unaligned */
#include <intel-ipsec-mb.h>
#include <openssl/crypto.h>
#include <srtp2/auth.h>
#include <srtp2/cipher.h>
#include <stdlib.h>
#include <string.h>

#include "shared/util.h"

#define BLOCK 16
#define COUNTER_SCHEDULE_SIZE 256
#define GCM_IV_SIZE 12
#define GCM_LONGEST_AAD 2048

struct cipher {
    srtp_cipher_t base;
    void *schedule; /* the expanded key, once it has been needed for RTP */
    uint8_t key[IMB_KEY_256_BYTES];
    uint8_t salt[BLOCK];
    uint8_t key_size;
    uint8_t tag_size;
    bool is_gcm;
};

struct authenticator {
    srtp_auth_t base;
    struct hmac_key key;
};

struct operation {
    struct gcm_key_data schedule;
    IMB_MGR *manager;
    _Alignas(BLOCK) uint8_t iv[BLOCK];
    uint8_t tag[BLOCK];
    SHA_CTX hash;
    uint32_t aad_length;
    uint8_t aad[GCM_LONGEST_AAD];
};

_Thread_local bool ciphers_seldom_used;
static _Thread_local struct operation operation;

static const srtp_cipher_type_t counter_128, counter_256, gcm_128, gcm_256;
static const srtp_auth_type_t hmac_sha1;

static IMB_MGR *manager(void)
{
    if (!operation.manager && (operation.manager = alloc_mb_mgr(0))) {
        init_mb_mgr_auto(operation.manager, NULL);
        if (imb_get_errno(operation.manager) != 0)
            ciphers_leave_thread();
    }
    return operation.manager;
}

void ciphers_leave_thread(void)
{
    if (operation.manager)
        free_mb_mgr(operation.manager);
    explicit_bzero(&operation, sizeof(operation));
}

static size_t schedule_size(const struct cipher *cipher)
{
    return cipher->is_gcm ? sizeof(struct gcm_key_data) : COUNTER_SCHEDULE_SIZE;
}

static void forget_schedule(struct cipher *cipher)
{
    if (cipher->schedule)
        explicit_bzero(cipher->schedule, schedule_size(cipher));
    free(cipher->schedule);
    cipher->schedule = NULL;
}

static void *schedule_of(struct cipher *cipher)
{
    _Alignas(BLOCK) uint8_t for_decryption[COUNTER_SCHEDULE_SIZE];
    bool is_128 = cipher->key_size == IMB_KEY_128_BYTES;

    if (cipher->schedule)
        return cipher->schedule;
    if (!ciphers_seldom_used)
        cipher->schedule =
            aligned_alloc(cipher->is_gcm ? CACHE_LINE : BLOCK, schedule_size(cipher));

    void *schedule = cipher->schedule ? cipher->schedule : &operation.schedule;
    if (cipher->is_gcm && is_128)
        IMB_AES128_GCM_PRE(operation.manager, cipher->key, schedule);
    else if (cipher->is_gcm)
        IMB_AES256_GCM_PRE(operation.manager, cipher->key, schedule);
    else if (is_128)
        IMB_AES_KEYEXP_128(operation.manager, cipher->key, schedule, for_decryption);
    else
        IMB_AES_KEYEXP_256(operation.manager, cipher->key, schedule, for_decryption);
    return schedule;
}

/* The length of key and salt tells the four kinds apart. */
static srtp_err_status_t cipher_allocate(srtp_cipher_t **result, int length, int tag_size)
{
    const srtp_cipher_type_t *type = length == SRTP_AES_ICM_128_KEY_LEN_WSALT   ? &counter_128
                                     : length == SRTP_AES_ICM_256_KEY_LEN_WSALT ? &counter_256
                                     : length == SRTP_AES_GCM_128_KEY_LEN_WSALT ? &gcm_128
                                     : length == SRTP_AES_GCM_256_KEY_LEN_WSALT ? &gcm_256
                                                                                : NULL;
    bool is_gcm = type == &gcm_128 || type == &gcm_256;

    if (!type || (is_gcm && (tag_size < 1 || tag_size > BLOCK)))
        return srtp_err_status_bad_param;

    struct cipher *cipher = malloc(sizeof(*cipher));
    if (!cipher)
        return srtp_err_status_alloc_fail;
    *cipher = (struct cipher){
        .base = {type, cipher, length, (int)type->id},
        .key_size = (uint8_t)(length - (is_gcm ? SRTP_AEAD_SALT_LEN : SRTP_SALT_LEN)),
        .tag_size = (uint8_t)tag_size,
        .is_gcm = is_gcm,
    };
    *result = &cipher->base;
    return srtp_err_status_ok;
}

static srtp_err_status_t cipher_free(srtp_cipher_t *base)
{
    struct cipher *cipher = base->state;

    forget_schedule(cipher);
    explicit_bzero(cipher, sizeof(*cipher));
    free(cipher);
    return srtp_err_status_ok;
}

static srtp_err_status_t cipher_set_key(void *state, const uint8_t *key)
{
    struct cipher *cipher = state;

    forget_schedule(cipher);
    memcpy(cipher->key, key, cipher->key_size);
    if (!cipher->is_gcm)
        memcpy(cipher->salt, key + cipher->key_size, SRTP_SALT_LEN);
    return srtp_err_status_ok;
}

static srtp_err_status_t counter_set_iv(void *state, uint8_t *iv, srtp_cipher_direction_t direction)
{
    const struct cipher *cipher = state;
    uint8_t block[BLOCK];

    (void)direction;
    for (unsigned i = 0; i < BLOCK; i++)
        block[i] = iv[i] ^ cipher->salt[i];
    memcpy(operation.iv, block, BLOCK);
    return manager() ? srtp_err_status_ok : srtp_err_status_alloc_fail;
}

/* One call for each IV, as libsrtp makes unless header extensions are encrypted. */
static srtp_err_status_t counter_apply(void *state, uint8_t *data, unsigned *length)
{
    struct cipher *cipher = state;

    if (*length == 0)
        return srtp_err_status_ok;

    IMB_JOB job = {
        .enc_keys = schedule_of(cipher),
        .key_len_in_bytes = cipher->key_size,
        .src = data,
        .dst = data,
        .msg_len_to_cipher_in_bytes = *length,
        .iv = operation.iv,
        .iv_len_in_bytes = BLOCK,
    };
    return IMB_SUBMIT_CIPHER_BURST_NOCHECK(operation.manager, &job, 1, IMB_CIPHER_CNTR,
                                           IMB_DIR_ENCRYPT, cipher->key_size) == 1
               ? srtp_err_status_ok
               : srtp_err_status_cipher_fail;
}

static srtp_err_status_t gcm_set_iv(void *state, uint8_t *iv, srtp_cipher_direction_t direction)
{
    (void)state;
    (void)direction;
    memcpy(operation.iv, iv, GCM_IV_SIZE);
    operation.aad_length = 0;
    return manager() ? srtp_err_status_ok : srtp_err_status_alloc_fail;
}

static srtp_err_status_t gcm_add_aad(void *state, const uint8_t *aad, uint32_t length)
{
    (void)state;
    if (length > GCM_LONGEST_AAD - operation.aad_length)
        return srtp_err_status_bad_param;
    if (length > 0)
        memcpy(operation.aad + operation.aad_length, aad, length);
    operation.aad_length += length;
    return srtp_err_status_ok;
}

static void gcm_apply(struct cipher *cipher, aes_gcm_enc_dec_t apply, uint8_t *data,
                      unsigned length)
{
    struct gcm_context_data context;

    apply(schedule_of(cipher), &context, data, data, length, operation.iv, operation.aad,
          operation.aad_length, operation.tag, BLOCK);
}

static srtp_err_status_t gcm_encrypt(void *state, uint8_t *data, unsigned *length)
{
    struct cipher *cipher = state;
    const IMB_MGR *functions = operation.manager;

    gcm_apply(cipher,
              cipher->key_size == IMB_KEY_128_BYTES ? functions->gcm128_enc : functions->gcm256_enc,
              data, *length);
    return srtp_err_status_ok;
}

static srtp_err_status_t gcm_get_tag(void *state, uint8_t *tag, uint32_t *length)
{
    const struct cipher *cipher = state;

    memcpy(tag, operation.tag, cipher->tag_size);
    *length = cipher->tag_size;
    return srtp_err_status_ok;
}

/* The tag follows the data. */
static srtp_err_status_t gcm_decrypt(void *state, uint8_t *data, unsigned *length)
{
    struct cipher *cipher = state;
    const IMB_MGR *functions = operation.manager;

    if (*length < cipher->tag_size)
        return srtp_err_status_auth_fail;
    *length -= cipher->tag_size;
    gcm_apply(cipher,
              cipher->key_size == IMB_KEY_128_BYTES ? functions->gcm128_dec : functions->gcm256_dec,
              data, *length);
    return CRYPTO_memcmp(operation.tag, data + *length, cipher->tag_size) == 0
               ? srtp_err_status_ok
               : srtp_err_status_auth_fail;
}

static srtp_err_status_t authenticator_allocate(srtp_auth_t **result, int key_size, int tag_size)
{
    if (key_size > HMAC_LONGEST_KEY || tag_size > HMAC_SIZE)
        return srtp_err_status_bad_param;

    struct authenticator *authenticator = malloc(sizeof(*authenticator));
    if (!authenticator)
        return srtp_err_status_alloc_fail;
    authenticator->base = (srtp_auth_t){&hmac_sha1, &authenticator->key, tag_size, key_size, 0};
    *result = &authenticator->base;
    return srtp_err_status_ok;
}

static srtp_err_status_t authenticator_free(srtp_auth_t *base)
{
    explicit_bzero(base, sizeof(struct authenticator));
    free(base);
    return srtp_err_status_ok;
}

static srtp_err_status_t authenticator_set_key(void *key, const uint8_t *secret, int length)
{
    hmac_set_key(key, secret, (size_t)length);
    hmac_start(key, &operation.hash);
    return srtp_err_status_ok;
}

static srtp_err_status_t authenticator_start(void *key)
{
    hmac_start(key, &operation.hash);
    return srtp_err_status_ok;
}

static srtp_err_status_t authenticator_update(void *key, const uint8_t *data, int length)
{
    (void)key;
    SHA1_Update(&operation.hash, data, (size_t)length);
    return srtp_err_status_ok;
}

static srtp_err_status_t authenticator_finish(void *key, const uint8_t *data, int length,
                                              int tag_size, uint8_t *tag)
{
    uint8_t digest[HMAC_SIZE];

    SHA1_Update(&operation.hash, data, (size_t)length);
    hmac_finish(key, &operation.hash, digest);
    memcpy(tag, digest, (size_t)tag_size);
    return srtp_err_status_ok;
}

/*
 * libsrtp wants a known answer from each replacement, and also puts it through its own. Ours are
 * for one block, with key, salt and IV all zero.
 */
static uint8_t zeros[SRTP_AES_ICM_256_KEY_LEN_WSALT];

#define KNOWN_ANSWER(key_size, tag_size, answer)                                                   \
    &(const srtp_cipher_test_case_t)                                                               \
    {                                                                                              \
        key_size, zeros, zeros, BLOCK, zeros, BLOCK + (tag_size), (const uint8_t *)(answer), 0,    \
            zeros, tag_size, NULL                                                                  \
    }
#define ANY_MODE .alloc = cipher_allocate, .dealloc = cipher_free, .init = cipher_set_key
#define COUNTER_MODE                                                                               \
    ANY_MODE, .encrypt = counter_apply, .decrypt = counter_apply, .set_iv = counter_set_iv
#define GCM_MODE                                                                                   \
    ANY_MODE, .set_aad = gcm_add_aad, .encrypt = gcm_encrypt, .decrypt = gcm_decrypt,              \
              .set_iv = gcm_set_iv, .get_tag = gcm_get_tag

static const srtp_cipher_type_t counter_128 = {
    COUNTER_MODE,
    .description = "AES-128 counter mode",
    .test_data = KNOWN_ANSWER(SRTP_AES_ICM_128_KEY_LEN_WSALT, 0,
                              "\x66\xe9\x4b\xd4\xef\x8a\x2c\x3b\x88\x4c\xfa\x59\xca\x34\x2b\x2e"),
    .id = SRTP_AES_ICM_128,
};

static const srtp_cipher_type_t counter_256 = {
    COUNTER_MODE,
    .description = "AES-256 counter mode",
    .test_data = KNOWN_ANSWER(SRTP_AES_ICM_256_KEY_LEN_WSALT, 0,
                              "\xdc\x95\xc0\x78\xa2\x40\x89\x89\xad\x48\xa2\x14\x92\x84\x20\x87"),
    .id = SRTP_AES_ICM_256,
};

static const srtp_cipher_type_t gcm_128 = {
    GCM_MODE,
    .description = "AES-128 GCM",
    .test_data = KNOWN_ANSWER(SRTP_AES_GCM_128_KEY_LEN_WSALT, BLOCK,
                              "\x03\x88\xda\xce\x60\xb6\xa3\x92\xf3\x28\xc2\xb9\x71\xb2\xfe\x78"
                              "\xab\x6e\x47\xd4\x2c\xec\x13\xbd\xf5\x3a\x67\xb2\x12\x57\xbd\xdf"),
    .id = SRTP_AES_GCM_128,
};

static const srtp_cipher_type_t gcm_256 = {
    GCM_MODE,
    .description = "AES-256 GCM",
    .test_data = KNOWN_ANSWER(SRTP_AES_GCM_256_KEY_LEN_WSALT, BLOCK,
                              "\xce\xa7\x40\x3d\x4d\x60\x6b\x6e\x07\x4e\xc5\xd3\xba\xf3\x9d\x18"
                              "\xd0\xd1\xc8\xa7\x99\x99\x6b\xf0\x26\x5b\x98\xb5\xd4\x8a\xb9\x19"),
    .id = SRTP_AES_GCM_256,
};

/* The second case of RFC 2202. */
static const srtp_auth_test_case_t hmac_answer = {
    .key_length_octets = 4,
    .key = (const uint8_t *)"Jefe",
    .data_length_octets = 28,
    .data = (const uint8_t *)"what do ya want for nothing?",
    .tag_length_octets = HMAC_SIZE,
    .tag =
        (const uint8_t *)"\xef\xfc\xdf\x6a\xe5\xeb\x2f\xa2\xd2\x74\x16\xd5\xf1\x84\xdf\x9c\x25\x9a"
                         "\x7c\x79",
};

static const srtp_auth_type_t hmac_sha1 = {
    .alloc = authenticator_allocate,
    .dealloc = authenticator_free,
    .init = authenticator_set_key,
    .compute = authenticator_finish,
    .update = authenticator_update,
    .start = authenticator_start,
    .description = "HMAC-SHA1",
    .test_data = &hmac_answer,
    .id = SRTP_HMAC_SHA1,
};

bool ciphers_install(void)
{
    static const srtp_cipher_type_t *const types[] = {&counter_128, &counter_256, &gcm_128,
                                                      &gcm_256};
    bool installed = srtp_init() == srtp_err_status_ok && __builtin_cpu_supports("aes") &&
                     __builtin_cpu_supports("pclmul");

    for (size_t i = 0; installed && i < ARRAY_SIZE(types); i++)
        installed = srtp_replace_cipher_type(types[i], types[i]->id) == srtp_err_status_ok;
    installed =
        installed && srtp_replace_auth_type(&hmac_sha1, SRTP_HMAC_SHA1) == srtp_err_status_ok;
    ciphers_leave_thread();
    return installed;
}
