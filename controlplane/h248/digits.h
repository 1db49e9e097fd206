/* Numbers to and from characters, without the cost of stdio. */
#pragma once

#include <stdint.h>

#include "controlplane/h248/text.h"

#define MAX_DECIMAL_DIGITS 20

/* The whole text must be the number. */
static inline bool parse_decimal(struct h248_text text, uint64_t maximum, uint64_t *number)
{
    uint64_t value = 0;

    for (size_t i = 0; i < text.length; i++) {
        unsigned digit = (unsigned)(text.data[i] - '0');

        if (digit > 9 || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, digit, &value))
            return false;
    }
    *number = value;
    return text.length > 0 && value <= maximum;
}

static inline int hex_digit(char c)
{
    if (c >= '0' && c <= '9')
        return c - '0';
    c |= 'a' ^ 'A';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static inline bool parse_hex(struct h248_text text, uint64_t *number)
{
    *number = 0;
    for (size_t i = 0; i < text.length; i++) {
        int digit = hex_digit(text.data[i]);

        if (digit < 0)
            return false;
        *number = *number << 4 | (unsigned)digit;
    }
    return text.length > 0 && text.length <= 16;
}

/* Writes (text.length + 1) / 2 octets, unless `octets` is NULL. An odd count has a leading 0. */
static inline bool parse_hex_octets(struct h248_text text, uint8_t *octets)
{
    unsigned octet = 0;

    for (size_t i = 0; i < text.length; i++) {
        int digit = hex_digit(text.data[i]);

        if (digit < 0)
            return false;
        octet = octet << 4 | (unsigned)digit;
        if (octets && (text.length - i) % 2)
            *octets++ = (uint8_t)octet;
    }
    return true;
}

/* These return the end of what they wrote. */
static inline char *write_decimal(char *out, uint64_t number)
{
    char *end = out + 1;

    for (uint64_t rest = number; rest >= 10; rest /= 10)
        end++;
    for (char *at = end; at > out; number /= 10)
        *--at = (char)('0' + number % 10);
    return end;
}

static inline char *write_hex(char *out, uint64_t number, unsigned digits)
{
    while (digits--)
        *out++ = "0123456789ABCDEF"[number >> (4 * digits) & 15];
    return out;
}

static inline struct h248_text text_from(struct h248_text text, size_t start)
{
    return (struct h248_text){text.data + start, text.length - start};
}

/* Removes a prefix, in any case, if it is there. */
static inline bool take_prefix(struct h248_text *text, const char *prefix)
{
    size_t length = strlen(prefix);

    if (text->length < length || strncasecmp(text->data, prefix, length) != 0)
        return false;
    *text = text_from(*text, length);
    return true;
}

/* Removes and returns what precedes the separator. After the last field, rest->data is NULL. */
static inline struct h248_text take_field(struct h248_text *rest, char separator)
{
    struct h248_text field = *rest;
    const char *found = rest->length ? memchr(rest->data, separator, rest->length) : NULL;

    if (!found) {
        *rest = (struct h248_text){0};
        return field;
    }
    field.length = (size_t)(found - field.data);
    *rest = text_from(*rest, field.length + 1);
    return field;
}
