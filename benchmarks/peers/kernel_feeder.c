/*
 * Feeds the peers that live on the Linux stack, through two veth interfaces, and prints one JSON
 * line per trial. It keeps a bounded number of packets under way, so that the peer is always busy
 * and loses nothing.
 *
 * usage: kernel-feeder CALLS_FILE INTERFACE_A INTERFACE_B TRIALS SECONDS PID
 *
 * PID is the process whose CPU time is reported; 0 is the feeder, in whose time the kernel
 * forwards. The interfaces' peers must have the MAC address 02:00:00:00:00:01.
 */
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

#include "benchmarks/traffic/plan.h"
#include "shared/clock.h"

enum {
    BURST = 64,
    BURSTS_PER_LOOK = 8,
    WINDOW = 32768, /* several to a socket, which lets a proxy read them in one wake-up */
    PROBES_PER_SIDE = 100,
    PATIENCE_MS = 2000,
};

struct feeder {
    struct plan *plan;
    const char *interfaces[SIDES];
    int sockets[SIDES];
    clockid_t cpu_clock;
    uint8_t frames[SIDES][BURST][FRAME_MAX];
};

static int open_interface(const char *name, uint16_t protocol)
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

static void check_probes(struct feeder *feeder, unsigned side)
{
    struct pollfd far_side = {open_interface(feeder->interfaces[!side], ETH_P_IP), POLLIN, 0};
    for (unsigned i = 0; i < PROBES_PER_SIDE; i++) {
        uint8_t frame[FRAME_MAX];
        uint64_t time;
        uint32_t position = plan_advance(feeder->plan, side);
        size_t length = plan_build_probe(feeder->plan, side, position, i, frame);
        if (send(feeder->sockets[side], frame, length, 0) < 0)
            err(1, "send");
        if (poll(&far_side, 1, PATIENCE_MS) != 1)
            errx(1, "the peer does not relay");
        ssize_t got = recv(far_side.fd, frame, sizeof(frame), 0);
        if (got < 0 || plan_inspect(feeder->plan, !side, frame, (size_t)got, &time) != PLAN_PROBE)
            errx(1, "the peer relays wrongly");
    }
    close(far_side.fd);
}

static unsigned send_burst(struct feeder *feeder, unsigned index)
{
    const struct plan_side *side = &feeder->plan->sides[index];
    struct iovec vectors[BURST];
    struct mmsghdr messages[BURST];
    for (unsigned i = 0; i < BURST; i++) {
        uint8_t *frame = feeder->frames[index][i];
        plan_stamp_frame(frame, side->template, side->family,
                         &side->stamps[plan_advance(feeder->plan, index)]);
        vectors[i] = (struct iovec){frame, side->frame_size};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &vectors[i], .msg_iovlen = 1}};
    }
    int sent = sendmmsg(feeder->sockets[index], messages, BURST, 0);
    if (sent < 0)
        err(1, "sendmmsg");
    return (unsigned)sent;
}

static double cpu_seconds(const struct feeder *feeder)
{
    struct timespec now;
    if (clock_gettime(feeder->cpu_clock, &now))
        err(1, "the peer's CPU time");
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void run_trial(struct feeder *feeder, double seconds)
{
    uint64_t before = count_received(feeder);
    uint64_t sent = 0;
    uint64_t received = 0;
    double cpu_before = cpu_seconds(feeder);
    uint64_t end = clock_now_ms() + (uint64_t)(seconds * 1000);
    while (clock_now_ms() < end) {
        if (sent > received + WINDOW)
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
           received, cpu_seconds(feeder) - cpu_before);
}

int main(int argc, char **argv)
{
    static struct feeder feeder;
    if (argc != 7)
        errx(2, "usage: CALLS_FILE INTERFACE_A INTERFACE_B TRIALS SECONDS PID");
    struct failure failure;
    struct plan_settings settings = {.payload_size = PLAN_G711_PAYLOAD, .device = PLAN_PROXY};
    feeder.plan = plan_load(argv[1], &settings, &failure);
    if (!feeder.plan)
        errx(1, "%s", failure.text);
    if (clock_getcpuclockid((pid_t)strtol(argv[6], NULL, 10), &feeder.cpu_clock))
        errx(1, "no process %s", argv[6]);

    for (unsigned side = 0; side < SIDES; side++) {
        feeder.interfaces[side] = argv[2 + side];
        feeder.sockets[side] = open_interface(argv[2 + side], 0);
        plan_set_gateway_mac(feeder.plan, side, (struct mac){{2, 0, 0, 0, 0, 1}});
        for (unsigned i = 0; i < BURST; i++)
            memcpy(feeder.frames[side][i], feeder.plan->sides[side].template, FRAME_MAX);
    }
    for (unsigned side = 0; side < SIDES; side++)
        check_probes(&feeder, side);
    for (long trials = strtol(argv[4], NULL, 10); trials > 0; trials--)
        run_trial(&feeder, strtod(argv[5], NULL));
    return 0;
}
