#include "tools/trgwctl/h248.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "controlplane/h248/codec.h"
#include "shared/failure.h"

#define EXIT_USAGE 2
/* Long tokens and indentation can make a compact message many times longer. */
#define OUTPUT_CAPACITY ((size_t)64 * H248_MAX_MESSAGE_SIZE)

static const char usage[] =
    "usage: trgwctl h248 --to text|compact|ber FILE\n"
    "Decodes one message in any encoding and writes it to standard output.\n"
    "The FILE - is standard input.\n";

static const char *const encoding_names[] = {
    [H248_ENCODING_TEXT] = "text",
    [H248_ENCODING_COMPACT] = "compact",
    [H248_ENCODING_BINARY] = "ber",
};

struct conversion {
    const char *path;
    enum h248_encoding to;
    struct h248_arena arena;
    struct h248_message message;
    size_t length;
    char input[H248_MAX_MESSAGE_SIZE + 1];
    char output[OUTPUT_CAPACITY];
};

static bool parse_arguments(int argc, char **argv, struct conversion *conversion)
{
    const char *to = NULL;

    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--to") == 0 && i + 1 < argc)
            to = argv[++i];
        else if (strncmp(argv[i], "--to=", strlen("--to=")) == 0)
            to = argv[i] + strlen("--to=");
        else if (conversion->path || (argv[i][0] == '-' && argv[i][1]))
            return false;
        else
            conversion->path = argv[i];
    }
    for (size_t i = 0; to && i < ARRAY_SIZE(encoding_names); i++) {
        conversion->to = (enum h248_encoding)i;
        if (strcmp(to, encoding_names[i]) == 0)
            return conversion->path != NULL;
    }
    return false;
}

/* An editor's mark is invisible, so a syntax error at column 1 would not name the cause. */
static bool drop_byte_order_mark(struct conversion *conversion, struct failure *failure)
{
    static const char mark[] = "\ufeff";
    char *input = conversion->input;

    if (conversion->length >= 2 &&
        (memcmp(input, "\xff\xfe", 2) == 0 || memcmp(input, "\xfe\xff", 2) == 0))
        return fail(failure, "the file is in UTF-16; save it as UTF-8");
    if (conversion->length >= strlen(mark) && memcmp(input, mark, strlen(mark)) == 0) {
        conversion->length -= strlen(mark);
        memmove(input, input + strlen(mark), conversion->length);
    }
    return true;
}

static bool read_input(struct conversion *conversion, struct failure *failure)
{
    bool standard = strcmp(conversion->path, "-") == 0;
    FILE *file = standard ? stdin : fopen(conversion->path, "rbe");

    if (!file)
        return fail(failure, "%s", strerror(errno));
    conversion->length = fread(conversion->input, 1, sizeof(conversion->input), file);

    int error = ferror(file) ? errno : 0;
    if (!standard)
        (void)fclose(file);
    if (error)
        return fail(failure, "%s", strerror(error));
    if (conversion->length > H248_MAX_MESSAGE_SIZE)
        return fail(failure, "a message has at most %d octets", H248_MAX_MESSAGE_SIZE);
    return drop_byte_order_mark(conversion, failure);
}

static bool describe_fault(const struct conversion *conversion, enum h248_encoding encoding,
                           const struct h248_fault *fault, struct failure *failure)
{
    size_t line = 1, column = 1;

    if (encoding == H248_ENCODING_BINARY)
        return fail(failure, "octet %zu: %s (error %d)", fault->offset, fault->reason, fault->code);
    for (size_t i = 0; i < fault->offset; i++) {
        line += conversion->input[i] == '\n';
        column = conversion->input[i] == '\n' ? 1 : column + 1;
    }
    return fail(failure, "line %zu, column %zu: %s (error %d)", line, column, fault->reason,
                fault->code);
}

/* The model holds one descriptor of a kind, so converting such a command would lose something. */
static bool check_commands(const struct h248_message *message, struct failure *failure)
{
    H248_EACH (transaction, message->transactions)
        H248_EACH (action, transaction->actions)
            H248_EACH (command, action->commands)
                if (command->refusal)
                    return fail(failure, "transaction %u: %s (error %d)", transaction->id,
                                h248_error_text(command->refusal), command->refusal);
    return true;
}

static bool decode(struct conversion *conversion, struct failure *failure)
{
    enum h248_encoding encoding = h248_detect_encoding(conversion->input, conversion->length);
    struct h248_fault fault;

    if (!h248_arena_init(&conversion->arena, H248_ARENA_SIZE))
        return fail(failure, "out of memory");
    if (!h248_decode_leniently(&conversion->arena, encoding, conversion->input, conversion->length,
                               &conversion->message, &fault))
        return describe_fault(conversion, encoding, &fault, failure);
    return check_commands(&conversion->message, failure);
}

static bool encode(struct conversion *conversion, struct failure *failure)
{
    struct h248_output output = {.data = conversion->output, .capacity = OUTPUT_CAPACITY};
    enum h248_encode_result result = h248_encode(&conversion->message, conversion->to, &output);

    if (result == H248_TOO_BIG)
        return fail(failure, "the result is longer than %zu octets", OUTPUT_CAPACITY);
    if (result == H248_INEXPRESSIBLE) {
        for (char *c = output.problem; *c; c++)
            *c = *c < ' ' || *c > '~' ? '?' : *c;
        return fail(failure, "cannot convert to %s: %s", encoding_names[conversion->to],
                    output.problem);
    }
    if (output.omitted)
        return fail(failure, "cannot convert: version %u of H.248 does not have %s",
                    conversion->message.version, output.omitted);
    if (output.numeric)
        (void)fprintf(
            stderr,
            "trgwctl: %s: binary ids and values without a known text form are shown in hex\n",
            conversion->path);
    if (fwrite(output.data, 1, output.length, stdout) != output.length || fflush(stdout) != 0)
        return fail(failure, "cannot write the result: %s", strerror(errno));
    return true;
}

int h248_command_main(int argc, char **argv)
{
    static struct conversion conversion;
    struct failure failure;

    if (argc == 2 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0))
        return fputs(usage, stdout) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
    if (!parse_arguments(argc, argv, &conversion)) {
        (void)fputs(usage, stderr);
        return EXIT_USAGE;
    }

    bool converted = read_input(&conversion, &failure) && decode(&conversion, &failure) &&
                     encode(&conversion, &failure);
    if (!converted)
        (void)fprintf(stderr, "trgwctl: %s: %s\n", conversion.path, failure.text);
    h248_arena_destroy(&conversion.arena);
    return converted ? EXIT_SUCCESS : EXIT_FAILURE;
}
