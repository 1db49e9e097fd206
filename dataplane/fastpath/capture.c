#include "dataplane/fastpath/capture.h"

#include <time.h>

/* As it was or will be on the wire, with the tag that the device handles. */
static uint32_t copy_frame(uint8_t *to, const struct rte_mbuf *frame)
{
    const uint8_t *from = rte_pktmbuf_mtod(frame, const uint8_t *);
    uint32_t length = RTE_MIN(frame->data_len, CAPTURE_LARGEST_FRAME - VLAN_SIZE);
    uint32_t tag_size = 0;

    memcpy(to, from, ETHERNET_TYPE);
    if (frame->ol_flags & (RTE_MBUF_F_RX_VLAN_STRIPPED | RTE_MBUF_F_TX_VLAN)) {
        write16(to + ETHERNET_TYPE, TYPE_VLAN);
        write16(to + ETHERNET_SIZE, frame->vlan_tci);
        tag_size = VLAN_SIZE;
    }
    memcpy(to + ETHERNET_TYPE + tag_size, from + ETHERNET_TYPE, length - ETHERNET_TYPE);
    return length + tag_size;
}

void capture_frame(struct worker *worker, uint32_t flow, unsigned port,
                   const struct rte_mbuf *frame, enum capture_direction direction)
{
    struct {
        struct capture_record header;
        uint8_t frame[CAPTURE_LARGEST_FRAME];
    } record;
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    record.header = (struct capture_record){
        .time_ns = (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec,
        .capture = flow_capture(&worker->engine->tables->flows[flow]),
        .flow = flow,
        .length = copy_frame(record.frame, frame),
        .lost_before = worker->captures_lost,
        .port = (uint16_t)port,
        .direction = direction,
    };
    if (rte_ring_enqueue_bulk_elem(worker->engine->captured, &record, CAPTURE_UNIT,
                                   1 + capture_frame_units(record.header.length), NULL))
        worker->captures_lost = 0;
    else
        worker->captures_lost++;
}
