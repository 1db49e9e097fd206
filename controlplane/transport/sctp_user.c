/*
 * SCTP in this process, with usrsctp.
 *
 * Threading: usrsctp reads the network and runs its timers in threads of its own. All that they do
 * here is write to one eventfd, which is never closed; the event loop then looks at every link.
 */
#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <usrsctp.h>

#include "controlplane/transport/sctp_wire.h"

#define IGNORE_ALL_UNKNOWN_PACKETS 2
#define FINISH_MS 200
/* usrsctp cannot discover a path's MTU. With all headers, this fits in 1280 bytes. */
#define PACKET_SIZE 1200
#define DEFAULT_VRF 0

/* The two steps that usrsctp_init takes after usrsctp_init_nothreads. Not every build exports them.
 */
extern void recv_thread_init(void) __attribute__((weak));
extern void sctp_start_timer_thread(void) __attribute__((weak));
/* Reads the machine's addresses, which usrsctp by itself does only once. */
extern void sctp_init_vrf_list(int vrf) __attribute__((weak));

struct sctp_link {
    struct sctp_link *next;
    struct socket *socket;
    struct event *wakeup;
    void (*wake)(void *user);
    void *user;
    struct wire_association wire;
};

static struct {
    bool started;
    uint16_t udp_port;
    int doorbell;
    struct event *doorbell_event; /* while there are links */
    struct sctp_link *links;
    bool closing; /* some association may still be shutting down */
} stack;

static void configure_stack(void)
{
    /* A raw socket sees every program's SCTP. By default usrsctp would abort their associations. */
    usrsctp_sysctl_set_sctp_blackhole(IGNORE_ALL_UNKNOWN_PACKETS);
    usrsctp_sysctl_set_sctp_no_csum_on_loopback(0);
    usrsctp_sysctl_set_sctp_auto_asconf(0);
    /* RFC 7829: leave a path at its first timeout, as the kernel does. */
    usrsctp_sysctl_set_sctp_path_pf_threshold(0);
}

static void start_threads(uint16_t udp_port)
{
    sigset_t all, before;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    if (recv_thread_init && sctp_start_timer_thread) {
        /* In steps, so that not even the first foreign packet is answered. */
        usrsctp_init_nothreads(udp_port, NULL, NULL);
        configure_stack();
        recv_thread_init();
        sctp_start_timer_thread();
    } else {
        usrsctp_init(udp_port, NULL, NULL);
        configure_stack();
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* usrsctp would carry on without a word. */
static bool check_udp_port(uint16_t port, struct failure *failure)
{
    struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(port)};
    int probe = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    bool available = probe >= 0 && bind(probe, (struct sockaddr *)&any, sizeof(any)) == 0;

    if (!available)
        fail(failure, "cannot listen on UDP port %u: %s", port, strerror(errno));
    if (probe >= 0)
        close(probe);
    return available;
}

bool user_sctp_start(uint16_t udp_port, struct failure *failure)
{
    if (stack.started)
        return !udp_port || udp_port == stack.udp_port ||
               fail(failure, "SCTP over UDP port %u needs a restart", udp_port);
    if (udp_port && !check_udp_port(udp_port, failure))
        return false;
    stack.doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (stack.doorbell < 0)
        return fail(failure, "cannot start SCTP: %s", strerror(errno));
    sctp_wire_set_udp_port(udp_port);
    start_threads(udp_port);
    stack.started = true;
    stack.udp_port = udp_port;
    return true;
}

/* Unlike the kernel's, this stack dies with the process. */
void user_sctp_finish(void)
{
    if (stack.closing)
        usleep(FINISH_MS * 1000);
    stack.closing = false;
}

static void ring_doorbell(struct socket *socket, void *user, int flags)
{
    (void)socket;
    (void)user;
    (void)flags;
    eventfd_write(stack.doorbell, 1);
}

/* Each link wakes in a callback of its own, where it is free to close. */
static void on_doorbell(evutil_socket_t doorbell, short what, void *user)
{
    eventfd_t rings;

    (void)user;
    eventfd_read(doorbell, &rings);
    for (const struct sctp_link *link = stack.links; link; link = link->next)
        event_active(link->wakeup, what, 0);
}

static void on_wakeup(evutil_socket_t unused, short what, void *user)
{
    const struct sctp_link *link = user;

    (void)unused;
    (void)what;
    link->wake(link->user);
}

static bool watch(struct sctp_link *link, struct event_base *base)
{
    if (!stack.doorbell_event)
        stack.doorbell_event =
            event_new(base, stack.doorbell, EV_READ | EV_PERSIST, on_doorbell, NULL);
    link->wakeup = event_new(base, -1, 0, on_wakeup, link);
    return link->wakeup && stack.doorbell_event && event_add(stack.doorbell_event, NULL) == 0 &&
           usrsctp_set_upcall(link->socket, ring_doorbell, NULL) == 0;
}

#define SET_AT(link, level, name, type, ...)                                                       \
    (usrsctp_setsockopt((link)->socket, level, name, &(type){__VA_ARGS__}, sizeof(type)) == 0)
#define SET_OPTION(link, ...) SET_AT(link, IPPROTO_SCTP, __VA_ARGS__)

static bool set_options(const struct sctp_link *link, const struct sctp_request *request,
                        int family)
{
    return usrsctp_set_non_blocking(link->socket, 1) == 0 &&
           SET_AT(link, SOL_SOCKET, SO_RCVBUF, int, SCTP_SOCKET_BUFFER) &&
           SET_AT(link, SOL_SOCKET, SO_SNDBUF, int, SCTP_SOCKET_BUFFER) &&
           SET_OPTION(link, SCTP_REUSE_PORT, int, 1) && SET_OPTION(link, SCTP_NODELAY, int, 1) &&
           SET_OPTION(link, SCTP_EVENT, struct sctp_event, .se_type = SCTP_ASSOC_CHANGE,
                      .se_on = 1) &&
           SET_OPTION(link, SCTP_INITMSG, struct sctp_initmsg,
                      .sinit_max_instreams = SCTP_INBOUND_STREAMS,
                      .sinit_max_attempts = UINT16_MAX) &&
           SET_OPTION(link, SCTP_RTOINFO, struct sctp_rtoinfo, .srto_initial = request->min_rto_ms,
                      .srto_min = request->min_rto_ms, .srto_max = request->heartbeat_ms) &&
           SET_OPTION(link, SCTP_ASSOCINFO, struct sctp_assocparams,
                      .sasoc_asocmaxrxt = SCTP_ASSOCIATION_RETRIES) &&
           SET_OPTION(link, SCTP_PEER_ADDR_PARAMS, struct sctp_paddrparams,
                      .spp_hbinterval = request->heartbeat_ms, .spp_pathmaxrxt = SCTP_PATH_RETRIES,
                      .spp_pathmtu = PACKET_SIZE, .spp_flags = SPP_HB_ENABLE | SPP_PMTUD_DISABLE) &&
           SET_OPTION(link, SCTP_REMOTE_UDP_ENCAPS_PORT, struct sctp_udpencaps,
                      .sue_address.ss_family = (sa_family_t)family,
                      .sue_port = htons(request->remote_udp_port));
}

static bool bind_and_connect(const struct sctp_link *link, const struct sctp_request *request,
                             int family)
{
    union socket_address address;

    if (sctp_init_vrf_list)
        sctp_init_vrf_list(DEFAULT_VRF);
    for (unsigned i = 0; i < request->local_count; i++) {
        endpoint_to_socket(&request->locals[i], family, &address);
        if (usrsctp_bindx(link->socket, &address.any, 1, SCTP_BINDX_ADD_ADDR) != 0)
            return false;
    }

    socklen_t length = endpoint_to_socket(&request->remote, family, &address);
    return usrsctp_connect(link->socket, &address.any, length) == 0 || errno == EINPROGRESS;
}

static void user_close(struct sctp_link *link, bool abort)
{
    struct sctp_link **place = &stack.links;

    while (*place != link)
        place = &(*place)->next;
    *place = link->next;
    if (link->socket) {
        stack.closing |= !(abort && SET_AT(link, SOL_SOCKET, SO_LINGER, struct linger, 1, 0));
        usrsctp_close(link->socket);
    }
    sctp_wire_remove(&link->wire);
    if (link->wakeup)
        event_free(link->wakeup);
    if (!stack.links && stack.doorbell_event) {
        event_free(stack.doorbell_event);
        stack.doorbell_event = NULL;
    }
    free(link);
}

static struct sctp_link *user_connect(struct loop *loop, const struct sctp_request *request,
                                      struct failure *failure)
{
    int family = socket_family_of(&request->remote.address);
    struct sctp_link *link = user_sctp_start(0, failure) ? malloc(sizeof(*link)) : NULL;

    if (!link) {
        fail(failure, "cannot start SCTP");
        return NULL;
    }
    *link = (struct sctp_link){
        stack.links, usrsctp_socket(family, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL), NULL,
        request->wake, request->user};
    stack.links = link;
    sctp_wire_add(&link->wire, request);
    if (!link->socket || !set_options(link, request, family) ||
        !watch(link, loop_event_base(loop)) || !bind_and_connect(link, request, family)) {
        fail(failure, "cannot start an SCTP association: %s", strerror(errno));
        user_close(link, true);
        return NULL;
    }
    return link;
}

static enum sctp_news user_receive(struct sctp_link *link, void *buffer, size_t *length)
{
    struct sctp_rcvinfo info;
    socklen_t info_length = sizeof(info);
    unsigned info_type = 0;
    int flags = 0;
    ssize_t received = usrsctp_recvv(link->socket, buffer, *length, NULL, NULL, &info, &info_length,
                                     &info_type, &flags);
    const struct sctp_assoc_change *change = buffer;

    if (received <= 0)
        return received < 0 && errno == EAGAIN ? SCTP_NEWS_NONE : SCTP_NEWS_DOWN;
    *length = (size_t)received;
    if (!(flags & MSG_NOTIFICATION))
        return flags & MSG_EOR ? SCTP_NEWS_END : SCTP_NEWS_PART;
    if (*length < sizeof(*change) || change->sac_type != SCTP_ASSOC_CHANGE)
        return SCTP_NEWS_OTHER;
    return change->sac_state == SCTP_COMM_UP ? SCTP_NEWS_UP : SCTP_NEWS_DOWN;
}

static bool user_send(struct sctp_link *link, const void *data, size_t length)
{
    struct sctp_sndinfo info = {.snd_ppid = htonl(SCTP_PPID_H248)};

    return usrsctp_sendv(link->socket, data, length, NULL, 0, &info, sizeof(info),
                         SCTP_SENDV_SNDINFO, 0) >= 0;
}

const struct sctp_stack user_sctp = {"sctp (usrsctp)", user_connect, user_receive, user_send,
                                     user_close};
