#include "controlplane/call/edge/attributes.h"

#include <stdarg.h>
#include <stdio.h>

void local_put(struct local_writer *writer, const char *format, ...)
{
    va_list arguments;

    if (writer->length + 2 >= writer->room) {
        writer->length += 2;
        return;
    }
    if (writer->length > 0) {
        writer->start[writer->length++] = '\r';
        writer->start[writer->length++] = '\n';
    }
    va_start(arguments, format);
    writer->length += (size_t)vsnprintf(writer->start + writer->length,
                                        writer->room - writer->length, format, arguments);
    va_end(arguments);
}
