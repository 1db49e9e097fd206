#include "shared/config/mistakes.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define MISTAKE_TEXT_SIZE 1024
#define COMPARED_LENGTH 64

bool mistake(struct mistakes *mistakes, unsigned line, const char *format, ...)
{
    char text[MISTAKE_TEXT_SIZE];
    va_list arguments;

    mistakes->count++;
    if (mistakes->kept == MISTAKES_SHOWN)
        return false;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);

    char *copy = strdup(text);
    if (!copy)
        return false;
    size_t place = mistakes->kept++;
    for (; place > 0 && mistakes->items[place - 1].line > line; place--)
        mistakes->items[place] = mistakes->items[place - 1];
    mistakes->items[place].line = line;
    mistakes->items[place].text = copy;
    return false;
}

void mistakes_print(const struct mistakes *mistakes, const char *path, FILE *out)
{
    for (size_t i = 0; i < mistakes->kept; i++) {
        if (mistakes->items[i].line == MISTAKE_WHOLE_FILE)
            fprintf(out, "%s: %s\n", path, mistakes->items[i].text);
        else
            fprintf(out, "%s:%u: %s\n", path, mistakes->items[i].line, mistakes->items[i].text);
    }
    if (mistakes->count > mistakes->kept)
        fprintf(out, "%s: and %zu more mistakes\n", path, mistakes->count - mistakes->kept);
}

void mistakes_clear(struct mistakes *mistakes)
{
    for (size_t i = 0; i < mistakes->kept; i++)
        free(mistakes->items[i].text);
    mistakes->kept = 0;
    mistakes->count = 0;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbours, whatever the letter case. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, COMPARED_LENGTH);
    size_t columns = strnlen(b, COMPARED_LENGTH);
    unsigned char cost[COMPARED_LENGTH + 1][COMPARED_LENGTH + 1] = {0};

    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = smaller(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = smaller(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[rows][columns];
}

void nearest_offer(struct nearest *nearest, const char *name)
{
    size_t distance = edit_distance(nearest->wanted, name);

    /* Part of a name, such as "contexts" for "max_contexts", is as near as a slip of two keys. */
    if (strlen(nearest->wanted) >= 3 && strcasestr(name, nearest->wanted))
        distance = smaller(distance, 2);
    if (!nearest->name || distance < nearest->distance) {
        nearest->name = name;
        nearest->distance = distance;
    }
}
