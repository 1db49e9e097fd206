#include "tests/unit/dataplane/rig.h"

#include <stdlib.h>

#include <rte_eal.h>
#include <rte_malloc.h>

#include "dataplane/ports/ports.h"
#include "shared/log.h"

#define QUEUE_SIZE 4096
#define MOST_CORES 4

#define CONFIGURATION                                                                              \
    "[gateway]\nrun_dir = %s\nmax_contexts = 1000\n[dataplane]\ncores = 0-%u\n"                    \
    "[port west]\ndevice = w\n[port east]\ndevice = e\n"                                           \
    "[realm access]\nport = west\naddress = 198.18.0.1/16, 2001:db8:a::1/64\n"                     \
    "ports = 10000-11999\n"                                                                        \
    "[realm core]\nport = east\naddress = 198.19.0.1/16, 2001:db8:b::1/64\n"                       \
    "ports = 10000-11999\ngateway = 198.19.0.254, 2001:db8:b::fe\n"                                \
    "[realm tagged]\nport = west\naddress = 198.18.0.1/16, 2001:db8:a::1/64\n"                     \
    "ports = 10000-11999\nvlan = 7\nmtu = 1300\n"

struct rig rig;

static struct ports ports;
static struct rte_ring *queues[2][MOST_CORES];
static char run_dir[32];
static size_t answered;

static void require(bool condition, const char *what)
{
    if (condition)
        return;
    fprintf(stderr, "the rig failed: %s\n", what);
    abort();
}

static uint16_t receive(struct port *port, uint16_t queue, struct rte_mbuf **frames, uint16_t room)
{
    return (uint16_t)rte_ring_sc_dequeue_burst(queues[port->index][queue], (void **)frames, room,
                                               NULL);
}

static void record(unsigned port, const struct rte_mbuf *buffer)
{
    require(rig.sent_count < RIG_MOST_SENT && rig.spoken_count < RIG_MOST_SENT, "too much sent");
    require(buffer->pkt_len == buffer->data_len && buffer->data_len <= FRAME_MOST_BYTES, "length");

    struct test_frame *frame = &rig.sent[rig.sent_count];
    frame->port = port;
    frame->length = buffer->data_len;
    memcpy(frame->bytes, rte_pktmbuf_mtod(buffer, void *), frame->length);
    if (discovery_read(frame, &rig.spoken[rig.spoken_count]))
        rig.spoken_count++;
    else
        rig.sent_count++;
}

static uint16_t transmit(struct port *port, uint16_t queue, struct rte_mbuf **frames,
                         uint16_t count)
{
    require(queue == 0, "a transmit queue that does not exist");
    for (uint16_t i = 0; i < count; i++) {
        if (rig.on_transmit)
            rig.on_transmit(rte_pktmbuf_mtod(frames[i], uint8_t *), frames[i]->data_len);
        else
            record(port->index, frames[i]);
    }
    rte_pktmbuf_free_bulk(frames, count);
    return count;
}

static bool open_port(struct port *port, struct failure *failure)
{
    static const struct port_backend backend = {receive, transmit};

    (void)failure;
    port->backend = &backend;
    port->receive_queues = port->core_count;
    memcpy(port->mac, (uint8_t[]){2, 0, 0, 0, 0, (uint8_t)(port->index + 1)}, MAC_SIZE);
    for (unsigned i = 0; i < port->core_count; i++)
        queues[port->index][i] = engine_ring_create(sizeof(void *), QUEUE_SIZE, SOCKET_ID_ANY);
    return true;
}

static void start_dpdk(void)
{
    static char words[][24] = {"rig",   "--no-huge",         "--no-shconf",    "--no-pci",
                               "-m512", "--log-level=error", "--no-telemetry", "--iova-mode=va"};
    static bool started;
    char *arguments[ARRAY_SIZE(words)];
    cpu_set_t cpus;

    if (started)
        return;
    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        arguments[i] = words[i];
    sched_getaffinity(0, sizeof(cpus), &cpus);
    require(rte_eal_init(ARRAY_SIZE(arguments), arguments) >= 0, "DPDK does not start");
    sched_setaffinity(0, sizeof(cpus), &cpus);
    started = true;
}

void rig_open(unsigned cores)
{
    static struct ports_plan plan;
    struct failure failure = {"no memory"};
    char text[1024];

    start_dpdk();
    log_set_level(LOG_LEVEL_ERROR);
    snprintf(run_dir, sizeof(run_dir), "/tmp/trgw-rig-XXXXXX");
    require(mkdtemp(run_dir), "no run_dir");
    snprintf(text, sizeof(text), CONFIGURATION, run_dir, cores - 1);
    rig.config = config_parse("rig", text, strlen(text), stderr);
    require(rig.config, "the configuration");
    rig.tables = tables_open(rig.config, TABLES_DATA_PLANE, &failure);
    require(rig.tables &&
                ports_plan(rig.config, open_port, engine_buffers_needed(cores), &plan, &failure) &&
                ports_open(rig.config, &plan, &ports, &failure),
            failure.text);
    /* The mapping is enough, and a test that crashes then leaves nothing in memory. */
    unlink(rig.tables->path);
    rig.engine = engine_create(&rig.config->dataplane, rig.tables, ports.list, ports.count);
    require(rig.engine && slow_path_init(&rig.slow_path, rig.engine, RIG_LIFETIME_MS), "no memory");

    rig.now = 1000 * CLOCK_TICKS_PER_SECOND;
    rig.hosts_silent = false;
    rig.host_is_silent = NULL;
    rig.on_transmit = NULL;
    rig_forget_sent();
}

bool rig_close(void)
{
    rig.on_transmit = NULL;
    rig.hosts_silent = true;
    for (unsigned i = 0; i < 3; i++) {
        rig_forget_sent();
        rig_pass_ms(1000);
    }

    bool buffers_back = rte_mempool_full(ports.pools[0]);
    for (unsigned i = 0; i < rig.engine->worker_count; i++) {
        rte_free(queues[WEST][i]);
        rte_free(queues[EAST][i]);
    }
    slow_path_release(&rig.slow_path);
    engine_free(rig.engine);
    ports_close(&ports);
    tables_close(rig.tables);
    config_free(rig.config);
    rmdir(run_dir);
    return buffers_back;
}

const struct local_address *rig_local(enum rig_slot slot)
{
    return &atomic_load(&rig.engine->network)->slots[slot];
}

struct ip_address rig_host(enum rig_slot slot, unsigned number)
{
    struct ip_address address = rig_local(slot)->prefix.address;

    write16(address.bytes + address_size(address.family) - 2, (uint16_t)number);
    return address;
}

struct rule *rig_open_flow(enum rig_slot slot, unsigned flow, struct rule rule)
{
    rig.tables->rules[flow + 1] = rule;
    atomic_store(&rig_local(slot)->entries[flow], port_entry_make(flow + 1, flow));
    return &rig.tables->rules[flow + 1];
}

struct rule rig_rule(enum rig_slot egress, unsigned flow)
{
    struct rule rule = {
        .action = RULE_FORWARD,
        .flags = rig_local(egress)->family == IP_V6 ? RULE_TO_IPV6 : 0,
        .egress_slot = egress,
        .egress_port = htons((uint16_t)(RIG_FIRST_PORT + flow)),
        .destination_port = htons(4000),
        .source_port_max = UINT16_MAX,
        .tos_keep = 0xff,
    };

    memcpy(rule.destination, rig_host(egress, 2).bytes, sizeof(rule.destination));
    return rule;
}

struct test_datagram rig_datagram(enum rig_slot slot, unsigned flow, size_t data_length)
{
    static uint8_t pattern[DATAGRAM_MOST_BYTES];
    const struct local_address *local = rig_local(slot);
    struct test_datagram datagram = {
        .port = local->port,
        .vlan = local->vlan,
        .source = rig_host(slot, 2),
        .destination = local->prefix.address,
        .protocol = IPPROTO_UDP,
        .ttl = 64,
        .dont_fragment = local->family == IP_V4,
        .source_port = 4000,
        .destination_port = (uint16_t)(RIG_FIRST_PORT + flow),
        .data = pattern,
        .data_length = data_length,
    };

    for (size_t i = 0; pattern[sizeof(pattern) - 1] == 0; i++)
        pattern[i] = (uint8_t)(i % 251 + 1);
    memcpy(datagram.to_mac, ports.list[local->port].mac, MAC_SIZE);
    mac_of(&datagram.source, datagram.from_mac);
    return datagram;
}

bool rig_deliver(const struct test_frame *frame, unsigned queue)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(ports.pools[0]);

    require(buffer, "no buffer");
    memcpy(rte_pktmbuf_append(buffer, (uint16_t)frame->length), frame->bytes, frame->length);
    if (rte_ring_enqueue(queues[frame->port][queue], buffer) == 0)
        return true;
    rte_pktmbuf_free(buffer);
    return false;
}

void rig_deliver_datagram(const struct test_datagram *datagram)
{
    static struct test_frame frames[DATAGRAM_MOST_FRAMES];
    static uint32_t id;
    size_t count = frames_write(datagram, ++id, frames);

    for (size_t i = 0; i < count; i++)
        require(rig_deliver(&frames[i], 0), "the queue is full");
}

static bool answer_questions(void)
{
    bool any = false;

    for (; answered < rig.spoken_count; answered++) {
        const struct test_discovery *question = &rig.spoken[answered];
        struct test_discovery answer = {.port = question->port,
                                        .vlan = question->vlan,
                                        .sender = question->target,
                                        .target = question->sender};
        struct test_frame frame;

        if (!question->is_question || ip_equal(&question->sender, &question->target) ||
            rig.hosts_silent || (rig.host_is_silent && rig.host_is_silent(&question->target)))
            continue;
        mac_of(&answer.sender, answer.mac);
        discovery_write(&answer, &frame);
        any |= rig_deliver(&frame, 0);
    }
    return any;
}

void rig_run(void)
{
    for (bool busy = true; busy;) {
        busy = !rte_ring_empty(rig.engine->news);
        slow_path_turn(&rig.slow_path, rig.now);
        for (unsigned i = 0; i < rig.engine->worker_count; i++)
            busy |= worker_round(rig.engine->workers[i], rig.now);
        for (unsigned i = 0; i < rig.engine->media_worker_count; i++)
            busy |= media_worker_round(rig.engine->media_workers[i], rig.now);
        busy |= answer_questions() || !rte_ring_empty(rig.engine->news);
    }
}

void rig_pass_ms(unsigned ms)
{
    uint64_t end = rig.now + ticks_from_ms(ms);

    while (rig.now < end) {
        rig.now = RTE_MIN(end, rig.now + ticks_from_ms(SLOW_PATH_TICK_MS));
        rig_run();
    }
}

void rig_send(const struct test_datagram *datagram)
{
    rig_deliver_datagram(datagram);
    rig_run();
}

bool rig_take(struct test_datagram *datagram)
{
    size_t count = frames_read(rig.sent + rig.sent_read, rig.sent_count - rig.sent_read, datagram);

    rig.sent_read += count;
    return count > 0;
}

void rig_forget_sent(void)
{
    rig.sent_count = rig.sent_read = rig.spoken_count = answered = 0;
}

uint64_t rig_drops(enum drop_reason reason)
{
    uint64_t sum = 0;

    for (unsigned i = 0; i < rig.engine->worker_count; i++)
        sum += counter_get(&rig.engine->workers[i]->status->drops[reason]);
    return sum;
}

uint64_t rig_all_drops(void)
{
    uint64_t sum = 0;

    for (unsigned reason = 0; reason < DROP_REASON_LIMIT; reason++)
        sum += rig_drops(reason);
    return sum;
}
