/*
 * One association over the real call layer and saved state, on a driven clock. The test plays the
 * controller in compact text, through a transport that only keeps lists.
 */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include "controlplane/association/internal.h"

/* Last, since its macro fail() would break the declaration of our function. */
#include <cmocka.h>

#define PRIMARY "198.18.9.1:2944"
#define SECONDARY "198.18.9.2:2944"
#define ELSEWHERE "198.18.9.3:2950"

#define ADD_COMMAND "A=${M{L{\nv=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n}}}"
#define NEW_CALL "C=${" ADD_COMMAND "}"
#define KEEPALIVE "C=-{AV=ROOT{AT{}}}"

struct rig_options {
    const char *gateway; /* further keys of each section */
    const char *controller;
    const char *addresses; /* PRIMARY if NULL */
    const char *sections;
    bool few_ports; /* starts faster */
    bool reliable;  /* as SCTP */
    bool without_dataplane;
};

struct sent_message {
    struct sent_message *next;
    struct ip_text to;
    uint64_t at_ms;
    uint32_t id; /* of its first transaction */
    char text[];
};

struct rig {
    struct association_host host;
    struct association *association;
    struct transport_listener listener;
    bool dataplane_works;
    unsigned connects, aborts;

    /* How the next messages arrive. */
    const char *source;
    unsigned version;
    uint32_t waited_us;
    bool backlog;

    const struct sent_message *last; /* what take_message returned */
    uint32_t last_asked;
};

extern struct rig rig;

#define RIG_START(...) rig_start((struct rig_options){__VA_ARGS__})
#define RIG_START_REGISTERED(...) (RIG_START(__VA_ARGS__), accept_registration())
#define RIG_TEST(name) cmocka_unit_test_teardown(name, rig_stop)

void rig_start(struct rig_options options);
/* As a kill and a new start: only what was committed is left. */
void rig_restart(void);
void rig_reload(struct rig_options options);
int rig_stop(void **state);

uint64_t now_ms(void);
void pass_time(uint64_t ms);
void set_link(unsigned port, bool up);
unsigned context_count(void);
const struct association_counters *counters(void);

void deliver(const char *message);
/* Puts a header before the transactions. */
void say(const char *format, ...) PRINTF_LIKE(1);
/* Sends a new request, and returns the reply, or NULL if none comes at once. */
const char *ask(const char *actions);

/* The oldest message from the gateway, or NULL. It holds until the next is taken. */
const char *take_message(void);
/* Lets time pass until there is one. */
const char *await_message(void);
/* The same, past repeats of the last. */
const char *await_new_request(void);
void assert_silent_for(uint64_t ms);

/* Replies to the last message taken. */
void answer(const char *actions);
void answer_service_change(const char *services);
void accept_request(void);
void accept_registration(void);

bool contains(const char *text, const char *part);
#define assert_has(text, part) assert_true(contains(text, part))
#define assert_sent_to(address) assert_string_equal(rig.last->to.text, address)
