#include "benchmarks/peers/feeder.h"

#include <arpa/inet.h>
#include <err.h>
#include <inttypes.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "shared/clock.h"

#define BURSTS_PER_LOOK 8
#define PATIENCE_MS 2000

int feeder_open_interface(const char *name, uint16_t protocol)
{
    struct sockaddr_ll address = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(protocol),
        .sll_ifindex = (int)if_nametoindex(name),
    };
    int fd = socket(AF_PACKET, SOCK_RAW, 0);
    if (fd < 0 || !address.sll_ifindex || bind(fd, (struct sockaddr *)&address, sizeof(address)))
        err(1, "%s", name);
    return fd;
}

void feeder_open(struct feeder *feeder, const char *calls_file, char **interfaces)
{
    struct failure failure;
    struct plan_settings settings = {.payload_size = PLAN_G711_PAYLOAD, .device = PLAN_PROXY};

    feeder->plan = plan_load(calls_file, &settings, &failure);
    if (!feeder->plan)
        errx(1, "%s", failure.text);
    feeder->interfaces = interfaces;
    for (unsigned side = 0; side < SIDES; side++) {
        feeder->sockets[side] = feeder_open_interface(interfaces[side], 0);
        feeder->listeners[side] = feeder_open_interface(interfaces[side], ETH_P_IP);
        plan_set_gateway_mac(feeder->plan, side, FEEDER_PEER_MAC);
        for (unsigned i = 0; i < FEEDER_BURST; i++)
            memcpy(feeder->frames[side][i], feeder->plan->sides[side].template, FRAME_MAX);
    }
}

size_t feeder_exchange(const struct feeder *feeder, unsigned side, uint8_t *frame, size_t length)
{
    struct pollfd far = {feeder->listeners[!side], POLLIN, 0};

    if (send(feeder->sockets[side], frame, length, 0) < 0)
        err(1, "send");
    if (poll(&far, 1, PATIENCE_MS) != 1)
        errx(1, "the device does not relay");

    ssize_t got = recv(far.fd, frame, FRAME_MAX, 0);
    if (got < 0)
        err(1, "recv");
    return (size_t)got;
}

/* Counting in the interface spares the peer the cost of delivering to a socket. */
static uint64_t count_received(const struct feeder *feeder)
{
    FILE *file = fopen("/proc/net/dev", "re");
    if (!file)
        err(1, "/proc/net/dev");
    uint64_t total = 0;
    char line[512];
    while (fgets(line, sizeof(line), file)) {
        char *rest = line + strspn(line, " ");
        const char *name = strsep(&rest, ":");
        if (rest &&
            (!strcmp(name, feeder->interfaces[0]) || !strcmp(name, feeder->interfaces[1]))) {
            (void)strtoull(rest, &rest, 10); /* bytes */
            total += strtoull(rest, NULL, 10);
        }
    }
    fclose(file);
    return total;
}

static unsigned send_burst(struct feeder *feeder, unsigned side)
{
    struct iovec vectors[FEEDER_BURST];
    struct mmsghdr messages[FEEDER_BURST];
    for (unsigned i = 0; i < FEEDER_BURST; i++) {
        uint8_t *frame = feeder->frames[side][i];
        vectors[i] = (struct iovec){frame, feeder->next_frame(feeder->plan, side, frame)};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &vectors[i], .msg_iovlen = 1}};
    }
    int sent = sendmmsg(feeder->sockets[side], messages, FEEDER_BURST, 0);
    if (sent < 0)
        err(1, "sendmmsg");
    return (unsigned)sent;
}

static double cpu_seconds(pid_t process)
{
    clockid_t clock;
    struct timespec now;
    if (clock_getcpuclockid(process, &clock) || clock_gettime(clock, &now))
        errx(1, "no process %d", process);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void run_trial(struct feeder *feeder, double seconds, pid_t measured, uint64_t window)
{
    uint64_t before = count_received(feeder);
    uint64_t sent = 0;
    uint64_t received = 0;
    double cpu_before = cpu_seconds(measured);
    uint64_t end = clock_now_ms() + (uint64_t)(seconds * 1000);
    while (clock_now_ms() < end) {
        if (sent > received + window)
            usleep(200);
        else
            for (unsigned i = 0; i < BURSTS_PER_LOOK; i++)
                sent += send_burst(feeder, i % SIDES);
        received = count_received(feeder) - before;
    }
    while (received < sent && clock_now_ms() < end + PATIENCE_MS) {
        usleep(200);
        received = count_received(feeder) - before;
    }
    printf("{\"sent\": %" PRIu64 ", \"received\": %" PRIu64 ", \"cpu_seconds\": %.6f}\n", sent,
           received, cpu_seconds(measured) - cpu_before);
}

void feeder_run_trials(struct feeder *feeder, char **arguments)
{
    for (unsigned side = 0; side < SIDES; side++)
        close(feeder->listeners[side]);
    for (long trials = strtol(arguments[0], NULL, 10); trials > 0; trials--)
        run_trial(feeder, strtod(arguments[1], NULL), (pid_t)strtol(arguments[2], NULL, 10),
                  strtoull(arguments[3], NULL, 10));
}
