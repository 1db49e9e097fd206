/*
 * Fills in the generated parts of a document: what stands between a line that holds
 * "generated: NAME" and a line that holds "end generated".
 *
 *     trgw-reference --print FILE [HELP]   to stdout; HELP is a text for the part named "help"
 *     trgw-reference --update FILE...      in place
 *     trgw-reference --check FILE...       fails if an update would change a file
 */
#include <err.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "shared/util.h"
#include "tools/reference/sections.h"

#define START_MARK "generated: "
#define END_MARK "end generated"

static const char *help_path;

static char *read_file(const char *path)
{
    FILE *file = fopen(path, "re");
    char *text = NULL;
    size_t size = 0;

    if (!file || getdelim(&text, &size, '\0', file) < 0)
        err(EXIT_FAILURE, "%s", path);
    fclose(file);
    return text;
}

static void write_help_man(FILE *out)
{
    if (!help_path)
        errx(EXIT_FAILURE, "the part \"help\" needs a HELP file");

    char *help = read_file(help_path);
    write_roff(help, out);
    free(help);
}

static void write_part(const char *name, FILE *out)
{
    static const struct {
        const char *name;
        void (*write)(FILE *out);
    } parts[] = {
        {"keys", write_keys_markdown},          {"keys-man", write_keys_man},
        {"metrics", write_metrics_markdown},    {"drops", write_drops_markdown},
        {"commands", write_commands_markdown},  {"commands-man", write_commands_man},
        {"commands-bash", write_commands_bash}, {"help", write_help_man},
    };
    size_t length = strcspn(name, " \n");

    for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
        if (strlen(parts[i].name) == length && strncmp(parts[i].name, name, length) == 0) {
            parts[i].write(out);
            return;
        }
    }
    errx(EXIT_FAILURE, "there is no generated part \"%.*s\"", (int)length, name);
}

static char *fill_in(const char *text, const char *path)
{
    char *filled = NULL;
    size_t length;
    FILE *out = open_memstream(&filled, &length);

    if (!out)
        err(EXIT_FAILURE, "%s", path);
    for (const char *start; (start = strstr(text, START_MARK));) {
        const char *body = strchr(start, '\n');
        const char *end = body ? strstr(body, END_MARK) : NULL;

        if (!end)
            errx(EXIT_FAILURE, "%s: a generated part has no end", path);
        fwrite(text, 1, (size_t)(body + 1 - text), out);
        write_part(start + strlen(START_MARK), out);
        text = (const char *)memrchr(body, '\n', (size_t)(end - body)) + 1;
    }
    fputs(text, out);
    fclose(out);
    return filled;
}

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "we");

    if (!file || fputs(text, file) < 0 || fclose(file) != 0)
        err(EXIT_FAILURE, "%s", path);
}

static bool process(const char *mode, const char *path)
{
    char *text = read_file(path);
    char *filled = fill_in(text, path);
    bool stale = strcmp(text, filled) != 0;
    bool good = true;

    if (strcmp(mode, "--print") == 0) {
        good = fputs(filled, stdout) >= 0;
    } else if (stale && strcmp(mode, "--update") == 0) {
        write_file(path, filled);
    } else if (stale) {
        warnx("%s is out of date; run `meson compile -C build reference`", path);
        good = false;
    }
    free(text);
    free(filled);
    return good;
}

int main(int argc, char **argv)
{
    bool good = true;

    if (argc < 3)
        errx(2, "usage: trgw-reference --print|--update|--check FILE...");
    if (argc == 4 && strcmp(argv[1], "--print") == 0)
        help_path = argv[--argc];
    for (int i = 2; i < argc; i++)
        good &= process(argv[1], argv[i]);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}
