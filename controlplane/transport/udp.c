/* H.248 over UDP: one system call to read a batch of messages, and one to send the replies. */
#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "controlplane/transport/transport.h"
#include "shared/log.h"

#define SOCKET_BUFFER (8 << 20)
#define BATCHES_PER_TURN 8
/* Holds any datagram. The odd size keeps the starts of the slots in different cache sets. */
#define SLOT_SIZE (65536 + 11 * CACHE_LINE)

struct control_space {
    _Alignas(struct cmsghdr) char bytes[CMSG_SPACE(sizeof(struct timespec)) +
                                        CMSG_SPACE(sizeof(uint32_t)) +
                                        CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

struct envelope {
    union socket_address address;
    struct iovec vector;
    struct control_space control;
};

struct udp {
    struct transport transport;
    struct transport_listener listener;
    struct event *readable;
    int socket;
    int family;
    bool both_families;
    uint32_t drops_seen;
    struct mmsghdr headers[TRANSPORT_BATCH];
    struct envelope envelopes[TRANSPORT_BATCH];
    char slots[TRANSPORT_BATCH][SLOT_SIZE];
};

static void prepare_slot(struct udp *udp, unsigned index)
{
    struct envelope *envelope = &udp->envelopes[index];

    envelope->vector = (struct iovec){udp->slots[index], SLOT_SIZE};
    udp->headers[index].msg_hdr = (struct msghdr){
        .msg_name = &envelope->address,
        .msg_namelen = sizeof(envelope->address),
        .msg_iov = &envelope->vector,
        .msg_iovlen = 1,
        .msg_control = &envelope->control,
        .msg_controllen = sizeof(envelope->control),
    };
}

static uint32_t microseconds_between(const struct timespec *from, const struct timespec *to)
{
    int64_t us = (to->tv_sec - from->tv_sec) * 1000000 + (to->tv_nsec - from->tv_nsec) / 1000;

    return us < 0 ? 0 : us > UINT32_MAX ? UINT32_MAX : (uint32_t)us;
}

static void read_control(struct udp *udp, struct msghdr *header, const struct timespec *now,
                         struct parcel *parcel)
{
    for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item; item = CMSG_NXTHDR(header, item)) {
        const void *data = CMSG_DATA(item);

        if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SCM_TIMESTAMPNS) {
            parcel->waited_us = microseconds_between(data, now);
        } else if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SO_RXQ_OVFL) {
            memcpy(&udp->drops_seen, data, sizeof(udp->drops_seen));
        } else if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_PKTINFO) {
            parcel->peer.local = address_from_v6(&((const struct in6_pktinfo *)data)->ipi6_addr);
        } else if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_PKTINFO) {
            parcel->peer.local.family = IP_V4;
            memcpy(parcel->peer.local.bytes, &((const struct in_pktinfo *)data)->ipi_spec_dst,
                   sizeof(struct in_addr));
        }
    }
}

/* Returns whether more may be waiting. */
static bool deliver_batch(struct udp *udp)
{
    struct parcel parcels[TRANSPORT_BATCH];
    struct timespec now;
    uint32_t drops_before = udp->drops_seen;
    int count = recvmmsg(udp->socket, udp->headers, TRANSPORT_BATCH, 0, NULL);

    if (count <= 0)
        return false;
    clock_gettime(CLOCK_REALTIME, &now);
    for (unsigned i = 0; i < (unsigned)count; i++) {
        parcels[i] = (struct parcel){
            .peer.remote = endpoint_from_socket(&udp->envelopes[i].address.any),
            .data = udp->slots[i],
            .length = udp->headers[i].msg_len,
        };
        read_control(udp, &udp->headers[i].msg_hdr, &now, &parcels[i]);
        prepare_slot(udp, i);
    }

    const struct delivery delivery = {parcels, (unsigned)count, count == TRANSPORT_BATCH,
                                      udp->drops_seen - drops_before};
    udp->listener.receive(udp->listener.user, &delivery);
    return delivery.backlog;
}

static void on_readable(evutil_socket_t socket, short what, void *user)
{
    (void)socket;
    (void)what;
    for (unsigned turn = 0; turn < BATCHES_PER_TURN && deliver_batch(user); turn++)
        continue;
}

static unsigned udp_send(struct transport *transport, const struct parcel *parcels, unsigned count)
{
    struct udp *udp = CONTAINER_OF(transport, struct udp, transport);
    struct mmsghdr headers[TRANSPORT_BATCH];
    struct envelope envelopes[TRANSPORT_BATCH];
    struct source_option sources[TRANSPORT_BATCH];
    unsigned failures = 0;

    for (unsigned i = 0; i < count; i++) {
        const struct peer *peer = &parcels[i].peer;

        envelopes[i].vector = (struct iovec){(void *)parcels[i].data, parcels[i].length};
        headers[i].msg_hdr = (struct msghdr){
            .msg_name = &envelopes[i].address,
            .msg_namelen = endpoint_to_socket(&peer->remote, udp->family, &envelopes[i].address),
            .msg_iov = &envelopes[i].vector,
            .msg_iovlen = 1,
        };
        /* A reply must leave from the address that the request went to. */
        if (peer->local.family != IP_NONE)
            message_set_source(&headers[i].msg_hdr, &sources[i], udp->family, &peer->local);
    }
    for (unsigned done = 0; done < count;) {
        int sent = sendmmsg(udp->socket, headers + done, count - done, 0);

        if (sent <= 0) {
            log_limited(LOG_LEVEL_WARNING, "cannot send to %s: %s",
                        endpoint_format(&parcels[done].peer.remote).text, strerror(errno));
            failures++;
            sent = 1;
        }
        done += (unsigned)sent;
    }
    return failures;
}

static enum connect_result udp_connect(struct transport *transport, const struct endpoint *to,
                                       struct failure *failure)
{
    const struct udp *udp = CONTAINER_OF(transport, struct udp, transport);

    if (udp->both_families || socket_family_of(&to->address) == udp->family)
        return CONNECT_DONE;
    fail(failure, "the local address is of the other IP version");
    return CONNECT_FAILED;
}

static void udp_abort(struct transport *transport)
{
    (void)transport;
}

static void udp_close(struct transport *transport)
{
    struct udp *udp = CONTAINER_OF(transport, struct udp, transport);

    if (udp->readable)
        event_free(udp->readable);
    if (udp->socket >= 0)
        close(udp->socket);
    free(udp);
}

static void set_option(const struct udp *udp, int level, int name, int value)
{
    setsockopt(udp->socket, level, name, &value, sizeof(value));
}

static bool create_socket(struct udp *udp)
{
    struct ip_address *local = &udp->transport.local.address;

    udp->family = socket_family_of(local);
    udp->socket = socket(udp->family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (udp->socket < 0)
        return false;

    socket_enlarge_buffers(udp->socket, SOCKET_BUFFER);
    set_option(udp, SOL_SOCKET, SO_TIMESTAMPNS, 1);
    set_option(udp, SOL_SOCKET, SO_RXQ_OVFL, 1);
    udp->both_families = ip_is_unspecified(local) && udp->family == AF_INET6;
    if (udp->both_families) {
        set_option(udp, IPPROTO_IPV6, IPV6_V6ONLY, 0);
        set_option(udp, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    } else if (ip_is_unspecified(local)) {
        set_option(udp, IPPROTO_IP, IP_PKTINFO, 1);
    }
    return true;
}

static bool bind_socket(struct udp *udp)
{
    union socket_address address;
    socklen_t length = endpoint_to_socket(&udp->transport.local, udp->family, &address);

    if (bind(udp->socket, &address.any, length) != 0 ||
        getsockname(udp->socket, &address.any, &length) != 0)
        return false;
    udp->transport.local.port = endpoint_from_socket(&address.any).port;
    return true;
}

/* Without a `local` key: every address, and the usual port unless something else has it. */
static bool listen_anywhere(struct udp *udp, uint16_t port)
{
    udp->transport.local = (struct endpoint){.address.family = IP_V6, .port = port};
    if (!create_socket(udp)) {
        udp->transport.local.address.family = IP_V4;
        if (!create_socket(udp))
            return false;
    }
    if (bind_socket(udp))
        return true;
    udp->transport.local.port = 0;
    return bind_socket(udp);
}

static bool is_this_machine(const struct endpoint *endpoint)
{
    static const struct ip_prefix loopback = {{{127}, IP_V4}, 8};
    struct ip_address source;

    return ip_prefix_contains(&loopback, &endpoint->address) ||
           (endpoint_route_source(endpoint, &source) && ip_equal(&source, &endpoint->address));
}

/* If we came first we would take such a controller's port, and register with ourselves. */
static bool controller_needs_port(const struct controller_config *controller, uint16_t port)
{
    for (unsigned i = 0; i < controller->address_count; i++) {
        const struct host_port *host = &controller->addresses[i];
        struct endpoint endpoint;

        if ((host->port == 0 || host->port == port) &&
            (endpoint_from_host(host, port, &endpoint) ? is_this_machine(&endpoint)
                                                       : strcasecmp(host->host, "localhost") == 0))
            return true;
    }
    return false;
}

static bool start_listening(struct udp *udp, const struct controller_config *controller)
{
    uint16_t port = controller_default_port(controller);

    if (controller->local_count == 0)
        return listen_anywhere(udp, controller_needs_port(controller, port) ? 0 : port);
    endpoint_from_host(&controller->locals[0], port, &udp->transport.local);
    return create_socket(udp) && bind_socket(udp);
}

struct transport *udp_open(struct loop *loop, const struct config *config,
                           const struct controller_config *controller,
                           const struct transport_listener *listener, struct failure *failure)
{
    static const struct transport_operations operations = {udp_connect, udp_abort, udp_send,
                                                           udp_close};
    struct udp *udp = calloc(1, sizeof(*udp));

    (void)config;
    if (!udp) {
        fail(failure, "out of memory");
        return NULL;
    }
    udp->transport = (struct transport){.operations = &operations, .name = "udp"};
    udp->listener = *listener;
    for (unsigned i = 0; i < TRANSPORT_BATCH; i++)
        prepare_slot(udp, i);

    if (start_listening(udp, controller))
        udp->readable =
            event_new(loop_event_base(loop), udp->socket, EV_READ | EV_PERSIST, on_readable, udp);
    if (!udp->readable || event_add(udp->readable, NULL) != 0) {
        fail(failure, "cannot listen on UDP %s: %s", endpoint_format(&udp->transport.local).text,
             strerror(errno));
        udp_close(&udp->transport);
        return NULL;
    }
    return &udp->transport;
}
