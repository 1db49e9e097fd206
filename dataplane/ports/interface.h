/*
 * A Linux interface as a port. These two backends stand in for DPDK's drivers of the same names,
 * which give a core nothing to sleep on, leave an XDP program behind when killed, and have the
 * kernel reassemble fragments into frames that no buffer holds.
 */
#pragma once

#include <net/if.h>

#include "dataplane/ports/port.h"

struct interface {
    char name[IF_NAMESIZE];
    int index;
    int control; /* a packet socket that receives nothing, for settings and for sending */
    uint16_t mtu;
    uint16_t receive_queues;
    bool is_virtual;
    bool removed;
};

/* By AF_XDP, else by AF_PACKET, unless the configuration names one. */
bool interface_open_port(struct port *port, struct failure *failure);

void interface_inspect(struct interface *interface, struct port_report *report);

/* On success these own the interface's socket. */
bool af_xdp_open(struct port *port, const struct interface *interface, struct failure *failure);
bool af_packet_open(struct port *port, const struct interface *interface, struct failure *failure);

/* Copies as much of a received frame into an empty buffer as fits. */
static inline void frame_copy_in(struct rte_mbuf *frame, const uint8_t *bytes, uint32_t length)
{
    frame->pkt_len = length;
    frame->data_len = (uint16_t)RTE_MIN(length, (uint32_t)rte_pktmbuf_tailroom(frame));
    memcpy(rte_pktmbuf_mtod(frame, void *), bytes, frame->data_len);
}
