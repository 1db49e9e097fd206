/* Parsing texts in tests of the configuration. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "shared/config/config.h"

/* Five lines that are valid, and end inside a realm. */
#define BASE "[port west]\ndevice = eth1\n[realm access]\nport = west\naddress = 198.18.0.1/24\n"

static char messages[32768];

static inline struct config *parse_bytes(const void *bytes, size_t length)
{
    FILE *errors = fmemopen(messages, sizeof(messages), "w");

    messages[0] = '\0';
    struct config *config = config_parse("t.conf", bytes, length, errors);
    fclose(errors);
    assert_true((config == NULL) == (messages[0] != '\0'));
    return config;
}

static inline struct config *accepted(const char *text)
{
    struct config *config = parse_bytes(text, strlen(text));

    assert_string_equal(messages, "");
    return config;
}

/* The text has exactly one mistake, whose message starts like this. */
static inline void assert_mistake(const char *text, const char *start)
{
    assert_null(parse_bytes(text, strlen(text)));
    if (strncmp(messages, start, strlen(start)) != 0 || strchr(messages, '\n')[1] != '\0')
        fail_msg("expected %s\nbut got %s", start, messages);
}
