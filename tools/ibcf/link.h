/* The UDP socket, which sends and reads in batches. */
#pragma once

#include <netinet/in.h>

#include "shared/failure.h"
#include "tools/ibcf/options.h"

#define LINK_BATCH 64
#define LINK_MAX_SENT 8192

struct link_datagram {
    struct endpoint peer;
    size_t length;
    const char *bytes;
};

struct link;

struct link *link_open(const struct endpoint *local, struct failure *failure);
void link_close(struct link *link);

/* Copies the bytes. What cannot be sent is as good as lost on the way, and will be sent again. */
void link_queue(struct link *link, const struct link_datagram *datagram);
void link_flush(struct link *link);

/* Flushes, waits, and returns how many came. They are valid until the next call. */
unsigned link_receive(struct link *link, int timeout_ms,
                      struct link_datagram datagrams[LINK_BATCH]);
