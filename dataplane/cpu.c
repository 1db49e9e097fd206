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

/* Takes the CPUs out of `others`. Returns one that is not usable, or -1. */
static int set_aside(const uint16_t *cpus, unsigned count, const cpu_set_t *usable,
                     cpu_set_t *others)
{
    for (unsigned i = 0; i < count; i++) {
        if (!CPU_ISSET(cpus[i], usable))
            return cpus[i];
        CPU_CLR(cpus[i], others);
    }
    return -1;
}

static bool refuse_cpu(const struct config *config, const char *key, unsigned line, int cpu,
                       struct failure *failure)
{
    return fail(failure,
                "%s:%u: %s: CPU %d does not exist or is not open to this process; the machine has "
                "%ld online",
                config->path, line, key, cpu, sysconf(_SC_NPROCESSORS_ONLN));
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
    int cpu = set_aside(dataplane->cores, dataplane->core_count, &usable, others);
    if (cpu >= 0)
        return refuse_cpu(config, "cores", dataplane->cores_line, cpu, failure);
    cpu = set_aside(dataplane->media_cores, dataplane->media_core_count, &usable, others);
    if (cpu >= 0)
        return refuse_cpu(config, "media_cores", dataplane->media_cores_line, cpu, failure);
    if (CPU_COUNT(others) == 0)
        *others = given;
    return true;
}
