/* usrsctp has no hook on its way out, so this program brings its own sendmsg. */
#include "controlplane/transport/sctp_wire.h"

#include <netinet/ip.h>
#include <pthread.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "shared/clock.h"

#define CHUNK_SHUTDOWN_COMPLETE 14
#define FLAG_NO_ASSOCIATION 1 /* the T bit */
#define CHOICE_LIFETIME_MS 1000

struct packet_start {
    uint16_t source_port, destination_port;
    uint32_t tag, checksum;
    uint8_t chunk_type, chunk_flags;
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct wire_association *associations;
static uint16_t udp_port;

void sctp_wire_set_udp_port(uint16_t port)
{
    udp_port = port;
}

void sctp_wire_add(struct wire_association *association, const struct sctp_request *request)
{
    pthread_mutex_lock(&mutex);
    *association = (struct wire_association){associations, *request};
    associations = association;
    pthread_mutex_unlock(&mutex);
}

void sctp_wire_remove(struct wire_association *association)
{
    struct wire_association **place = &associations;

    pthread_mutex_lock(&mutex);
    while (*place != association)
        place = &(*place)->next;
    *place = association->next;
    pthread_mutex_unlock(&mutex);
}

static unsigned common_bits(const struct ip_address *a, const struct ip_address *b)
{
    unsigned bits = 0;

    while (bits < ip_bits(a->family) &&
           !((a->bytes[bits / 8] ^ b->bytes[bits / 8]) & 0x80 >> bits % 8))
        bits++;
    return bits;
}

/* The local address that is nearest to the one that the routes would give. */
static void choose_source(struct wire_association *association, const struct endpoint *to)
{
    const struct sctp_request *request = &association->request;
    struct ip_address routed;

    association->destination = to->address;
    association->source = request->locals[0].address;
    association->chosen_ms = clock_now_ms();
    if (request->local_count == 1 || !endpoint_route_source(to, &routed))
        return;
    for (unsigned i = 1; i < request->local_count; i++)
        if (common_bits(&request->locals[i].address, &routed) >
            common_bits(&association->source, &routed))
            association->source = request->locals[i].address;
}

static bool find_source(uint16_t local_port, const struct endpoint *to, struct ip_address *source)
{
    struct wire_association *best = NULL;

    pthread_mutex_lock(&mutex);
    for (struct wire_association *each = associations; each; each = each->next) {
        const struct endpoint *remote = &each->request.remote;

        if (each->request.locals[0].port == local_port && remote->port == to->port &&
            remote->address.family == to->address.family &&
            (!best || common_bits(&remote->address, &to->address) >
                          common_bits(&best->request.remote.address, &to->address)))
            best = each;
    }
    if (best) {
        if (!ip_equal(&best->destination, &to->address) ||
            clock_now_ms() - best->chosen_ms > CHOICE_LIFETIME_MS)
            choose_source(best, to);
        *source = best->source;
    }
    pthread_mutex_unlock(&mutex);
    return best != NULL;
}

/* Returns the length of the packet, and copies what it has of the `size` bytes at `offset`. */
static size_t peek(const struct msghdr *message, size_t offset, void *out, size_t size)
{
    size_t start = 0;

    for (size_t i = 0; i < message->msg_iovlen; start += message->msg_iov[i++].iov_len)
        for (size_t at = offset > start ? offset : start;
             at < offset + size && at - start < message->msg_iov[i].iov_len; at++)
            ((char *)out)[at - offset] = ((const char *)message->msg_iov[i].iov_base)[at - start];
    return start;
}

static int socket_option(int socket, int name)
{
    int value = 0;

    getsockopt(socket, SOL_SOCKET, name, &value, &(socklen_t){sizeof(value)});
    return value;
}

static bool is_tunnel(int socket)
{
    union socket_address address = {0};

    return udp_port && socket_option(socket, SO_PROTOCOL) == IPPROTO_UDP &&
           getsockname(socket, &address.any, &(socklen_t){sizeof(address)}) == 0 &&
           endpoint_from_socket(&address.any).port == udp_port;
}

static ssize_t send_unchanged(int socket, const struct msghdr *message, int flags)
{
    return syscall(SYS_sendmsg, socket, message, flags);
}

static ssize_t send_packet(int socket, struct msghdr message, int flags, bool has_ip_header)
{
    struct endpoint to = endpoint_from_socket(message.msg_name);
    struct packet_start packet = {0};
    size_t length = peek(&message, has_ip_header ? sizeof(struct ip) : 0, &packet, sizeof(packet));
    struct source_option option;
    struct ip_address source;

    if (packet.chunk_type == CHUNK_SHUTDOWN_COMPLETE && packet.chunk_flags & FLAG_NO_ASSOCIATION)
        return (ssize_t)length;
    to.port = ntohs(packet.destination_port);
    if (!find_source(ntohs(packet.source_port), &to, &source))
        return send_unchanged(socket, &message, flags);
    /* The kernel makes the header's checksum, and SCTP's own does not cover the addresses. */
    if (has_ip_header && message.msg_iov->iov_len >= sizeof(struct ip))
        memcpy((char *)message.msg_iov->iov_base + offsetof(struct ip, ip_src), source.bytes,
               sizeof(struct in_addr));
    message_set_source(&message, &option, socket_family_of(&source), &source);
    return send_unchanged(socket, &message, flags);
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
ssize_t sendmsg(int socket, const struct msghdr *message, int flags)
{
    const struct sockaddr *to = message->msg_name;

    if (!to || (to->sa_family != AF_INET && to->sa_family != AF_INET6))
        return send_unchanged(socket, message, flags);
    if (socket_option(socket, SO_TYPE) == SOCK_RAW &&
        socket_option(socket, SO_PROTOCOL) == IPPROTO_SCTP)
        return send_packet(socket, *message, flags, to->sa_family == AF_INET);
    return is_tunnel(socket) ? send_packet(socket, *message, flags, false)
                             : send_unchanged(socket, message, flags);
}
