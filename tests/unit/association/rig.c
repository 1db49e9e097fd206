#include "tests/unit/association/rig.h"

#include <stdlib.h>
#include <unistd.h>

#define START_MS 1000000
#define LONGEST_WAIT_MS 120000

struct rig rig;

static struct {
    char run_dir[32];
    struct config *config;
    struct tables *tables;
    struct transport transport;
    struct endpoint connected_to;
    struct timer poll;
    struct sent_message *first, *newest;
    uint32_t next_id;
} inner;

static enum connect_result connect_to(struct transport *transport, const struct endpoint *to,
                                      struct failure *failure)
{
    (void)failure;
    if (!transport->reliable || endpoint_equal(to, &inner.connected_to))
        return CONNECT_DONE;
    inner.connected_to = *to;
    rig.connects++;
    return CONNECT_UNDER_WAY;
}

static void abort_connection(struct transport *transport)
{
    (void)transport;
    inner.connected_to = (struct endpoint){0};
    rig.aborts++;
}

static unsigned keep_parcels(struct transport *transport, const struct parcel *parcels,
                             unsigned count)
{
    (void)transport;
    for (const struct parcel *parcel = parcels; parcel < parcels + count; parcel++) {
        struct sent_message *message = calloc(1, sizeof(*message) + parcel->length + 1);

        if (!message)
            abort();
        message->to = endpoint_format(&parcel->peer.remote);
        message->at_ms = now_ms();
        memcpy(message->text, parcel->data, parcel->length);

        const char *number = strchr(message->text, '=');
        message->id = number ? (uint32_t)strtoul(number + 1, NULL, 10) : 0;
        *(inner.first ? &inner.newest->next : &inner.first) = message;
        inner.newest = message;
    }
    return 0;
}

static void close_transport(struct transport *transport)
{
    (void)transport;
    inner.connected_to = (struct endpoint){0};
}

static struct transport *open_transport(struct loop *loop, const struct config *config,
                                        const struct controller_config *controller,
                                        const struct transport_listener *listener,
                                        struct failure *failure)
{
    static const struct transport_operations operations = {connect_to, abort_connection,
                                                           keep_parcels, close_transport};

    (void)loop;
    (void)config;
    (void)failure;
    rig.listener = *listener;
    inner.transport =
        (struct transport){&operations, "rig", controller->transport != CONTROLLER_TRANSPORT_UDP};
    endpoint_from_host(&controller->locals[0], 0, &inner.transport.local);
    return &inner.transport;
}

static bool dataplane_works(const struct association_host *host)
{
    (void)host;
    return rig.dataplane_works;
}

static void on_poll(struct timer *timer)
{
    host_watch_dataplane(&rig.host, now_ms());
    overload_advance(&rig.host.overload, now_ms());
    timer_start(rig.host.loop, timer,
                calls_poll(rig.host.calls, now_ms()) ? 1 : ASSOCIATION_POLL_MS);
    association_poll(rig.association);
}

static struct config *make_config(struct rig_options options)
{
    char text[4096];
    int length = snprintf(
        text, sizeof(text),
        "[gateway]\nrun_dir = %s\n%s\n"
        "[port west]\ndevice = west0\n[port east]\ndevice = east0\n"
        "[realm access]\nport = west\naddress = 198.18.0.1/24\nports = 10000-%d\n"
        "[realm core]\nport = east\naddress = 198.19.0.1/24\nports = 10000-10999\n"
        "[controller ibcf]\naddress = %s\nlocal = 198.18.9.9:2944\ntokens = short\n"
        "transport = %s\n%s\n%s\n",
        inner.run_dir, options.gateway ? options.gateway : "", options.few_ports ? 10099 : 29999,
        options.addresses ? options.addresses : PRIMARY, options.reliable ? "sctp" : "udp",
        options.controller ? options.controller : "", options.sections ? options.sections : "");
    struct config *config = config_parse("rig", text, (size_t)length, stderr);

    assert_non_null(config);
    return config;
}

static void start_process(struct loop *loop)
{
    struct association_host *host = &rig.host;
    struct failure failure = {""};

    inner.poll = (struct timer){on_poll};
    *host = (struct association_host){.loop = loop,
                                      .config = inner.config,
                                      .open_transport = open_transport,
                                      .dataplane_works = dataplane_works,
                                      .dataplane_lost_ms = loop_now_ms(loop),
                                      .poll_timer = &inner.poll};
    assert_true(h248_arena_init(&host->arena, H248_ARENA_SIZE));
    host->store = store_open(inner.tables->run_dir, inner.run_dir, &failure);
    rig.association = association_open(host, inner.config, inner.config->controllers, &failure);
    host->calls = calls_open(inner.config, inner.tables, host->store, now_ms(), &failure);
    assert_string_equal(failure.text, "");
    host_watch_dataplane(host, now_ms());
    associations_prune(host);
    association_start(rig.association);
    timer_start(loop, &inner.poll, 0);
}

static void end_process(void)
{
    timer_stop(rig.host.loop, &inner.poll);
    association_close(rig.association);
    calls_close(rig.host.calls);
    store_close(rig.host.store);
    h248_arena_destroy(&rig.host.arena);
    while (take_message())
        continue;
}

void rig_start(struct rig_options options)
{
    struct failure failure = {""};

    log_set_level(LOG_LEVEL_ERROR);
    rig = (struct rig){
        .dataplane_works = !options.without_dataplane, .source = PRIMARY, .version = 3};
    snprintf(inner.run_dir, sizeof(inner.run_dir), "/tmp/trgw-rig-XXXXXX");
    assert_non_null(mkdtemp(inner.run_dir));
    inner.next_id = 100000;
    inner.config = make_config(options);
    inner.tables = tables_open(inner.config, TABLES_CONTROL_PLANE, &failure);
    assert_string_equal(failure.text, "");

    struct dataplane_status *status = &inner.tables->header->dataplane;
    for (unsigned i = 0; i < inner.config->port_count; i++) {
        memcpy(status->ports[i].name, inner.config->ports[i].name, CONFIG_NAME_SIZE);
        status->ports[i].link_up = true;
    }
    status->port_count = inner.config->port_count;
    status->ready = true;
    start_process(loop_open_driven(START_MS));
}

void rig_restart(void)
{
    end_process();
    pass_time(10);
    start_process(rig.host.loop);
}

void rig_reload(struct rig_options options)
{
    struct config *config = make_config(options);
    struct failure failure;

    assert_true(calls_reconfigure(rig.host.calls, config, &failure));
    rig.host.config = config;
    association_reconfigure(rig.association, config->controllers);
    config_free(inner.config);
    inner.config = config;
}

int rig_stop(void **state)
{
    (void)state;
    end_process();
    free((void *)rig.last);
    loop_close(rig.host.loop);
    unlink(inner.tables->path);
    unlinkat(inner.tables->run_dir, SAVED_STATE_FILE, 0);
    tables_close(inner.tables);
    config_free(inner.config);
    return rmdir(inner.run_dir);
}

uint64_t now_ms(void)
{
    return loop_now_ms(rig.host.loop);
}

void pass_time(uint64_t ms)
{
    loop_advance(rig.host.loop, ms);
}

void set_link(unsigned port, bool up)
{
    inner.tables->header->dataplane.ports[port].link_up = up;
}

unsigned context_count(void)
{
    return calls_context_count(rig.host.calls);
}

const struct association_counters *counters(void)
{
    return &rig.association->counters;
}

void deliver(const char *message)
{
    struct parcel parcel = {.data = message, .length = strlen(message), .waited_us = rig.waited_us};
    size_t host_length = strcspn(rig.source, ":");

    assert_true(ip_parse(rig.source, host_length, &parcel.peer.remote.address));
    parcel.peer.remote.port = (uint16_t)strtoul(rig.source + host_length + 1, NULL, 10);
    rig.listener.receive(rig.listener.user, &(struct delivery){&parcel, 1, rig.backlog});
}

void say(const char *format, ...)
{
    static char message[H248_MAX_MESSAGE_SIZE];
    size_t header = (size_t)snprintf(message, sizeof(message), "!/%u <ibcf.example> ", rig.version);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message + header, sizeof(message) - header, format, arguments);
    va_end(arguments);
    deliver(message);
}

const char *ask(const char *actions)
{
    rig.last_asked = inner.next_id++;
    say("T=%u{%s}", rig.last_asked, actions);

    /* The reply goes before the requests that have been waiting for the test. */
    struct sent_message *before = NULL;
    struct sent_message *reply = inner.first;
    for (; reply && reply->id != rig.last_asked; reply = reply->next)
        before = reply;
    if (reply && before) {
        before->next = reply->next;
        inner.newest = inner.newest == reply ? before : inner.newest;
        reply->next = inner.first;
        inner.first = reply;
    }
    return reply ? take_message() : NULL;
}

const char *take_message(void)
{
    struct sent_message *message = inner.first;

    if (!message)
        return NULL;
    inner.first = message->next;
    free((void *)rig.last);
    rig.last = message;
    return message->text;
}

const char *await_message(void)
{
    for (unsigned waited = 0; !inner.first && waited < LONGEST_WAIT_MS; waited++)
        pass_time(1);
    assert_non_null(inner.first);
    return take_message();
}

const char *await_new_request(void)
{
    uint32_t earlier = rig.last->id;
    const char *message = await_message();

    while (rig.last->id == earlier)
        message = await_message();
    return message;
}

void assert_silent_for(uint64_t ms)
{
    pass_time(ms);
    assert_string_equal(inner.first ? inner.first->text : "", "");
}

void answer(const char *actions)
{
    const char *source = rig.source;
    struct ip_text asked_at = rig.last->to;

    rig.source = asked_at.text;
    say("P=%u{%s}", rig.last->id, actions);
    rig.source = source;
}

void answer_service_change(const char *services)
{
    char actions[200];

    snprintf(actions, sizeof(actions), "C=-{SC=ROOT{SV{%s}}}", services);
    answer(actions);
}

void accept_request(void)
{
    answer(strstr(rig.last->text, "SC=") ? "C=-{SC=ROOT}" : "C=-{N=ROOT}");
}

void accept_registration(void)
{
    if (inner.transport.reliable) {
        pass_time(rig.association->config->restart_delay_ms);
        rig.listener.connected(rig.listener.user);
    }
    assert_has(await_message(), "PF=threegIx/4");
    accept_request();
    assert_true(is_registered(rig.association));
}

bool contains(const char *text, const char *part)
{
    if (text && strstr(text, part))
        return true;
    print_error("no %s in %.600s\n", part, text ? text : "silence");
    return false;
}
