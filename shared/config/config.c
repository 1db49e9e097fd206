/* Gives each statement of a file to the section and key that it names. */
#include "shared/config/config.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "shared/config/schema.h"
#include "shared/config/syntax.h"
#include "shared/config/text.h"

#define FILE_SIZE_LIMIT ((size_t)16 << 20)

const struct config_section *const config_sections[] = {
    &gateway_section,    &dataplane_section, &port_section,  &realm_section,
    &controller_section, &media_section,     &tones_section, NULL,
};

static const struct config_key *find_key(const struct config_section *section, const char *name)
{
    for (const struct config_key *key = section->keys; key->name; key++) {
        if (strcasecmp(key->name, name) == 0)
            return key;
    }
    return NULL;
}

unsigned config_key_line(const struct config_reader *reader, const char *name)
{
    const struct config_key *key = find_key(reader->section, name);

    return key ? reader->key_lines[key - reader->section->keys] : 0;
}

static void report_unknown_key(struct config_reader *reader, const char *name)
{
    struct nearest nearest = {.wanted = name};
    char elsewhere[64] = "";

    for (const struct config_key *key = reader->section->keys; key->name; key++)
        nearest_offer(&nearest, key->name);
    for (const struct config_section *const *other = config_sections; *other; other++) {
        if (!elsewhere[0] && find_key(*other, name))
            snprintf(elsewhere, sizeof(elsewhere), " (it belongs in [%s])", (*other)->name);
    }
    mistake(reader->mistakes, reader->line,
            "unknown key \"%.80s\" in [%s]%s; the nearest is \"%s\"", name, reader->section->name,
            elsewhere, nearest.name);
}

/* Returns how many values the text held. */
static unsigned parse_values(struct config_reader *reader, char *text)
{
    unsigned count = 0;

    text = text_unquote(text_trim(text));
    while (text) {
        char *value = reader->key->list ? text_unquote(strsep(&text, ", \t")) : strsep(&text, "");
        if (value[0] == '"' || value[0] == '\'')
            config_reject(
                reader, value,
                "the quotes do not enclose the value (a ; or # after a blank starts a comment)");
        else if (value[0])
            reader->key->parse(reader, value);
        count += value[0] != '\0';
    }
    return count;
}

/* `end` is past the setting's last continuation line. */
static void read_setting(struct config_reader *reader, const struct statement *setting,
                         const struct statement *end)
{
    const struct config_key *key = find_key(reader->section, setting->word);
    unsigned values = 0;

    reader->line = setting->line;
    if (!key) {
        report_unknown_key(reader, setting->word);
        return;
    }

    unsigned *first_line = &reader->key_lines[key - reader->section->keys];
    reader->key = key;
    if (*first_line && !key->list) {
        config_reject(reader, setting->text, "given twice; the first is on line %u", *first_line);
        return;
    }
    if (!*first_line)
        *first_line = setting->line;
    for (const struct statement *part = setting; part < end; part++) {
        reader->line = part->line;
        if (values > 0 && !key->list)
            mistake(reader->mistakes, part->line,
                    "\"%.80s\" is not KEY = VALUE, and %s above takes only one value", part->text,
                    key->name);
        else
            values += parse_values(reader, part->text);
    }
    if (values == 0)
        mistake(reader->mistakes, setting->line, "%s has no value", key->name);
}

static void apply_defaults(struct config_reader *reader, const char *name)
{
    reader->line = reader->section_line;
    for (const struct config_key *key = reader->section->keys; key->name; key++) {
        reader->key = key;
        if (reader->key_lines[key - reader->section->keys])
            continue;
        if (key->required)
            mistake(reader->mistakes, reader->line, "[%s %s] lacks the key \"%s\"",
                    reader->section->name, name, key->name);
        else if (key->fallback)
            key->parse(reader, key->fallback);
    }
}

static const struct statement *skip_kind(const struct statement *statement,
                                         const struct statement *end, enum statement_kind kind)
{
    while (statement < end && statement->kind == kind)
        statement++;
    return statement;
}

/* Reads from `body` to the next section header. */
static void read_section(struct config_reader *reader, const struct statement *header,
                         const struct statement *body, const struct statement *end)
{
    memset(reader->key_lines, 0, sizeof(reader->key_lines));
    reader->line = reader->section_line = header->line;
    reader->object = reader->section->open(reader, header->text);
    if (!reader->object)
        return;
    while (body < end && body->kind != STATEMENT_SECTION) {
        const struct statement *next = skip_kind(body + 1, end, STATEMENT_CONTINUATION);
        read_setting(reader, body, next);
        body = next;
    }
    apply_defaults(reader, header->text);
    if (reader->section->close)
        reader->section->close(reader);
}

static bool is_header_of(const struct statement *statement, const struct config_section *section)
{
    return statement->kind == STATEMENT_SECTION && strcasecmp(statement->word, section->name) == 0;
}

static bool check_header(struct config_reader *reader, const struct statement *first,
                         const struct statement *header)
{
    const struct config_section *section = reader->section;
    size_t length = strlen(header->text);

    if (section->name_size == 0 && length > 0)
        return mistake(reader->mistakes, header->line, "[%s] takes no name, but has \"%.80s\"",
                       section->name, header->text);
    if (section->name_size > 0 && length == 0)
        return mistake(reader->mistakes, header->line, "[%s] needs a name, as in [%s NAME]",
                       section->name, section->name);
    if (length > 0 && length >= section->name_size)
        return mistake(reader->mistakes, header->line,
                       "the name \"%.40s...\" is longer than %zu bytes", header->text,
                       section->name_size - 1);
    for (const struct statement *earlier = first; earlier < header; earlier++) {
        if (is_header_of(earlier, section) && strcasecmp(earlier->text, header->text) == 0)
            return mistake(reader->mistakes, header->line,
                           "[%s%s%s] is given twice; the first is on line %u", section->name,
                           length ? " " : "", header->text, earlier->line);
    }
    return true;
}

static void read_sections_of_kind(struct config_reader *reader, const struct statement *first,
                                  const struct statement *end)
{
    bool found = false;

    for (const struct statement *header = first; header < end; header++) {
        if (reader->mistakes->count <= MISTAKES_SHOWN && is_header_of(header, reader->section) &&
            check_header(reader, first, header)) {
            read_section(reader, header, header + 1, end);
            found = true;
        }
    }
    if (!found && reader->section->name_size == 0)
        read_section(reader, &(struct statement){.text = ""}, end, end);
}

static void report_stray_statements(struct mistakes *mistakes, const struct statement *statement,
                                    const struct statement *end)
{
    for (; statement < end && statement->kind != STATEMENT_SECTION; statement++) {
        if (statement->kind == STATEMENT_SETTING)
            mistake(mistakes, statement->line,
                    "the key \"%.80s\" stands before any section, such as [gateway]",
                    statement->word);
    }
    for (; statement < end; statement++) {
        if (statement->kind != STATEMENT_SECTION || !statement->word[0])
            continue;

        struct nearest nearest = {.wanted = statement->word};
        for (const struct config_section *const *section = config_sections; *section; section++)
            nearest_offer(&nearest, (*section)->name);
        if (nearest.distance > 0)
            mistake(mistakes, statement->line, "unknown section [%.80s]; the nearest is [%s]",
                    statement->word, nearest.name);
    }
}

/* A newer file's other keys would only bury the real cause under false ones. */
static bool check_version(struct mistakes *mistakes, const struct statement *statement,
                          const struct statement *end)
{
    bool in_gateway = false;
    uint64_t version;

    for (; statement < end; statement++) {
        if (statement->kind == STATEMENT_SECTION)
            in_gateway = is_header_of(statement, &gateway_section);
        else if (in_gateway && strcasecmp(statement->word, "version") == 0 &&
                 config_read_number(statement->text, &version) && version > CONFIG_FORMAT_VERSION)
            return mistake(mistakes, statement->line,
                           "the file has format version %s, but this release reads version %d",
                           statement->text, CONFIG_FORMAT_VERSION);
    }
    return true;
}

static void read_statements(struct config_reader *reader, const struct statements *statements)
{
    if (statements->count == 0) {
        mistake(reader->mistakes, MISTAKE_WHOLE_FILE, "the file holds no settings");
        return;
    }

    const struct statement *end = statements->items + statements->count;
    if (!check_version(reader->mistakes, statements->items, end))
        return;
    report_stray_statements(reader->mistakes, statements->items, end);
    for (const struct config_section *const *section = config_sections; *section; section++) {
        reader->section = *section;
        read_sections_of_kind(reader, statements->items, end);
    }
    if (reader->config->realm_count == 0 && reader->mistakes->count == 0)
        mistake(reader->mistakes, end[-1].line, "the file ends without a [realm NAME] section");
}

/* As much as could be understood, or NULL. */
static struct config *read_bytes(const char *path, const void *bytes, size_t length,
                                 struct mistakes *mistakes)
{
    struct config *config = calloc(1, sizeof(*config));
    struct config_reader reader = {.config = config, .mistakes = mistakes};
    struct statements statements = {0};

    if (config)
        config->path = strdup(path);
    if (!config || !config->path) {
        mistake(mistakes, MISTAKE_WHOLE_FILE, "out of memory");
        free(config);
        return NULL;
    }

    char *text = text_decode(bytes, length, mistakes);
    if (text) {
        statements_read(&statements, text, mistakes);
        read_statements(&reader, &statements);
    }
    statements_free(&statements);
    free(text);
    return config;
}

static struct config *read_file(const char *path, struct mistakes *mistakes)
{
    struct config *config = NULL;
    char *bytes = malloc(FILE_SIZE_LIMIT + 1);
    FILE *file = bytes ? fopen(path, "re") : NULL;
    size_t length = file ? fread(bytes, 1, FILE_SIZE_LIMIT + 1, file) : 0;

    if (!file || ferror(file))
        mistake(mistakes, MISTAKE_WHOLE_FILE, "cannot read the configuration: %s", strerror(errno));
    else if (length > FILE_SIZE_LIMIT)
        mistake(mistakes, MISTAKE_WHOLE_FILE, "over %zu MB: this is not a configuration file",
                FILE_SIZE_LIMIT >> 20);
    else
        config = read_bytes(path, bytes, length, mistakes);
    if (file)
        fclose(file);
    free(bytes);
    return config;
}

static struct config *accept_or_report(struct config *config, bool acceptable, const char *path,
                                       struct mistakes *mistakes, FILE *errors)
{
    if (!acceptable) {
        mistakes_print(mistakes, path, errors);
        config_free(config);
        config = NULL;
    }
    mistakes_clear(mistakes);
    return config;
}

struct config *config_parse(const char *path, const void *bytes, size_t length, FILE *errors)
{
    struct mistakes mistakes = {0};
    struct config *config = read_bytes(path, bytes, length, &mistakes);

    return accept_or_report(config, mistakes.count == 0, path, &mistakes, errors);
}

struct config *config_load(const char *path, FILE *errors)
{
    struct mistakes mistakes = {0};
    struct config *config = read_file(path, &mistakes);

    return accept_or_report(config, mistakes.count == 0, path, &mistakes, errors);
}

bool config_load_run_dir(const char *path, char run_dir[CONFIG_PATH_SIZE], FILE *errors)
{
    struct mistakes mistakes = {0};
    struct config *config = read_file(path, &mistakes);
    /* In a faulty file the default may only mean that the key is mistyped: another gateway. */
    bool certain = config && (mistakes.count == 0 || config->run_dir_configured);

    config = accept_or_report(config, certain, path, &mistakes, errors);
    if (config)
        memcpy(run_dir, config->run_dir, CONFIG_PATH_SIZE);
    config_free(config);
    return certain;
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (unsigned i = 0; i < config->realm_count; i++)
        free(config->realms[i].addresses);
    free(config->realms);
    free(config->path);
    free(config);
}
