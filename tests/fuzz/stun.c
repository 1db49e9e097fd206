/* STUN as it arrives at a media port. */
#include "dataplane/media/edge/stun.h"

#include <string.h>

#include "tests/fuzz/fuzz.h"

static struct hmac_key key;
static struct hmac_key other_key;

void fuzz_setup(void)
{
    hmac_set_key(&key, "password", strlen("password"));
    hmac_set_key(&other_key, "other", strlen("other"));
}

void fuzz_make_seeds(void)
{
    const struct stun_message messages[] = {
        {STUN_REQUEST, .username = "ours:peer", .username_length = 9, .priority = 1,
         .use_candidate = true, .role = STUN_CONTROLLING, .tie_breaker = 7},
        {STUN_SUCCESS, .mapped = {{.family = IP_V6}, 4000}},
        {STUN_ERROR, .error = STUN_UNKNOWN_ATTRIBUTE, .unknown = {0x30}, .unknown_count = 1},
        {STUN_INDICATION},
    };
    uint8_t data[STUN_LONGEST_WRITTEN];

    for (size_t i = 0; i < sizeof(messages) / sizeof(*messages); i++) {
        uint32_t length = stun_write(data, &messages[i], &key);

        fuzz_seed(data, length);
        /* And without the fingerprint, which would turn nearly every change away. */
        data[3] -= 8;
        fuzz_seed(data, length - 8);
    }
}

void fuzz_one(const uint8_t *data, size_t size)
{
    struct stun_message message;
    struct stun_message again;
    uint8_t written[STUN_LONGEST_WRITTEN];

    if (!stun_read(data, (uint32_t)size, &message))
        return;
    fuzz_require(!stun_is_authentic(data, &message, &other_key));
    fuzz_require(!message.username ||
                 (const uint8_t *)message.username + message.username_length <= data + size);
    if (message.username_length > 2 * ICE_LONGEST_UFRAG + 1)
        return;
    message.error = message.error ? STUN_ROLE_CONFLICT : 0;
    fuzz_require(stun_read(written, stun_write(written, &message, &key), &again));
    fuzz_require(stun_is_authentic(written, &again, &key));
    fuzz_require(again.type == message.type && again.priority == message.priority &&
                 again.role == message.role && again.tie_breaker == message.tie_breaker &&
                 again.use_candidate == message.use_candidate && again.error == message.error &&
                 again.username_length == message.username_length);
}
