#include "dataplane/media/edge/stun.h"

#include <openssl/crypto.h>
#include <zlib.h>

#include "dataplane/bytes.h"
#include "shared/util.h"

#define HEADER_SIZE 20
#define LENGTH_AT 2
#define COOKIE_AT 4
#define ID_AT 8
#define COOKIE UINT32_C(0x2112a442)
#define FINGERPRINT_MASK UINT32_C(0x5354554e)
#define ATTRIBUTE_HEADER 4

enum attribute {
    MAPPED_ADDRESS = 0x0001,
    USERNAME = 0x0006,
    MESSAGE_INTEGRITY = 0x0008,
    ERROR_CODE = 0x0009,
    UNKNOWN_ATTRIBUTES = 0x000a,
    XOR_MAPPED_ADDRESS = 0x0020,
    PRIORITY = 0x0024,
    USE_CANDIDATE = 0x0025,
    FIRST_OPTIONAL = 0x8000,
    FINGERPRINT = 0x8028,
    ICE_CONTROLLED = 0x8029,
    ICE_CONTROLLING = 0x802a,
};

static uint32_t fingerprint(const uint8_t *data, uint32_t length)
{
    return (uint32_t)crc32(0, data, length) ^ FINGERPRINT_MASK;
}

/* Over all before `end`, with a length that counts the attribute that is to stand there. */
static void sign(const uint8_t *data, uint32_t end, const struct hmac_key *key,
                 uint8_t digest[HMAC_SIZE])
{
    uint8_t start[COOKIE_AT];
    SHA_CTX hash;

    store16(start, load16(data));
    write16(start + LENGTH_AT, (uint16_t)(end + ATTRIBUTE_HEADER + HMAC_SIZE - HEADER_SIZE));
    hmac_start(key, &hash);
    SHA1_Update(&hash, start, sizeof(start));
    SHA1_Update(&hash, data + COOKIE_AT, end - COOKIE_AT);
    hmac_finish(key, &hash, digest);
}

static bool read_attribute(struct stun_message *message, uint16_t type, const uint8_t *value,
                           uint16_t size)
{
    switch (type) {
    case USERNAME:
        message->username = (const char *)value;
        message->username_length = size;
        return true;
    case PRIORITY:
        message->priority = size == 4 ? read32(value) : 0;
        return size == 4;
    case USE_CANDIDATE:
        message->use_candidate = true;
        return true;
    case ICE_CONTROLLED:
    case ICE_CONTROLLING:
        message->role = type == ICE_CONTROLLED ? STUN_CONTROLLED : STUN_CONTROLLING;
        message->tie_breaker = size == 8 ? read64(value) : 0;
        return size == 8;
    case ERROR_CODE:
        message->error = size >= 4 ? (uint16_t)((value[2] & 7) * 100 + value[3]) : 0;
        return size >= 4;
    case MAPPED_ADDRESS:
    case XOR_MAPPED_ADDRESS:
    case UNKNOWN_ATTRIBUTES:
        return true;
    default:
        if (type < FIRST_OPTIONAL && message->unknown_count < STUN_MOST_UNKNOWN)
            message->unknown[message->unknown_count++] = type;
        return true;
    }
}

bool stun_read(const uint8_t *data, uint32_t length, struct stun_message *message)
{
    if (length < HEADER_SIZE || length % 4 != 0 || read32(data + COOKIE_AT) != COOKIE ||
        read16(data + LENGTH_AT) != length - HEADER_SIZE)
        return false;
    *message = (struct stun_message){.type = read16(data)};
    memcpy(message->id, data + ID_AT, STUN_ID_SIZE);

    for (uint32_t at = HEADER_SIZE; at < length;) {
        uint16_t type = read16(data + at);
        uint16_t size = read16(data + at + 2);
        const uint8_t *value = data + at + ATTRIBUTE_HEADER;
        uint32_t end = at + ATTRIBUTE_HEADER + (uint32_t)round_up(size, 4);

        if (end > length)
            return false;
        if (type == FINGERPRINT) {
            if (size != 4 || end != length || read32(value) != fingerprint(data, at))
                return false;
        } else if (message->integrity_at) {
            /* What follows the signature is not signed, and so is ignored. */
        } else if (type == MESSAGE_INTEGRITY) {
            if (size != HMAC_SIZE)
                return false;
            message->integrity_at = at;
        } else if (!read_attribute(message, type, value, size)) {
            return false;
        }
        at = end;
    }
    return (message->type & ~STUN_ERROR) == 0 && message->type & STUN_REQUEST;
}

bool stun_is_authentic(const uint8_t *data, const struct stun_message *message,
                       const struct hmac_key *key)
{
    uint8_t digest[HMAC_SIZE];

    if (!message->integrity_at)
        return false;
    sign(data, message->integrity_at, key, digest);
    return CRYPTO_memcmp(digest, data + message->integrity_at + ATTRIBUTE_HEADER, HMAC_SIZE) == 0;
}

/* Returns the place of its value, which is zero. */
static uint8_t *add_attribute(uint8_t *data, uint16_t type, size_t size)
{
    uint8_t *start = data + HEADER_SIZE + read16(data + LENGTH_AT);

    write16(start, type);
    write16(start + 2, (uint16_t)size);
    memset(start + ATTRIBUTE_HEADER, 0, round_up(size, 4));
    write16(data + LENGTH_AT,
            (uint16_t)(read16(data + LENGTH_AT) + ATTRIBUTE_HEADER + round_up(size, 4)));
    return start + ATTRIBUTE_HEADER;
}

static void add_mapped(uint8_t *data, const struct leg_peer *peer)
{
    unsigned size = ip_bits(peer->address.family) / 8;
    uint8_t *value = add_attribute(data, XOR_MAPPED_ADDRESS, 4 + size);

    value[1] = peer->address.family == IP_V4 ? 1 : 2;
    write16(value + 2, peer->port ^ COOKIE >> 16);
    for (unsigned i = 0; i < size; i++)
        value[4 + i] = peer->address.bytes[i] ^ data[COOKIE_AT + i];
}

static void add_error(uint8_t *data, const struct stun_message *message)
{
    const char *phrase =
        message->error == STUN_ROLE_CONFLICT ? "Role Conflict" : "Unknown Attribute";
    size_t length = strlen(phrase);
    uint8_t *value = add_attribute(data, ERROR_CODE, 4 + length);

    value[2] = (uint8_t)(message->error / 100);
    value[3] = (uint8_t)(message->error % 100);
    for (size_t i = 0; i < length; i++)
        value[4 + i] = (uint8_t)phrase[i];
    if (message->error != STUN_UNKNOWN_ATTRIBUTE)
        return;
    value = add_attribute(data, UNKNOWN_ATTRIBUTES, (size_t)2 * message->unknown_count);
    for (size_t i = 0; i < message->unknown_count; i++)
        write16(value + 2 * i, message->unknown[i]);
}

uint32_t stun_write(uint8_t data[STUN_LONGEST_WRITTEN], const struct stun_message *message,
                    const struct hmac_key *key)
{
    write16(data, message->type);
    write16(data + LENGTH_AT, 0);
    write32(data + COOKIE_AT, COOKIE);
    memcpy(data + ID_AT, message->id, STUN_ID_SIZE);
    if (message->username)
        memcpy(add_attribute(data, USERNAME, message->username_length), message->username,
               message->username_length);
    if (message->priority)
        write32(add_attribute(data, PRIORITY, 4), message->priority);
    if (message->role != STUN_NO_ROLE)
        write64(add_attribute(
                    data, message->role == STUN_CONTROLLED ? ICE_CONTROLLED : ICE_CONTROLLING, 8),
                message->tie_breaker);
    if (message->use_candidate)
        add_attribute(data, USE_CANDIDATE, 0);
    if (message->mapped.address.family != IP_NONE)
        add_mapped(data, &message->mapped);
    if (message->error)
        add_error(data, message);
    if (key) {
        uint8_t *value = add_attribute(data, MESSAGE_INTEGRITY, HMAC_SIZE);

        sign(data, (uint32_t)(value - ATTRIBUTE_HEADER - data), key, value);
    }

    uint8_t *value = add_attribute(data, FINGERPRINT, 4);
    write32(value, fingerprint(data, (uint32_t)(value - ATTRIBUTE_HEADER - data)));
    return (uint32_t)(value + 4 - data);
}
