/* The kernel's files under /sys and /proc. Every path is taken below one root, "/" by default. */
#pragma once

#include <glob.h>
#include <limits.h>
#include <sched.h>
#include <stdbool.h>

#include "shared/util.h"

/* A path below the root, made as printf makes a text. */
struct path {
    char text[PATH_MAX];
};

/* A file's first line, or a link's last name. Empty if there is none. */
struct value {
    char text[512];
};

void machine_set_root(const char *root);
/* False under another root, where the running kernel must be neither asked nor changed. */
bool machine_is_real(void);

struct path machine_path(const char *format, ...) PRINTF_LIKE(1);
bool machine_has(struct path path);
struct value machine_read(struct path path);
/* Decimal, or hexadecimal after 0x. */
long machine_read_number(struct path path, long missing);
struct value machine_link(struct path path);
/* Sets errno on failure. */
bool machine_write(struct path path, const char *text);

/* The paths that match a pattern. Release them with globfree. */
glob_t machine_find(struct path pattern);
const char *last_name(const char *path);

/* A list such as "0-3,8". */
cpu_set_t machine_read_cpus(struct path path);
/* -1 if the kernel knows no NUMA nodes. */
int machine_node_of_cpu(unsigned cpu);
