/* Each lookup has a c-ares channel of its own, so it can be cancelled and sees today's servers. */
#include "controlplane/transport/resolver.h"

#include <ares.h>
#include <arpa/nameser.h>
#include <ctype.h>
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "shared/hash.h"
#include "shared/util.h"

#define MAX_TARGETS 8
#define MAX_SERVICE_RECORDS 64
#define QUERY_TIMEOUT_MS 1000
#define QUERY_TRIES 2
#define DNS_PORT 53

struct target {
    struct lookup *lookup;
    uint64_t identity;
    uint16_t port;
    struct ares_addrinfo *found;
};

struct lookup {
    struct loop *loop;
    ares_channel channel;
    struct event *sockets[ARES_GETSOCK_MAXNUM];
    struct timer timer;
    resolver_callback *callback;
    void *user;

    char name[CONFIG_HOST_SIZE];
    uint16_t port;
    struct target targets[MAX_TARGETS];
    unsigned target_count;
    unsigned queries; /* under way */
    uint32_t ttl_s;
    int status;
};

uint64_t host_identity(const char *host, uint16_t port)
{
    char lower[CONFIG_HOST_SIZE];
    size_t length = strnlen(host, sizeof(lower));

    if (length > 0 && host[length - 1] == '.')
        length--;
    for (size_t i = 0; i < length; i++)
        lower[i] = (char)tolower((unsigned char)host[i]);
    return hash_bytes(lower, length, port);
}

static void note_ttl(struct lookup *lookup, int64_t ttl_s)
{
    if (ttl_s < lookup->ttl_s)
        lookup->ttl_s = ttl_s < 0 ? 0 : (uint32_t)ttl_s;
}

static void on_addresses(void *user, int status, int timeouts, struct ares_addrinfo *found)
{
    struct target *target = user;

    (void)timeouts;
    target->found = found;
    target->lookup->queries--;
    if (status != ARES_SUCCESS)
        target->lookup->status = status;
}

static void add_target(struct lookup *lookup, const char *name, uint16_t port)
{
    static const struct ares_addrinfo_hints hints = {.ai_family = AF_UNSPEC,
                                                     .ai_flags = ARES_AI_NOSORT};
    struct target *target = &lookup->targets[lookup->target_count++];

    *target = (struct target){lookup, host_identity(name, port), port};
    lookup->queries++;
    ares_getaddrinfo(lookup->channel, name, NULL, &hints, on_addresses, target);
}

/* This c-ares does not hand out the TTL of SRV records, so walk the answer for it. */
static void note_answer_ttls(struct lookup *lookup, const unsigned char *answer, int length)
{
    unsigned questions = (unsigned)answer[4] << 8 | answer[5];
    unsigned records = questions + ((unsigned)answer[6] << 8 | answer[7]);
    long offset = NS_HFIXEDSZ;

    for (unsigned i = 0; i < records && offset < length; i++) {
        char *name;
        long name_length;

        if (ares_expand_name(answer + offset, answer, length, &name, &name_length) != ARES_SUCCESS)
            return;
        ares_free_string(name);
        offset += name_length;
        if (i < questions) {
            offset += NS_QFIXEDSZ;
        } else if (offset + NS_RRFIXEDSZ <= length) {
            uint32_t ttl;

            memcpy(&ttl, answer + offset + 4, sizeof(ttl));
            note_ttl(lookup, (int32_t)ntohl(ttl));
            offset += NS_RRFIXEDSZ + (answer[offset + 8] << 8 | answer[offset + 9]);
        }
    }
}

/* RFC 2782: the lowest priority, and among those a draw by weight. */
static unsigned draw_record(struct loop *loop, const struct ares_srv_reply **records,
                            unsigned count)
{
    unsigned chosen = 0;
    uint32_t weights = 0;

    for (unsigned i = 0; i < count; i++) {
        uint32_t weight = records[i]->weight * 100U + 1;

        if (records[i]->priority > records[chosen]->priority)
            continue;
        weights = records[i]->priority < records[chosen]->priority ? weight : weights + weight;
        if (loop_random(loop, weights - 1) < weight)
            chosen = i;
    }
    return chosen;
}

static void add_service_targets(struct lookup *lookup, const struct ares_srv_reply *list)
{
    const struct ares_srv_reply *records[MAX_SERVICE_RECORDS];
    unsigned count = 0;

    for (; list && count < MAX_SERVICE_RECORDS; list = list->next)
        if (list->host[0] && list->port) /* the target "." says that there is no such service */
            records[count++] = list;
    while (count > 0 && lookup->target_count < MAX_TARGETS) {
        unsigned chosen = draw_record(lookup->loop, records, count);
        char absolute[CONFIG_HOST_SIZE + 1];

        snprintf(absolute, sizeof(absolute), "%s.", records[chosen]->host);
        add_target(lookup, absolute, records[chosen]->port);
        records[chosen] = records[--count];
    }
}

static void on_services(void *user, int status, int timeouts, unsigned char *answer, int length)
{
    struct lookup *lookup = user;
    struct ares_srv_reply *list = NULL;

    (void)timeouts;
    lookup->queries--;
    if (status == ARES_EDESTRUCTION)
        return;
    if (status == ARES_SUCCESS && ares_parse_srv_reply(answer, length, &list) == ARES_SUCCESS &&
        list) {
        note_answer_ttls(lookup, answer, length);
        add_service_targets(lookup, list);
    } else {
        add_target(lookup, lookup->name, lookup->port);
    }
    ares_free_data(list);
}

static void collect(struct lookup *lookup, const struct target *target, struct resolution *result)
{
    for (const struct ares_addrinfo_cname *alias = target->found->cnames; alias;
         alias = alias->next)
        note_ttl(lookup, alias->ttl);
    for (const struct ares_addrinfo_node *node = target->found->nodes;
         node && result->count < RESOLVER_MAX_ADDRESSES; node = node->ai_next) {
        struct endpoint endpoint = {endpoint_from_socket(node->ai_addr).address, target->port};

        result->addresses[result->count++] = (struct resolved_address){endpoint, target->identity};
        note_ttl(lookup, node->ai_ttl);
    }
}

static void finish(struct lookup *lookup)
{
    struct resolution result = {.error = ares_strerror(lookup->status)};
    resolver_callback *callback = lookup->callback;
    void *user = lookup->user;

    for (unsigned i = 0; i < lookup->target_count; i++)
        if (lookup->targets[i].found)
            collect(lookup, &lookup->targets[i], &result);
    result.ttl_s = lookup->ttl_s;
    resolver_cancel(lookup);
    callback(user, &result);
}

static void schedule(struct lookup *lookup)
{
    struct timeval left = {0};

    if (lookup->queries > 0 && !ares_timeout(lookup->channel, NULL, &left))
        left.tv_sec = 1;
    timer_start(lookup->loop, &lookup->timer,
                (uint64_t)left.tv_sec * 1000 + ((uint64_t)left.tv_usec + 999) / 1000);
}

static void on_timer(struct timer *timer)
{
    struct lookup *lookup = CONTAINER_OF(timer, struct lookup, timer);

    if (lookup->queries == 0) {
        finish(lookup);
        return;
    }
    ares_process_fd(lookup->channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    schedule(lookup);
}

static void on_socket(evutil_socket_t socket, short what, void *user)
{
    struct lookup *lookup = user;

    ares_process_fd(lookup->channel, what & EV_READ ? socket : ARES_SOCKET_BAD,
                    what & EV_WRITE ? socket : ARES_SOCKET_BAD);
    schedule(lookup);
}

/* A socket that cannot be watched only makes its query time out. */
static void watch_socket(void *user, ares_socket_t socket, int readable, int writable)
{
    struct lookup *lookup = user;
    struct event **vacant = NULL;

    for (unsigned i = 0; i < ARRAY_SIZE(lookup->sockets); i++) {
        if (lookup->sockets[i] && event_get_fd(lookup->sockets[i]) == socket) {
            event_free(lookup->sockets[i]);
            lookup->sockets[i] = NULL;
        }
        if (!lookup->sockets[i])
            vacant = &lookup->sockets[i];
    }
    if (!vacant || !(readable || writable))
        return;

    short what = (short)(EV_PERSIST | (readable ? EV_READ : 0) | (writable ? EV_WRITE : 0));
    *vacant = event_new(loop_event_base(lookup->loop), socket, what, on_socket, lookup);
    if (*vacant)
        event_add(*vacant, NULL);
}

static bool open_channel(struct lookup *lookup, const struct host_port *server)
{
    struct ares_options options = {.timeout = QUERY_TIMEOUT_MS,
                                   .tries = QUERY_TRIES,
                                   .sock_state_cb = watch_socket,
                                   .sock_state_cb_data = lookup};
    struct endpoint endpoint;

    if (ares_init_options(&lookup->channel, &options,
                          ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB) !=
        ARES_SUCCESS)
        return false;
    return !endpoint_from_host(server, DNS_PORT, &endpoint) ||
           ares_set_servers_ports_csv(lookup->channel, endpoint_format(&endpoint).text) ==
               ARES_SUCCESS;
}

struct lookup *resolver_start(struct loop *loop, const struct question *question,
                              resolver_callback *callback, void *user)
{
    struct lookup *lookup = malloc(sizeof(*lookup));

    if (!lookup)
        return NULL;
    *lookup = (struct lookup){.loop = loop,
                              .timer.expire = on_timer,
                              .callback = callback,
                              .user = user,
                              .port = question->default_port,
                              .ttl_s = UINT32_MAX,
                              .status = ARES_ENODATA};
    memcpy(lookup->name, question->host->host, sizeof(lookup->name));
    if (!open_channel(lookup, question->server)) {
        resolver_cancel(lookup);
        return NULL;
    }

    if (question->host->port) {
        add_target(lookup, lookup->name, question->host->port);
    } else {
        char name[2 * CONFIG_HOST_SIZE];

        snprintf(name, sizeof(name), "%s.%s", question->service, lookup->name);
        lookup->queries++;
        ares_search(lookup->channel, name, ns_c_in, ns_t_srv, on_services, lookup);
    }
    schedule(lookup);
    return lookup;
}

void resolver_cancel(struct lookup *lookup)
{
    if (!lookup)
        return;
    if (lookup->channel)
        ares_destroy(lookup->channel);
    timer_stop(lookup->loop, &lookup->timer);
    for (unsigned i = 0; i < ARRAY_SIZE(lookup->sockets); i++)
        if (lookup->sockets[i])
            event_free(lookup->sockets[i]);
    for (unsigned i = 0; i < lookup->target_count; i++)
        if (lookup->targets[i].found)
            ares_freeaddrinfo(lookup->targets[i].found);
    free(lookup);
}
