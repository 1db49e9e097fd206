/*
 * How a section describes its keys. The reader, its messages and the reference manual all come
 * from these tables, so a new key is one row.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "shared/config/config.h"
#include "shared/config/mistakes.h"

#define CONFIG_MAX_KEYS 48 /* in one section */

struct config_key;
struct config_section;

/* The state of one reading. Sections are read in the order of `config_sections`. */
struct config_reader {
    struct config *config;
    struct mistakes *mistakes;
    const struct config_section *section;
    void *object; /* what the section's `open` returned */
    unsigned section_line;
    unsigned key_lines[CONFIG_MAX_KEYS];
    const struct config_key *key;
    unsigned line;
    unsigned address_total;
    char gateway_mid[CONFIG_HOST_SIZE];
};

/* Stores one value of `reader->key`, or one item of a list. False after config_reject. */
typedef bool config_parser(struct config_reader *reader, const char *value);

struct config_unit {
    const char *name; /* NULL ends a table */
    uint64_t factor;
};

struct config_key {
    const char *name; /* NULL ends a table */
    config_parser *parse;
    size_t offset; /* of the field that the common parsers store into; see CONFIG_FIELD */
    size_t size;
    uint64_t min; /* in the field's own unit */
    uint64_t max;
    const struct config_unit *units; /* the first is the field's own */
    const char *const *choices;      /* in the order of the enum, ending in NULL */
    bool required;
    bool list;                /* commas or blanks part its items, and the key may be repeated */
    const char *fallback;     /* parsed when the key is absent */
    const char *default_help; /* describes a default that is worked out instead */
    const char *help;
};

#define CONFIG_FIELD(type, member)                                                                 \
    .offset = offsetof(type, member), .size = sizeof(__typeof__(((type *)0)->member))
#define CONFIG_CHOICES(...) .choices = ((const char *const[]){__VA_ARGS__, NULL})

struct config_section {
    const char *name;
    size_t name_size; /* room for the NAME of [section NAME]; 0: it takes none, and always exists */
    const char *help;
    const struct config_key *keys;
    /* Returns what the keys store into, or NULL after a mistake. */
    void *(*open)(struct config_reader *reader, const char *name);
    /* Works out defaults and checks keys against each other. May be NULL. */
    void (*close)(struct config_reader *reader);
};

extern const struct config_section gateway_section;
extern const struct config_section dataplane_section;
extern const struct config_section port_section;
extern const struct config_section realm_section;
extern const struct config_section controller_section;
extern const struct config_section media_section;
extern const struct config_section tones_section;
extern const struct config_section *const config_sections[]; /* ends in NULL */

/* Reports `KEY = VALUE: cause` on the value's line. Always returns false. */
bool config_reject(struct config_reader *reader, const char *value, const char *format, ...)
    PRINTF_LIKE(3);
/* The line that first gave this key in the current section, or 0. */
unsigned config_key_line(const struct config_reader *reader, const char *name);

/* The common parsers. */
config_parser config_parse_number;   /* from min to max, with one of `units` if there are any */
config_parser config_parse_choice;   /* stores the index; any letter case */
config_parser config_parse_yes_no;   /* into a bool */
config_parser config_parse_string;   /* into an array of char */
config_parser config_parse_identity; /* an H.248 message identifier, into an array of char */

extern const struct config_unit config_milliseconds[];
extern const struct config_unit config_seconds[];
extern const struct config_unit config_bytes[];
extern const struct config_unit config_kilobits[];

/* Parts for a section's own parsers. */
bool config_read_number(const char *text, uint64_t *number);
/* "7" or "2-5". The order of the two is not checked. */
bool config_read_range(const char *text, uint64_t *first, uint64_t *last);
/* HOST, HOST:PORT, IPV6 or [IPV6]:PORT. Rejects the value itself. */
bool config_read_host_port(struct config_reader *reader, const char *value, struct host_port *out);
/* Makes it absolute, from the folder of the file. Rejects the value itself. */
bool config_read_path(struct config_reader *reader, const char *value, char path[CONFIG_PATH_SIZE]);
/* What a key accepts, such as "udp, sctp" or "1 to 4094"; empty for a key with its own parser. */
void config_describe_values(const struct config_key *key, char *out, size_t size);
