/* Random messages through every encoding and back. TRGW_TEST_MESSAGES asks for more of them. */
#include <stdlib.h>

#include "tests/unit/check.h"
#include "tests/unit/h248/convert.h"
#include "tests/unit/h248/lengths.h"
#include "tests/unit/h248/random_message.h"
#include "tests/unit/random.h"

static uint64_t message_count = 2000;

static struct h248_text begin(uint64_t seed, bool for_binary)
{
    convert_reset();
    return random_message(seed, for_binary);
}

static void assert_says(struct h248_text encoded, struct h248_text expected, uint64_t seed)
{
    struct h248_text text = converted(encoded, H248_ENCODING_COMPACT);
    size_t at = 0;

    while (at < text.length && at < expected.length && text.data[at] == expected.data[at])
        at++;
    at -= at < 60 ? at : 60;
    if (!same_text(text, expected))
        fail_msg("seed %lu:\n%.*s\nbecame\n%.200s", seed,
                 (int)(expected.length - at < 200 ? expected.length - at : 200), expected.data + at,
                 text.data + at);
}

static void text_survives_both_kinds_of_token(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < message_count; seed++) {
        struct h248_text message = begin(seed, false);

        assert_says(message, message, seed);
        assert_says(converted(message, H248_ENCODING_TEXT), message, seed);
    }
}

static void text_survives_binary(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < message_count; seed++) {
        struct h248_text message = begin(seed, true);
        struct h248_text binary = converted(message, H248_ENCODING_BINARY);

        assert_says(binary, message, seed);
        assert_true(same_text(converted(binary, H248_ENCODING_BINARY), binary));
        assert_true(same_text(with_lengths(binary, LENGTHS_SHORTEST, 0), binary));
    }
}

static void every_form_of_length_is_read(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < message_count / 2; seed++) {
        struct h248_text message = begin(seed, true);
        struct h248_text binary = converted(message, H248_ENCODING_BINARY);

        for (enum length_form form = LENGTHS_INDEFINITE; form <= LENGTHS_MIXED; form++)
            assert_says(with_lengths(binary, form, seed), message, seed);
    }
}

static void joined_transactions_are_the_message(void **state)
{
    static char room[H248_MAX_TRANSACTIONS + 1][H248_MAX_MESSAGE_SIZE];

    (void)state;
    for (uint64_t seed = 0; seed < message_count / 2; seed++) {
        enum h248_encoding encoding = seed % 3;
        struct conversion whole = convert(begin(seed, true), encoding);
        const struct h248_message *message = &whole.message;
        struct h248_text parts[H248_MAX_TRANSACTIONS];
        struct h248_output output = {.capacity = H248_MAX_MESSAGE_SIZE};
        size_t count = 0, length = 0;

        if (message->error || message->authentication)
            continue;
        H248_EACH (transaction, message->transactions) {
            output.data = room[count];
            assert_int_equal(
                h248_encode_transaction(transaction, message->version, encoding, &output),
                H248_ENCODED);
            parts[count++] = (struct h248_text){output.data, output.length};
            length += output.length;
        }
        output.data = room[count];
        assert_int_equal(
            h248_join(message->version, &message->mid, encoding, parts, count, &output),
            H248_ENCODED);
        assert_true(same_text((struct h248_text){output.data, output.length}, whole.text));
        assert_in_range(output.length, length, length + H248_MAX_HEADER_SIZE);
    }
}

static void an_encoder_stays_within_its_buffer(void **state)
{
    enum {
        GUARD = 64
    };
    static char room[H248_MAX_MESSAGE_SIZE + GUARD], untouched[GUARD];
    uint64_t random = 1;

    (void)state;
    for (uint64_t seed = 0; seed < message_count / 2; seed++) {
        enum h248_encoding encoding = seed % 3;
        struct conversion whole = convert(begin(seed, true), encoding);
        size_t needed = whole.text.length;
        size_t sizes[] = {needed, needed - 1, random_below(&random, needed), 0};

        for (size_t i = 0; i < 4; i++) {
            struct h248_output output = {.data = room, .capacity = sizes[i]};

            memset(room, 0, sizes[i] + GUARD);
            assert_int_equal(h248_encode(&whole.message, encoding, &output),
                             i == 0 ? H248_ENCODED : H248_TOO_BIG);
            assert_memory_equal(room + sizes[i], untouched, GUARD);
            if (i == 0)
                assert_memory_equal(room, whole.text.data, needed);
        }
    }
}

static void a_full_arena_refuses_the_whole_message(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < message_count / 40; seed++) {
        enum h248_encoding encoding = seed % 2 ? H248_ENCODING_BINARY : H248_ENCODING_COMPACT;
        struct h248_text input = converted(begin(seed, true), encoding);
        size_t mark = convert_arena.used;
        struct h248_message message;
        struct h248_fault fault;

        for (uint32_t nth = 1;; nth += 1 + nth / 50) {
            h248_arena_rewind(&convert_arena, mark);
            convert_arena.fail_countdown = nth;
            if (h248_decode(&convert_arena, encoding, input.data, input.length, &message, &fault))
                break;
            assert_int_equal(fault.code, H248_ERROR_INSUFFICIENT_RESOURCES);
            assert_int_equal(fault.scope, H248_FAULT_MESSAGE);
            assert_null(message.transactions);
        }
        assert_int_not_equal(convert_arena.fail_countdown, 0);
        convert_arena.fail_countdown = 0;
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_survives_both_kinds_of_token),
        cmocka_unit_test(text_survives_binary),
        cmocka_unit_test(every_form_of_length_is_read),
        cmocka_unit_test(joined_transactions_are_the_message),
        cmocka_unit_test(an_encoder_stays_within_its_buffer),
        cmocka_unit_test(a_full_arena_refuses_the_whole_message),
    };
    const char *asked = getenv("TRGW_TEST_MESSAGES");

    if (asked)
        message_count = strtoull(asked, NULL, 10);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
