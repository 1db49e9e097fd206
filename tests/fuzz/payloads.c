/* RTP, RTCP, AMR and telephone events, each parser alone. What is read must survive being written.
 */
#include <string.h>

#include "dataplane/media/speech/amr.h"
#include "dataplane/media/speech/rtcp.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/speech/rig.h"

#define OWN_SSRC 7

void fuzz_setup(void)
{
}

static struct speech_format amr_format(unsigned kind)
{
    struct speech_format format = rig_format(kind & 1 ? CODEC_AMR_WB : CODEC_AMR);

    format.octet_aligned = kind >> 1 & 1;
    return format;
}

void fuzz_make_seeds(void)
{
    static const uint8_t rtp[] = {0xb1, 8, 0, 7,    0,    0, 0, 9, 0,    0, 0,  5, 1,
                                  1,    1, 1, 0xbe, 0xde, 0, 0, 5, 0x8a, 3, 32, 0, 2};
    static const uint8_t requests[] = {0x80, 204, 0,   3,   0,    0,    0,    1,
                                       '3',  'G', 'M', '7', 0x32, 0x21, 0x10, 1};
    uint8_t data[AMR_MAX_PAYLOAD];

    fuzz_seed(rtp, sizeof(rtp));
    fuzz_seed(requests, sizeof(requests));
    fuzz_seed(data, rtcp_write(&(struct rtcp_message){.parts = ~0U,
                                                      .block.ssrc = OWN_SSRC,
                                                      .ecn.ssrc = OWN_SSRC},
                               "name", data));
    for (unsigned kind = 0; kind < 4; kind++) {
        struct speech_format format = amr_format(kind);
        struct amr_payload payload = {
            2, 3, {{AMR_HEADER(7), "speech"}, {AMR_HEADER(15)}, {AMR_HEADER(8)}}};

        fuzz_seed(data, amr_pack(&format, &payload, data));
    }
}

static void check_amr(unsigned kind, const uint8_t *data, size_t size)
{
    struct speech_format format = amr_format(kind);
    struct speech_format other = amr_format(kind ^ 2);
    struct amr_payload first;
    struct amr_payload second;
    uint8_t packed[AMR_MAX_PAYLOAD];

    if (!amr_unpack(&format, data, size, &first))
        return;
    fuzz_require(amr_pack(&format, &first, packed) == size);
    fuzz_require(amr_unpack(&other, packed, amr_pack(&other, &first, packed), &second));
    fuzz_require(first.request == second.request && first.frame_count == second.frame_count);
    fuzz_require(memcmp(first.frames, second.frames, first.frame_count * sizeof(*first.frames)) ==
                 0);
}

static void check_rtcp(const uint8_t *data, size_t size)
{
    struct rtcp_message first;
    struct rtcp_message second;
    uint8_t written[RTCP_MAX_SIZE];

    if (!rtcp_parse(data, size, OWN_SSRC, &first))
        return;
    fuzz_require(rtcp_parse(written, rtcp_write(&first, "name", written), OWN_SSRC, &second));
    fuzz_require(second.parts ==
                 (first.parts & ~(RTCP_AGGREGATION_REQUEST | RTCP_REDUNDANCY_REQUEST)));
    fuzz_require(first.block.lost == second.block.lost && first.ecn.ce == second.ecn.ce &&
                 first.sender.ntp_time == second.sender.ntp_time && first.mode == second.mode);
}

void fuzz_one(const uint8_t *data, size_t size)
{
    struct rtp_packet packet;
    struct telephone_event event;

    if (rtp_parse(data, size, &packet)) {
        fuzz_require(packet.payload_length <= size &&
                     packet.payload + packet.payload_length <= data + size);
        telephone_event_parse(packet.payload, packet.payload_length, &event);
    }
    check_rtcp(data, size);
    for (unsigned kind = 0; kind < 4; kind++)
        check_amr(kind, data, size);
}
