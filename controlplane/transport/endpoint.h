/* An address and port, and its form for the socket calls. */
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "shared/address.h"
#include "shared/config/limits.h"

struct endpoint {
    struct ip_address address;
    uint16_t port;
};

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

bool endpoint_equal(const struct endpoint *a, const struct endpoint *b);
struct ip_text endpoint_format(const struct endpoint *endpoint);
/* False if the host is a domain name. */
bool endpoint_from_host(const struct host_port *host, uint16_t default_port,
                        struct endpoint *endpoint);

/* For an AF_INET6 socket, IPv4 addresses are mapped. Returns the length. */
socklen_t endpoint_to_socket(const struct endpoint *endpoint, int socket_family,
                             union socket_address *out);
/* Mapped addresses come out as IPv4. */
struct endpoint endpoint_from_socket(const struct sockaddr *address);
struct ip_address address_from_v6(const struct in6_addr *address);

static inline int socket_family_of(const struct ip_address *address)
{
    return address->family == IP_V4 ? AF_INET : AF_INET6;
}

/* The address that the kernel would send from; false without a route. Sends nothing. */
bool endpoint_route_source(const struct endpoint *to, struct ip_address *source);

struct source_option {
    _Alignas(struct cmsghdr) char bytes[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

/* Makes a message on a socket of `family` leave from `local`. It then points into `option`. */
void message_set_source(struct msghdr *message, struct source_option *option, int family,
                        const struct ip_address *local);
