/* The processors that the data plane's threads run on. */
#pragma once

#include <sched.h>

#include "shared/config/config.h"
#include "shared/failure.h"

/* -1 if the machine does not say. */
int cpu_numa_node(unsigned cpu);

/*
 * Checks that a thread can be pinned to each poll core and media core, and finds the CPUs for all
 * other threads: those that the process was given, less these unless that leaves none.
 */
bool cpus_plan(const struct config *config, cpu_set_t *others, struct failure *failure);
