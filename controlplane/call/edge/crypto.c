#include "controlplane/call/edge/crypto.h"

#include <stdio.h>
#include <stdlib.h>

#define INLINE "inline:"
#define LONGEST_TAG 999999999

static const char alphabet[64] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

#define SUITE_ROW(constant, name, size) [constant] = {name, size},
static const struct {
    const char *name;
    uint8_t key_size;
} suites[SUITE_COUNT] = {SRTP_SUITES(SUITE_ROW)};

const char *crypto_suite_name(uint8_t suite)
{
    return suite < SUITE_COUNT ? suites[suite].name : NULL;
}

static uint8_t find_suite(struct h248_text name)
{
    for (unsigned suite = SUITE_NONE + 1; suite < SUITE_COUNT; suite++)
        if (h248_text_is(name, suites[suite].name))
            return (uint8_t)suite;
    return SUITE_NONE;
}

void random_base64(char *text, size_t count)
{
    arc4random_buf(text, count);
    for (size_t i = 0; i < count; i++)
        text[i] = alphabet[(uint8_t)text[i] % sizeof(alphabet)];
    text[count] = '\0';
}

static void random_key(char text[KEY_TEXT_SIZE], unsigned size)
{
    unsigned length = (size * 8 + 5) / 6;
    unsigned spare_bits = length * 6 - size * 8;

    random_base64(text, length);

    long last = (const char *)memchr(alphabet, text[length - 1], sizeof(alphabet)) - alphabet;
    text[length - 1] = alphabet[last >> spare_bits << spare_bits];
    while (length % 4 != 0)
        text[length++] = '=';
    text[length] = '\0';
}

/* Exactly `size` bytes, with or without padding. */
static bool decode_key(struct h248_text text, uint8_t *key, size_t size)
{
    uint32_t bits = 0;
    unsigned bit_count = 0;

    while (text.length > 0 && text.data[text.length - 1] == '=')
        text.length--;
    if (text.length != (size * 8 + 5) / 6)
        return false;
    for (size_t i = 0; i < text.length; i++) {
        const char *found = memchr(alphabet, text.data[i], sizeof(alphabet));

        if (!found)
            return false;
        bits = bits << 6 | (uint32_t)(found - alphabet);
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            *key++ = (uint8_t)(bits >> bit_count);
        }
    }
    return true;
}

static bool take_prefix(struct h248_text *text, const char *prefix)
{
    size_t length = strlen(prefix);

    if (text->length < length || strncasecmp(text->data, prefix, length) != 0)
        return false;
    *text = sdp_skip(*text, length);
    return true;
}

static bool read_mki(struct h248_text text, struct leg_key *key)
{
    uint32_t value;
    uint32_t length;

    if (!sdp_number(sdp_take_until(&text, ':'), UINT32_MAX, &value) ||
        !sdp_number(text, SRTP_LONGEST_MKI, &length) || length == 0 ||
        (uint64_t)value >> 8 * length != 0)
        return false;
    key->mki_length = (uint8_t)length;
    for (unsigned i = 0; i < length; i++)
        key->mki[i] = (uint8_t)(value >> 8 * (length - 1 - i));
    return true;
}

static bool is_lifetime(struct h248_text text)
{
    take_prefix(&text, "2^");
    for (size_t i = 0; i < text.length; i++)
        if (text.data[i] < '0' || text.data[i] > '9')
            return false;
    return text.length > 0;
}

/* Returns what is wrong, or NULL. */
static const char *read_key(struct h248_text text, struct leg_key *key)
{
    if (!take_prefix(&text, INLINE))
        return "the key must be inline";
    if (text.length > 0 && memchr(text.data, ';', text.length))
        return "only one master key is supported";
    if (!decode_key(sdp_take_until(&text, '|'), key->master, suites[key->suite].key_size))
        return "the key is not Base64 of the length that the suite needs";
    while (text.length > 0) {
        struct h248_text part = sdp_take_until(&text, '|');

        if (!is_lifetime(part) && !read_mki(part, key))
            return "bad lifetime, or an MKI that is not of 1 to 4 bytes";
    }
    return NULL;
}

/* An unknown suite is no fault, and gives SUITE_NONE. */
static const char *read_line(struct h248_text value, struct leg_key *key)
{
    uint32_t tag;

    *key = (struct leg_key){0};
    if (!sdp_number(sdp_next_field(&value), LONGEST_TAG, &tag))
        return "bad tag";
    key->suite = find_suite(sdp_next_field(&value));
    if (key->suite == SUITE_NONE)
        return NULL;

    const char *fault = read_key(sdp_next_field(&value), key);
    for (struct h248_text parameter; !fault && (parameter = sdp_next_field(&value)).length > 0;)
        if (parameter.data[0] != '-' && !take_prefix(&parameter, "WSH=") &&
            !h248_text_is(parameter, "KDR=0") && !h248_text_is(parameter, "FEC_ORDER=FEC_SRTP"))
            fault = "unsupported session parameter";
    return fault;
}

/* A suite's name has underscores, and Base64 has none. */
static struct h248_text quotable_suite(struct h248_text value)
{
    sdp_next_field(&value);

    struct h248_text name = sdp_next_field(&value);
    for (size_t i = 0; i < name.length; i++)
        if (name.data[i] != '_' && (name.data[i] < 'A' || name.data[i] > 'Z') &&
            (name.data[i] < '0' || name.data[i] > '9'))
            return H248_LITERAL("");
    return name.length > 0 && memchr(name.data, '_', name.length) ? name : H248_LITERAL("");
}

bool crypto_check(struct h248_text sdp, struct refusal *refusal)
{
    struct h248_text unknown = {0};
    bool usable = false;

    for (struct h248_text value; next_attribute(&sdp, "crypto", &value);) {
        struct leg_key key;
        const char *fault = read_line(value, &key);

        if (fault)
            return refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "a=crypto %.*s: %s",
                          H248_PRINT(quotable_suite(value)), fault);
        usable |= key.suite != SUITE_NONE;
        if (!unknown.data)
            unknown = quotable_suite(value);
    }
    return usable || !unknown.data ||
           refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "a=crypto: unknown suite %.*s",
                  H248_PRINT(unknown));
}

static bool has_known_suite(struct h248_text sdp)
{
    for (struct h248_text value; next_attribute(&sdp, "crypto", &value);) {
        sdp_next_field(&value);
        if (find_suite(sdp_next_field(&value)) != SUITE_NONE)
            return true;
    }
    return false;
}

static bool has_tag(struct h248_text sdp, uint32_t wanted)
{
    uint32_t tag;

    for (struct h248_text value; next_attribute(&sdp, "crypto", &value);)
        if (sdp_number(sdp_next_field(&value), LONGEST_TAG, &tag) && tag == wanted)
            return true;
    return false;
}

/* Tags must differ, from those of the request too. */
static uint32_t choose_tag(struct local_writer *writer)
{
    do
        writer->chosen_tag++;
    while (has_tag(local_sdp(writer->stream), writer->chosen_tag));
    return writer->chosen_tag;
}

bool crypto_answer(struct local_writer *writer, struct h248_text value)
{
    struct h248_text rest = value;
    struct h248_text tag = sdp_next_field(&rest);
    struct h248_text name = sdp_next_field(&rest);
    struct h248_text key = sdp_next_field(&rest);
    bool all_open = sdp_is_char(tag, '$') && name.length == 0;
    uint8_t suite = all_open || sdp_is_char(name, '$') ? SUITE_AES_128_SHA1_80 : find_suite(name);
    struct h248_text after_key = key;
    char chosen[KEY_TEXT_SIZE];
    char chosen_tag[sizeof("4294967295")];

    if (suite == SUITE_NONE) {
        /* If it is the only kind, crypto_check is to name it. */
        if (!has_known_suite(local_sdp(writer->stream)))
            local_put(writer, "a=crypto:%.*s", H248_PRINT(value));
        return true;
    }
    if (sdp_is_char(tag, '$')) {
        snprintf(chosen_tag, sizeof(chosen_tag), "%u", choose_tag(writer));
        tag = h248_text_of(chosen_tag);
    }
    if (all_open || take_prefix(&after_key, "$") || take_prefix(&after_key, INLINE "$")) {
        random_key(chosen, suites[suite].key_size);
        local_put(writer, "a=crypto:%.*s %s " INLINE "%s%.*s%.*s", H248_PRINT(tag),
                  suites[suite].name, chosen, H248_PRINT(after_key), H248_PRINT(rest));
    } else {
        local_put(writer, "a=crypto:%.*s %s %.*s%.*s", H248_PRINT(tag), suites[suite].name,
                  H248_PRINT(key), H248_PRINT(rest));
    }
    return !has_wildcard(rest) || refuse(&writer->change->refusal, H248_ERROR_UNKNOWN_VALUE,
                                         "a=crypto: the gateway cannot choose a session parameter");
}

static bool next_key(struct h248_text *rest, struct leg_key *key, uint32_t *tag)
{
    for (struct h248_text value; next_attribute(rest, "crypto", &value);)
        if (!read_line(value, key) && key->suite != SUITE_NONE)
            return sdp_number(sdp_next_field(&value), LONGEST_TAG, tag);
    *key = (struct leg_key){0};
    return false;
}

static bool find_pair(const struct stream *stream, bool by_tag, struct leg_key *sending,
                      struct leg_key *receiving)
{
    uint32_t our_tag;
    uint32_t their_tag;

    for (struct h248_text theirs = remote_sdp(stream); next_key(&theirs, receiving, &their_tag);)
        for (struct h248_text ours = local_sdp(stream); next_key(&ours, sending, &our_tag);)
            if (sending->suite == receiving->suite && (!by_tag || our_tag == their_tag))
                return true;
    return false;
}

/* RFC 4568: an answer names its line by the tag, and an offer may have a suite more than once. */
void crypto_choose(const struct stream *stream, struct leg_key *sending, struct leg_key *receiving)
{
    struct h248_text local = local_sdp(stream);
    struct h248_text remote = remote_sdp(stream);
    uint32_t tag;

    if (find_pair(stream, true, sending, receiving) || find_pair(stream, false, sending, receiving))
        return;
    next_key(&local, sending, &tag);
    next_key(&remote, receiving, &tag);
}
