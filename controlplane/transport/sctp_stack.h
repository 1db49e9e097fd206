/* One SCTP association, on the kernel's stack or on usrsctp, whose headers cannot meet. */
#pragma once

#include "controlplane/transport/transport.h"

#define SCTP_PPID_H248 7
#define SCTP_SOCKET_BUFFER (1 << 20)
#define SCTP_INBOUND_STREAMS 1024
#define SCTP_PATH_RETRIES 2
#define SCTP_ASSOCIATION_RETRIES 6

struct sctp_request {
    struct endpoint locals[CONTROLLER_MAX_ADDRESSES]; /* at least one, all of the remote's family */
    unsigned local_count;
    struct endpoint remote;
    uint16_t remote_udp_port; /* 0: directly over IP */
    uint32_t heartbeat_ms;
    uint32_t min_rto_ms;

    /* Called on the event loop when there may be something new to read, or room to send. */
    void (*wake)(void *user);
    void *user;
};

enum sctp_news {
    SCTP_NEWS_NONE,
    SCTP_NEWS_PART, /* of a message, and more follows */
    SCTP_NEWS_END,  /* a message, or its last part */
    SCTP_NEWS_UP,
    SCTP_NEWS_DOWN,
    SCTP_NEWS_OTHER,
};

struct sctp_link;

struct sctp_stack {
    const char *name;
    struct sctp_link *(*connect)(struct loop *loop, const struct sctp_request *request,
                                 struct failure *failure);
    /* `buffer` is aligned for any type. `length` is its size, and becomes that of the data. */
    enum sctp_news (*receive)(struct sctp_link *link, void *buffer, size_t *length);
    /* All or nothing. After false, errno says why. */
    bool (*send)(struct sctp_link *link, const void *data, size_t length);
    void (*close)(struct sctp_link *link, bool abort);
};

extern const struct sctp_stack kernel_sctp;
extern const struct sctp_stack user_sctp;

/* Does not load it, as asking for a socket would. */
bool kernel_sctp_is_loaded(void);

/* Starts usrsctp unless it runs. It has one UDP port, or none for 0, for the life of the process.
 */
bool user_sctp_start(uint16_t udp_port, struct failure *failure);
void user_sctp_finish(void);
