#include "dataplane/fastpath/icmp.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "dataplane/fastpath/compose.h"

#define OWN_TTL 64

static const struct {
    uint8_t v4[2];
    uint8_t v6[2];
} error_codes[] = {
    [ICMP_ERROR_TTL] = {{ICMP_TIME_EXCEEDED, ICMP_EXC_TTL},
                        {ICMP6_TIME_EXCEEDED, ICMP6_TIME_EXCEED_TRANSIT}},
    [ICMP_ERROR_TOO_BIG] = {{ICMP_DEST_UNREACH, ICMP_FRAG_NEEDED}, {ICMP6_PACKET_TOO_BIG, 0}},
    [ICMP_ERROR_SOURCE_ROUTE] = {{ICMP_DEST_UNREACH, ICMP_SR_FAILED},
                                 {ICMP6_PARAM_PROB, ICMP6_PARAMPROB_HEADER}},
};

static struct composition begin_answer(struct worker *worker, const struct local_address *local,
                                       const struct packet *packet)
{
    return (struct composition){
        .from = local,
        .ip.protocol = local->family == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6,
        .ip.ttl = OWN_TTL,
        .ip.id = worker_next_id(worker),
        .ip.destination = packet->source,
        .size_limit = local->mtu,
        .head_length = ICMP_SIZE,
    };
}

static enum drop_reason send_answer(struct worker *worker, struct composition *answer,
                                    const struct packet *packet)
{
    const struct local_address *local = answer->from;
    struct rte_mempool *pool = worker->engine->ports[local->port].pool;

    composition_set_checksum(answer, ICMP_CHECKSUM);
    while (!composition_is_finished(answer)) {
        struct rte_mbuf *frame = compose_next(answer, pool, local, packet->from_mac);

        if (!frame)
            return DROP_NO_BUFFER;
        output_send(worker, local->port, frame);
    }
    return DROP_NONE;
}

/* A frame that turned round inside the gateway bears the port's own address. */
static bool can_answer(const struct worker *worker, const struct local_address *local,
                       const struct packet *packet)
{
    return !mac_is_group(packet->from_mac) &&
           packet->from_mac != mac_load(worker->engine->ports[local->port].mac);
}

void icmp_send_error(struct worker *worker, const struct local_address *local,
                     const struct packet *packet, enum icmp_error error, uint32_t value)
{
    bool ipv4 = local->family == IP_V4;

    if (!can_answer(worker, local, packet) ||
        !allowance_spend(&worker->icmp_errors, worker->now, ICMP_ERRORS_PER_SECOND,
                         ICMP_ERROR_BURST))
        return;

    struct composition answer = begin_answer(worker, local, packet);
    uint32_t largest = RTE_MIN(ipv4 ? IPV4_LEAST_MTU : IPV6_LEAST_MTU, local->mtu);
    uint32_t room = largest - ip_header_size(local->family) - ICMP_SIZE;
    if (error == ICMP_ERROR_SOURCE_ROUTE && !ipv4)
        value = packet->source_route_at;
    memcpy(answer.head, ipv4 ? error_codes[error].v4 : error_codes[error].v6, 2);
    write32(answer.head + 4, value);
    answer.body = packet->network_header;
    answer.body_length = RTE_MIN(packet->network_length, room);
    send_answer(worker, &answer, packet);
}

enum drop_reason icmp_receive(struct worker *worker, const struct local_address *local,
                              const struct packet *packet)
{
    bool ipv4 = local->family == IP_V4;

    if (packet->payload[0] != (ipv4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST) ||
        !can_answer(worker, local, packet))
        return DROP_ICMP_IGNORED;
    if (!allowance_spend(&worker->echoes, worker->now, ICMP_ECHOES_PER_SECOND, ICMP_ECHO_BURST))
        return DROP_CONTROL_RATE;
    if (!packet_checksum_is_right(packet))
        return DROP_BAD_CHECKSUM;

    struct composition answer = begin_answer(worker, local, packet);
    memcpy(answer.head, packet->payload, ICMP_SIZE);
    answer.head[0] = ipv4 ? ICMP_ECHOREPLY : ICMP6_ECHO_REPLY;
    answer.ip.tos = packet->tos & IPTOS_DSCP_MASK;
    answer.body = packet->payload + ICMP_SIZE;
    answer.body_length = packet->payload_length - ICMP_SIZE;
    return send_answer(worker, &answer, packet);
}
