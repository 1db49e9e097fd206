#include "tools/ibcf/link.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define SOCKET_BUFFER (8 << 20)

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct batch {
    struct mmsghdr headers[LINK_BATCH];
    struct iovec vectors[LINK_BATCH];
    union socket_address peers[LINK_BATCH];
};

struct link {
    int socket;
    unsigned queued;
    struct batch outgoing;
    struct batch incoming;
    char sent[LINK_BATCH][LINK_MAX_SENT];
    char received[LINK_BATCH][H248_MAX_MESSAGE_SIZE];
};

static socklen_t to_socket_address(const struct endpoint *endpoint, union socket_address *address)
{
    if (endpoint->address.family == IP_V4) {
        address->v4 = (struct sockaddr_in){AF_INET, htons(endpoint->port)};
        memcpy(&address->v4.sin_addr, endpoint->address.bytes, 4);
        return sizeof(address->v4);
    }
    address->v6 = (struct sockaddr_in6){AF_INET6, htons(endpoint->port)};
    memcpy(&address->v6.sin6_addr, endpoint->address.bytes, 16);
    return sizeof(address->v6);
}

static struct endpoint from_socket_address(const union socket_address *address)
{
    struct endpoint endpoint = {.address.family =
                                    address->any.sa_family == AF_INET ? IP_V4 : IP_V6};
    if (endpoint.address.family == IP_V4) {
        endpoint.port = ntohs(address->v4.sin_port);
        memcpy(endpoint.address.bytes, &address->v4.sin_addr, 4);
    } else {
        endpoint.port = ntohs(address->v6.sin6_port);
        memcpy(endpoint.address.bytes, &address->v6.sin6_addr, 16);
    }
    return endpoint;
}

static void describe(struct batch *batch, unsigned index, struct iovec bytes, socklen_t peer_size)
{
    batch->vectors[index] = bytes;
    batch->headers[index].msg_hdr = (struct msghdr){
        .msg_name = &batch->peers[index],
        .msg_namelen = peer_size,
        .msg_iov = &batch->vectors[index],
        .msg_iovlen = 1,
    };
}

struct link *link_open(const struct endpoint *local, struct failure *failure)
{
    struct link *link = calloc(1, sizeof(*link));
    if (!link) {
        fail(failure, "out of memory");
        return NULL;
    }
    union socket_address address;
    socklen_t size = to_socket_address(local, &address);
    link->socket = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (link->socket < 0 || bind(link->socket, &address.any, size) != 0) {
        int error = errno;
        fail(failure, "cannot listen on %s: %s",
             ip_format_with_port(&local->address, local->port).text, strerror(error));
        link_close(link);
        return NULL;
    }
    /* The kernel caps this; a smaller buffer only costs retransmissions. */
    setsockopt(link->socket, SOL_SOCKET, SO_RCVBUF, &(int){SOCKET_BUFFER}, sizeof(int));
    for (unsigned i = 0; i < LINK_BATCH; i++)
        describe(&link->incoming, i, (struct iovec){link->received[i], sizeof(link->received[i])},
                 size);
    return link;
}

void link_close(struct link *link)
{
    if (link && link->socket >= 0)
        close(link->socket);
    free(link);
}

void link_queue(struct link *link, const struct link_datagram *datagram)
{
    if (link->queued == LINK_BATCH)
        link_flush(link);
    unsigned index = link->queued++;
    memcpy(link->sent[index], datagram->bytes, datagram->length);
    describe(&link->outgoing, index, (struct iovec){link->sent[index], datagram->length},
             to_socket_address(&datagram->peer, &link->outgoing.peers[index]));
}

void link_flush(struct link *link)
{
    for (unsigned done = 0; done < link->queued;) {
        int sent = sendmmsg(link->socket, link->outgoing.headers + done, link->queued - done, 0);
        done += sent > 0 ? (unsigned)sent : 1;
    }
    link->queued = 0;
}

unsigned link_receive(struct link *link, int timeout_ms, struct link_datagram datagrams[LINK_BATCH])
{
    link_flush(link);
    if (poll(&(struct pollfd){link->socket, POLLIN, 0}, 1, timeout_ms) <= 0)
        return 0;
    int count = recvmmsg(link->socket, link->incoming.headers, LINK_BATCH, MSG_DONTWAIT, NULL);
    for (int i = 0; i < count; i++)
        datagrams[i] = (struct link_datagram){
            .peer = from_socket_address(&link->incoming.peers[i]),
            .length = link->incoming.headers[i].msg_len,
            .bytes = link->received[i],
        };
    return count > 0 ? (unsigned)count : 0;
}
