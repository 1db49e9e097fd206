#include "tools/trgwctl/secrets.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "shared/util.h"

/* Wherever they stand: capability negotiation nests them, as in "a=acap:1 crypto:...". */
static const char *const secret_starts[] = {
    "inline:", "ice-pwd", "key-mgmt", "k=clear", "k=base64", "k=uri",
};

static bool starts_with(const char *text, const char *end, const char *start)
{
    return (size_t)(end - text) >= strlen(start) && strncasecmp(text, start, strlen(start)) == 0;
}

/* The tag and the suite of "crypto:1 AES_CM_128_HMAC_SHA1_80 KEY" help to debug, and may stay. */
static const char *skip_crypto_suite(const char *text, const char *end)
{
    const char *c = text;

    while (c < end && (isdigit((unsigned char)*c) || *c == ':' || *c == ' '))
        c++;

    const char *suite = c;
    while (c < end && (isupper((unsigned char)*c) || isdigit((unsigned char)*c) || *c == '_'))
        c++;
    return c < end && *c == ' ' && memchr(suite, '_', (size_t)(c - suite)) ? c + 1 : text;
}

/* Where the part of the line that must not be shown begins, or `end`. */
static const char *find_secret(const char *line, const char *end)
{
    for (const char *c = line; c < end; c++) {
        if (starts_with(c, end, "crypto:") || starts_with(c, end, "crypto "))
            return skip_crypto_suite(c + strlen("crypto:"), end);
        for (size_t i = 0; i < ARRAY_SIZE(secret_starts); i++) {
            if (!starts_with(c, end, secret_starts[i]))
                continue;
            c += strlen(secret_starts[i]);
            return c < end && *c == ':' ? c + 1 : c;
        }
    }
    return end;
}

/* Also when the line ends before the secret begins. */
static bool announces_secret(const char *line, const char *end)
{
    for (const char *c = line; c < end; c++)
        if (starts_with(c, end, "crypto:") || starts_with(c, end, "ice-pwd:"))
            return true;
    return false;
}

/* What follows a secret and is neither SDP nor H.248 is taken for the rest of a folded line. */
static const char *find_folded_secret(const char *line, const char *end)
{
    const char *c = line;

    while (c < end && isspace((unsigned char)*c))
        c++;
    if (c == end || *c == '}' || (end - c > 1 && islower((unsigned char)*c) && c[1] == '='))
        return find_secret(line, end);
    return c;
}

void write_without_secrets(const char *text, size_t length, FILE *out)
{
    const char *end = text + length;
    bool after_secret = false;

    while (text < end) {
        const char *newline = memchr(text, '\n', (size_t)(end - text));
        const char *line_end = newline ? newline : end;
        const char *secret =
            after_secret ? find_folded_secret(text, line_end) : find_secret(text, line_end);

        after_secret = (secret < line_end || announces_secret(text, line_end)) &&
                       !memchr(text, '}', (size_t)(line_end - text));
        for (; text < secret; text++) {
            if ((*text >= ' ' && *text <= '~') || *text == '\t')
                fputc(*text, out);
            else if (*text != '\r' || text + 1 != line_end)
                fprintf(out, "\\x%02x", (unsigned char)*text);
        }
        fputs(secret < line_end ? "<hidden>\n" : "\n", out);
        text = newline ? newline + 1 : end;
    }
}
