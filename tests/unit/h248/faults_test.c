/* Malformed messages and those past a limit: the error code, and what is kept to be run. */
#include <stdio.h>

#include "shared/util.h"
#include "tests/unit/check.h"
#include "tests/unit/h248/convert.h"
#include "tests/unit/h248/lengths.h"
#include "tests/unit/h248/random_message.h"

#define HEADER "!/2 [198.18.0.10]:2944\n"

static struct conversion decode(const char *text)
{
    convert_reset();
    return convert_decode(h248_text_of(text), H248_ENCODING_TEXT);
}

static size_t count_commands(const struct h248_message *message)
{
    size_t count = 0;

    H248_EACH (transaction, message->transactions)
        H248_EACH (action, transaction->actions)
            H248_EACH (command, action->commands)
                count++;
    return count;
}

static void a_fault_has_the_code_of_its_place(void **state)
{
    static const struct {
        const char *text;
        unsigned code;
        size_t commands_kept;
    } cases[] = {
        {"", 400},
        {"GET / HTTP/1.1", 400},
        {"!/2 [198.18.0.256]\nT=1{C=1{S=*}}", 400},
        {"!/2 [198.18.0.1]:65536\nT=1{C=1{S=*}}", 400},
        {"!/4 [198.18.0.1]\nT=1{C=1{S=*}}", 406},
        {"!/0 [198.18.0.1]\nT=1{C=1{S=*}}", 406},
        {HEADER, 400},
        {HEADER "P=1{C=1{S=}}", 400},
        {HEADER "T={C=1{S=*}}", 403},
        {HEADER "T=4294967296{C=1{S=*}}", 403},
        {HEADER "T=1{}", 403},
        {HEADER "T=1{C=1{S=*}", 403, 1},
        {HEADER "T=1{C=1{S=*}} trailing", 403, 1},
        {HEADER "T=1{C=x{S=*}}", 422},
        {HEADER "T=1{C=1{}}", 422},
        {HEADER "T=1{C=1{S=*},C=2{TP{a,b,sideways}}}", 422, 1},
        {HEADER "T=1{C=1{S=a,Destroy=b}}", 442, 1},
        {HEADER "T=1{C=1{MF=a{M{O{MO=sideways}}}}}", 442},
        {HEADER "T=1{C=1{MF=a{M{ST=65536{O{MO=SR}}}}}}", 442},
        {HEADER "T=1{C=1{MF=a{M{O{gm/saf}}}}}", 442},
        {HEADER "T=1{C=1{MF=a{M{O{ipdc/realm=\"open}}}}}", 442},
        {HEADER "T=1{C=1{MF=a{M{L{v=0", 442},
        {HEADER "T=1{C=1{MF=a{E{g/cause}}}}", 442},
        {HEADER "T=1{C=-{SC=ROOT{SV{RE=901}}}}", 442},
        {HEADER "T=1{C=1{S=ip/1/access/1", 442},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct conversion c = decode(cases[i].text);

        if (c.decoded || c.fault.code != cases[i].code ||
            count_commands(&c.message) != cases[i].commands_kept)
            fail_msg("%s\ngave error %d and kept %zu commands", cases[i].text, c.fault.code,
                     count_commands(&c.message));
    }
}

static void a_misplaced_or_repeated_part_refuses_only_its_command(void **state)
{
    static const struct {
        const char *command;
        unsigned code;
    } cases[] = {
        {"S=a{M{O{MO=SR}}}", 447},
        {"MF=a{M{O{MO=SR},ST=2{O{MO=SR}}}}", 447},
        {"MF=a{E,E}", 448},
        {"MF=a{M{ST=2{O{MO=SR}},ST=2{O{MO=IN}}}}", 448},
        {"MF=a{M{O{MO=SR,MO=IN}}}", 456},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char text[200];

        snprintf(text, sizeof(text), HEADER "T=1{C=1{%s,S=b}}", cases[i].command);

        struct conversion c = decode(text);
        assert_true(c.decoded);

        const struct h248_command *first = c.message.transactions->actions->commands;
        assert_int_equal(first->refusal, cases[i].code);
        assert_int_equal(first->next->refusal, H248_OK);
    }
}

/* A command that is run from a cut message must be the whole command that was sent. */
static void assert_commands_are_whole(const struct h248_message *cut,
                                      const struct h248_message *whole)
{
    static char one[H248_MAX_MESSAGE_SIZE], other[H248_MAX_MESSAGE_SIZE];
    const struct h248_transaction *sent = whole->transactions;

    H248_EACH (transaction, cut->transactions) {
        const struct h248_action *sent_action = sent ? sent->actions : NULL;

        H248_EACH (action, transaction->actions) {
            const struct h248_command *sent_command = sent_action ? sent_action->commands : NULL;

            assert_true(sent_action && transaction->id == sent->id &&
                        action->context_id == sent_action->context_id);
            H248_EACH (command, action->commands) {
                struct h248_output a = {one, sizeof(one)}, b = {other, sizeof(other)};

                h248_encode_command_reply(command, 3, H248_ENCODING_COMPACT, &a);
                h248_encode_command_reply(sent_command, 3, H248_ENCODING_COMPACT, &b);
                assert_true(a.length > 0 && a.length == b.length && !memcmp(one, other, a.length));
                sent_command = sent_command ? sent_command->next : NULL;
            }
            sent_action = sent_action ? sent_action->next : NULL;
        }
        sent = sent ? sent->next : NULL;
    }
}

static void a_cut_message_runs_only_whole_commands(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 150; seed++) {
        enum h248_encoding encoding = seed % 3 ? H248_ENCODING_BINARY : H248_ENCODING_COMPACT;

        convert_reset();

        struct h248_text input = converted(random_message(seed, true), encoding);
        if (seed % 3 == 2)
            input = with_lengths(input, LENGTHS_INDEFINITE, 0);

        struct conversion whole = convert_decode(input, encoding);
        size_t mark = convert_arena.used;
        for (size_t length = 0; length < input.length && input.length < 1000; length++) {
            struct conversion cut =
                convert_decode((struct h248_text){input.data, length}, encoding);

            assert_false(cut.decoded && encoding == H248_ENCODING_BINARY);
            assert_commands_are_whole(&cut.message, &whole.message);
            h248_arena_rewind(&convert_arena, mark);
        }
    }
}

static struct h248_text repeated(const char *before, const char *element, const char *between,
                                 size_t count, const char *after)
{
    static char text[2 * H248_MAX_MESSAGE_SIZE];
    char *out = stpcpy(stpcpy(text, "!/3 gw\n"), before);

    for (size_t i = 0; i < count; i++) {
        out = stpcpy(out, i ? between : "");
        out += sprintf(out, element, i);
    }
    return (struct h248_text){text, (size_t)(stpcpy(out, after) - text)};
}

/* The same message in binary, made from the model so that the text decoder has no say. */
static struct h248_text binary_of(const struct h248_message *message)
{
    static char buffer[8 * H248_MAX_MESSAGE_SIZE];
    struct h248_output output = {buffer, sizeof(buffer)};

    assert_int_equal(h248_encode(message, H248_ENCODING_BINARY, &output), H248_ENCODED);
    return (struct h248_text){buffer, output.length};
}

static void each_limit_is_exact_and_stops_the_reading(void **state)
{
    static const struct {
        const char *before, *element, *between, *after;
        size_t limit;
        unsigned code;
    } cases[] = {
        {"", "PN=1{}", "", "", H248_MAX_TRANSACTIONS, 413},
        {"T=1{", "C=1{S=*}", ",", "}", H248_MAX_LIST_LENGTH, 403},
        {"T=1{C=1{", "S=*", ",", "}}", H248_MAX_LIST_LENGTH, 422},
        {"T=1{C=1{S=[", "*", ",", "]}}", H248_MAX_LIST_LENGTH, 442},
        {"T=1{C=1{MF=*{M{O{", "a/b=1", ",", "}}}}}", H248_MAX_LIST_LENGTH, 442},
        {"T=1{C=1{MF=*{M{O{a/b=[", "1", ",", "]}}}}}", H248_MAX_LIST_LENGTH, 442},
        {"T=1{C=1{MF=*{M{", "ST=%zu{O{MO=SR}}", ",", "}}}}", H248_MAX_STREAMS, 442},
        {"T=1{C=1{S=", "a", "", "}}", H248_MAX_NAME_LENGTH, 442},
        {"K{", "1", ",", "}", H248_MAX_LIST_LENGTH, 400},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        size_t counts[] = {cases[i].limit, cases[i].limit + 1, cases[i].limit * 3 / 2};
        size_t offsets[ARRAY_SIZE(counts)];

        for (size_t n = 0; n < ARRAY_SIZE(counts); n++) {
            struct conversion c = decode(repeated(cases[i].before, cases[i].element,
                                                  cases[i].between, counts[n], cases[i].after)
                                             .data);

            if (c.fault.code != (n == 0 ? H248_OK : cases[i].code))
                fail_msg("%zu of %s gave error %d", counts[n], cases[i].element, c.fault.code);
            offsets[n] = c.fault.offset;
        }
        assert_int_equal(offsets[2], offsets[1]);
    }
}

static void binary_has_the_same_limits(void **state)
{
    struct conversion c = decode(repeated("", "PN=1{}", "", H248_MAX_TRANSACTIONS, "").data);

    (void)state;
    assert_true(convert_decode(binary_of(&c.message), H248_ENCODING_BINARY).decoded);
    c.message.last_transaction->next = &(struct h248_transaction){.kind = H248_PENDING};
    assert_int_equal(convert_decode(binary_of(&c.message), H248_ENCODING_BINARY).fault.code, 413);

    c = decode(
        repeated("T=1{C=1{MF=*{M{O{gm/spr=[", "1", ",", H248_MAX_LIST_LENGTH, "]}}}}}").data);
    assert_true(convert_decode(binary_of(&c.message), H248_ENCODING_BINARY).decoded);

    struct h248_parameter *ports =
        c.message.transactions->actions->commands->media->streams->control->properties;
    struct h248_value one_more = {.next = ports->values, .kind = H248_VALUE_INTEGER};
    ports->values = &one_more;
    assert_int_equal(convert_decode(binary_of(&c.message), H248_ENCODING_BINARY).fault.code, 442);
}

static void the_largest_message_is_read_and_a_larger_is_not_looked_at(void **state)
{
    size_t room = H248_MAX_MESSAGE_SIZE - repeated("PN=1{}", " ", "", 0, "").length;

    (void)state;
    assert_true(decode(repeated("PN=1{}", " ", "", room, "").data).decoded);

    struct conversion c = decode(repeated("PN=1{}", " ", "", room + 1, "").data);
    assert_int_equal(c.fault.code, 400);
    assert_int_equal(c.fault.offset, 0);
}

static void deep_nesting_is_refused_near_its_start(void **state)
{
    static char binary[H248_MAX_MESSAGE_SIZE];
    struct conversion c = decode(repeated("T=1{C=1{MF=*{", "E=1{a/b{EM{", "", 5000, "").data);

    (void)state;
    assert_int_equal(c.fault.code, 442);
    assert_in_range(c.fault.offset, 1, 100);

    struct h248_text start =
        with_lengths(converted(H248_LITERAL(HEADER "T=7{C=1{S=*}}"), H248_ENCODING_BINARY),
                     LENGTHS_INDEFINITE, 0);
    size_t length = (size_t)((char *)memmem(start.data, start.length, "\xa3\x80", 2) - start.data);
    memcpy(binary, start.data, length);
    for (; length + 2 <= sizeof(binary); length += 2)
        memcpy(binary + length, "\xa3\x80", 2);
    c = convert_decode((struct h248_text){binary, length}, H248_ENCODING_BINARY);
    assert_int_equal(c.fault.code, 403);
    assert_int_equal(c.message.transactions->id, 7);
    assert_in_range(c.fault.offset, 1, 50 + 2 * H248_MAX_BER_DEPTH);
}

static void a_wrong_end_marker_runs_nothing(void **state)
{
    static char broken[1024];
    unsigned markers = 0;

    (void)state;
    convert_reset();

    struct h248_text good =
        with_lengths(converted(H248_LITERAL(HEADER "T=7{C=${A=ip/0/0/16843009{M{O{MO=SR}}}}}"),
                               H248_ENCODING_BINARY),
                     LENGTHS_INDEFINITE, 0);
    for (size_t end = good.length; good.data[end - 1] == 0; end -= 2, markers++) {
        memcpy(broken, good.data, good.length);
        broken[end - 1] = 1;

        struct conversion c =
            convert_decode((struct h248_text){broken, good.length}, H248_ENCODING_BINARY);
        assert_true(c.fault.code == 400 || c.fault.code == 403);
        assert_int_equal(count_commands(&c.message), 0);
    }
    assert_true(markers > 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fault_has_the_code_of_its_place),
        cmocka_unit_test(a_misplaced_or_repeated_part_refuses_only_its_command),
        cmocka_unit_test(a_cut_message_runs_only_whole_commands),
        cmocka_unit_test(each_limit_is_exact_and_stops_the_reading),
        cmocka_unit_test(binary_has_the_same_limits),
        cmocka_unit_test(the_largest_message_is_read_and_a_larger_is_not_looked_at),
        cmocka_unit_test(deep_nesting_is_refused_near_its_start),
        cmocka_unit_test(a_wrong_end_marker_runs_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
