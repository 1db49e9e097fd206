/* The lines of an INI file as sections and settings, before any of them has a meaning. */
#pragma once

#include <stddef.h>

#include "shared/config/mistakes.h"

enum statement_kind {
    STATEMENT_SECTION,      /* [word text] */
    STATEMENT_SETTING,      /* word = text */
    STATEMENT_CONTINUATION, /* more text for the setting above */
};

struct statement {
    enum statement_kind kind;
    unsigned line;
    char *word; /* for a section header that could not be read: empty */
    char *text;
};

struct statements {
    struct statement *items;
    size_t count;
    size_t capacity;
};

/* Changes `text`. Not for two threads at once, because inih keeps its options in globals. */
void statements_read(struct statements *statements, char *text, struct mistakes *mistakes);
void statements_free(struct statements *statements);
