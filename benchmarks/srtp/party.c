#include "benchmarks/srtp/party.h"

#include <err.h>

#include "dataplane/bytes.h"

#define RTP_VERSION_2 0x80
#define PCMA_TYPE 8
#define RTP_TIMESTAMP_AT 4

void party_open(struct party *party, const struct leg_key *sending, const struct leg_key *receiving)
{
    keyed_set_sending(&party->sending, sending, &party->record, 0, false);
    keyed_set_receiving(&party->receiving, receiving, &party->record);
}

void party_protect(struct party *party, struct packet *packet)
{
    if (keyed_protect(&party->sending, packet->data, &packet->length, false, 0) != DROP_NONE)
        errx(1, "a packet cannot be protected");
}

void party_unprotect(struct party *party, struct packet *packet)
{
    if (keyed_unprotect(&party->receiving, packet->data, &packet->length, false, 0) != DROP_NONE)
        errx(1, "a packet is not authentic");
}

void packet_make(struct packet *packet, uint32_t ssrc, uint32_t number)
{
    packet->length = PLAN_G711_PAYLOAD;
    memset(packet->data, (int)(ssrc + number), PLAN_G711_PAYLOAD);
    packet->data[0] = RTP_VERSION_2;
    packet->data[1] = PCMA_TYPE;
    write16(packet->data + RTP_SEQUENCE_AT, (uint16_t)number);
    write32(packet->data + RTP_TIMESTAMP_AT, number * (PLAN_G711_PAYLOAD - RTP_HEADER_BYTES));
    write32(packet->data + RTP_SSRC_AT, ssrc);
}

void packet_check(const struct packet *packet, const struct packet *expected)
{
    if (packet->length != expected->length ||
        memcmp(packet->data, expected->data, packet->length) != 0)
        errx(1, "a packet has changed");
}
