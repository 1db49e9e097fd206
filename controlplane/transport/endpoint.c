#include "controlplane/transport/endpoint.h"

#include <string.h>
#include <unistd.h>

#define MAPPED_V4_OFFSET 12

bool endpoint_equal(const struct endpoint *a, const struct endpoint *b)
{
    return a->port == b->port && ip_equal(&a->address, &b->address);
}

struct ip_text endpoint_format(const struct endpoint *endpoint)
{
    return ip_format_with_port(&endpoint->address, endpoint->port);
}

bool endpoint_from_host(const struct host_port *host, uint16_t default_port,
                        struct endpoint *endpoint)
{
    *endpoint = (struct endpoint){.port = host->port ? host->port : default_port};
    return ip_parse(host->host, strlen(host->host), &endpoint->address);
}

socklen_t endpoint_to_socket(const struct endpoint *endpoint, int socket_family,
                             union socket_address *out)
{
    if (socket_family == AF_INET) {
        out->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(endpoint->port)};
        memcpy(&out->v4.sin_addr, endpoint->address.bytes, sizeof(out->v4.sin_addr));
        return sizeof(out->v4);
    }

    out->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(endpoint->port)};
    uint8_t *bytes = out->v6.sin6_addr.s6_addr;
    if (endpoint->address.family == IP_V4) {
        memset(bytes + MAPPED_V4_OFFSET - 2, 0xff, 2);
        memcpy(bytes + MAPPED_V4_OFFSET, endpoint->address.bytes, sizeof(struct in_addr));
    } else {
        memcpy(bytes, endpoint->address.bytes, sizeof(struct in6_addr));
    }
    return sizeof(out->v6);
}

struct ip_address address_from_v6(const struct in6_addr *address)
{
    struct ip_address result = {.family = IN6_IS_ADDR_V4MAPPED(address) ? IP_V4 : IP_V6};

    if (result.family == IP_V4)
        memcpy(result.bytes, address->s6_addr + MAPPED_V4_OFFSET, sizeof(struct in_addr));
    else
        memcpy(result.bytes, address->s6_addr, sizeof(*address));
    return result;
}

struct endpoint endpoint_from_socket(const struct sockaddr *address)
{
    if (address->sa_family == AF_INET6) {
        const struct sockaddr_in6 *v6 = (const struct sockaddr_in6 *)address;

        return (struct endpoint){address_from_v6(&v6->sin6_addr), ntohs(v6->sin6_port)};
    }

    const struct sockaddr_in *v4 = (const struct sockaddr_in *)address;
    struct endpoint endpoint = {.address.family = IP_V4, .port = ntohs(v4->sin_port)};
    memcpy(endpoint.address.bytes, &v4->sin_addr, sizeof(v4->sin_addr));
    return endpoint;
}

bool endpoint_route_source(const struct endpoint *to, struct ip_address *source)
{
    int family = socket_family_of(&to->address);
    int probe = socket(family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    union socket_address address;
    socklen_t length = endpoint_to_socket(to, family, &address);

    if (probe < 0)
        return false;

    bool routed =
        connect(probe, &address.any, length) == 0 && getsockname(probe, &address.any, &length) == 0;
    close(probe);
    if (routed)
        *source = endpoint_from_socket(&address.any).address;
    return routed;
}

void message_set_source(struct msghdr *message, struct source_option *option, int family,
                        const struct ip_address *local)
{
    struct cmsghdr *item = memset(option, 0, sizeof(*option));
    union socket_address source;

    endpoint_to_socket(&(struct endpoint){.address = *local}, family, &source);
    if (family == AF_INET) {
        *item = (struct cmsghdr){CMSG_LEN(sizeof(struct in_pktinfo)), IPPROTO_IP, IP_PKTINFO};
        ((struct in_pktinfo *)CMSG_DATA(item))->ipi_spec_dst = source.v4.sin_addr;
    } else {
        *item = (struct cmsghdr){CMSG_LEN(sizeof(struct in6_pktinfo)), IPPROTO_IPV6, IPV6_PKTINFO};
        ((struct in6_pktinfo *)CMSG_DATA(item))->ipi6_addr = source.v6.sin6_addr;
    }
    message->msg_control = option;
    message->msg_controllen = CMSG_ALIGN(item->cmsg_len);
}
