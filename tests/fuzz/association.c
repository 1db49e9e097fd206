/*
 * A registered association, and then a restart. An input is messages from the controller with a
 * NUL after each, or a record kind and the bytes of a saved record that a restart finds.
 */
#include "tests/fuzz/fuzz.h"
#include "tests/unit/association/rig.h"

#define HEADER "!/3 <ibcf.example> "
#define MOST_MESSAGES 8
#define PAUSE_MS 300

#define SEED(literal) fuzz_seed(literal, sizeof(literal))

static const enum record_kind kinds[] = {RECORD_REPLY, RECORD_ASSOCIATION};

void fuzz_setup(void)
{
}

static void start(void)
{
    RIG_START_REGISTERED(.gateway = "max_contexts = 8\nmax_flows = 64", .few_ports = true);
}

static void seed_records(enum record_kind kind)
{
    for (record_ref record = RECORD_NONE; (record = store_next(rig.host.store, kind, record));) {
        uint8_t input[1024] = {(uint8_t)kind};
        size_t length;
        const void *bytes = store_read(rig.host.store, record, &length);

        fuzz_require(length < sizeof(input));
        memcpy(input + 1, bytes, length);
        fuzz_seed(input, 1 + length);
    }
}

#define ROOT_EVENTS "C=-{MF=ROOT{E=1{it/ito{mit=10},ipra/arc,chp/mgcon,ocp/mg_overload}}}"

void fuzz_make_seeds(void)
{
    SEED(HEADER "T=1{" NEW_CALL "}\0" HEADER "T=1{" NEW_CALL "}K{1-2}PN=5{}P=6{ER=400{}}");
    SEED(HEADER "T=1{" ROOT_EVENTS "}\0" HEADER "T=2{C=-{AV=ROOT{AT{M,E,PG}}}}");
    SEED(HEADER "T=1{C=-{MF=ROOT{M{TS{root/normalMGCExecutionTime=100}}},"
                "AV=ROOT{AT{M{TS{root/*}},M{TS{ipra/ar}}}}}}");
    SEED(HEADER "T=1{C=-{SC=ROOT{SV{MT=HO,RE=903,MG=[198.18.9.3]:2950}}}}");
    SEED(HEADER "T=1{C=-{SC=ROOT{SV{MT=FO,RE=905}}}}\0" HEADER
                "T=2{C=-{SC=ROOT{SV{MT=RS,RE=901}}}}");

    start();
    ask(ROOT_EVENTS);
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        seed_records(kinds[i]);
    rig_stop(NULL);
}

static void replace_records(enum record_kind kind, const uint8_t *bytes, size_t length)
{
    record_ref record = RECORD_NONE;

    while ((record = store_next(rig.host.store, kind, record)))
        store_remove(rig.host.store, record);
    memcpy(store_add(rig.host.store, kind, length, &record), bytes, length);
    store_commit(rig.host.store);
}

static void deliver_messages(const uint8_t *data, size_t size)
{
    static char message[H248_MAX_MESSAGE_SIZE + 1];

    for (unsigned count = 0; size > 0 && count < MOST_MESSAGES; count++) {
        size_t length = strnlen((const char *)data, size < sizeof(message) ? size : 1);

        *(char *)mempcpy(message, data, length) = 0;
        deliver(message);
        pass_time(PAUSE_MS);
        length += length < size;
        data += length;
        size -= length;
    }
}

void fuzz_one(const uint8_t *data, size_t size)
{
    start();
    if (size > 0 && (data[0] == kinds[0] || data[0] == kinds[1]))
        replace_records(data[0], data + 1, size - 1);
    else
        deliver_messages(data, size);

    unsigned contexts = context_count();
    rig_restart();
    fuzz_require(context_count() == contexts);
    pass_time(PAUSE_MS);
    ask(KEEPALIVE);
    fuzz_require(rig_stop(NULL) == 0);
}
