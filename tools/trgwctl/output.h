/* Reading the gateway's JSON, and writing it for people or for scripts. */
#pragma once

#include <jansson.h>

#include "tools/trgwctl/command.h"

/* The body runs with `item` as each element of the array under `key`. */
#define EACH_ITEM(item, object, key)                                                               \
    for (size_t item##_index = 0, item##_once = 1; item##_once; item##_once = 0)                   \
        for (json_t * item; (item = json_array_get(json_object_get(object, key), item##_index));   \
             item##_index++)

/* What is absent or null reads as "-", 0 and false. */
const char *get_text(const json_t *object, const char *key);
long long get_number(const json_t *object, const char *key);
bool get_flag(const json_t *object, const char *key);

void print_json(const json_t *value);
void print_json_line(const json_t *value);
/* Control characters other than newline and tab become '?', so a peer cannot drive the terminal. */
void print_plain(const char *text);

struct short_text {
    char text[32];
};

/* "45s", "3m07s", "2h05m", "3d04h" */
struct short_text format_age(long long seconds);
/* "950", "12.3 k", "4.56 M" */
struct short_text format_scaled(double value);

#define TABLE_MAX_COLUMNS 12

/* Start with {.headings = {...}}. A heading that starts with '>' aligns its column to the right. */
struct table {
    const char *headings[TABLE_MAX_COLUMNS];
    const char *indent;
    json_t *cells;
};

/* Cells are added row by row. */
void table_cell(struct table *table, const char *format, ...) PRINTF_LIKE(2);
/* A cell for each key, up to a NULL: texts and numbers as they are, flags as yes or no. */
void table_fields(struct table *table, const json_t *object, ...) __attribute__((sentinel));
/* Empties the table. */
void table_print(struct table *table);
