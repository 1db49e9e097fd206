/*
 * Drives rtpengine's "ng" protocol as trgw-ibcf drives the gateway: a window of calls, each with
 * one request in flight, one request to a datagram, sent and read in batches.
 *
 * usage: ng-driver PORT WINDOW keep CALLS    offers and answers, and prints a calls file
 *        ng-driver PORT WINDOW churn SECONDS offers, answers and deletes, and prints the count
 */
#include <arpa/inet.h>
#include <err.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "shared/clock.h"

enum {
    MAX_WINDOW = 256,
    DATAGRAM_SIZE = 8192,
    FIRST_REMOTE_PORT = 10000,
    REMOTE_PORTS = 20000,
};

enum step {
    STEP_OFFER,
    STEP_ANSWER,
    STEP_DELETE,
};

struct call {
    unsigned long number;
    enum step step;
    unsigned long local_ports[2];
    char request[1024];
};

struct driver {
    int socket;
    int run; /* keeps cookies and call ids apart from those of earlier runs */
    bool churn;
    unsigned long wanted;
    uint64_t end_ms;
    unsigned long started;
    unsigned long finished;
    struct call calls[MAX_WINDOW];
    struct iovec queue[MAX_WINDOW];
    unsigned queued;
};

static const char *const remotes[2] = {"198.18.128.1", "198.19.128.1"};
static const char *const locals[2] = {"198.18.0.1", "198.19.0.1"};

static unsigned long remote_port(const struct call *call)
{
    return FIRST_REMOTE_PORT + 2 * (call->number % REMOTE_PORTS);
}

static void queue_request(struct driver *driver, struct call *call)
{
    static const char *const commands[] = {
        [STEP_OFFER] = "7:command5:offer9:directionl6:access4:coree3:ICE6:remove",
        [STEP_ANSWER] = "7:command6:answer6:to-tag1:b3:ICE6:remove",
        [STEP_DELETE] = "7:command6:delete",
    };
    char sdp[256];
    char body[300] = "";
    if (call->step != STEP_DELETE) {
        const char *remote = remotes[call->step == STEP_ANSWER];
        int length = snprintf(sdp, sizeof(sdp),
                              "v=0\r\no=- 1 1 IN IP4 %s\r\ns=-\r\nc=IN IP4 %s\r\nt=0 0\r\n"
                              "m=audio %lu RTP/AVP 8\r\n",
                              remote, remote, remote_port(call));
        snprintf(body, sizeof(body), "3:sdp%d:%s", length, sdp);
    }
    int length = snprintf(call->request, sizeof(call->request),
                          "%td_%d_%lu_%d d7:call-id20:%08x%012lx8:from-tag1:a%s%se",
                          call - driver->calls, driver->run, call->number, call->step, driver->run,
                          call->number, commands[call->step], body);
    driver->queue[driver->queued++] = (struct iovec){call->request, (size_t)length};
}

static void start_call(struct driver *driver, struct call *call)
{
    if (driver->churn ? clock_now_ms() >= driver->end_ms : driver->started == driver->wanted)
        return;
    call->number = driver->started++;
    call->step = STEP_OFFER;
    queue_request(driver, call);
}

static void print_call(const struct call *call)
{
    printf("%lu", call->number);
    for (unsigned side = 0; side < 2; side++)
        printf(",-,%s,%lu,%s,%lu", locals[side], call->local_ports[side], remotes[side],
               remote_port(call));
    putchar('\n');
}

static void take_reply(struct driver *driver, const char *reply)
{
    unsigned long index = strtoul(reply, NULL, 10);
    if (index >= MAX_WINDOW || !strstr(reply, "6:result2:ok"))
        errx(1, "rtpengine refused: %.300s", reply);
    struct call *call = &driver->calls[index];
    if (call->step != STEP_DELETE) {
        /* The rewritten offer goes to side B, so it names the port that faces B. */
        const char *media = strstr(reply, "m=audio ");
        if (!media)
            errx(1, "a reply without media: %.300s", reply);
        call->local_ports[call->step == STEP_OFFER] = strtoul(media + 8, NULL, 10);
    }
    if (call->step != (driver->churn ? STEP_DELETE : STEP_ANSWER)) {
        call->step = call->step == STEP_OFFER ? STEP_ANSWER : STEP_DELETE;
        queue_request(driver, call);
        return;
    }
    if (!driver->churn)
        print_call(call);
    driver->finished++;
    start_call(driver, call);
}

static void exchange(struct driver *driver)
{
    static char replies[MAX_WINDOW][DATAGRAM_SIZE];
    static struct mmsghdr messages[MAX_WINDOW];
    static struct iovec vectors[MAX_WINDOW];
    for (unsigned i = 0; i < driver->queued; i++)
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &driver->queue[i], .msg_iovlen = 1};
    if (driver->queued &&
        sendmmsg(driver->socket, messages, driver->queued, 0) != (int)driver->queued)
        err(1, "sendmmsg");
    driver->queued = 0;

    for (unsigned i = 0; i < MAX_WINDOW; i++) {
        vectors[i] = (struct iovec){replies[i], DATAGRAM_SIZE - 1};
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
    }
    int count = recvmmsg(driver->socket, messages, MAX_WINDOW, MSG_WAITFORONE, NULL);
    if (count < 0)
        err(1, "no reply from rtpengine");
    for (int i = 0; i < count; i++) {
        replies[i][messages[i].msg_len] = '\0';
        take_reply(driver, replies[i]);
    }
}

static int connect_to(uint16_t port)
{
    struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    struct timeval patience = {.tv_sec = 5};
    int buffer = 4 << 20;
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof(address)) ||
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) ||
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof(buffer)))
        err(1, "socket");
    return fd;
}

int main(int argc, char **argv)
{
    static struct driver driver;
    unsigned long window = argc == 5 ? strtoul(argv[2], NULL, 10) : 0;
    if (window == 0 || window > MAX_WINDOW)
        errx(2, "usage: PORT WINDOW keep CALLS | PORT WINDOW churn SECONDS");
    driver.socket = connect_to((uint16_t)strtoul(argv[1], NULL, 10));
    driver.run = getpid();
    driver.churn = strcmp(argv[3], "churn") == 0;
    driver.wanted = strtoul(argv[4], NULL, 10);
    driver.end_ms = clock_now_ms() + (uint64_t)(strtod(argv[4], NULL) * 1000);

    if (!driver.churn)
        puts("context,a_termination,a_local_address,a_local_port,a_remote_address,a_remote_port,"
             "b_termination,b_local_address,b_local_port,b_remote_address,b_remote_port");
    for (unsigned long i = 0; i < window; i++)
        start_call(&driver, &driver.calls[i]);
    while (driver.finished < driver.started)
        exchange(&driver);
    if (driver.churn)
        printf("%lu\n", driver.finished);
    return 0;
}
