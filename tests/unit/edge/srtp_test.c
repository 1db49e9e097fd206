/* Our ciphers behind libsrtp against the RFCs' vectors, and the promise to use no index twice. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <srtp2/cipher.h>
#include <stdlib.h>

#include "dataplane/bytes.h"
#include "dataplane/media/edge/ciphers.h"
#include "dataplane/media/edge/keyed.h"
#include "shared/clock.h"
#include "shared/util.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

/* Exported by libsrtp, but in no installed header. It gives what libsrtp itself would use. */
const srtp_cipher_type_t *srtp_crypto_kernel_get_cipher_type(srtp_cipher_type_id_t id);

struct bytes {
    _Alignas(16) uint8_t data[128];
    uint32_t length;
};

static struct bytes from_hex(const char *text)
{
    struct bytes bytes = {0};

    for (; *text; text += 2)
        bytes.data[bytes.length++] = (uint8_t)strtoul((char[]){text[0], text[1], 0}, NULL, 16);
    return bytes;
}

static void assert_bytes(const struct bytes *bytes, const char *hex)
{
    struct bytes expected = from_hex(hex);

    assert_int_equal(bytes->length, expected.length);
    assert_memory_equal(bytes->data, expected.data, expected.length);
}

static srtp_cipher_t *open_cipher(srtp_cipher_type_id_t id, const char *key_and_salt,
                                  const char *iv)
{
    const srtp_cipher_type_t *type = srtp_crypto_kernel_get_cipher_type(id);
    struct bytes key = from_hex(key_and_salt);
    struct bytes start = from_hex(iv);
    srtp_cipher_t *cipher;

    assert_null(strstr(type->description, "NSS"));
    assert_int_equal(srtp_cipher_type_alloc(type, &cipher, (int)key.length, 16), 0);
    assert_int_equal(srtp_cipher_init(cipher, key.data), 0);
    assert_int_equal(srtp_cipher_set_iv(cipher, start.data, srtp_direction_encrypt), 0);
    return cipher;
}

static void assert_keystream(const char *key_and_salt, const char *iv, const char *expected)
{
    srtp_cipher_t *cipher = open_cipher(SRTP_AES_ICM_128, key_and_salt, iv);
    struct bytes stream = {.length = (uint32_t)strlen(expected) / 2};

    assert_int_equal(srtp_cipher_encrypt(cipher, stream.data, &stream.length), 0);
    assert_bytes(&stream, expected);
    srtp_cipher_dealloc(cipher);
}

TEST(rfc_3711_keystream_and_key_derivation)
{
    const char *master = "E1F97A0D3E018BE0D64FA32C06DE41390EC675AD498AFEEBB6960B3AABE6";

    assert_keystream("2B7E151628AED2A6ABF7158809CF4F3CF0F1F2F3F4F5F6F7F8F9FAFBFCFD", "",
                     "E03EAD0935C95E80E166B16DD92B4EB4D23513162B02D0F72A43A2FE4A5F97AB"
                     "41E95B3BB0A2E8DD477901E4FCA894C0");
    assert_keystream(master, "", "C61E7A93744F39EE10734AFE3FF7A087");
    assert_keystream(master, "0000000000000001", "CEBE321F6FF7716B6FD4AB49AF256A156D38BAA4");
    assert_keystream(master, "0000000000000002", "30CBBC08863D8C85D49DB34A9AE1");
}

static void assert_sealed(srtp_cipher_type_id_t id, const char *key_and_salt, const char *expected)
{
    static const char text[] = "Gallia est omnis divisa in partes tres";
    const char *iv = "51753c6580c2726f20718414";
    struct bytes header = from_hex("8040f17b8041f8d35501a0b2");
    struct bytes body = {.length = sizeof(text) - 1};
    srtp_cipher_t *cipher = open_cipher(id, key_and_salt, iv);
    uint32_t tag_length;

    memcpy(body.data, text, body.length);
    srtp_cipher_set_aad(cipher, header.data, header.length);
    srtp_cipher_encrypt(cipher, body.data, &body.length);
    srtp_cipher_get_tag(cipher, body.data + body.length, &tag_length);
    body.length += tag_length;
    assert_bytes(&body, expected);

    struct bytes forged = body;
    forged.data[0] ^= 1;
    assert_int_equal(srtp_cipher_decrypt(cipher, forged.data, &forged.length),
                     srtp_err_status_auth_fail);
    assert_int_equal(srtp_cipher_decrypt(cipher, body.data, &body.length), 0);
    assert_memory_equal(body.data, text, sizeof(text) - 1);
    srtp_cipher_dealloc(cipher);
}

TEST(rfc_7714_packets)
{
    assert_sealed(SRTP_AES_GCM_128, "000102030405060708090a0b0c0d0e0f517569642070726f2071756f",
                  "f24de3a3fb34de6cacba861c9d7e4bcabe633bd50d294e6f42a5f47a51c7d19b36de3adf8833"
                  "899d7f27beb16a9152cf765ee4390cce");
    assert_sealed(SRTP_AES_GCM_256,
                  "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"
                  "517569642070726f2071756f",
                  "32b1de78a822fe12ef9f78fa332e33aab18012389a58e2f3b50b2a0276ffae0f1ba63799b87b"
                  "7aa3db36dfffd6b0f9bb7878d7a76c13");
}

static int compare(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(uint64_t));
}

/* The payload is zero, so what is sent is the keystream. */
TEST(no_keystream_repeats_whatever_comes)
{
    static uint64_t streams[60000];
    struct srtp_record record = {0};
    struct keyed keyed = {0};
    struct leg_key key = {.suite = SUITE_AES_128_SHA1_80};
    unsigned short seed[3] = {1};
    uint16_t peer_serial = 0;
    uint16_t sequence = 0;
    uint64_t now = 0;
    size_t count = 0;

    for (size_t i = 0; i < ARRAY_SIZE(streams); i++) {
        _Alignas(4) uint8_t packet[20 + KEYED_GROWTH] = {0x80};
        long draw = nrand48(seed) % 10000;
        bool rtcp = draw % 5 == 0;
        uint32_t length = 20;

        if (draw < 20)
            keyed_close(&keyed);
        if (draw < 3) {
            key.master[0] = (uint8_t)(nrand48(seed) % 4);
            peer_serial += draw == 0;
        }
        keyed_set_sending(&keyed, &key, &record, peer_serial, false);
        now += CLOCK_TICKS_PER_SECOND / 4;
        sequence += (uint16_t)(draw < 200 ? nrand48(seed) : nrand48(seed) % 8 - 3);
        write16(packet + RTP_SEQUENCE_AT, sequence);
        write32(packet + (rtcp ? RTCP_SSRC_AT : RTP_SSRC_AT),
                (uint32_t)(i / 2000 + (size_t)nrand48(seed) % (draw % 50 ? 3 : 12)));
        if (keyed_protect(&keyed, packet, &length, rtcp, now) == DROP_NONE)
            streams[count++] = load64(packet + RTP_HEADER_BYTES);
    }
    keyed_close(&keyed);
    assert_true(count > ARRAY_SIZE(streams) / 10);
    qsort(streams, count, sizeof(*streams), compare);
    for (size_t i = 1; i < count; i++)
        assert_int_not_equal(streams[i], streams[i - 1]);
}

TEST(short_packets_are_refused_within_their_bounds)
{
    for (unsigned suite = SUITE_NONE + 1; suite < SUITE_COUNT; suite++) {
        for (uint32_t size = 1; size < 2 * 2 * 48; size++) {
            struct leg_key key = {.suite = (uint8_t)suite, .mki_length = size & 2 ? 4 : 0};
            struct srtp_record record = {0};
            struct keyed keyed = {0};
            uint32_t length = size / 4 + 1;
            uint8_t *packet = calloc(1, length);

            packet[0] = 0x80;
            keyed_set_receiving(&keyed, &key, &record);
            assert_int_equal(keyed_unprotect(&keyed, packet, &length, size & 1, 0),
                             DROP_SRTP_AUTHENTICATION);
            keyed_close(&keyed);
            free(packet);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rfc_3711_keystream_and_key_derivation),
        cmocka_unit_test(rfc_7714_packets),
        cmocka_unit_test(no_keystream_repeats_whatever_comes),
        cmocka_unit_test(short_packets_are_refused_within_their_bounds),
    };

    keyed_start_library();

    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    ciphers_leave_thread();
    return failures;
}
