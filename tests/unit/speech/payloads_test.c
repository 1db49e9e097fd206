/* The wire formats, against examples worked out from their RFCs. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "dataplane/media/speech/amr.h"
#include "dataplane/media/speech/reception.h"
#include "tests/unit/speech/rig.h"

static void the_payload_lies_between_the_extension_and_the_padding(void **state)
{
    uint8_t data[] = {0xb1,
                      0x88,
                      0,
                      7,
                      0,
                      0,
                      0,
                      9,
                      0,
                      0,
                      0,
                      5,
                      /* a CSRC */ 1,
                      1,
                      1,
                      1,
                      /* an extension */ 0xbe,
                      0xde,
                      0,
                      1,
                      2,
                      2,
                      2,
                      2,
                      42,
                      0,
                      0,
                      3};
    struct rtp_packet packet;

    (void)state;
    assert_true(rtp_parse(data, sizeof(data), &packet));
    assert_true(packet.marker && packet.payload_type == 8 && packet.sequence == 7);
    assert_true(packet.payload_length == 1 && packet.payload[0] == 42);
    data[sizeof(data) - 1] = 5;
    assert_false(rtp_parse(data, sizeof(data), &packet));
}

static void a_silence_frame_has_both_packings(void **state)
{
    static const uint8_t efficient[] = {0x24, 0x7f, 0xc0, 0x3f, 0xc0, 0x3f, 0x80};
    static const uint8_t aligned[] = {0x20, 0x44, 0xff, 0x00, 0xff, 0x00, 0xfe};
    struct speech_format format = rig_format(CODEC_AMR);
    struct amr_payload payload;
    uint8_t data[AMR_MAX_PAYLOAD];

    (void)state;
    assert_true(amr_unpack(&format, efficient, sizeof(efficient), &payload));
    assert_true(payload.request == 2 && amr_frame_type(&payload.frames[0]) == 8);
    format.octet_aligned = true;
    assert_int_equal(amr_pack(&format, &payload, data), sizeof(aligned));
    assert_memory_equal(data, aligned, sizeof(aligned));
}

static void amr_of_a_wrong_length_or_a_reserved_type_is_refused(void **state)
{
    struct speech_format format = rig_format(CODEC_AMR);
    uint8_t data[64] = {0xf0, 0x3c};
    struct amr_payload payload;

    (void)state;
    format.octet_aligned = true;
    for (size_t length = 0; length < sizeof(data); length++)
        assert_int_equal(amr_unpack(&format, data, length, &payload), length == 33);
    for (unsigned type = 9; type < 15; type++) {
        data[1] = AMR_HEADER(type);
        for (size_t length = 0; length < sizeof(data); length++)
            assert_false(amr_unpack(&format, data, length, &payload));
    }
    memset(data, 0xfc, sizeof(data));
    assert_false(amr_unpack(&format, data, sizeof(data), &payload));
}

static enum arrival count(struct reception *reception, uint32_t ssrc, uint16_t sequence)
{
    return reception_count(reception, &(struct rtp_packet){.ssrc = ssrc, .sequence = sequence}, 0,
                           false);
}

static void loss_is_counted_across_the_wrap_and_without_duplicates(void **state)
{
    struct reception reception = {0};

    (void)state;
    assert_int_equal(count(&reception, 1, 65534), ARRIVAL_FIRST);
    assert_int_equal(count(&reception, 1, 1), ARRIVAL_USUAL);
    assert_int_equal(count(&reception, 1, 65535), ARRIVAL_USUAL);
    assert_int_equal(count(&reception, 1, 65535), ARRIVAL_DUPLICATE);

    struct rtcp_block block = reception_report(&reception);
    assert_true(block.lost == 1 && block.fraction_lost == 64 && block.highest_sequence == 65537);
    assert_int_equal(reception_report(&reception).fraction_lost, 0);
}

static void another_stream_must_send_twice_in_a_row(void **state)
{
    struct reception reception = {0};

    (void)state;
    count(&reception, 1, 10);
    assert_int_equal(count(&reception, 2, 500), ARRIVAL_STRAY);
    assert_int_equal(count(&reception, 1, 11), ARRIVAL_USUAL);
    assert_int_equal(count(&reception, 2, 501), ARRIVAL_STRAY);
    assert_int_equal(count(&reception, 2, 502), ARRIVAL_FIRST);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_payload_lies_between_the_extension_and_the_padding),
        cmocka_unit_test(a_silence_frame_has_both_packings),
        cmocka_unit_test(amr_of_a_wrong_length_or_a_reserved_type_is_refused),
        cmocka_unit_test(loss_is_counted_across_the_wrap_and_without_duplicates),
        cmocka_unit_test(another_stream_must_send_twice_in_a_row),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
