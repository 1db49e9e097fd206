/* Reads the command line and runs one command. */
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "shared/config/schema.h"
#include "tools/trgwctl/h248.h"
#include "tools/trgwctl/usage.h"

#define MOST_OPTIONS 32
#define LONGEST_SECONDS 31e6

enum {
    CODE_HELP = 'h',
    CODE_VERSION = 256,
    CODE_FIRST_SPEC,
};

struct invocation {
    const struct command *command;
    struct options options;
    bool help;
    bool version;
};

static enum exit_status misuse(const struct command *command, const char *format, ...)
    PRINTF_LIKE(2);

static enum exit_status misuse(const struct command *command, const char *format, ...)
{
    char text[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    complain("%s\nTry `trgwctl %s%s--help`.", text, command ? command->name : "",
             command ? " " : "");
    return EXIT_USAGE;
}

static const struct command *find_command(const char *name)
{
    struct nearest nearest = {.wanted = name};

    if (strcmp(name, "neighbors") == 0)
        name = "neighbours";
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(command->name, name) == 0)
            return command;
        nearest_offer(&nearest, command->name);
    }
    misuse(NULL, "unknown command \"%s\"; the nearest is \"%s\"", name, nearest.name);
    return NULL;
}

static bool store_option(struct invocation *invocation, const struct option_spec *spec,
                         const char *argument)
{
    void *field = (char *)&invocation->options + spec->offset;
    uint64_t number;
    char *end;

    if (spec->kind == OPTION_FLAG) {
        *(bool *)field = true;
    } else if (spec->kind == OPTION_TEXT) {
        *(const char **)field = argument;
    } else if (spec->kind == OPTION_NUMBER) {
        if (!config_read_number(argument, &number) || number < 1 || number > spec->max)
            return !misuse(invocation->command,
                           "--%s takes a number from 1 to %" PRIu64 ", not \"%s\"", spec->name,
                           spec->max, argument);
        *(uint64_t *)field = number;
    } else {
        double seconds = strtod(argument, &end);
        if (*end || !(seconds >= 0.01 && seconds <= LONGEST_SECONDS))
            return !misuse(invocation->command, "--%s takes seconds, from 0.01, not \"%s\"",
                           spec->name, argument);
        *(uint64_t *)field = (uint64_t)(seconds * 1000);
    }
    return true;
}

static bool take_option(struct invocation *invocation, int code, const char *written)
{
    invocation->help |= code == CODE_HELP;
    invocation->version |= code == CODE_VERSION;
    if (code == CODE_HELP || code == CODE_VERSION)
        return true;
    for (const struct option_spec *spec = option_specs; spec->name; spec++) {
        if (code != spec->letter && code != CODE_FIRST_SPEC + (spec - option_specs))
            continue;
        if (command_accepts(invocation->command, spec))
            return store_option(invocation, spec, optarg);
        return !misuse(invocation->command, "--%s is not an option %s%s", spec->name,
                       invocation->command ? "of " : "before the command",
                       invocation->command ? invocation->command->name : "");
    }
    return !misuse(invocation->command, code == ':' ? "%s needs a value" : "unknown option %s",
                   written);
}

/* Before the command is known, it stops at the first word that is no option. */
static bool read_options(struct invocation *invocation, int argc, char **argv)
{
    struct option longs[MOST_OPTIONS] = {
        {"help", no_argument, NULL, CODE_HELP},
        {"version", no_argument, NULL, CODE_VERSION},
    };
    char shorts[2 * MOST_OPTIONS] = "+:h";
    size_t length = strlen(shorts);
    int code;

    for (int i = 0; option_specs[i].name; i++) {
        const struct option_spec *spec = &option_specs[i];
        longs[i + 2] = (struct option){spec->name, spec->argument ? required_argument : no_argument,
                                       NULL, CODE_FIRST_SPEC + i};
        if (spec->letter)
            shorts[length++] = spec->letter;
        if (spec->letter && spec->argument)
            shorts[length++] = ':';
    }
    optind = 0;
    while ((code = getopt_long(argc, argv, invocation->command ? shorts + 1 : shorts, longs,
                               NULL)) != -1) {
        char letter[] = {'-', (char)optopt, '\0'};
        if (!take_option(invocation, code,
                         code == '?' && optopt > 0 && optopt < CODE_VERSION ? letter
                                                                            : argv[optind - 1]))
            return false;
    }
    return true;
}

static enum exit_status run_with_operands(struct invocation *invocation, int count, char **operands)
{
    const struct command *command = invocation->command;
    uint64_t id = 0;

    /* `trgwctl check FILE` is what people try first. */
    if (command->run == command_check && count == 1) {
        invocation->options.config_path = operands[0];
        count = 0;
    }
    if (count > command->takes_context_id)
        return misuse(command, "unexpected argument \"%s\"", operands[command->takes_context_id]);
    if (command->takes_context_id &&
        (count == 0 || !config_read_number(operands[0], &id) || id > UINT32_MAX))
        return misuse(command, "%s needs the number of a context, as `trgwctl contexts` lists it",
                      command->name);
    if (command->run == command_capture && !invocation->options.output_path)
        return misuse(command, "capture needs -w FILE");
    invocation->options.context_id = (uint32_t)id;
    return command->run(&invocation->options);
}

/* It needs no gateway, but a script may give every command its -c FILE. */
static enum exit_status run_h248(const struct invocation *invocation, int argc, char **argv)
{
    char help[] = "--help";
    int kept = 0;

    if (invocation->options.json)
        return misuse(invocation->command, "h248 writes H.248, not JSON");
    for (int i = 0; i < argc; i++) {
        if (i + 1 < argc && (strcmp(argv[i], "-c") == 0 || strcmp(argv[i], "--config") == 0))
            i++;
        else
            argv[kept++] = argv[i];
    }
    argv[kept] = NULL;
    optind = 0;
    return invocation->help ? h248_command_main(2, (char *[]){argv[0], help, NULL})
                            : h248_command_main(kept, argv);
}

static enum exit_status run(int argc, char **argv)
{
    struct invocation invocation = {.options = {.config_path = CONFIG_DEFAULT_PATH}};

    if (!read_options(&invocation, argc, argv))
        return EXIT_USAGE;
    if (optind < argc && strcmp(argv[optind], "help") == 0) {
        invocation.help = true;
        optind++;
    }
    if (optind < argc) {
        argc -= optind;
        argv += optind;
        invocation.command = find_command(argv[0]);
        if (invocation.command && !invocation.command->run)
            return run_h248(&invocation, argc, argv);
        if (!invocation.command || !read_options(&invocation, argc, argv))
            return EXIT_USAGE;
    }
    if (invocation.version) {
        puts("trgwctl " TRGW_VERSION);
        return EXIT_OK;
    }
    if (!invocation.command) {
        usage_print(invocation.help ? stdout : stderr);
        return invocation.help ? EXIT_OK : EXIT_USAGE;
    }
    if (invocation.help) {
        usage_print_command(invocation.command, stdout);
        return EXIT_OK;
    }
    return run_with_operands(&invocation, argc - optind, argv + optind);
}

int main(int argc, char **argv)
{
    enum exit_status status = run(argc, argv);

    if (fflush(stdout) != 0 || ferror(stdout))
        return complain("cannot write the output: %s", strerror(errno));
    return (int)status;
}
