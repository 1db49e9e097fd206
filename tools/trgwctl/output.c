#include "tools/trgwctl/output.h"

#include <stdarg.h>
#include <string.h>

enum exit_status complain(const char *format, ...)
{
    va_list arguments;

    fflush(stdout);
    fputs("trgwctl: ", stderr);
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    return EXIT_FAILED;
}

const char *get_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "-";
}

long long get_number(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

bool get_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

void print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(9));
    putchar('\n');
}

void print_json_line(const json_t *value)
{
    json_dumpf(value, stdout, JSON_COMPACT | JSON_REAL_PRECISION(9));
    putchar('\n');
    fflush(stdout);
}

void print_plain(const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        putchar((*c < ' ' && *c != '\n' && *c != '\t') || *c == 0x7f ? '?' : *c);
}

struct short_text format_age(long long seconds)
{
    struct short_text out;
    int minutes = (int)(seconds / 60);

    if (seconds < 60)
        snprintf(out.text, sizeof(out.text), "%ds", (int)seconds);
    else if (minutes < 60)
        snprintf(out.text, sizeof(out.text), "%dm%02ds", minutes, (int)(seconds % 60));
    else if (minutes < 24 * 60)
        snprintf(out.text, sizeof(out.text), "%dh%02dm", minutes / 60, minutes % 60);
    else
        snprintf(out.text, sizeof(out.text), "%dd%02dh", minutes / (24 * 60), minutes / 60 % 24);
    return out;
}

struct short_text format_scaled(double value)
{
    static const char *const suffixes[] = {"", " k", " M", " G", " T"};
    struct short_text out;
    size_t step = 0;

    while (value >= 999.5 && step + 1 < ARRAY_SIZE(suffixes)) {
        value /= 1000;
        step++;
    }
    snprintf(out.text, sizeof(out.text), "%.3g%s", value, suffixes[step]);
    return out;
}

void table_cell(struct table *table, const char *format, ...)
{
    va_list arguments;

    if (!table->cells)
        table->cells = json_array();
    va_start(arguments, format);
    json_t *cell = json_vsprintf(format, arguments);
    va_end(arguments);
    json_array_append_new(table->cells, cell ? cell : json_string("?"));
}

void table_fields(struct table *table, const json_t *object, ...)
{
    va_list keys;
    const char *key;

    va_start(keys, object);
    while ((key = va_arg(keys, const char *))) {
        const json_t *value = json_object_get(object, key);

        if (json_is_integer(value))
            table_cell(table, "%lld", json_integer_value(value));
        else if (json_is_boolean(value))
            table_cell(table, "%s", json_is_true(value) ? "yes" : "no");
        else
            table_cell(table, "%s", get_text(object, key));
    }
    va_end(keys);
}

static int display_width(const char *text)
{
    int width = 0;

    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

/* The headings are the first row. */
static const char *cell_text(const struct table *table, size_t columns, size_t index)
{
    if (index < columns)
        return table->headings[index] + (table->headings[index][0] == '>');
    return json_string_value(json_array_get(table->cells, index - columns));
}

void table_print(struct table *table)
{
    int widths[TABLE_MAX_COLUMNS] = {0};
    size_t columns = 1;
    int owed = 0; /* blanks wait for the next text, so that no line ends in them */

    while (columns < TABLE_MAX_COLUMNS && table->headings[columns])
        columns++;

    size_t count = columns + json_array_size(table->cells);
    for (size_t i = 0; i < count; i++) {
        int width = display_width(cell_text(table, columns, i));
        if (width > widths[i % columns])
            widths[i % columns] = width;
    }
    for (size_t i = 0; i < count; i++) {
        const char *text = cell_text(table, columns, i);
        size_t column = i % columns;
        int padding = widths[column] - display_width(text);
        int before = table->headings[column][0] == '>' ? padding : 0;

        if (column == 0) {
            fputs(table->indent ? table->indent : "", stdout);
            owed = 0;
        }
        if (text[0]) {
            printf("%*s", owed + before, "");
            print_plain(text);
            owed = -before;
        }
        owed += padding + 2;
        if (column + 1 == columns)
            putchar('\n');
    }
    json_decref(table->cells);
    table->cells = NULL;
}
