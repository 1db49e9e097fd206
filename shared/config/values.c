/* The parsers that keys of any section share. */
#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "shared/config/schema.h"

#define DIGITS "0123456789"
#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" DIGITS "-._"
#define MOST_DIGITS 12

/* In each table the unnamed unit, if any, is the meaning of a bare number. */
const struct config_unit config_milliseconds[] = {
    {"ms", 1}, {"s", 1000}, {"min", 60000}, {"h", 3600000}, {"", 1000}, {NULL},
};
const struct config_unit config_seconds[] = {{"s", 1}, {"min", 60}, {"h", 3600}, {"", 1}, {NULL}};
const struct config_unit config_bytes[] = {
    {"B", 1},         {"kB", 1 << 10},  {"MB", 1 << 20}, {"GB", 1 << 30},
    {"k", 1 << 10},   {"M", 1 << 20},   {"G", 1 << 30},  {"KiB", 1 << 10},
    {"MiB", 1 << 20}, {"GiB", 1 << 30}, {NULL},
};
const struct config_unit config_kilobits[] = {
    {"kbit/s", 1},     {"Mbit/s", 1000}, {"Gbit/s", 1000000}, {"kbit", 1},       {"Mbit", 1000},
    {"Gbit", 1000000}, {"kbps", 1},      {"Mbps", 1000},      {"Gbps", 1000000}, {NULL},
};

bool config_reject(struct config_reader *reader, const char *value, const char *format, ...)
{
    char cause[768];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);
    return mistake(reader->mistakes, reader->line, "%s = %.120s: %s", reader->key->name, value,
                   cause);
}

static void *field(const struct config_reader *reader)
{
    return (char *)reader->object + reader->key->offset;
}

static void store_number(const struct config_reader *reader, uint64_t number)
{
    if (reader->key->size == sizeof(uint8_t))
        *(uint8_t *)field(reader) = (uint8_t)number;
    else if (reader->key->size == sizeof(uint16_t))
        *(uint16_t *)field(reader) = (uint16_t)number;
    else if (reader->key->size == sizeof(uint32_t))
        *(uint32_t *)field(reader) = (uint32_t)number;
    else
        *(uint64_t *)field(reader) = number;
}

/* Returns what follows the digits and any blanks, or NULL. */
static const char *take_digits(const char *text, uint64_t *number)
{
    size_t length = strspn(text, DIGITS);

    if (length == 0 || length > MOST_DIGITS)
        return NULL;
    *number = 0;
    for (size_t i = 0; i < length; i++)
        *number = *number * 10 + (uint64_t)(text[i] - '0');
    return text + length + strspn(text + length, " \t");
}

bool config_read_number(const char *text, uint64_t *number)
{
    const char *rest = take_digits(text, number);

    return rest && *rest == '\0';
}

bool config_read_range(const char *text, uint64_t *first, uint64_t *last)
{
    const char *rest = take_digits(text, first);

    if (!rest)
        return false;
    *last = *first;
    return *rest == '\0' ||
           (*rest == '-' && config_read_number(rest + 1 + strspn(rest + 1, " \t"), last));
}

static bool read_quantity(const char *text, const struct config_unit *unit, uint64_t *number)
{
    const char *rest = take_digits(text, number);

    if (!rest)
        return false;
    for (; unit->name; unit++) {
        if (strcasecmp(rest, unit->name) == 0)
            return !__builtin_mul_overflow(*number, unit->factor, number);
    }
    return *number == 0 && *rest == '\0';
}

static void append_quantity(const struct config_unit *units, uint64_t number, char *out,
                            size_t size)
{
    struct config_unit best = units ? units[0] : (struct config_unit){"", 1};
    size_t used = strlen(out);

    for (; units && units->name && number > 0; units++) {
        if (units->factor > best.factor && number % units->factor == 0)
            best = *units;
    }
    snprintf(out + used, size - used, "%s%" PRIu64 "%s%s", used ? " to " : "", number / best.factor,
             best.name[0] ? " " : "", best.name);
}

void config_describe_values(const struct config_key *key, char *out, size_t size)
{
    out[0] = '\0';
    if (key->choices) {
        for (const char *const *choice = key->choices; *choice; choice++) {
            size_t used = strlen(out);
            snprintf(out + used, size - used, "%s%s", used ? ", " : "", *choice);
        }
    } else if (key->parse == config_parse_yes_no) {
        snprintf(out, size, "yes, no");
    } else if (key->max > key->min) {
        append_quantity(key->units, key->min, out, size);
        append_quantity(key->units, key->max, out, size);
    }
}

bool config_parse_number(struct config_reader *reader, const char *value)
{
    const struct config_key *key = reader->key;
    uint64_t number;
    bool readable =
        key->units ? read_quantity(value, key->units, &number) : config_read_number(value, &number);

    if (!readable || number < key->min || number > key->max) {
        char range[96];
        config_describe_values(key, range, sizeof(range));
        return config_reject(reader, value, "expected a whole number %sfrom %s",
                             key->units ? "with its unit, " : "", range);
    }
    store_number(reader, number);
    return true;
}

bool config_parse_choice(struct config_reader *reader, const char *value)
{
    struct nearest nearest = {.wanted = value};
    char choices[256];

    for (size_t i = 0; reader->key->choices[i]; i++) {
        if (strcasecmp(value, reader->key->choices[i]) == 0) {
            store_number(reader, i);
            return true;
        }
        nearest_offer(&nearest, reader->key->choices[i]);
    }
    config_describe_values(reader->key, choices, sizeof(choices));
    return config_reject(reader, value, "unknown; the nearest is \"%s\" (valid: %s)", nearest.name,
                         choices);
}

bool config_parse_yes_no(struct config_reader *reader, const char *value)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};

    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        if (strcasecmp(value, words[i]) == 0) {
            *(bool *)field(reader) = i % 2;
            return true;
        }
    }
    return config_reject(reader, value, "expected yes or no");
}

bool config_parse_string(struct config_reader *reader, const char *value)
{
    if (strlen(value) >= reader->key->size)
        return config_reject(reader, value, "longer than %zu characters", reader->key->size - 1);
    memcpy(field(reader), value, strlen(value) + 1);
    return true;
}

/* A last label of digits alone is a mistyped address rather than a name. */
static bool is_host_name(const char *text, size_t length)
{
    const char *last_dot = memrchr(text, '.', length);
    const char *last_label = last_dot ? last_dot + 1 : text;

    return length > 0 && strspn(text, HOST_CHARACTERS) >= length && isalnum((unsigned char)*text) &&
           !isdigit((unsigned char)*last_label);
}

static bool read_port_suffix(const char *text, uint16_t *port)
{
    uint64_t number = 0;

    if (*text && (*text != ':' || !config_read_number(text + 1, &number) || number == 0 ||
                  number > UINT16_MAX))
        return false;
    *port = (uint16_t)number;
    return true;
}

bool config_read_host_port(struct config_reader *reader, const char *value, struct host_port *out)
{
    struct ip_address address;
    bool bracketed = value[0] == '[' && strchr(value, ']');
    const char *host = value + bracketed;
    size_t length = strcspn(host, bracketed ? "]" : ":");

    if (ip_parse(value, strlen(value), &address))
        length = strlen(value);
    if (length >= sizeof(out->host) ||
        !(ip_parse(host, length, &address) || (!bracketed && is_host_name(host, length))))
        return config_reject(reader, value,
                             "expected an address or a host name, such as 198.18.0.9:2944 or "
                             "[2001:db8::9]:2944");
    if (!read_port_suffix(host + length + bracketed, &out->port))
        return config_reject(reader, value, "expected a port from 1 to 65535 after the colon");
    memcpy(out->host, host, length);
    out->host[length] = '\0';
    return true;
}

/* The forms of mId in H.248.1 Annex B, or an address as the other keys write it. */
bool config_parse_identity(struct config_reader *reader, const char *value)
{
    const char *close = strchr(value, '>');
    struct host_port parsed;
    char canonical[CONFIG_HOST_SIZE + 16];
    struct ip_address address;

    if (value[0] == '<') {
        if (!close || close - value > 65 || !is_host_name(value + 1, (size_t)(close - value - 1)) ||
            strchr(value, '_') || !read_port_suffix(close + 1, &parsed.port))
            return config_reject(reader, value, "expected <DOMAIN> or <DOMAIN>:PORT");
        return config_parse_string(reader, value);
    }
    if (isalpha((unsigned char)value[0]) && value[strspn(value, HOST_CHARACTERS "/@")] == '\0' &&
        (strpbrk(value, "_/@") || !strpbrk(value, ".-")))
        return config_parse_string(reader, value);
    if (!config_read_host_port(reader, value, &parsed))
        return false;

    bool numeric = ip_parse(parsed.host, strlen(parsed.host), &address);
    int length = snprintf(canonical, sizeof(canonical), numeric ? "[%s]" : "<%s>", parsed.host);
    if (parsed.port)
        snprintf(canonical + length, sizeof(canonical) - (size_t)length, ":%u", parsed.port);
    return numeric ? config_parse_string(reader, canonical)
                   : config_parse_identity(reader, canonical);
}
