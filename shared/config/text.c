#include "shared/config/text.h"

#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* What word processors, web pages and other systems put in place of plain characters. */
static const struct {
    const char *saved;
    const char *plain;
} substitutes[] = {
    {"\r\r\n", "\n"}, {"\r\n", "\n"},   {"\r", "\n"},    {"\f", " "},     {"\x1a", ""},
    {"\ufeff", ""},   {"\u200b", ""},   {"\u00a0", " "}, {"\u202f", " "}, {"\u3000", " "},
    {"\u201c", "\""}, {"\u201d", "\""}, {"\u2018", "'"}, {"\u2019", "'"},
};

/* Without a byte-order mark, the zeros around the first ASCII character tell. NULL: 8 bits. */
static const char *wide_encoding(const uint8_t *bytes, size_t length)
{
    if (length < 4)
        return NULL;
    if (bytes[0] && !bytes[2] && !bytes[3] && (!bytes[1] || bytes[1] == 0xfe))
        return "UTF-32LE";
    if (!bytes[0] && !bytes[1] && bytes[3])
        return "UTF-32BE";
    if ((bytes[0] == 0xff && bytes[1] == 0xfe) || (bytes[0] && !bytes[1]))
        return "UTF-16LE";
    if ((bytes[0] == 0xfe && bytes[1] == 0xff) || (!bytes[0] && bytes[1]))
        return "UTF-16BE";
    return NULL;
}

static unsigned line_at(const char *text, const char *position)
{
    unsigned line = 1;

    for (; text < position; text++)
        line += *text == '\n';
    return line;
}

/* `text` has room for twice `*length` bytes; `*length` becomes the length in UTF-8. */
static bool convert(const char *encoding, const void *bytes, size_t *length, char *text,
                    struct mistakes *mistakes)
{
    iconv_t converter = iconv_open("UTF-8", encoding);

    if ((intptr_t)converter == -1)
        return mistake(mistakes, MISTAKE_WHOLE_FILE,
                       "this system cannot read %s; save the file as UTF-8", encoding);

    char *input = (char *)bytes;
    char *output = text;
    size_t input_left = *length;
    size_t room = 2 * *length;
    iconv(converter, &input, &input_left, &output, &room);
    iconv_close(converter);
    *length = (size_t)(output - text);
    return input_left == 0 ||
           mistake(mistakes, line_at(text, output),
                   "the file starts as %s but is damaged here; save it as UTF-8", encoding);
}

static void make_plain(char *text)
{
    char *out = text;

    while (*text) {
        bool ordinary = *text >= ' ' && *text <= '~';
        size_t i = ordinary ? ARRAY_SIZE(substitutes) : 0;
        while (i < ARRAY_SIZE(substitutes) &&
               strncmp(text, substitutes[i].saved, strlen(substitutes[i].saved)) != 0)
            i++;
        if (i == ARRAY_SIZE(substitutes)) {
            *out++ = *text++;
            continue;
        }
        text += strlen(substitutes[i].saved);
        if (substitutes[i].plain[0])
            *out++ = substitutes[i].plain[0];
    }
    *out = '\0';
}

char *text_decode(const void *bytes, size_t length, struct mistakes *mistakes)
{
    const char *encoding = wide_encoding(bytes, length);
    char *text = calloc(2 * length + 1, 1);
    bool readable = true;

    if (!text) {
        mistake(mistakes, MISTAKE_WHOLE_FILE, "out of memory");
        return NULL;
    }
    if (encoding)
        readable = convert(encoding, bytes, &length, text, mistakes);
    else if (length > 0)
        memcpy(text, bytes, length);
    if (readable && strlen(text) < length)
        readable = mistake(mistakes, line_at(text, strchr(text, '\0')),
                           "a NUL byte: this is not a text file, or it is damaged");
    if (!readable) {
        free(text);
        return NULL;
    }
    make_plain(text);
    return text;
}

/* The length of the UTF-8 sequence of several bytes that starts here, or 0 if there is none. */
static size_t sequence_length(const uint8_t *bytes)
{
    static const uint32_t least[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    size_t length = 2 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    uint32_t code = bytes[0] & (0x7fU >> length);

    if (bytes[0] < 0xc2 || bytes[0] > 0xf4)
        return 0;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < least[length] || code > 0x10ffff || surrogate ? 0 : length;
}

bool text_is_printable(const char *text)
{
    for (const uint8_t *byte = (const uint8_t *)text; *byte;) {
        bool plain = (*byte >= ' ' && *byte <= '~') || *byte == '\t';
        size_t length = plain ? 1 : sequence_length(byte);
        if (length == 0)
            return false;
        byte += length;
    }
    return true;
}

char *text_trim(char *text)
{
    text += strspn(text, " \t");

    size_t length = strlen(text);
    while (length > 0 && (text[length - 1] == ' ' || text[length - 1] == '\t'))
        length--;
    text[length] = '\0';
    return text;
}

char *text_unquote(char *text)
{
    size_t length = strlen(text);

    if (length < 2 || (text[0] != '"' && text[0] != '\'') ||
        strchr(text + 1, text[0]) != text + length - 1)
        return text;
    text[length - 1] = '\0';
    return text_trim(text + 1);
}
