/*
 * inih splits each setting and drops its comment. It is given one line at a time, because over a
 * whole file it reports only the first mistake, cuts long section names, passes over empty
 * sections, and takes every indented key for a continuation.
 */
#include "shared/config/syntax.h"

#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "shared/config/text.h"

#define BLANKS " \t"
#define KEY_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_- \t"
#define LINE_END_ROOM 8

struct scanner {
    struct statements *statements;
    struct mistakes *mistakes;
    unsigned line;
    enum statement_kind kind; /* of the line that inih has */
    size_t setting_indent;
    bool in_setting;
    bool value_open; /* the value so far is empty, or ends in a comma or a backslash */
};

static bool make_room(struct statements *statements)
{
    if (statements->count < statements->capacity)
        return true;

    size_t capacity = 2 * statements->capacity + 32;
    struct statement *items = reallocarray(statements->items, capacity, sizeof(*items));
    if (!items)
        return false;
    statements->items = items;
    statements->capacity = capacity;
    return true;
}

static struct statement *add_statement(struct scanner *scanner, enum statement_kind kind,
                                       const char *word, const char *text)
{
    struct statements *statements = scanner->statements;
    struct statement added = {kind, scanner->line, strdup(word), strdup(text)};

    if (!added.word || !added.text || !make_room(statements)) {
        free(added.word);
        free(added.text);
        mistake(scanner->mistakes, scanner->line, "out of memory");
        return NULL;
    }
    statements->items[statements->count] = added;
    return &statements->items[statements->count++];
}

static bool check_printable(struct scanner *scanner, const char *text)
{
    return text_is_printable(text) ||
           mistake(scanner->mistakes, scanner->line,
                   "a character that is not printable UTF-8; retype it, or save the file as UTF-8");
}

static int take_setting(void *user, const char *section, const char *key, const char *value)
{
    struct scanner *scanner = user;

    (void)section;
    if (!check_printable(scanner, key) || !check_printable(scanner, value))
        return 1;

    /* inih sees a comment only after a blank, and may have dropped that one already. */
    bool only_comment = value[0] == ';' || value[0] == '#';
    struct statement *added = add_statement(scanner, scanner->kind, key, only_comment ? "" : value);
    if (!added)
        return 1;

    size_t length = strlen(added->text);
    scanner->in_setting = true;
    scanner->value_open = length == 0 || strchr(",\\", added->text[length - 1]);
    if (length > 0 && added->text[length - 1] == '\\')
        added->text[length - 1] = '\0';
    return 1;
}

static void split_setting(struct scanner *scanner, enum statement_kind kind, const char *line)
{
    static char comment_starts[] = ";#";

    ini_inline_comment_prefixes = comment_starts;
    ini_use_stack = false;
    ini_max_line = ini_initial_alloc = (int)(strlen(line) + LINE_END_ROOM);
    scanner->kind = kind;

    int result = ini_parse_string(line, take_setting, scanner);
    if (result < 0)
        mistake(scanner->mistakes, scanner->line, "out of memory");
    else if (result > 0 && check_printable(scanner, line))
        mistake(scanner->mistakes, scanner->line,
                "\"%.80s\" is neither KEY = VALUE, a [section], nor a comment after ; or #", line);
}

static void continue_setting(struct scanner *scanner, const char *line)
{
    char *as_setting;

    if (asprintf(&as_setting, "continued = %s", line) < 0) {
        mistake(scanner->mistakes, scanner->line, "out of memory");
        return;
    }
    split_setting(scanner, STATEMENT_CONTINUATION, as_setting);
    free(as_setting);
}

static bool is_blank_or_comment(const char *text)
{
    return strchr(";#", text[strspn(text, BLANKS)]) != NULL;
}

static void read_section(struct scanner *scanner, char *line)
{
    char *close = strchr(line, ']');

    scanner->in_setting = false;
    while (close && !is_blank_or_comment(close + 1))
        close = strchr(close + 1, ']');
    if (close)
        *close = '\0';

    bool readable = check_printable(scanner, line);
    if (readable && (!close || is_blank_or_comment(line + 1)))
        readable = mistake(
            scanner->mistakes, scanner->line,
            "\"%.80s\" is not a section header, such as [realm core] alone on a line", line);
    if (!readable) {
        add_statement(scanner, STATEMENT_SECTION, "", "");
        return;
    }

    char *word = text_trim(line + 1);
    char *name = word + strcspn(word, BLANKS);
    if (*name)
        *name++ = '\0';
    add_statement(scanner, STATEMENT_SECTION, word, text_unquote(text_trim(name)));
}

/* A colon counts only before a blank: addresses have colons too. */
static bool starts_with_key(const char *line)
{
    const char *after = line + strspn(line, KEY_CHARACTERS);

    return after[0] == '=' || (after[0] == ':' && strchr(BLANKS, after[1]));
}

static void read_line(struct scanner *scanner, char *line)
{
    size_t indent = strspn(line, BLANKS);

    line = text_trim(line);
    if (is_blank_or_comment(line))
        return;

    bool may_continue =
        scanner->in_setting && (scanner->value_open || indent > scanner->setting_indent);
    /* [2001:db8::1]:2944 in a list is no section header. */
    bool is_address = line[0] == '[' && line[1 + strspn(line + 1, "0123456789abcdefABCDEF")] == ':';

    if (line[0] == '[' && !(may_continue && is_address)) {
        read_section(scanner, line);
    } else if (may_continue && !starts_with_key(line)) {
        continue_setting(scanner, line);
    } else {
        scanner->in_setting = false;
        scanner->setting_indent = indent;
        split_setting(scanner, STATEMENT_SETTING, line);
    }
}

void statements_read(struct statements *statements, char *text, struct mistakes *mistakes)
{
    struct scanner scanner = {.statements = statements, .mistakes = mistakes};

    while (text) {
        scanner.line++;
        read_line(&scanner, strsep(&text, "\n"));
    }
}

void statements_free(struct statements *statements)
{
    for (size_t i = 0; i < statements->count; i++) {
        free(statements->items[i].word);
        free(statements->items[i].text);
    }
    free(statements->items);
}
