/*
 * H.248 over SCTP (H.248.4). Messages are read ahead into a queue, which shows how long they wait.
 * While the controller does not take our replies, we take no more requests.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "controlplane/transport/sctp_stack.h"
#include "shared/clock.h"

#define MAX_INBOX_BYTES ((size_t)8 << 20)
#define MAX_OUTBOX_BYTES ((size_t)32 << 20)
#define READS_PER_TURN (8 * TRANSPORT_BATCH)
#define MIN_RTO_MS 300
/* One more than the decoders take, so that they refuse a message that has been cut. */
#define ASSEMBLY_SIZE 65536

struct queued {
    struct queued *next;
    uint64_t arrived_ns;
    size_t length;
    char data[];
};

struct queue {
    struct queued *first, *last;
    size_t bytes;
};

struct sctp {
    struct transport transport;
    struct transport_listener listener;
    struct loop *loop;
    struct endpoint locals[CONTROLLER_MAX_ADDRESSES];
    unsigned local_count;
    uint16_t remote_udp_port;
    uint32_t heartbeat_ms;

    const struct sctp_stack *stack;
    struct sctp_link *link;
    struct endpoint remote;
    bool up;
    bool down;
    struct timer more;
    struct queue inbox, outbox;
    size_t assembled;
    char assembly[ASSEMBLY_SIZE];
    _Alignas(max_align_t) char part[ASSEMBLY_SIZE];
};

static bool enqueue(struct queue *queue, const void *data, size_t length)
{
    struct queued *item = malloc(sizeof(*item) + length);

    if (!item)
        return false;
    *item = (struct queued){NULL, clock_now_ns(), length};
    memcpy(item->data, data, length);
    *(queue->first ? &queue->last->next : &queue->first) = item;
    queue->last = item;
    queue->bytes += sizeof(*item) + length;
    return true;
}

static struct queued *dequeue(struct queue *queue)
{
    struct queued *item = queue->first;

    queue->first = item->next;
    queue->bytes -= sizeof(*item) + item->length;
    return item;
}

static void disconnect(struct sctp *sctp, bool abort)
{
    if (sctp->link)
        sctp->stack->close(sctp->link, abort || !sctp->up);
    sctp->link = NULL;
    sctp->up = sctp->down = false;
    sctp->assembled = 0;
    timer_stop(sctp->loop, &sctp->more);
    while (sctp->inbox.first)
        free(dequeue(&sctp->inbox));
    while (sctp->outbox.first)
        free(dequeue(&sctp->outbox));
}

static void take_part(struct sctp *sctp, size_t length, bool last)
{
    size_t room = sizeof(sctp->assembly) - sctp->assembled;

    length = length < room ? length : room;
    memcpy(sctp->assembly + sctp->assembled, sctp->part, length);
    sctp->assembled += length;
    if (!last)
        return;
    /* Nobody would repeat a message that we lose, so the association goes with it. */
    sctp->down |= !enqueue(&sctp->inbox, sctp->assembly, sctp->assembled);
    sctp->assembled = 0;
}

/* Returns whether it stopped with more to read. */
static bool read_ahead(struct sctp *sctp)
{
    for (unsigned reads = 0; !sctp->down; reads++) {
        size_t length = sizeof(sctp->part);

        if (reads == READS_PER_TURN || sctp->inbox.bytes >= MAX_INBOX_BYTES)
            return true;

        enum sctp_news news = sctp->stack->receive(sctp->link, sctp->part, &length);
        if (news == SCTP_NEWS_NONE)
            break;
        if (news == SCTP_NEWS_PART || news == SCTP_NEWS_END)
            take_part(sctp, length, news == SCTP_NEWS_END);
        sctp->up |= news == SCTP_NEWS_UP;
        sctp->down |= news == SCTP_NEWS_DOWN;
    }
    return false;
}

static void deliver_batch(struct sctp *sctp)
{
    struct queued *items[TRANSPORT_BATCH];
    struct parcel parcels[TRANSPORT_BATCH];
    uint64_t now_ns = clock_now_ns();
    unsigned count = 0;

    for (; count < TRANSPORT_BATCH && sctp->inbox.first; count++) {
        struct queued *item = items[count] = dequeue(&sctp->inbox);

        parcels[count] = (struct parcel){{sctp->remote},
                                         item->data,
                                         item->length,
                                         (uint32_t)((now_ns - item->arrived_ns) / 1000)};
    }
    sctp->listener.receive(sctp->listener.user,
                           &(struct delivery){parcels, count, sctp->inbox.first != NULL});
    while (count > 0)
        free(items[--count]);
}

static void write_behind(struct sctp *sctp)
{
    while (sctp->outbox.first &&
           (sctp->stack->send(sctp->link, sctp->outbox.first->data, sctp->outbox.first->length) ||
            errno != EAGAIN))
        free(dequeue(&sctp->outbox));
}

/* The listener may disconnect in any callback, which leaves nothing for the later steps to do. */
static void pump(void *user)
{
    struct sctp *sctp = user;
    bool was_up = sctp->up;
    bool unread = read_ahead(sctp);

    write_behind(sctp);
    if (sctp->up && !was_up)
        sctp->listener.connected(sctp->listener.user);
    if (sctp->inbox.first && !sctp->outbox.first)
        deliver_batch(sctp);

    bool deliverable = sctp->inbox.first && !sctp->outbox.first;
    if (sctp->down && !deliverable) {
        const char *why =
            sctp->up ? "the SCTP association has ended" : "the SCTP association was refused";

        disconnect(sctp, true);
        sctp->listener.disconnected(sctp->listener.user, why);
    } else if (sctp->link && (deliverable || (unread && sctp->inbox.bytes < MAX_INBOX_BYTES))) {
        timer_start(sctp->loop, &sctp->more, 0);
    }
}

static void on_more(struct timer *timer)
{
    pump(CONTAINER_OF(timer, struct sctp, more));
}

static bool send_one(struct sctp *sctp, const struct parcel *parcel)
{
    if (!sctp->up)
        return false;
    if (!sctp->outbox.first) {
        if (sctp->stack->send(sctp->link, parcel->data, parcel->length))
            return true;
        if (errno != EAGAIN)
            return false;
    }
    return sctp->outbox.bytes < MAX_OUTBOX_BYTES &&
           enqueue(&sctp->outbox, parcel->data, parcel->length);
}

static unsigned sctp_send(struct transport *transport, const struct parcel *parcels, unsigned count)
{
    unsigned failures = 0;

    for (unsigned i = 0; i < count; i++)
        failures += !send_one(CONTAINER_OF(transport, struct sctp, transport), &parcels[i]);
    return failures;
}

/* Never every address of the machine: the controller would be offered the media addresses too. */
static bool choose_locals(const struct sctp *sctp, struct sctp_request *request)
{
    for (unsigned i = 0; i < sctp->local_count; i++) {
        if (ip_is_unspecified(&sctp->locals[i].address)) {
            request->local_count = 1;
            request->locals[0].port = sctp->locals[i].port;
            return endpoint_route_source(&request->remote, &request->locals[0].address);
        }
        if (sctp->locals[i].address.family == request->remote.address.family)
            request->locals[request->local_count++] = sctp->locals[i];
    }
    return request->local_count > 0;
}

/* Asked before each association, since another program may load the kernel's SCTP at any time. */
static void choose_stack(struct sctp *sctp)
{
    sctp->stack = !sctp->remote_udp_port && kernel_sctp_is_loaded() ? &kernel_sctp : &user_sctp;
    sctp->transport.name = sctp->remote_udp_port ? "sctp-udp" : sctp->stack->name;
}

static enum connect_result sctp_connect(struct transport *transport, const struct endpoint *to,
                                        struct failure *failure)
{
    struct sctp *sctp = CONTAINER_OF(transport, struct sctp, transport);
    struct sctp_request request = {
        .remote = *to,
        .remote_udp_port = sctp->remote_udp_port,
        .heartbeat_ms = sctp->heartbeat_ms,
        .min_rto_ms = sctp->heartbeat_ms < MIN_RTO_MS ? sctp->heartbeat_ms : MIN_RTO_MS,
        .wake = pump,
        .user = sctp,
    };

    if (sctp->up && !sctp->down && endpoint_equal(to, &sctp->remote))
        return CONNECT_DONE;
    disconnect(sctp, false);
    if (!choose_locals(sctp, &request)) {
        fail(failure, "no local address reaches it");
        return CONNECT_FAILED;
    }
    choose_stack(sctp);
    sctp->remote = *to;
    sctp->link = sctp->stack->connect(sctp->loop, &request, failure);
    return sctp->link ? CONNECT_UNDER_WAY : CONNECT_FAILED;
}

static void sctp_abort(struct transport *transport)
{
    disconnect(CONTAINER_OF(transport, struct sctp, transport), true);
}

static void sctp_close(struct transport *transport)
{
    struct sctp *sctp = CONTAINER_OF(transport, struct sctp, transport);

    disconnect(sctp, false);
    free(sctp);
}

/* A mistake should stop the start, rather than fail each association in turn. */
static bool check_local(const struct ip_address *local, bool raw, struct failure *failure)
{
    int family = socket_family_of(local);
    union socket_address address;
    socklen_t length = endpoint_to_socket(&(struct endpoint){*local}, family, &address);
    int probe = raw ? socket(family, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_SCTP)
                    : socket(family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool usable = probe >= 0 && bind(probe, &address.any, length) == 0;

    if (probe < 0 && errno == EPERM)
        fail(failure, "SCTP over IP needs CAP_NET_RAW, or the kernel's sctp module");
    else if (!usable)
        fail(failure, "cannot use the local address %s: %s", ip_format(local).text,
             strerror(errno));
    if (probe >= 0)
        close(probe);
    return usable;
}

static uint16_t shared_udp_port(const struct config *config)
{
    for (unsigned i = 0; i < config->controller_count; i++)
        if (config->controllers[i].transport == CONTROLLER_TRANSPORT_SCTP_OVER_UDP)
            return config->controllers[i].udp_port;
    return 0;
}

static bool prepare_stack(struct sctp *sctp, const struct config *config, struct failure *failure)
{
    choose_stack(sctp);
    for (unsigned i = 0; i < sctp->local_count; i++)
        if (!check_local(&sctp->locals[i].address,
                         sctp->stack == &user_sctp && !sctp->remote_udp_port, failure))
            return false;
    return sctp->stack != &user_sctp || user_sctp_start(shared_udp_port(config), failure);
}

struct transport *sctp_open(struct loop *loop, const struct config *config,
                            const struct controller_config *controller,
                            const struct transport_listener *listener, struct failure *failure)
{
    static const struct transport_operations operations = {sctp_connect, sctp_abort, sctp_send,
                                                           sctp_close};
    struct sctp *sctp = calloc(1, sizeof(*sctp));

    if (!sctp) {
        fail(failure, "out of memory");
        return NULL;
    }
    sctp->listener = *listener;
    sctp->loop = loop;
    sctp->more.expire = on_more;
    sctp->heartbeat_ms = controller->sctp_heartbeat_ms;
    if (controller->transport == CONTROLLER_TRANSPORT_SCTP_OVER_UDP)
        sctp->remote_udp_port = controller->controller_udp_port;
    sctp->locals[0].address.family = IP_V4; /* without a `local` key: any address and port */
    sctp->local_count = controller->local_count ? controller->local_count : 1;
    for (unsigned i = 0; i < controller->local_count; i++)
        endpoint_from_host(&controller->locals[i], controller_default_port(controller),
                           &sctp->locals[i]);
    sctp->transport = (struct transport){&operations, .reliable = true, .local = sctp->locals[0]};
    if (!prepare_stack(sctp, config, failure)) {
        free(sctp);
        return NULL;
    }
    return &sctp->transport;
}
