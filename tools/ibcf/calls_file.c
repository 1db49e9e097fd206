#include "tools/ibcf/calls_file.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    COLUMNS_PER_LEG = 5,
    LINE_SIZE = 512,
    MAX_OCTETS = 8,
};

static const char header[] =
    "context,a_termination,a_local_address,a_local_port,a_remote_address,a_remote_port,"
    "b_termination,b_local_address,b_local_port,b_remote_address,b_remote_port\n";

static void write_endpoint(FILE *file, const struct endpoint *endpoint)
{
    if (endpoint->port)
        fprintf(file, ",%s,%u", ip_format(&endpoint->address).text, endpoint->port);
    else
        fputs(",,", file);
}

static void write_call(FILE *file, const struct call *call, bool binary)
{
    fprintf(file, "%u", call->context);
    for (unsigned side = 0; side < SIDES; side++) {
        const struct leg *leg = &call->legs[side];
        fputc(',', file);
        for (unsigned i = 0; binary && i < leg->id_length; i++)
            fprintf(file, "%02x", (uint8_t)leg->id[i]);
        if (!binary)
            fwrite(leg->id, 1, leg->id_length, file);
        write_endpoint(file, &leg->local);
        write_endpoint(file, &leg->remote);
    }
    fputc('\n', file);
}

bool calls_file_write(const char *path, const struct call *calls, uint32_t count, bool binary,
                      struct failure *failure)
{
    /* Renaming over a device, a pipe or a link would replace it. */
    struct stat status;
    bool in_place = lstat(path, &status) == 0 && !S_ISREG(status.st_mode);
    char draft[PATH_MAX];
    snprintf(draft, sizeof(draft), "%s.%d", path, getpid());
    FILE *file = in_place ? fopen(path, "we") : fopen(draft, "wxe");
    if (!file)
        return fail(failure, "cannot write %s: %s", path, strerror(errno));
    fputs(header, file);
    for (uint32_t i = 0; i < count; i++)
        if (calls[i].established)
            write_call(file, &calls[i], binary);
    bool written = !ferror(file);
    if (fclose(file) == 0 && written && (in_place || rename(draft, path) == 0))
        return true;
    fail(failure, "cannot write %s: %s", path, strerror(errno));
    unlink(draft);
    return false;
}

static bool read_id(const char *text, bool binary, struct leg *leg)
{
    size_t length = text ? strlen(text) : 0;
    bool hex = length > 0 && strspn(text, "0123456789abcdef") == length;
    if (length == 0 || length > sizeof(leg->id) || hex != binary || strpbrk(text, "*$"))
        return false;
    if (!binary) {
        memcpy(leg->id, text, length);
        leg->id_length = (uint8_t)length;
        return true;
    }
    for (size_t i = 0; i < length / 2; i++)
        leg->id[i] = (char)strtoul((char[]){text[2 * i], text[2 * i + 1], 0}, NULL, 16);
    leg->id_length = (uint8_t)(length / 2);
    return length % 2 == 0 && length / 2 <= MAX_OCTETS;
}

static bool read_call(char *line, bool binary, struct call *call)
{
    char *rest;
    unsigned long context = strtoul(line, &rest, 10);
    *call = (struct call){.context = (uint32_t)context, .established = true};
    if (*rest++ != ',' || context == H248_CONTEXT_NULL || context >= H248_CONTEXT_CHOOSE)
        return false;
    for (unsigned column = 0; column < SIDES * COLUMNS_PER_LEG; column++) {
        const char *text = strsep(&rest, ",");
        if (!text || (column % COLUMNS_PER_LEG == 0 &&
                      !read_id(text, binary, &call->legs[column / COLUMNS_PER_LEG])))
            return false;
    }
    return true;
}

static bool read_calls(FILE *file, const char *path, struct call **calls, uint32_t *count,
                       bool binary, struct failure *failure)
{
    char line[LINE_SIZE];
    size_t capacity = 0;
    if (!fgets(line, sizeof(line), file) || strcmp(line, header) != 0)
        return fail(failure, "%s:1: not a calls file of trgw-ibcf", path);
    while (fgets(line, sizeof(line), file)) {
        if (*count == capacity) {
            capacity = capacity ? 2 * capacity : 1024;
            struct call *grown = reallocarray(*calls, capacity, sizeof(*grown));
            if (!grown)
                return fail(failure, "out of memory");
            *calls = grown;
        }
        if (!read_call(line, binary, &(*calls)[*count]))
            return fail(failure, "%s:%u: not a call that was placed in %s", path, *count + 2,
                        binary ? "binary" : "text");
        ++*count;
    }
    return !ferror(file) || fail(failure, "cannot read %s: %s", path, strerror(errno));
}

bool calls_file_read(const char *path, struct call **calls, uint32_t *count, bool binary,
                     struct failure *failure)
{
    *calls = NULL;
    *count = 0;
    FILE *file = fopen(path, "re");
    if (!file)
        return fail(failure, "cannot read %s: %s", path, strerror(errno));
    bool whole = read_calls(file, path, calls, count, binary, failure);
    fclose(file);
    return whole;
}
