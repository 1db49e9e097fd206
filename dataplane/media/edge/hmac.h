/* HMAC-SHA1 for SRTP and STUN, with the work that depends on the key alone done once. */
#pragma once

/* The EVP interface allocates and dispatches for longer than it takes to hash a voice packet. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/sha.h>
#include <stdint.h>

#define HMAC_SIZE SHA_DIGEST_LENGTH
#define HMAC_LONGEST_KEY SHA_CBLOCK

struct hmac_key {
    uint32_t inner[5];
    uint32_t outer[5];
};

/* `length` is at most HMAC_LONGEST_KEY. */
void hmac_set_key(struct hmac_key *key, const void *secret, size_t length);
/* Between these two, the message goes to SHA1_Update. */
void hmac_start(const struct hmac_key *key, SHA_CTX *hash);
void hmac_finish(const struct hmac_key *key, SHA_CTX *hash, uint8_t digest[HMAC_SIZE]);
