/*
 * Writes random messages as N.compact, N.text and N.ber, for other decoders to judge.
 *
 * usage: write_messages FOLDER COUNT
 */
#include <err.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/h248/convert.h"
#include "tests/unit/h248/random_message.h"

static void write_message(const char *folder, unsigned long seed, const char *ending,
                          enum h248_encoding encoding)
{
    struct h248_text message = converted(random_message(seed, true), encoding);
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/%lu.%s", folder, seed, ending);

    FILE *file = fopen(path, "wbe");
    if (!file || fwrite(message.data, message.length, 1, file) != 1 || fclose(file) != 0)
        err(1, "%s", path);
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(2, "usage: FOLDER COUNT");
    for (unsigned long seed = 0; seed < strtoul(argv[2], NULL, 10); seed++) {
        convert_reset();
        write_message(argv[1], seed, "compact", H248_ENCODING_COMPACT);
        write_message(argv[1], seed, "text", H248_ENCODING_TEXT);
        write_message(argv[1], seed, "ber", H248_ENCODING_BINARY);
    }
    return 0;
}
