/* Messages of real equipment and other software. The tests skip without them; see TRGW_CORPUS. */
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "controlplane/h248/text/tokens.h"
#include "shared/hash.h"
#include "tests/unit/check.h"
#include "tests/unit/h248/convert.h"
#include "tests/unit/h248/lengths.h"

/* A row of verdicts.tsv, which says what Erlang's megaco finds in a file. */
struct sample {
    const char *name, *version, *transactions, *commands;
    struct h248_text bytes;
};

static FILE *open_in_corpus(const char *name)
{
    const char *folder = getenv("TRGW_CORPUS");
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/%s", folder ? folder : "../shared/corpus", name);
    return fopen(path, "rbe");
}

static struct sample read_sample(char *row)
{
    static char bytes[H248_MAX_MESSAGE_SIZE];
    const char *columns[7];

    for (size_t i = 0; i < 7; i++)
        assert_non_null(columns[i] = strsep(&row, "\t"));

    FILE *file = open_in_corpus(columns[0]);
    assert_non_null(file);

    size_t length = fread(bytes, 1, sizeof(bytes), file);
    fclose(file);
    return (struct sample){columns[0], columns[4], columns[5], columns[6], {bytes, length}};
}

static void for_each_sample(const char *prefix, bool (*holds)(const struct sample *))
{
    static char row[8192];
    FILE *verdicts = open_in_corpus("verdicts.tsv");
    unsigned tried = 0, failed = 0;

    if (!verdicts) {
        print_message("there is no corpus of captured messages; set TRGW_CORPUS\n");
        skip();
        return;
    }
    assert_non_null(fgets(row, sizeof(row), verdicts));
    while (fgets(row, sizeof(row), verdicts)) {
        if (strncmp(row, prefix, strlen(prefix)) != 0)
            continue;

        struct sample sample = read_sample(row);
        convert_reset();
        tried++;
        if (!holds(&sample)) {
            print_error("%s\n", sample.name);
            failed++;
        }
    }
    fclose(verdicts);
    print_message("%u messages\n", tried);
    assert_true(tried > 0);
    assert_int_equal(failed, 0);
}

static struct h248_text recoded(struct h248_text input, enum h248_encoding to)
{
    static char buffer[8 * H248_MAX_MESSAGE_SIZE];
    struct h248_output output = {.data = buffer, .capacity = sizeof(buffer)};
    struct h248_message message;
    struct h248_fault fault;

    assert_true(h248_decode_leniently(&convert_arena,
                                      h248_detect_encoding(input.data, input.length), input.data,
                                      input.length, &message, &fault));
    assert_int_equal(h248_encode(&message, to, &output), H248_ENCODED);
    assert_null(output.omitted);
    return h248_arena_copy(&convert_arena, (struct h248_text){buffer, output.length});
}

static void list_commands(const struct h248_transaction *transaction, FILE *list)
{
    static const char *const names[] = {"add",      "move",       "mod",    "subtract",
                                        "auditCap", "auditValue", "notify", "serviceChange"};

    if (transaction->kind == H248_RESPONSE_ACK)
        fputs(",transactionResponseAck", list);
    if (transaction->kind == H248_SEGMENT_REPLY)
        fputs(",segmentReply", list);
    H248_EACH (action, transaction->actions) {
        H248_EACH (command, action->commands) {
            bool audit =
                command->kind == H248_AUDIT_VALUE || command->kind == H248_AUDIT_CAPABILITY;

            assert_int_equal(command->refusal, H248_OK);
            fprintf(list, ",%s%s", names[command->kind],
                    transaction->kind == H248_REPLY ? "Reply"
                    : audit                         ? "Request"
                                                    : "Req");
        }
    }
}

static bool agrees_with_its_verdict(const struct sample *sample)
{
    struct h248_text bytes = sample->bytes;
    struct h248_message message;
    struct h248_fault fault;
    char commands[4096] = ",-";
    unsigned count = 0;

    if (!h248_decode_leniently(&convert_arena, h248_detect_encoding(bytes.data, bytes.length),
                               bytes.data, bytes.length, &message, &fault))
        return false;

    FILE *list = fmemopen(commands, sizeof(commands), "r+");
    H248_EACH (transaction, message.transactions) {
        list_commands(transaction, list);
        count++;
    }
    fclose(list);
    return message.version == strtoul(sample->version, NULL, 10) &&
           count == strtoul(sample->transactions, NULL, 10) &&
           strcmp(commands + 1, sample->commands) == 0;
}

/* Blind to order, layout, comments, letter case, leading zeros and the form of a token. */
static uint64_t digest_words(struct h248_text text)
{
    uint64_t digest = 0;

    for (size_t at = 0; at < text.length; at++) {
        char word[H248_MAX_NAME_LENGTH];
        size_t length = 0;

        while (text.data[at] == ';' && memchr(text.data + at, '\n', text.length - at))
            at = (size_t)((char *)memchr(text.data + at, '\n', text.length - at) - text.data);
        for (; at < text.length && is_safe_char(text.data[at]) && text.data[at] != '/' &&
               text.data[at] != '-' && length < sizeof(word);
             at++) {
            length -= length == 1 && word[0] == '0';
            word[length++] = (char)tolower(text.data[at]);
        }

        enum token token = h248_token_of((struct h248_text){word, length});
        if (length > 0)
            digest += token ? hash_bytes(&token, sizeof(token), 1) : hash_bytes(word, length, 0);
        at -= length > 0;
    }
    return digest;
}

/* An IPv6 address has many spellings, so the identifier is compared by its value. */
static struct h248_text after_address(struct h248_text text, struct h248_mid *mid)
{
    struct conversion decoded = convert_decode(text, H248_ENCODING_TEXT);
    const char *bracket = memchr(text.data, ']', text.length);

    *mid = decoded.message.mid;
    if (mid->kind != H248_MID_IPV6)
        return text;
    return (struct h248_text){bracket, text.length - (size_t)(bracket - text.data)};
}

static bool keeps_its_words(const struct sample *sample)
{
    struct h248_text compact = recoded(sample->bytes, H248_ENCODING_COMPACT);
    struct h248_text text = recoded(sample->bytes, H248_ENCODING_TEXT);
    struct h248_mid before, after;

    return digest_words(after_address(compact, &after)) ==
               digest_words(after_address(sample->bytes, &before)) &&
           h248_mid_equal(&before, &after) &&
           same_text(recoded(text, H248_ENCODING_COMPACT), compact);
}

static bool keeps_its_octets(const struct sample *sample)
{
    /* clang-format off */
    static const char respelt[] =
        "025 136 "             /* descriptors in another order */
        "076 078 080 109 110 " /* "sublist FALSE", which is the default */
        "116 118 119 134 135"; /* megaco numbers the direction "both" 3, and Wireshark 2 */
    /* clang-format on */
    struct h248_text binary = recoded(sample->bytes, H248_ENCODING_BINARY);
    const char *number = strchr(sample->name, '-') + 1;

    if (!memmem(respelt, sizeof(respelt), number, 3))
        return same_text(binary, sample->bytes);
    return same_text(recoded(binary, H248_ENCODING_COMPACT),
                     recoded(sample->bytes, H248_ENCODING_COMPACT));
}

static bool reads_the_same_with_any_lengths(const struct sample *sample)
{
    struct h248_text expected = recoded(sample->bytes, H248_ENCODING_BINARY);

    for (enum length_form form = LENGTHS_INDEFINITE; form <= LENGTHS_MIXED; form++)
        if (!same_text(recoded(with_lengths(sample->bytes, form, 1), H248_ENCODING_BINARY),
                       expected))
            return false;
    return true;
}

static void every_message_decodes(void **state)
{
    (void)state;
    for_each_sample("", agrees_with_its_verdict);
}

static void text_encodes_again_to_the_same_words(void **state)
{
    (void)state;
    for_each_sample("text", keeps_its_words);
}

static void binary_encodes_again_to_the_same_octets(void **state)
{
    (void)state;
    for_each_sample("ber", keeps_its_octets);
}

static void binary_is_read_with_any_lengths(void **state)
{
    (void)state;
    for_each_sample("ber", reads_the_same_with_any_lengths);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_message_decodes),
        cmocka_unit_test(text_encodes_again_to_the_same_words),
        cmocka_unit_test(binary_encodes_again_to_the_same_octets),
        cmocka_unit_test(binary_is_read_with_any_lengths),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
