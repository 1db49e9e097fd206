/*
 * trgw-dp on in-process ports. They are steered from standard input, and answer in JSON lines:
 *
 *     load DSCP CALLS_FILE     reads the calls, and has the gateway resolve its routers
 *     run SECONDS RATE         one trial at RATE packets a second, or flat out at 0
 */
#include <err.h>
#include <inttypes.h>
#include <pthread.h>
#include <rte_cycles.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "benchmarks/inprocess/ports.h"
#include "dataplane/daemon.h"

enum {
    PATIENCE_MS = 5000,
    SETTLE_MS = 20,
};

struct totals {
    uint64_t sent;
    uint64_t received;
    uint64_t checked;
    uint64_t wrong;
};

static struct totals read_totals(void)
{
    return (struct totals){
        .sent = load.sent,
        .received = load.plain_received + load.probes_received,
        .checked = load.probes_received,
        .wrong = load.wrong_received,
    };
}

static double read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* Of the whole process. Reading the poll core's clock first brings its share up to date. */
static double read_cpu_seconds(void)
{
    read_clock(load.poll_core_clock);
    return read_clock(CLOCK_PROCESS_CPUTIME_ID);
}

/* Waits until nothing is inside the gateway, or until it is plain that something was lost. */
static void drain(const struct totals *before)
{
    for (unsigned waited = 0; waited < PATIENCE_MS; waited += SETTLE_MS) {
        usleep(SETTLE_MS * 1000);
        struct totals now = read_totals();
        if (!load.probes_wanted &&
            now.sent - before->sent == now.received - before->received + now.wrong - before->wrong)
            return;
    }
}

static void report(const struct totals *before, double seconds, double cpu_seconds)
{
    struct totals now = read_totals();
    printf("{\"sent\": %" PRIu64 ", \"received\": %" PRIu64 ", \"checked\": %" PRIu64
           ", \"wrong\": %" PRIu64 ""
           ", \"seconds\": %.6f, \"cpu_seconds\": %.6f}\n",
           now.sent - before->sent, now.received - before->received, now.checked - before->checked,
           now.wrong - before->wrong, seconds, cpu_seconds);
    fflush(stdout);
}

static void load_calls(uint8_t dscp, const char *path)
{
    if (load.plan)
        errx(1, "in-process ports: the calls are loaded already");
    struct failure failure;
    struct plan_settings settings = {PLAN_G711_PAYLOAD, PLAN_GATEWAY, dscp};
    struct plan *plan = plan_load(path, &settings, &failure);
    if (!plan)
        errx(1, "%s", failure.text);
    for (unsigned side = 0; side < SIDES; side++)
        plan_set_gateway_mac(plan, side, ports_gateway_mac(side));
    struct totals before = read_totals();
    atomic_thread_fence(memory_order_release);
    load.plan = plan;
    load.probes_wanted = (1U << SIDES) - 1;
    load.mode = LOAD_PROBE;
    drain(&before);
    load.mode = LOAD_OFF;
    report(&before, 0, 0);
}

static void run_trial(double seconds, double rate)
{
    struct totals before = read_totals();
    load.packets_per_cycle = rate / (double)rte_get_tsc_hz();
    load.sent_before = before.sent;
    double wall = read_clock(CLOCK_MONOTONIC);
    double cpu = read_cpu_seconds();
    load.start_cycle = rte_rdtsc();
    load.mode = rate > 0 ? LOAD_PACED : LOAD_FULL;
    usleep((useconds_t)(seconds * 1e6));
    load.mode = LOAD_OFF;
    wall = read_clock(CLOCK_MONOTONIC) - wall;
    cpu = read_cpu_seconds() - cpu;
    drain(&before);
    report(&before, wall, cpu);
}

static void *serve_commands(void *unused __rte_unused)
{
    char line[PATH_MAX + 32];
    while (fgets(line, sizeof(line), stdin)) {
        char *rest = line;
        line[strcspn(line, "\n")] = '\0';
        const char *verb = strsep(&rest, " ");
        double number = rest ? strtod(rest, &rest) : 0;
        if (rest && *rest == ' ' && strcmp(verb, "load") == 0)
            load_calls((uint8_t)number, rest + 1);
        else if (rest && load.plan && strcmp(verb, "run") == 0)
            run_trial(number, strtod(rest, NULL));
        else
            errx(1, "in-process ports: cannot do '%s'", verb);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    /* Signals stay the daemon's business. */
    sigset_t all;
    sigset_t previous;
    pthread_t thread;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    if (pthread_create(&thread, NULL, serve_commands, NULL))
        errx(1, "in-process ports: no thread");
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return dataplane_main(argc, argv, ports_open_in_process);
}
