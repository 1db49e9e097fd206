#include "dataplane/media/edge/hmac.h"

#include <string.h>

#define INNER_PAD 0x36
#define OUTER_PAD 0x5c

static void absorb_key(uint32_t state[5], const uint8_t *secret, size_t length, uint8_t pad)
{
    uint8_t block[SHA_CBLOCK];
    SHA_CTX hash;

    for (size_t i = 0; i < sizeof(block); i++)
        block[i] = (i < length ? secret[i] : 0) ^ pad;
    SHA1_Init(&hash);
    SHA1_Transform(&hash, block);
    memcpy(state, (uint32_t[]){hash.h0, hash.h1, hash.h2, hash.h3, hash.h4}, HMAC_SIZE);
    explicit_bzero(block, sizeof(block));
}

void hmac_set_key(struct hmac_key *key, const void *secret, size_t length)
{
    absorb_key(key->inner, secret, length, INNER_PAD);
    absorb_key(key->outer, secret, length, OUTER_PAD);
}

static void resume(SHA_CTX *hash, const uint32_t state[5])
{
    hash->h0 = state[0];
    hash->h1 = state[1];
    hash->h2 = state[2];
    hash->h3 = state[3];
    hash->h4 = state[4];
    hash->Nl = 8 * SHA_CBLOCK;
    hash->Nh = 0;
    hash->num = 0;
}

void hmac_start(const struct hmac_key *key, SHA_CTX *hash)
{
    resume(hash, key->inner);
}

void hmac_finish(const struct hmac_key *key, SHA_CTX *hash, uint8_t digest[HMAC_SIZE])
{
    SHA1_Final(digest, hash);
    resume(hash, key->outer);
    SHA1_Update(hash, digest, HMAC_SIZE);
    SHA1_Final(digest, hash);
}
