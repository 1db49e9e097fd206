#include "dataplane/daemon.h"

#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>

#include <rte_eal.h>
#include <rte_lcore.h>

#include "dataplane/cpu.h"
#include "dataplane/eal.h"
#include "dataplane/fastpath/relay.h"
#include "dataplane/media/speech.h"
#include "dataplane/media/worker.h"
#include "dataplane/slowpath/server.h"
#include "dataplane/slowpath/slow_path.h"
#include "shared/log.h"
#include "shared/service.h"

#define EXIT_USAGE 2

enum {
    FILE_SIGNALS,
    FILE_DOORBELL,
    FILE_SERVER,
    FILE_COUNT = FILE_SERVER + SERVER_FILES
};

struct media_thread {
    pthread_t thread;
    struct media_worker *worker;
    const _Atomic bool *stopping;
};

struct daemon {
    const struct config *config;
    int signals;
    struct tables *tables;
    struct ports_plan plan;
    bool eal_started;
    struct ports ports;
    struct engine *engine;
    struct slow_path slow_path;
    struct server *server;
    pthread_t cores[CONFIG_MAX_CORES];
    unsigned cores_started;
    struct media_thread media_threads[SESSION_MAX_WORKERS];
    unsigned media_threads_started;
    uint64_t watchdog_fed_ms;
};

/* Before any other thread exists, so that all inherit the mask. */
static bool catch_signals(struct daemon *daemon, struct failure *failure)
{
    sigset_t stop;

    sigemptyset(&stop);
    sigaddset(&stop, SIGTERM);
    sigaddset(&stop, SIGINT);
    sigprocmask(SIG_BLOCK, &stop, NULL);
    signal(SIGPIPE, SIG_IGN);
    /* New addresses come through the tables, when trgw-cp reloads. */
    signal(SIGHUP, SIG_IGN);
    daemon->signals = signalfd(-1, &stop, SFD_CLOEXEC);
    return daemon->signals >= 0 || fail(failure, "cannot catch signals: %m");
}

static void *run_core(void *worker)
{
    /* Gives the thread its own cache of buffers. */
    rte_thread_register();
    worker_run(worker);
    rte_thread_unregister();
    return NULL;
}

static bool start_core(struct daemon *daemon, struct worker *worker, struct failure *failure)
{
    pthread_t *thread = &daemon->cores[worker->index];
    pthread_attr_t attributes;
    cpu_set_t cpus;
    char name[16];

    CPU_ZERO(&cpus);
    CPU_SET(worker->cpu, &cpus);
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof(cpus), &cpus);
    int error = pthread_create(thread, &attributes, run_core, worker);
    pthread_attr_destroy(&attributes);
    if (error)
        return fail(failure, "cannot start a poll core on CPU %u: %s", worker->cpu,
                    strerror(error));
    daemon->cores_started++;
    snprintf(name, sizeof(name), "trgw-poll-%u", worker->cpu % CPU_SETSIZE);
    pthread_setname_np(*thread, name);
    if (worker->queue_count == 0)
        log_warning("CPU %u has no queue to poll: the ports have fewer than there are cores",
                    worker->cpu);
    return true;
}

static void *run_media_worker(void *argument)
{
    const struct media_thread *media = argument;

    media_worker_run(media->worker, media->stopping);
    return NULL;
}

/* Without a CPU of its own, it shares those of the main thread. */
static bool start_media_worker(struct daemon *daemon, struct media_worker *worker,
                               struct failure *failure)
{
    struct media_thread *media = &daemon->media_threads[worker->index];
    pthread_attr_t attributes;
    cpu_set_t cpus;
    char name[16];

    *media = (struct media_thread){.worker = worker, .stopping = &daemon->engine->stopping};
    pthread_attr_init(&attributes);
    if (worker->cpu != MEDIA_NO_CPU) {
        CPU_ZERO(&cpus);
        CPU_SET(worker->cpu, &cpus);
        pthread_attr_setaffinity_np(&attributes, sizeof(cpus), &cpus);
    }
    int error = pthread_create(&media->thread, &attributes, run_media_worker, media);
    pthread_attr_destroy(&attributes);
    if (error)
        return fail(failure, "cannot start a media worker: %s", strerror(error));
    daemon->media_threads_started++;
    snprintf(name, sizeof(name), "trgw-media-%u", worker->index % SESSION_MAX_WORKERS);
    pthread_setname_np(media->thread, name);
    return true;
}

static bool start_dpdk(struct daemon *daemon, port_opener *open_port, struct failure *failure)
{
    const struct config *config = daemon->config;
    unsigned cores = config->dataplane.core_count;
    cpu_set_t other_cpus;

    if (!cpus_plan(config, &other_cpus, failure) ||
        !ports_plan(config, open_port, engine_buffers_needed(cores), &daemon->plan, failure))
        return false;
    /* First, so that a second instance is refused before it touches a device. */
    daemon->tables = tables_open(config, TABLES_DATA_PLANE, failure);
    daemon->eal_started =
        daemon->tables && eal_start(config, &daemon->plan, &other_cpus,
                                    daemon->plan.memory + engine_memory_needed(cores), failure);
    return daemon->eal_started && ports_open(config, &daemon->plan, &daemon->ports, failure);
}

static bool start(struct daemon *daemon, port_opener *open_port, struct failure *failure)
{
    const struct dataplane_config *config = &daemon->config->dataplane;

    if (!catch_signals(daemon, failure) || !start_dpdk(daemon, open_port, failure))
        return false;
    speech_set_run_dir(daemon->config->run_dir);
    daemon->engine = engine_create(config, daemon->tables, daemon->ports.list, daemon->ports.count);
    if (!daemon->engine ||
        !slow_path_init(&daemon->slow_path, daemon->engine, config->neighbour_lifetime_ms))
        return fail(failure, "out of memory: the data plane needs %zu MiB",
                    mebibytes(daemon->plan.memory + engine_memory_needed(config->core_count)));
    daemon->server = server_open(daemon->engine, daemon->slow_path.resolver, failure);
    if (!daemon->server)
        return false;
    for (unsigned i = 0; i < daemon->engine->media_worker_count; i++) {
        if (!start_media_worker(daemon, daemon->engine->media_workers[i], failure))
            return false;
    }
    for (unsigned i = 0; i < config->core_count; i++) {
        if (!start_core(daemon, daemon->engine->workers[i], failure))
            return false;
    }
    return true;
}

static void report_ready(const struct daemon *daemon)
{
    struct dataplane_status *status = &daemon->tables->header->dataplane;
    unsigned cores = daemon->engine->worker_count;

    for (unsigned i = 0; i < daemon->ports.count; i++) {
        const struct port *port = &daemon->ports.list[i];

        log_info("port %s: %s by %s, %s, MTU %u, %u receive queue%s", port->config->name,
                 port->config->device, port->driver, mac_format(mac_load(port->mac)).text,
                 port->mtu, port->receive_queues, port->receive_queues == 1 ? "" : "s");
    }
    atomic_store(&status->pid, (uint32_t)getpid());
    atomic_store(&status->heartbeat_ms, clock_now_ms());
    atomic_store(&status->ready, true);
    log_info("ready: %u poll core%s, %s relay, %s pages", cores, cores == 1 ? "" : "s",
             relay_choose()->name, rte_eal_has_hugepages() ? "huge" : "ordinary");
    service_ready();
}

/* The heartbeat stops when a core does, and then systemd is to restart us. */
static void feed_watchdog(struct daemon *daemon)
{
    uint64_t interval = service_watchdog_interval_ms();
    uint64_t heartbeat = atomic_load(&daemon->tables->header->dataplane.heartbeat_ms);

    if (interval && heartbeat >= daemon->watchdog_fed_ms + interval) {
        daemon->watchdog_fed_ms = heartbeat;
        service_alive();
    }
}

static int wait_ms(const struct daemon *daemon)
{
    const struct engine *engine = daemon->engine;
    uint64_t now = clock_now_ticks();

    if (!rte_ring_empty(engine->news))
        return rte_ring_full(engine->outbox) ? 1 : 0;
    if (now >= daemon->slow_path.next_tick_at)
        return 0;
    return (int)clock_ticks_to_ms(daemon->slow_path.next_tick_at - now) + 1;
}

static void serve_until_signal(struct daemon *daemon)
{
    struct doorbell *doorbell = &daemon->engine->slow_path_doorbell;
    struct pollfd files[FILE_COUNT];

    do {
        files[FILE_SIGNALS] = (struct pollfd){.fd = daemon->signals, .events = POLLIN};
        files[FILE_DOORBELL] = (struct pollfd){.fd = doorbell->file, .events = POLLIN};
        server_prepare(daemon->server, files + FILE_SERVER);
        doorbell_arm(doorbell);
        poll(files, FILE_COUNT, wait_ms(daemon));
        doorbell_disarm(doorbell, files[FILE_DOORBELL].revents);

        uint64_t now = clock_now_ticks();
        slow_path_turn(&daemon->slow_path, now);
        server_turn(daemon->server, files + FILE_SERVER, now);
        feed_watchdog(daemon);
    } while (!files[FILE_SIGNALS].revents);
}

static void stop_cores(struct daemon *daemon)
{
    atomic_store(&daemon->engine->stopping, true);
    for (unsigned i = 0; i < daemon->cores_started; i++) {
        doorbell_ring(&daemon->engine->workers[i]->doorbell);
        pthread_join(daemon->cores[i], NULL);
    }
    for (unsigned i = 0; i < daemon->media_threads_started; i++) {
        doorbell_ring(&daemon->media_threads[i].worker->doorbell);
        pthread_join(daemon->media_threads[i].thread, NULL);
    }
}

/* Copes with any part of a start. */
static void stop(struct daemon *daemon)
{
    if (daemon->tables)
        atomic_store(&daemon->tables->header->dataplane.ready, false);
    if (daemon->engine)
        stop_cores(daemon);
    server_close(daemon->server);
    slow_path_release(&daemon->slow_path);
    engine_free(daemon->engine);
    ports_close(&daemon->ports);
    if (daemon->eal_started)
        rte_eal_cleanup();
    if (daemon->tables)
        tables_close(daemon->tables);
    if (daemon->signals >= 0)
        close(daemon->signals);
}

static int run(const struct config *config, port_opener *open_port)
{
    static struct daemon daemon;
    struct failure failure;

    daemon.config = config;
    log_set_level(config->log_level);

    bool started = start(&daemon, open_port, &failure);
    if (started) {
        report_ready(&daemon);
        serve_until_signal(&daemon);
        service_stopping();
        log_info("stopping; the calls stay in the tables");
    } else {
        log_error("%s", failure.text);
    }
    stop(&daemon);
    return started ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int print_usage(FILE *out, int status)
{
    fputs("Usage: trgw-dp [-c FILE]\n"
          "Forwards the gateway's media, as trgw-cp directs. Runs until SIGTERM or SIGINT.\n\n"
          "  -c, --config FILE  the configuration (default: " CONFIG_DEFAULT_PATH ")\n"
          "  -h, --help         show this help\n"
          "  -V, --version      show the version\n",
          out);
    return status;
}

int dataplane_main(int argc, char **argv, port_opener *open_port)
{
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, 'V'},
                                            {0}};
    const char *path = CONFIG_DEFAULT_PATH;

    for (int option; (option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1;) {
        if (option == 'c')
            path = optarg;
        else if (option == 'V')
            return puts("trgw-dp " TRGW_VERSION) < 0;
        else
            return option == 'h' ? print_usage(stdout, EXIT_SUCCESS)
                                 : print_usage(stderr, EXIT_USAGE);
    }
    if (optind < argc)
        return print_usage(stderr, EXIT_USAGE);

    log_open("trgw-dp");

    struct config *config = config_load(path, stderr);
    int status = config ? run(config, open_port) : EXIT_FAILURE;
    config_free(config);
    return status;
}
