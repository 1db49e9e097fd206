/* The commands and options, for parsing and for --help alike. */
#pragma once

#include <stddef.h>
#include <stdio.h>

#include "tools/trgwctl/command.h"

enum option_kind {
    OPTION_FLAG,
    OPTION_TEXT,
    OPTION_NUMBER,
    OPTION_SECONDS, /* stored in milliseconds */
};

struct option_spec {
    const char *name; /* NULL ends the table */
    char letter;
    enum option_kind kind;
    size_t offset; /* in struct options */
    const char *argument;
    const char *help;
    uint64_t max;
};

#define COMMAND_MAX_OPTIONS 5

struct command {
    const char *name; /* NULL ends the table */
    const char *arguments;
    command_function *run; /* NULL: it reads its own arguments */
    const char *summary;
    const char *details;
    const char *options[COMMAND_MAX_OPTIONS]; /* besides --config and --json */
    bool takes_context_id;
};

extern const struct option_spec option_specs[];
extern const struct command commands[];

bool command_accepts(const struct command *command, const struct option_spec *option);
void usage_print(FILE *out);
void usage_print_command(const struct command *command, FILE *out);
