#include "tools/ibcf/show.h"

#include <ctype.h>

void show_message(const struct options *options, const char *heading,
                  const struct h248_message *message, const struct link_datagram *datagram)
{
    static char translation[4 * H248_MAX_MESSAGE_SIZE];
    if (!options->show)
        return;
    FILE *stream = options->json ? stderr : stdout;
    struct h248_text text = {datagram->bytes, datagram->length};
    if (h248_detect_encoding(text.data, text.length) == H248_ENCODING_BINARY) {
        struct h248_output output = {.data = translation, .capacity = sizeof(translation)};
        bool translated = h248_encode(message, H248_ENCODING_TEXT, &output) == H248_ENCODED;
        text = (struct h248_text){translation, translated ? output.length : 0};
        fprintf(stream, "--- %s (%zu bytes of BER)\n", heading, datagram->length);
    } else {
        fprintf(stream, "--- %s\n", heading);
    }
    while (text.length > 0 && isspace((unsigned char)text.data[text.length - 1]))
        text.length--;
    /* A peer's bytes must not drive the terminal. */
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if (byte != '\r')
            fputc(isprint(byte) || byte == '\n' || byte == '\t' ? byte : '?', stream);
    }
    fputc('\n', stream);
    fflush(stream);
}
