#include "tests/unit/call/rig.h"

#include <ftw.h>
#include <stdlib.h>
#include <unistd.h>

#include "controlplane/call/engine.h"
#include "controlplane/h248/build.h"
#include "shared/hash.h"

#define CONFIGURATION                                                                              \
    "[gateway]\nrun_dir = %s\nmax_contexts = 16\n"                                                 \
    "[port west]\ndevice = w\n[port east]\ndevice = e\n"                                           \
    "[realm access]\nport = west\naddress = 198.18.0.1/24, 2001:db8:a::1/64\n"                     \
    "ports = 10000-10039\n"                                                                        \
    "[realm core]\nport = east\naddress = 198.19.0.1/24, 2001:db8:b::1/64\n"                       \
    "ports = 10000-10039\ngateway = 198.19.0.254\n"                                                \
    "[media]\nannouncements = %s/none\n"
#define CONTROLLER                                                                                 \
    "[controller %s]\nprofile = %s\naddress = 127.0.0.1:2944\nlocal = 127.0.0.1:%zu\n"
#define REPLY_LIMIT 60000
#define START_MS 1000000

struct call_rig call_rig;

static const char *const profiles[] = {"threegIx", "threegIq", "threegimscsiw", "threegbicsn",
                                       "MRF"};
static char run_dir[32];

static void require(bool condition, const char *what)
{
    if (condition)
        return;
    fprintf(stderr, "the rig failed: %s\n", what);
    abort();
}

static void bring_links_up(struct dataplane_status *status)
{
    for (unsigned i = 0; i < call_rig.config->port_count; i++) {
        memcpy(status->ports[i].name, call_rig.config->ports[i].name, CONFIG_NAME_SIZE);
        status->ports[i].link_up = true;
    }
    status->port_count = call_rig.config->port_count;
    status->ready = true;
}

void call_rig_open(void)
{
    struct failure failure = {"no memory"};
    char text[2048];

    log_set_level(LOG_LEVEL_ERROR);
    snprintf(run_dir, sizeof(run_dir), "/dev/shm/trgw-test-XXXXXX");
    require(mkdtemp(run_dir), "no run_dir");
    snprintf(text, sizeof(text), CONFIGURATION, run_dir, run_dir);
    for (size_t i = 0; i < ARRAY_SIZE(profiles); i++)
        snprintf(text + strlen(text), sizeof(text) - strlen(text), CONTROLLER, profiles[i],
                 profiles[i], 3000 + i);
    call_rig = (struct call_rig){
        .config = config_parse("rig", text, strlen(text), stderr),
        .now_ms = START_MS,
        .reply_limit = REPLY_LIMIT,
    };
    require(call_rig.config, "the configuration");
    call_rig.tables = tables_open(call_rig.config, TABLES_CONTROL_PLANE, &failure);
    require(call_rig.tables && h248_arena_init(&call_rig.arena, H248_ARENA_SIZE), failure.text);
    /* The mapping is enough, and a test that crashes then leaves little behind. */
    unlink(call_rig.tables->path);
    bring_links_up(&call_rig.tables->header->dataplane);
    require(call_rig_start(), "the call layer does not start");
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

void call_rig_close(void)
{
    call_rig_kill();
    h248_arena_destroy(&call_rig.arena);
    tables_close(call_rig.tables);
    config_free(call_rig.config);
    nftw(run_dir, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

void call_rig_kill(void)
{
    calls_close(call_rig.calls);
    store_close(call_rig.store);
    call_rig.calls = NULL;
    call_rig.store = NULL;
}

void call_rig_wipe(void)
{
    struct tables *tables = call_rig.tables;
    unsigned addresses = 0;

    call_rig_kill();
    unlink(call_rig_path(SAVED_STATE_FILE));
    for (unsigned i = 0; i < call_rig.config->realm_count; i++)
        addresses += call_rig.config->realms[i].address_count;
    for (unsigned slot = 0; slot < addresses; slot++)
        memset(&tables->port_entries[tables->header->slots[slot].first_entry], 0,
               CALL_RIG_PORTS * sizeof(port_entry));
    call_rig.now_ms = START_MS;
    h248_arena_reset(&call_rig.arena);
}

bool call_rig_start(void)
{
    struct call_rig *rig = &call_rig;
    struct failure failure;

    rig->store = store_open(rig->tables->run_dir, run_dir, &failure);
    if (rig->store)
        rig->calls = calls_open(rig->config, rig->tables, rig->store, rig->now_ms, &failure);
    if (!rig->calls)
        return false;
    call_rig_use(H248_LITERAL(""));
    calls_poll(rig->calls, rig->now_ms);
    return true;
}

void call_rig_use(struct h248_text profile)
{
    size_t i = ARRAY_SIZE(profiles) - 1;

    while (i > 0 && !h248_text_is(profile, profiles[i]))
        i--;
    call_rig.gateway = calls_virtual_gateway(call_rig.calls, profiles[i]);
}

const char *call_rig_path(const char *name)
{
    static char path[128];

    snprintf(path, sizeof(path), "%s/%s", run_dir, name);
    return path;
}

/* ROOT belongs to the association. */
static bool accept_root_command(void *user, const struct h248_command *command,
                                struct h248_command *reply)
{
    (void)user, (void)command, (void)reply;
    return true;
}

struct h248_transaction call_rig_execute(const struct h248_transaction *request, unsigned version,
                                         bool binary)
{
    const struct call_request call = {
        .gateway = call_rig.gateway,
        .transaction = request,
        .arena = &call_rig.arena,
        .now_ms = call_rig.now_ms,
        .version = version,
        .binary = binary,
        .reply_limit = call_rig.reply_limit,
        .run_root_command = accept_root_command,
    };

    return (struct h248_transaction){.kind = H248_REPLY,
                                     .id = request->id,
                                     .actions = calls_execute(call_rig.calls, &call).actions};
}

const char *call_rig_stage(const char *actions)
{
    static char text[H248_MAX_MESSAGE_SIZE], answer[H248_MAX_MESSAGE_SIZE];
    static struct h248_error no_memory = {.code = H248_ERROR_INSUFFICIENT_RESOURCES};
    struct h248_output output = {.data = answer, .capacity = sizeof(answer) - 1};
    int length = snprintf(text, sizeof(text), "!/2 [127.0.0.1]\nT=1{%s}", actions);
    uint32_t countdown = call_rig.arena.fail_countdown;
    struct h248_message message;
    struct h248_fault fault;

    h248_arena_reset(&call_rig.arena);
    call_rig.arena.fail_countdown = 0;
    require(
        h248_decode(&call_rig.arena, H248_ENCODING_TEXT, text, (size_t)length, &message, &fault),
        text);
    call_rig.arena.fail_countdown = countdown;

    struct h248_transaction reply = call_rig_execute(message.transactions, message.version, false);
    reply.error = reply.actions ? NULL : &no_memory;
    require(h248_encode_transaction(&reply, message.version, H248_ENCODING_COMPACT, &output) ==
                H248_ENCODED,
            "the reply cannot be encoded");
    answer[output.length] = 0;
    return answer;
}

const char *call_rig_run(const char *actions)
{
    const char *answer = call_rig_stage(actions);

    calls_commit(call_rig.calls);
    return answer;
}

unsigned call_rig_settle(void)
{
    struct call_report report;
    unsigned reports = 0;

    while (calls_poll(call_rig.calls, call_rig.now_ms))
        continue;
    for (; virtual_gateway_next_report(call_rig.calls, call_rig.gateway, &call_rig.arena, &report);
         reports++)
        virtual_gateway_report_done(call_rig.calls, report.ticket);
    return reports;
}

static uint64_t entry_at(const struct local_address *address, unsigned offset)
{
    return call_rig.tables->port_entries[address->first_entry + offset];
}

/* Where a rule stands in the table is no part of what it says. */
static uint64_t digest_rule(uint32_t index, uint64_t digest)
{
    struct rule rule = call_rig.tables->rules[index];

    for (unsigned i = 0; rule.action == RULE_REPLICATE && i < RULE_MAX_COPIES; i++) {
        if (rule.copies[i] != RULE_NONE)
            digest = digest_rule(rule.copies[i], digest);
        rule.copies[i] = RULE_NONE;
    }
    if (rule.action == RULE_WORKER)
        rule.worker.session = 0;
    return hash_bytes(&rule, sizeof(rule), digest);
}

uint64_t call_rig_digest(void)
{
    const struct realms *realms = call_rig.calls->realms;
    uint64_t digest = 0;

    for (record_ref record = RECORD_NONE;
         (record = store_next(call_rig.store, RECORD_CONTEXT, record)) != RECORD_NONE;) {
        size_t length;
        const void *bytes = store_read(call_rig.store, record, &length);

        digest += hash_bytes(bytes, length, 0);
    }
    for (unsigned i = 0; i < realms->count; i++)
        digest = hash_bytes(&realms->all[i].load.bandwidth_kbps, sizeof(uint64_t), digest);
    for (unsigned i = 0; i < realms->address_count; i++) {
        for (unsigned offset = 0; offset < CALL_RIG_PORTS; offset++) {
            uint32_t rule = port_entry_rule(entry_at(&realms->addresses[i], offset));
            bool free = port_pool_is_free(realms->addresses[i].ports, CALL_RIG_FIRST_PORT + offset);

            digest = hash_bytes(&free, sizeof(free), digest);
            if (rule != RULE_NONE)
                digest = digest_rule(rule, digest);
        }
    }
    return digest;
}

struct census {
    uint32_t contexts, terminations, held_ports;
};

static const char *count_termination(const struct termination *termination, struct census *census)
{
    census->terminations++;
    FOR_EACH_STREAM (stream, termination) {
        for (unsigned i = 0; i < stream->head.held_ports; i++, census->held_ports++) {
            const struct local_address *address = address_of(call_rig.calls, termination, stream);

            if (!address || port_pool_is_free(address->ports, stream->local.port + i))
                return "a call holds a port that is free";
        }
    }
    return NULL;
}

static const char *check_ports(uint32_t held)
{
    const struct realms *realms = call_rig.calls->realms;
    uint32_t taken = 0, open = 0;

    for (unsigned i = 0; i < realms->address_count; i++) {
        const struct local_address *address = &realms->addresses[i];

        taken += CALL_RIG_PORTS - port_pool_free_count(address->ports);
        for (unsigned offset = 0; offset < CALL_RIG_PORTS; offset++) {
            if (port_entry_rule(entry_at(address, offset)) == RULE_NONE)
                continue;
            if (port_pool_is_free(address->ports, CALL_RIG_FIRST_PORT + offset))
                return "a free port is open";
            open++;
        }
    }
    if (taken != held)
        return "a port is taken that no call holds";
    return open == inspect_usage(call_rig.calls).flows ? NULL : "the flows are miscounted";
}

const char *call_rig_disagreement(void)
{
    static struct context context;
    struct call_usage usage = inspect_usage(call_rig.calls);
    struct census census = {0};
    uint32_t records = 0;

    for (uint32_t cursor = 0; inspect_next_context(call_rig.calls, &cursor, &context);) {
        census.contexts++;
        FOR_EACH_TERMINATION (termination, &context) {
            const char *fault = count_termination(termination, &census);

            if (fault)
                return fault;
        }
    }
    for (record_ref record = RECORD_NONE;
         (record = store_next(call_rig.store, RECORD_CONTEXT, record)) != RECORD_NONE;)
        records++;
    if (census.contexts != records)
        return "the saved contexts are not the live ones";
    if (census.contexts != usage.contexts || census.terminations != usage.terminations)
        return "the contexts or terminations are miscounted";
    return check_ports(census.held_ports);
}
