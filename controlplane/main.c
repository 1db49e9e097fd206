/* trgw-cp: the control process. */
#include <event2/event.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "controlplane/gateway_internal.h"
#include "shared/service.h"

#define EXIT_USAGE 2

static const int signal_numbers[] = {SIGTERM, SIGINT, SIGHUP, SIGUSR2};

static void print_usage(FILE *out)
{
    fputs("Usage: trgw-cp [-c FILE]\n"
          "The H.248 control process of the gateway. It stays in the foreground.\n\n"
          "  -c, --config FILE  the configuration (default " CONFIG_DEFAULT_PATH ")\n"
          "  -h, --help\n"
          "  -V, --version\n\n"
          "SIGTERM or SIGINT stops it after the last call; a second one releases the calls.\n"
          "SIGUSR2 ends it at once and keeps the calls for the next start. SIGHUP reloads FILE.\n",
          out);
}

static void reload(struct gateway *gateway)
{
    char *text = NULL;
    size_t length;
    FILE *errors = open_memstream(&text, &length);
    bool reloaded = errors && gateway_reload(gateway, errors);

    if (errors)
        fclose(errors);
    for (char *rest = text; rest && *rest;)
        log_error("%s", strsep(&rest, "\n"));
    if (!reloaded)
        log_error("the reload failed, and nothing has changed");
    free(text);
}

static void on_signal(evutil_socket_t number, short what, void *user)
{
    struct gateway *gateway = user;

    (void)what;
    if (number == SIGHUP) {
        reload(gateway);
    } else if (number == SIGUSR2) {
        log_info("leaving %u calls to the next start", calls_context_count(gateway->host.calls));
        loop_stop(gateway->host.loop);
    } else {
        gateway_stop(gateway, gateway->state == GATEWAY_STOPPING);
    }
}

/* Held back until there is a loop to take them. Library threads inherit the block. */
static void mask_signals(int how)
{
    sigset_t set;

    sigemptyset(&set);
    for (unsigned i = 0; i < ARRAY_SIZE(signal_numbers); i++)
        sigaddset(&set, signal_numbers[i]);
    pthread_sigmask(how, &set, NULL);
}

static bool serve(struct gateway *gateway)
{
    struct event *events[ARRAY_SIZE(signal_numbers)];
    bool ok = true;

    for (unsigned i = 0; i < ARRAY_SIZE(events); i++) {
        events[i] =
            evsignal_new(gateway_event_base(gateway), signal_numbers[i], on_signal, gateway);
        ok = ok && events[i] && event_add(events[i], NULL) == 0;
    }
    if (ok) {
        mask_signals(SIG_UNBLOCK);
        service_ready();
        ok = loop_run(gateway->host.loop);
        service_stopping();
        mask_signals(SIG_BLOCK);
    }
    for (unsigned i = 0; i < ARRAY_SIZE(events); i++)
        if (events[i])
            event_free(events[i]);
    if (!ok)
        log_error("the event loop has failed");
    return ok;
}

static int run(const char *path)
{
    struct config *config = config_load(path, stderr);
    struct failure failure;

    if (!config)
        return EXIT_FAILURE;
    log_set_level(config->log_level);

    struct gateway *gateway = gateway_open(config, &failure);
    if (!gateway) {
        log_error("%s", failure.text);
        return EXIT_FAILURE;
    }

    bool ok = serve(gateway);
    gateway_close(gateway);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, 'V'},
                                            {NULL}};
    const char *path = CONFIG_DEFAULT_PATH;
    int option;

    while ((option = getopt_long(argc, argv, "c:hV", options, NULL)) == 'c')
        path = optarg;
    if (option == 'h') {
        print_usage(stdout);
        return EXIT_SUCCESS;
    }
    if (option == 'V') {
        puts("trgw-cp " TRGW_VERSION);
        return EXIT_SUCCESS;
    }
    if (option != -1 || optind < argc) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    log_open("trgw-cp");
    signal(SIGPIPE, SIG_IGN);
    mask_signals(SIG_BLOCK);
    return run(path);
}
