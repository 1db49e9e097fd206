#include "dataplane/cpu.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int cpu_numa_node(unsigned cpu)
{
    char pattern[64];
    glob_t found;

    snprintf(pattern, sizeof(pattern), "/sys/devices/system/cpu/cpu%u/node[0-9]*", cpu);
    if (glob(pattern, 0, NULL, &found) != 0)
        return -1;

    int node = (int)strtol(strrchr(found.gl_pathv[0], '/') + strlen("/node"), NULL, 10);
    globfree(&found);
    return node;
}

/* Isolated CPUs are outside the affinity that a process starts with, so ask for them all. */
static void find_usable(const cpu_set_t *given, cpu_set_t *usable)
{
    memset(usable, 0xff, sizeof(*usable));
    sched_setaffinity(0, sizeof(*usable), usable);
    sched_getaffinity(0, sizeof(*usable), usable);
    sched_setaffinity(0, sizeof(*given), given);
}

bool cpus_plan(const struct config *config, cpu_set_t *others, struct failure *failure)
{
    const struct dataplane_config *dataplane = &config->dataplane;
    cpu_set_t given;
    cpu_set_t usable;

    if (sched_getaffinity(0, sizeof(given), &given) != 0)
        return fail(failure, "cannot read the CPU affinity: %m");
    find_usable(&given, &usable);

    *others = given;
    for (unsigned i = 0; i < dataplane->core_count; i++) {
        if (!CPU_ISSET(dataplane->cores[i], &usable))
            return fail(failure,
                        "%s:%u: cores: CPU %u does not exist or is not open to this process; the "
                        "machine has %ld online",
                        config->path, dataplane->cores_line, dataplane->cores[i],
                        sysconf(_SC_NPROCESSORS_ONLN));
        CPU_CLR(dataplane->cores[i], others);
    }
    if (CPU_COUNT(others) == 0)
        *others = given;
    return true;
}
