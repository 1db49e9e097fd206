/*
 * A whole session, down to the codec libraries. Three octets choose the codecs and the functions;
 * each record after them is an action, a pause, a length and a packet.
 */
#include <string.h>

#include "dataplane/media/speech/amr.h"
#include "dataplane/media/speech/rtcp.h"
#include "shared/log.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/speech/rig.h"

#define SPEECH_CODECS 5
#define MOST_RECORDS 40

enum option {
    OPTION_EVENTS_AT_A = 1 << 0,
    OPTION_EVENTS_AT_B = 1 << 1,
    OPTION_ALIGNED = 1 << 2,
    OPTION_ECN = 1 << 3,
    OPTION_TONES = 1 << 4,
    OPTION_THIRD_LEG = 1 << 5,
    OPTION_LONG_PACKETS = 1 << 6,
    OPTION_SILENCE = 1 << 7,
};

enum action {
    ACTION_PLACE = 1 << 0,
    ACTION_RTCP = 1 << 1,
    ACTION_MARK = 3 << 2,
    ACTION_SIGNAL = 1 << 4,
    ACTION_CODEC = 1 << 5,
    ACTION_LINGER = 1 << 6,
};

void fuzz_setup(void)
{
    log_set_level(LOG_LEVEL_ERROR);
}

static enum codec codec_from(unsigned number)
{
    return CODEC_PCMU + number % SPEECH_CODECS;
}

static size_t write_packet(enum codec codec, unsigned number, uint8_t *data)
{
    struct speech_format format = rig_format(number == 1 ? CODEC_EVENTS : codec);
    struct amr_payload amr = {1, 1, {{AMR_HEADER(number ? amr_mode_count(codec) : 1), "speech"}}};
    size_t length = number == 1 ? TELEPHONE_EVENT_SIZE : 80;

    rtp_write_header(data, &(struct rtp_packet){
                               .sequence = (uint16_t)(number + number / 2),
                               .timestamp = number * format.clock_rate / 25,
                               .payload_type = format.payload_type,
                           });
    memset(data + RTP_HEADER_SIZE, 2, length);
    if (codec_is_amr(format.codec))
        length = amr_pack(&format, &amr, data + RTP_HEADER_SIZE);
    return RTP_HEADER_SIZE + length;
}

void fuzz_make_seeds(void)
{
    for (uint8_t pair = 0; pair < SPEECH_CODECS * SPEECH_CODECS; pair++) {
        uint8_t seed[1024] = {pair % SPEECH_CODECS, pair / SPEECH_CODECS,
                              (uint8_t)((pair * 74 | OPTION_EVENTS_AT_A) & ~OPTION_ALIGNED)};
        uint8_t *end = seed + 3;

        for (unsigned number = 0; number < 4; number++) {
            end[0] = number == 3 ? ACTION_RTCP | ACTION_PLACE : 0;
            end[1] = 20;
            end[2] = (uint8_t)(number == 3
                                   ? rtcp_write(&(struct rtcp_message){.parts = ~0U}, "", end + 3)
                                   : write_packet(codec_from(pair), number, end + 3));
            end += 3 + end[2];
        }
        fuzz_seed(seed, (size_t)(end - seed));
    }
}

static void set_up(const uint8_t *data)
{
    uint8_t options = data[2];

    rig_start(codec_from(data[0]), codec_from(data[1]));
    if (options & OPTION_THIRD_LEG)
        rig_add_leg(C, CODEC_PCMA);
    for (unsigned place = A; place <= B; place++) {
        struct speech_plan *plan = &rig.plans[place];

        if (options & OPTION_EVENTS_AT_A << place)
            rig_add_format(place, rig_format(CODEC_EVENTS));
        plan->ecn = options & OPTION_ECN
                        ? (ECN_MARKS_ONE - 1) & ~(place ? ECN_SENDER_DRIVEN : ECN_PROBES)
                        : 0;
        plan->flags = (options & OPTION_TONES ? SPEECH_FINDS_TONES | SPEECH_CONVERTS_TONES : 0) |
                      (options & OPTION_SILENCE ? SPEECH_SUPPRESSES_SILENCE : 0) |
                      SPEECH_SENDS_APP_CMR;
        plan->packet_ms = options & OPTION_LONG_PACKETS ? data[place] : 0;
        memset(&plan->digits, 0x55, sizeof(plan->digits));
    }
    rig.plans[B].sent.formats[0].octet_aligned =
        options & OPTION_ALIGNED && codec_is_amr(codec_from(data[1]));
    rig_publish();
}

static void change_plan(uint8_t action, uint8_t value)
{
    unsigned place = action & ACTION_PLACE;
    struct signal_program *signal = &rig.plans[place].signal;

    if (action & ACTION_CODEC)
        rig_add_leg(place, codec_from(value));
    if (action & ACTION_SIGNAL) {
        *signal = (struct signal_program){.serial = signal->serial + 1, .step_count = value % 3};
        signal->steps[0] = (struct signal_step){RIG_SOUND, value, 0, value / 8, 1 + value % 3};
        signal->steps[1] = (struct signal_step){RIG_SOUND, SIGNAL_ENDLESS, 0, value / 4, 1};
    }
    rig_set_flags(action & ACTION_LINGER ? MEDIA_LINGERS : MEDIA_NEEDED);
    rig_publish();
}

void fuzz_one(const uint8_t *data, size_t size)
{
    const uint8_t *end = data + size;

    if (size < 3)
        return;
    set_up(data);
    data += 3;
    for (unsigned records = 0;
         records < MOST_RECORDS && end - data >= 3 && end - data >= 3 + data[2];
         records++, data += 3 + data[2]) {
        if (data[0] & (ACTION_SIGNAL | ACTION_CODEC | ACTION_LINGER))
            change_plan(data[0], data[1]);
        rig_receive(data[0] & ACTION_PLACE, data[0] & ACTION_RTCP ? LEG_RTCP : LEG_MEDIA, data + 3,
                    data[2], (data[0] & ACTION_MARK) >> 2);
        rig_wait(data[1]);
    }
    rig_stop();
}
