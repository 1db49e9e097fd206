#include "dataplane/media/speech/reception.h"

#define MAX_DROPOUT 3000
#define MAX_MISORDER 64

static void restart(struct reception *reception, const struct rtp_packet *packet)
{
    *reception = (struct reception){
        .ssrc = packet->ssrc,
        .first_sequence = packet->sequence,
        .highest_sequence = packet->sequence,
    };
}

static bool proves_itself(struct reception *reception, const struct rtp_packet *packet)
{
    bool follows = reception->has_stray && reception->stray_ssrc == packet->ssrc &&
                   packet->sequence == (uint16_t)(reception->stray_sequence + 1);

    reception->has_stray = true;
    reception->stray_ssrc = packet->ssrc;
    reception->stray_sequence = packet->sequence;
    return follows;
}

enum arrival reception_count(struct reception *reception, const struct rtp_packet *packet,
                             uint8_t tos, bool trusting)
{
    int lead = sequence_lead(packet->sequence, (uint16_t)reception->highest_sequence);
    enum arrival arrival = ARRIVAL_USUAL;

    if (reception->received == 0 || packet->ssrc != reception->ssrc || lead > MAX_DROPOUT ||
        lead <= -MAX_MISORDER) {
        if (reception->received != 0 && !trusting && !proves_itself(reception, packet))
            return ARRIVAL_STRAY;
        restart(reception, packet);
        arrival = ARRIVAL_FIRST;
        lead = 0;
    }
    reception->has_stray = false;
    reception->marks[tos & ECN_MASK]++;
    if (lead > 0) {
        reception->highest_sequence += (uint32_t)lead;
        reception->recent = lead < MAX_MISORDER ? reception->recent << lead : 0;
        lead = 0;
    }

    uint64_t bit = UINT64_C(1) << -lead;
    if (reception->recent & bit) {
        reception->duplicates++;
        return ARRIVAL_DUPLICATE;
    }
    reception->recent |= bit;
    reception->received++;
    return arrival;
}

void reception_time(struct reception *reception, uint32_t timestamp, uint32_t clock_rate,
                    int64_t now_us)
{
    uint64_t now = (uint64_t)now_us;
    uint32_t arrival =
        (uint32_t)(now / 1000000 * clock_rate + now % 1000000 * clock_rate / 1000000);
    uint32_t transit = arrival - timestamp;
    int64_t change = timestamp_lead(transit, reception->transit);

    if (reception->clock_rate == clock_rate)
        reception->jitter +=
            (uint64_t)(change < 0 ? -change : change) - (reception->jitter + 8) / 16;
    reception->clock_rate = clock_rate;
    reception->transit = transit;
}

void reception_interval(const struct reception *reception, uint32_t *expected, uint32_t *lost)
{
    uint32_t received = reception->received - reception->received_before;

    *expected = reception_expected(reception) - reception->expected_before;
    *lost = *expected > received ? *expected - received : 0;
}

struct rtcp_block reception_report(struct reception *reception)
{
    uint32_t expected;
    uint32_t lost;

    reception_interval(reception, &expected, &lost);
    reception->expected_before = reception_expected(reception);
    reception->received_before = reception->received;
    return (struct rtcp_block){
        .ssrc = reception->ssrc,
        .fraction_lost = lost == 0          ? 0
                         : lost >= expected ? 255
                                            : (uint8_t)(256ULL * lost / expected),
        .lost = (int32_t)(reception_expected(reception) - reception->received),
        .highest_sequence = reception->highest_sequence,
        .jitter = (uint32_t)(reception->jitter / 16),
    };
}

struct ecn_counts reception_ecn_counts(const struct reception *reception)
{
    uint32_t expected = reception_expected(reception);

    return (struct ecn_counts){
        .ssrc = reception->ssrc,
        .highest_sequence = reception->highest_sequence,
        .ect_0 = reception->marks[ECN_ECT_0],
        .ect_1 = reception->marks[ECN_ECT_1],
        .ce = (uint16_t)reception->marks[ECN_CE],
        .not_ect = (uint16_t)reception->marks[ECN_NOT_ECT],
        .lost = (uint16_t)(expected > reception->received ? expected - reception->received : 0),
        .duplicates = (uint16_t)reception->duplicates,
    };
}
