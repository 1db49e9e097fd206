#include "tools/trgwctl/host/machine.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "shared/config/schema.h"

static const char *machine_root = "";

void machine_set_root(const char *root)
{
    machine_root = root && strcmp(root, "/") != 0 ? root : "";
}

bool machine_is_real(void)
{
    return machine_root[0] == '\0';
}

struct path machine_path(const char *format, ...)
{
    struct path path;
    size_t used = (size_t)snprintf(path.text, sizeof(path.text), "%.2048s", machine_root);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(path.text + used, sizeof(path.text) - used, format, arguments);
    va_end(arguments);
    return path;
}

bool machine_has(struct path path)
{
    return access(path.text, F_OK) == 0;
}

struct value machine_read(struct path path)
{
    struct value value = {""};
    FILE *file = fopen(path.text, "re");

    if (!file)
        return value;
    if (!fgets(value.text, sizeof(value.text), file))
        value.text[0] = '\0';
    value.text[strcspn(value.text, "\n")] = '\0';
    fclose(file);
    return value;
}

long machine_read_number(struct path path, long missing)
{
    struct value value = machine_read(path);

    return value.text[0] ? strtol(value.text, NULL, 0) : missing;
}

const char *last_name(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

struct value machine_link(struct path path)
{
    char target[PATH_MAX] = "";
    struct value value = {""};

    if (readlink(path.text, target, sizeof(target) - 1) > 0)
        snprintf(value.text, sizeof(value.text), "%.*s", NAME_MAX, last_name(target));
    return value;
}

bool machine_write(struct path path, const char *text)
{
    int file = open(path.text, O_WRONLY | O_TRUNC | O_CLOEXEC);

    if (file < 0)
        return false;

    bool written = dprintf(file, "%s\n", text) > 0;
    int error = errno;
    close(file);
    errno = error;
    return written;
}

glob_t machine_find(struct path pattern)
{
    glob_t found = {0};

    if (glob(pattern.text, 0, NULL, &found) != 0)
        found.gl_pathc = 0;
    return found;
}

cpu_set_t machine_read_cpus(struct path path)
{
    struct value list = machine_read(path);
    cpu_set_t cpus;
    uint64_t first;
    uint64_t last;

    CPU_ZERO(&cpus);
    for (char *rest = list.text; rest;) {
        if (!config_read_range(strsep(&rest, ","), &first, &last))
            continue;
        for (uint64_t cpu = first; cpu <= last && cpu < CPU_SETSIZE; cpu++)
            CPU_SET(cpu, &cpus);
    }
    return cpus;
}

int machine_node_of_cpu(unsigned cpu)
{
    glob_t nodes = machine_find(machine_path("/sys/devices/system/cpu/cpu%u/node[0-9]*", cpu));
    int node = -1;

    if (nodes.gl_pathc > 0)
        node = (int)strtol(last_name(nodes.gl_pathv[0]) + strlen("node"), NULL, 10);
    globfree(&nodes);
    return node;
}
