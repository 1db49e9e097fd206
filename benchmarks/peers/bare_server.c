/*
 * Answers ng-driver without doing anything, so its CPU time is what the kernel takes from any UDP
 * server: waking, receiving and sending. Its replies are about as long as the gateway's.
 *
 * usage: bare-server PORT
 */
#include <arpa/inet.h>
#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

enum {
    BATCH = 64,
    DATAGRAM_SIZE = 2048,
    REPLY_SIZE = 256,
    VERDICT_AT = 64, /* after the request's cookie, which a reply repeats */
};

static const char verdict[] = "6:result2:ok m=audio 1 ";

int main(int argc, char **argv)
{
    static char datagrams[BATCH][DATAGRAM_SIZE];
    static struct sockaddr_in peers[BATCH];
    static struct mmsghdr messages[BATCH];
    static struct iovec vectors[BATCH];
    if (argc != 2)
        errx(2, "usage: PORT");
    struct sockaddr_in address = {
        AF_INET, htons((uint16_t)strtoul(argv[1], NULL, 10)), {htonl(INADDR_LOOPBACK)}};
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)))
        err(1, "socket");

    for (unsigned i = 0; i < BATCH; i++) {
        vectors[i] = (struct iovec){datagrams[i], DATAGRAM_SIZE};
        messages[i].msg_hdr = (struct msghdr){&peers[i], sizeof(peers[i]), &vectors[i], 1};
    }
    for (;;) {
        int count = recvmmsg(fd, messages, BATCH, MSG_WAITFORONE, NULL);
        if (count < 0)
            err(1, "recvmmsg");
        for (int i = 0; i < count; i++) {
            memcpy(datagrams[i] + VERDICT_AT, verdict, sizeof(verdict));
            vectors[i].iov_len = REPLY_SIZE;
        }
        if (sendmmsg(fd, messages, (unsigned)count, 0) != count)
            err(1, "sendmmsg");
        for (int i = 0; i < count; i++)
            vectors[i].iov_len = DATAGRAM_SIZE;
    }
}
