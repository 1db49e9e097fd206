/* One end of an SRTP call, with G.711 packets. A fault ends the program. */
#pragma once

#include "benchmarks/traffic/plan.h"
#include "dataplane/media/edge/keyed.h"

struct party {
    struct keyed sending;
    struct keyed receiving;
    struct srtp_record record;
};

struct packet {
    uint32_t length;
    uint8_t data[PLAN_G711_PAYLOAD + KEYED_GROWTH];
};

void party_open(struct party *party, const struct leg_key *sending,
                const struct leg_key *receiving);
void party_protect(struct party *party, struct packet *packet);
void party_unprotect(struct party *party, struct packet *packet);

void packet_make(struct packet *packet, uint32_t ssrc, uint32_t number);
void packet_check(const struct packet *packet, const struct packet *expected);
