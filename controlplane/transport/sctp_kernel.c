/* Where the kernel has SCTP it would abort every association of usrsctp, so we use it instead. */
#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "controlplane/transport/sctp_stack.h"

/* After the socket headers, which it needs. */
#include <linux/sctp.h>

struct sctp_link {
    int socket;
    struct event *event;
    void (*wake)(void *user);
    void *user;
};

bool kernel_sctp_is_loaded(void)
{
    return access("/proc/net/sctp", F_OK) == 0;
}

#define SET_OPTION(link, name, type, ...)                                                          \
    (setsockopt((link)->socket, IPPROTO_SCTP, name, &(type){__VA_ARGS__}, sizeof(type)) == 0)

static bool set_options(const struct sctp_link *link, const struct sctp_request *request)
{
    socket_enlarge_buffers(link->socket, SCTP_SOCKET_BUFFER);
    return setsockopt(link->socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
           SET_OPTION(link, SCTP_NODELAY, int, 1) &&
           SET_OPTION(link, SCTP_EVENT, struct sctp_event, .se_type = SCTP_ASSOC_CHANGE,
                      .se_on = 1) &&
           SET_OPTION(link, SCTP_DEFAULT_SNDINFO, struct sctp_sndinfo,
                      .snd_ppid = htonl(SCTP_PPID_H248)) &&
           SET_OPTION(link, SCTP_INITMSG, struct sctp_initmsg,
                      .sinit_max_instreams = SCTP_INBOUND_STREAMS,
                      .sinit_max_attempts = UINT16_MAX) &&
           SET_OPTION(link, SCTP_RTOINFO, struct sctp_rtoinfo, .srto_initial = request->min_rto_ms,
                      .srto_min = request->min_rto_ms, .srto_max = request->heartbeat_ms) &&
           SET_OPTION(link, SCTP_ASSOCINFO, struct sctp_assocparams,
                      .sasoc_asocmaxrxt = SCTP_ASSOCIATION_RETRIES) &&
           SET_OPTION(link, SCTP_PEER_ADDR_PARAMS, struct sctp_paddrparams,
                      .spp_hbinterval = request->heartbeat_ms, .spp_pathmaxrxt = SCTP_PATH_RETRIES,
                      .spp_flags = SPP_HB_ENABLE);
}

static bool bind_and_connect(const struct sctp_link *link, const struct sctp_request *request,
                             int family)
{
    union socket_address address;
    socklen_t length;

    for (unsigned i = 0; i < request->local_count; i++) {
        length = endpoint_to_socket(&request->locals[i], family, &address);
        if (setsockopt(link->socket, IPPROTO_SCTP, SCTP_SOCKOPT_BINDX_ADD, &address, length) != 0)
            return false;
    }
    length = endpoint_to_socket(&request->remote, family, &address);
    return connect(link->socket, &address.any, length) == 0 || errno == EINPROGRESS;
}

static void on_event(evutil_socket_t socket, short what, void *user)
{
    const struct sctp_link *link = user;

    (void)socket;
    (void)what;
    link->wake(link->user);
}

static void kernel_close(struct sctp_link *link, bool abort)
{
    if (link->event)
        event_free(link->event);
    if (link->socket >= 0 && abort)
        setsockopt(link->socket, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0},
                   sizeof(struct linger));
    if (link->socket >= 0)
        close(link->socket);
    free(link);
}

static struct sctp_link *kernel_connect(struct loop *loop, const struct sctp_request *request,
                                        struct failure *failure)
{
    int family = socket_family_of(&request->remote.address);
    struct sctp_link *link = malloc(sizeof(*link));

    if (!link) {
        fail(failure, "out of memory");
        return NULL;
    }
    *link =
        (struct sctp_link){socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP),
                           NULL, request->wake, request->user};
    if (link->socket >= 0 && set_options(link, request) && bind_and_connect(link, request, family))
        link->event = event_new(loop_event_base(loop), link->socket,
                                EV_READ | EV_WRITE | EV_ET | EV_PERSIST, on_event, link);
    if (!link->event || event_add(link->event, NULL) != 0) {
        fail(failure, "cannot start an SCTP association: %s", strerror(errno));
        kernel_close(link, true);
        return NULL;
    }
    return link;
}

static enum sctp_news kernel_receive(struct sctp_link *link, void *buffer, size_t *length)
{
    struct msghdr header = {.msg_iov = &(struct iovec){buffer, *length}, .msg_iovlen = 1};
    ssize_t received = recvmsg(link->socket, &header, 0);
    const struct sctp_assoc_change *change = buffer;

    if (received <= 0)
        return received < 0 && errno == EAGAIN ? SCTP_NEWS_NONE : SCTP_NEWS_DOWN;
    *length = (size_t)received;
    if (!(header.msg_flags & MSG_NOTIFICATION))
        return header.msg_flags & MSG_EOR ? SCTP_NEWS_END : SCTP_NEWS_PART;
    if (*length < sizeof(*change) || change->sac_type != SCTP_ASSOC_CHANGE)
        return SCTP_NEWS_OTHER;
    return change->sac_state == SCTP_COMM_UP ? SCTP_NEWS_UP : SCTP_NEWS_DOWN;
}

static bool kernel_send(struct sctp_link *link, const void *data, size_t length)
{
    return send(link->socket, data, length, MSG_NOSIGNAL) >= 0;
}

const struct sctp_stack kernel_sctp = {"sctp (kernel)", kernel_connect, kernel_receive, kernel_send,
                                       kernel_close};
