/* What depends on when packets come, on a driven clock. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "dataplane/media/speech/amr.h"
#include "dataplane/media/speech/codec.h"
#include "dataplane/media/speech/reception.h"
#include "tests/unit/random.h"
#include "tests/unit/speech/rig.h"

#define FIRST_SEQUENCE 65500
#define FIRST_TIMESTAMP (UINT32_MAX - 3000)
#define ALAW_SILENCE 0xd5
#define ULAW_SILENCE 0xff

static struct rtp_packet numbered(unsigned place, unsigned sequence, unsigned frame)
{
    const struct speech_format *format = &rig.plans[place].received.formats[0];

    return (struct rtp_packet){
        .ssrc = 1000 + place,
        .sequence = (uint16_t)(FIRST_SEQUENCE + sequence),
        .timestamp = FIRST_TIMESTAMP + frame * (format->clock_rate / 50),
        .payload_type = format->payload_type,
    };
}

static void send_octets(unsigned place, struct rtp_packet packet, uint8_t value, size_t length)
{
    uint8_t payload[480];

    packet.payload = memset(payload, value, length);
    packet.payload_length = length;
    rig_receive_rtp(place, &packet);
}

static void say(unsigned place, unsigned sequence, unsigned frame)
{
    send_octets(place, numbered(place, sequence, frame), 0xaa, 160);
}

static void talk(unsigned place, unsigned first, unsigned end)
{
    for (unsigned number = first; number < end; number++) {
        say(place, number, number);
        rig_wait(20);
    }
}

static void say_amr(unsigned sequence, unsigned frame, unsigned type, unsigned count, uint8_t tos)
{
    struct rtp_packet packet = numbered(A, sequence, frame);
    struct amr_payload payload = {AMR_NO_REQUEST, count};
    uint8_t data[RTP_HEADER_SIZE + AMR_MAX_PAYLOAD];

    for (unsigned i = 0; i < count; i++)
        payload.frames[i].header = AMR_HEADER(type);
    rtp_write_header(data, &packet);
    rig_receive(A, LEG_MEDIA, data,
                RTP_HEADER_SIZE +
                    amr_pack(&rig.plans[A].sent.formats[0], &payload, data + RTP_HEADER_SIZE),
                tos);
}

static void send_event(unsigned sequence, unsigned frame, struct telephone_event event)
{
    struct rtp_packet packet = numbered(A, sequence, frame);
    uint8_t payload[TELEPHONE_EVENT_SIZE];

    telephone_event_write(payload, &event);
    packet.payload_type = rig_format(CODEC_EVENTS).payload_type;
    packet.payload = payload;
    packet.payload_length = sizeof(payload);
    rig_receive_rtp(A, &packet);
}

static void start(enum codec a, enum codec b)
{
    rig_start(a, b);
    rig_publish();
}

static uint32_t step_before(unsigned place, unsigned index)
{
    return rig.sent[place][index].rtp.timestamp - rig.sent[place][index - 1].rtp.timestamp;
}

/* With a step of 0, timestamps need only rise. */
static void assert_one_stream(unsigned place, uint32_t step)
{
    const struct sent_packet *sent = rig.sent[place];

    for (unsigned i = 1; i < rig.sent_count[place]; i++) {
        assert_int_equal(sent[i].rtp.ssrc, sent[0].rtp.ssrc);
        assert_int_equal(sent[i].rtp.sequence, (uint16_t)(sent[0].rtp.sequence + i));
        assert_in_range(step_before(place, i), step ? step : 1, step ? step : 100000);
    }
}

static void assert_paced(unsigned place, unsigned first, unsigned slack_ms)
{
    for (unsigned i = first + 1; i < rig.sent_count[place]; i++)
        assert_in_range(rig.sent[place][i].at_ms - rig.sent[place][i - 1].at_ms, 20 - slack_ms,
                        20 + slack_ms);
}

static void play(unsigned place, uint8_t digit, uint32_t duration_ms)
{
    struct signal_program *program = &rig.plans[place].signal;

    program->serial++;
    program->step_count = duration_ms > 0;
    program->steps[0] = (struct signal_step){
        .sound = RIG_SOUND,
        .duration_ms = duration_ms,
        .pause_ms = digit == SIGNAL_NO_DIGIT ? 0 : DIGIT_PAUSE_MS,
        .digit = digit,
        .directions = SIGNAL_OUTWARD,
    };
    rig_publish();
}

static unsigned events_of(enum media_event_kind kind)
{
    unsigned count = 0;

    for (unsigned i = 0; i < rig.event_count; i++)
        count += rig.event_kinds[i] == kind;
    return count;
}

static void jitter_and_reordering_come_out_evenly(void **state)
{
    uint64_t random = 1;
    unsigned arrivals[300];

    (void)state;
    start(CODEC_PCMA, CODEC_PCMU);
    for (unsigned i = 0; i < ARRAY_SIZE(arrivals); i++)
        arrivals[i] = 20 * i + (i ? (unsigned)random_below(&random, 30) : 0);
    for (; rig.now_ms < 6100; rig_wait(1))
        for (unsigned i = 0; i < ARRAY_SIZE(arrivals); i++)
            if (arrivals[i] == rig.now_ms)
                say(A, i, i);
    assert_int_equal(rig.sent_count[B], ARRAY_SIZE(arrivals));
    assert_int_equal(rig.states[A].media.figures.concealed_ms, 0);
    assert_one_stream(B, 160);
    assert_paced(B, 0, 4);
}

static void the_delay_grows_with_jitter_and_shrinks_after_it(void **state)
{
    (void)state;
    start(CODEC_PCMA, CODEC_PCMU);
    talk(A, 0, 10);
    rig_wait(70);
    for (unsigned number = 10; number < 14; number++)
        say(A, number, number);
    rig_wait(10);
    talk(A, 14, 300);
    assert_in_range(rig.sent[B][20].at_ms - 20 * 20, 68, 72);
    assert_in_range(rig.sent[B][290].at_ms - 290 * 20, 28, 32);
    assert_one_stream(B, 160);
}

static void a_pause_leaves_a_gap_and_no_burst_or_delay(void **state)
{
    (void)state;
    start(CODEC_PCMA, CODEC_AMR);
    talk(A, 0, 10);
    rig_wait(400);
    for (unsigned number = 10; number < 20; number++, rig_wait(20))
        say(A, number, number + 20);
    rig_wait(100);
    assert_int_equal(rig.sent_count[B], 20);
    assert_int_equal(step_before(B, 10), 160 + 3200);
    assert_in_range(rig.sent[B][10].at_ms - 600, 28, 32);
    assert_paced(B, 10, 2);
}

static void a_stall_leaves_no_more_delay_than_the_ceiling(void **state)
{
    (void)state;
    start(CODEC_PCMA, CODEC_PCMU);
    talk(A, 0, 10);
    rig_wait(400);
    for (unsigned number = 10; number < 30; number++)
        say(A, number, number);
    talk(A, 30, 40);
    assert_in_range(rig.sent[B][32].at_ms - 32 * 20, 0, 82);
    assert_one_stream(B, 160);
}

static void a_loss_is_concealed_on_time_and_a_straggler_dropped(void **state)
{
    (void)state;
    start(CODEC_PCMA, CODEC_PCMU);
    talk(A, 0, 10);
    rig_wait(20);
    talk(A, 11, 30);
    say(A, 10, 10);
    rig_wait(100);
    assert_int_equal(rig.sent_count[B], 30);
    assert_int_equal(rig.drops[DROP_OUT_OF_SEQUENCE], 1);
    assert_one_stream(B, 160);
    assert_paced(B, 0, 2);
}

static void a_long_loss_stays_a_gap(void **state)
{
    (void)state;
    start(CODEC_PCMA, CODEC_PCMU);
    talk(A, 0, 10);
    rig_wait(1000);
    talk(A, 60, 70);
    rig_wait(100);
    assert_int_equal(rig.sent_count[B], 20);
    assert_int_equal(step_before(B, 10), 51 * 160);
    assert_one_stream(B, 0);
}

static void a_long_packet_is_sent_on_a_frame_at_a_time(void **state)
{
    (void)state;
    start(CODEC_PCMA, CODEC_PCMU);
    for (unsigned number = 0; number < 10; number++, rig_wait(60))
        send_octets(A, numbered(A, number, 3 * number), 0xaa, 480);
    rig_wait(100);
    assert_int_equal(rig.sent_count[B], 30);
    assert_paced(B, 0, 2);
}

static void a_sender_that_starts_again_does_not_show(void **state)
{
    (void)state;
    start(CODEC_PCMA, CODEC_AMR_WB);
    talk(A, 0, 10);
    for (unsigned number = 10; number < 30; number++, rig_wait(20)) {
        struct rtp_packet packet = numbered(A, number + 20000, number + 5000);

        packet.ssrc = 77;
        if (number >= 20)
            packet.timestamp -= 1000000;
        send_octets(A, packet, 0xaa, 160);
    }
    rig_wait(100);
    assert_int_equal(rig.sent_count[B], 30);
    assert_one_stream(B, 320);
}

static void comfort_noise_fills_the_pauses_and_ends_with_the_sender(void **state)
{
    (void)state;
    start(CODEC_AMR, CODEC_PCMA);
    for (unsigned number = 0; number < 5; number++, rig_wait(160))
        say_amr(number, 8 * number, 8, 1, 0);
    rig_wait(5000);
    assert_int_equal(rig.sent_count[B], 33 + 25);
    assert_one_stream(B, 160);
    assert_paced(B, 0, 2);
}

static void redundancy_makes_up_for_a_loss(void **state)
{
    (void)state;
    start(CODEC_AMR, CODEC_PCMA);
    for (unsigned number = 0; number < 20; number++, rig_wait(20))
        if (number != 10)
            say_amr(number, number, 2, 2, 0);
    rig_wait(100);
    assert_int_equal(rig.sent_count[B], 21);
    assert_int_equal(rig.states[A].media.figures.concealed_ms, 0);
    assert_one_stream(B, 160);
}

static unsigned type_sent(unsigned place, unsigned index, uint8_t *request)
{
    const struct rtp_packet *rtp = &rig.sent[place][index].rtp;
    struct amr_payload payload;

    assert_true(
        amr_unpack(&rig.plans[place].sent.formats[0], rtp->payload, rtp->payload_length, &payload));
    *request = payload.request;
    return amr_frame_type(&payload.frames[0]);
}

static void silence_is_sent_as_silence_frames_if_that_is_configured(void **state)
{
    uint8_t request;

    (void)state;
    for (enum codec codec = CODEC_AMR; codec <= CODEC_AMR_WB; codec++) {
        rig_start(CODEC_PCMU, codec);
        rig.plans[B].flags = SPEECH_SUPPRESSES_SILENCE;
        rig_publish();
        for (unsigned number = 0; number < 200; number++, rig_wait(20))
            send_octets(A, numbered(A, number, number), ULAW_SILENCE, 160);

        unsigned last = rig.sent_count[B] - 1;
        assert_int_equal(type_sent(B, last, &request), amr_mode_count(codec));
        assert_int_equal(step_before(B, last), 8 * codec_clock_rate(codec) / 50);
        assert_one_stream(B, 0);
    }
}

static uint8_t request_after(unsigned *number, unsigned ms, uint8_t mark)
{
    uint8_t request;

    for (unsigned end = *number + ms / 20; *number < end; ++*number, rig_wait(20)) {
        say_amr(*number, *number, 7, 1, mark);
        say(B, *number, *number);
    }
    type_sent(A, rig.sent_count[A] - 1, &request);
    return request;
}

static void congestion_lowers_the_request_step_by_step_and_it_recovers(void **state)
{
    unsigned number = 0;

    (void)state;
    rig_start(CODEC_AMR, CODEC_PCMA);
    rig.plans[A].ecn = ECN_ENDPOINT | ECN_SETS | ECN_READS;
    rig.plans[A].received.formats[0].mode_set = 1 << 0 | 1 << 2 | 1 << 4 | 1 << 7;
    rig.plans[A].received.formats[0].lowest_wanted_mode = 2;
    rig_publish();
    assert_int_equal(request_after(&number, 200, ECN_ECT_0), AMR_NO_REQUEST);
    assert_int_equal(request_after(&number, 200, ECN_CE), 4);
    assert_int_equal(request_after(&number, 2000, ECN_CE), 2);
    assert_int_equal(request_after(&number, 4900, ECN_ECT_0), 2);
    assert_int_equal(request_after(&number, 400, ECN_ECT_0), 4);
    assert_int_equal(request_after(&number, 1000, ECN_ECT_0), 7);
    assert_int_equal(request_after(&number, 1000, ECN_ECT_0), AMR_NO_REQUEST);
    assert_in_range(rig.rtcp_count[A], 2, 5);
}

static void a_tone_hands_the_stream_back_in_step_whatever_its_phase(void **state)
{
    (void)state;
    for (unsigned duration = 200; duration < 240; duration += 10) {
        for (unsigned lateness = 0; lateness <= 40; lateness += 5) {
            rig_start(CODEC_PCMA, CODEC_PCMA);
            rig.plans[B].flags = SPEECH_WAS_RELAYED;
            play(B, SIGNAL_NO_DIGIT, duration);
            rig_wait(lateness);
            say(A, 0, 0);
            rig_wait(40 - lateness);
            talk(A, 1, 30);
            rig_set_flags(MEDIA_LINGERS);
            rig_publish();
            rig_wait(10);
            assert_int_equal(rig.sent_count[B], 30);
            assert_int_equal(rig.sent[B][0].rtp.sequence, FIRST_SEQUENCE);
            assert_int_not_equal(rig.sent[B][5].rtp.payload[0], 0xaa);
            assert_one_stream(B, 160);
            assert_int_equal(events_of(MEDIA_EVENT_IN_STEP), 2);
        }
    }
}

static void speech_after_a_tone_keeps_the_numbers_of_the_tone(void **state)
{
    (void)state;
    rig_start(CODEC_PCMA, CODEC_PCMA);
    play(B, SIGNAL_NO_DIGIT, 200);
    rig_wait(1200);
    rig_set_flags(MEDIA_LINGERS);
    rig_publish();
    talk(A, 0, 10);
    assert_int_equal(rig.sent_count[B], 20);
    assert_in_range(step_before(B, 10), 8000, 8320);
    assert_one_stream(B, 0);
    assert_int_equal(events_of(MEDIA_EVENT_IN_STEP), 1);

    /* A new stream is a break in any case, so the numbers can meet again. */
    struct rtp_packet packet = numbered(A, 500, 500);
    packet.ssrc = 77;
    send_octets(A, packet, 0xaa, 160);
    rig_wait(10);
    assert_int_equal(rig.sent[B][20].rtp.ssrc, 77);
    assert_int_equal(events_of(MEDIA_EVENT_IN_STEP), 2);
}

static void a_signal_goes_on_where_it_was_after_a_restart(void **state)
{
    (void)state;
    rig_start(CODEC_PCMA, CODEC_PCMA);
    play(B, SIGNAL_NO_DIGIT, 400);
    rig_wait(200);
    rig_stop();
    rig_publish();
    rig_wait(1000);
    assert_int_equal(rig.sent_count[B], 20);
    assert_one_stream(B, 160);
    rig_stop();
    rig_publish();
    rig_wait(1000);
    assert_int_equal(rig.sent_count[B], 20);
    assert_int_equal(events_of(MEDIA_EVENT_SIGNAL_END), 1);
}

static struct telephone_event event_sent(unsigned index)
{
    struct telephone_event event;

    assert_int_equal(rig.sent[B][index].rtp.payload_length, TELEPHONE_EVENT_SIZE);
    telephone_event_parse(rig.sent[B][index].rtp.payload, TELEPHONE_EVENT_SIZE, &event);
    return event;
}

static void a_digit_that_is_stopped_at_once_keeps_its_length_and_pause(void **state)
{
    (void)state;
    rig_start(CODEC_PCMA, CODEC_PCMA);
    rig_add_format(B, rig_format(CODEC_EVENTS));
    play(B, 1, SIGNAL_ENDLESS);
    rig_wait(4);
    play(B, 2, 100);
    rig_wait(1000);
    assert_true(event_sent(3).code == 1 && event_sent(3).end && event_sent(3).duration == 640);
    assert_int_equal(event_sent(8).code, 2);
    assert_int_equal(rig.sent[B][8].rtp.timestamp - rig.sent[B][0].rtp.timestamp, 1280);
    assert_true(rig.events[0].end == SIGNAL_REPLACED && rig.events[1].end == SIGNAL_COMPLETED);
}

static void a_long_digit_is_split_when_the_clock_doubles(void **state)
{
    struct speech_format wide_events = rig_format(CODEC_EVENTS);

    (void)state;
    wide_events.clock_rate = WIDE_RATE;
    rig_start(CODEC_PCMA, CODEC_AMR_WB);
    rig_add_format(A, rig_format(CODEC_EVENTS));
    rig_add_format(B, wide_events);
    rig_publish();
    send_event(0, 0, (struct telephone_event){5, .duration = 32000});
    send_event(1, 0, (struct telephone_event){5, .duration = 33000, .end = true});
    assert_int_equal(rig.sent_count[B], 3);
    assert_true(event_sent(1).duration == UINT16_MAX && !event_sent(1).end);
    assert_true(event_sent(2).duration == 66000 - UINT16_MAX && event_sent(2).end);
    assert_int_equal(step_before(B, 2), UINT16_MAX);
}

static void a_digit_without_an_end_is_reported_when_the_ring_has_room(void **state)
{
    (void)state;
    rig_start(CODEC_PCMA, CODEC_PCMA);
    rig_add_format(A, rig_format(CODEC_EVENTS));
    rig.plans[A].digits.ends = 1 << 5;
    rig_publish();
    rig.ring_is_full = true;
    send_event(0, 0, (struct telephone_event){5, .duration = 800});
    rig_wait(1000);
    rig.ring_is_full = false;
    rig_wait(100);
    assert_int_equal(rig.event_count, 1);
    assert_true(rig.events[0].digit == 5 && rig.events[0].duration_ms == 100);
}

static void a_second_talker_is_heard_when_the_first_falls_silent(void **state)
{
    (void)state;
    rig_start(CODEC_PCMA, CODEC_PCMU);
    rig_add_leg(C, CODEC_PCMA);
    rig_publish();
    talk(A, 0, 5);
    for (unsigned number = 5; number < 20; number++, rig_wait(20)) {
        say(A, number, number);
        send_octets(C, numbered(C, number, number + 900), ALAW_SILENCE, 160);
    }
    talk(C, 20, 50);
    rig_wait(100);
    assert_in_range(rig.sent_count[B], 39, 41);
    assert_memory_equal(rig.sent[B][19].rtp.payload, rig.sent[B][0].rtp.payload, 160);
    assert_one_stream(B, 0);
}

static void a_flood_gets_only_a_share_of_the_worker(void **state)
{
    (void)state;
    start(CODEC_PCMA, CODEC_PCMU);
    for (unsigned number = 0; number < 20000; number++, rig_wait(number % 10 == 0))
        say(A, number, number);
    rig_wait(100);
    assert_in_range(rig.sent_count[B], 1500, 1500 + 2 * 100 + 100);
    assert_true(rig.drops[DROP_POLICED] > 18000);
}

/* The concealer's history is a ring, which each length leaves at another place. */
static void a_tone_is_concealed_after_any_length_of_it(void **state)
{
    static const uint8_t period[8] = {0xd5, 0xb5, 0xa5, 0xb5, 0x55, 0x35, 0x25, 0x35};

    (void)state;
    for (unsigned periods = 40; periods < 80; periods++) {
        struct decoder decoder = {0};
        int16_t heard[8];
        int16_t concealed[MAX_FRAME_SAMPLES];

        assert_true(decoder_open(&decoder, CODEC_PCMA));
        for (unsigned i = 0; i < periods; i++)
            decode_octets(&decoder, period, sizeof(period), heard);
        decode_missing(&decoder, concealed, 160);
        assert_in_range(concealed[40 + 2], heard[2] / 2, heard[2]);
        assert_in_range(-concealed[40 + 6], heard[2] / 2, heard[2]);
        decoder_close(&decoder);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jitter_and_reordering_come_out_evenly),
        cmocka_unit_test(the_delay_grows_with_jitter_and_shrinks_after_it),
        cmocka_unit_test(a_pause_leaves_a_gap_and_no_burst_or_delay),
        cmocka_unit_test(a_stall_leaves_no_more_delay_than_the_ceiling),
        cmocka_unit_test(a_loss_is_concealed_on_time_and_a_straggler_dropped),
        cmocka_unit_test(a_long_loss_stays_a_gap),
        cmocka_unit_test(a_long_packet_is_sent_on_a_frame_at_a_time),
        cmocka_unit_test(a_sender_that_starts_again_does_not_show),
        cmocka_unit_test(comfort_noise_fills_the_pauses_and_ends_with_the_sender),
        cmocka_unit_test(redundancy_makes_up_for_a_loss),
        cmocka_unit_test(silence_is_sent_as_silence_frames_if_that_is_configured),
        cmocka_unit_test(congestion_lowers_the_request_step_by_step_and_it_recovers),
        cmocka_unit_test(a_tone_hands_the_stream_back_in_step_whatever_its_phase),
        cmocka_unit_test(speech_after_a_tone_keeps_the_numbers_of_the_tone),
        cmocka_unit_test(a_signal_goes_on_where_it_was_after_a_restart),
        cmocka_unit_test(a_digit_that_is_stopped_at_once_keeps_its_length_and_pause),
        cmocka_unit_test(a_long_digit_is_split_when_the_clock_doubles),
        cmocka_unit_test(a_digit_without_an_end_is_reported_when_the_ring_has_room),
        cmocka_unit_test(a_second_talker_is_heard_when_the_first_falls_silent),
        cmocka_unit_test(a_flood_gets_only_a_share_of_the_worker),
        cmocka_unit_test(a_tone_is_concealed_after_any_length_of_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
