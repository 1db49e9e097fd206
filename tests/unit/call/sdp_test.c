#include <stdio.h>

#include "controlplane/call/sdp/sdp.h"
#include "tests/unit/check.h"

#define CONNECTION "c=IN IP4 198.18.0.2\n"

static struct refusal refusal;

static bool read_one(const char *text, bool local, struct sdp_description *description)
{
    struct h248_text rest = h248_text_of(text);

    refusal.code = H248_OK;
    return sdp_read_next(&rest, local, description, &refusal);
}

static void assert_answer(const char *request, const char *address, const char *expected)
{
    struct media_end chosen = {.port = 10000, .rtcp_port = 10001};
    struct sdp_description description;
    struct h248_arena arena;
    char text[512];

    assert_true(h248_arena_init(&arena, 4096) && read_one(request, true, &description) &&
                ip_parse(address, strlen(address), &chosen.address));

    struct h248_text answer = sdp_answer(&arena, &description, &chosen, 77);
    snprintf(text, sizeof(text), "%.*s", H248_PRINT(answer));
    h248_arena_destroy(&arena);
    assert_string_equal(text, expected);
}

static void a_remote_description_is_taken_apart(void **state)
{
    struct sdp_description description;
    const struct media_end *end = &description.end;

    (void)state;
    assert_true(read_one("v=0\r\n" CONNECTION "  m=video 4000 RTP/AVPF 96 97\r\n"
                         "c=IN IP6 2001:db8::2\nb=AS:500\nb=RS:800\nb=RR:2400\nb=TIAS:1\n"
                         "a=rtcp:4003 IN IP6 2001:db8::3\na=unknown",
                         false, &description));
    assert_string_equal(ip_format(&end->address).text, "2001:db8::2");
    assert_string_equal(ip_format(&end->rtcp_address).text, "2001:db8::3");
    assert_true(end->media == MEDIA_VIDEO && end->bearer == BEARER_RTP_AVPF);
    assert_true(end->port == 4000 && end->rtcp_port == 4003);
    assert_true(end->as_kbps == 500 && end->rs_bps == 800 && end->rr_bps == 2400);
}

static void a_bad_line_is_named_in_the_refusal(void **state)
{
    static const char *const lines[] = {
        "v=1",
        "nonsense",
        "c=ATM NSAP 47",
        "c=IN IP4 2001:db8::2",
        "c=IN IP4 198.18.0.256",
        "c=IN IP4 $",
        "m=audio $ RTP/AVP 8",
        "m=audio 65536 RTP/AVP 8",
        "m=audio 4000/2 RTP/AVP 8",
        "m=audio 4000 SCTP 8",
        "m=audio 4000 RTP/AVP",
        "m=audio 4000 RTP/AVP 128",
        "b=AS:4294967296",
        "a=rtcp:65536",
    };
    struct sdp_description description;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        assert_false(read_one(lines[i], false, &description));
        if (refusal.code != H248_ERROR_UNKNOWN_VALUE || !strstr(refusal.detail, lines[i]))
            fail_msg("%s gave %d: %s", lines[i], refusal.code, refusal.detail);
    }
    assert_false(read_one(CONNECTION "m=model 4000 RTP/AVP 8", false, &description));
    assert_int_equal(refusal.code, H248_ERROR_UNSUPPORTED_MEDIA_TYPE);
    assert_false(read_one("m=audio 4000 RTP/AVP 8", false, &description));
    assert_false(read_one(CONNECTION "m=audio 1 udp x\nm=audio 2 udp x", false, &description));
}

static void a_refused_alternative_leads_to_the_next(void **state)
{
    struct h248_text rest =
        H248_LITERAL("v=0\nm=model $ RTP/AVP 8\na=x\nv=0\nm=text $ RTP/AVP 98\n");
    struct sdp_description description;

    (void)state;
    assert_false(sdp_read_next(&rest, true, &description, &refusal));
    assert_true(sdp_read_next(&rest, true, &description, &refusal));
    assert_true(description.end.media == MEDIA_TEXT && description.choose_port && rest.length == 0);
}

static void an_answer_fills_wildcards_and_missing_lines(void **state)
{
    (void)state;
    assert_answer("m=audio $ RTP/AVP 8 0", "198.18.0.1",
                  "v=0\r\no=- 77 1 IN IP4 198.18.0.1\r\ns=-\r\nc=IN IP4 198.18.0.1\r\nt=0 0\r\n"
                  "m=audio 10000 RTP/AVP 8 0");
    assert_answer(
        "v=$\no=me $ 5 IN $ $\ns=$\nt=$ $\nm=video $ RTP/AVP 96\nc=IN IP6 $\n"
        "a=rtcp:$ IN IP6 $\na=Vendor:kept as it is",
        "2001:db8::1",
        "v=0\r\no=me 77 5 IN IP6 2001:db8::1\r\ns=-\r\nt=0 0\r\nm=video 10000 RTP/AVP 96\r\n"
        "c=IN IP6 2001:db8::1\r\na=rtcp:10001 IN IP6 2001:db8::1\r\na=Vendor:kept as it is");
}

static void the_size_limit_is_exact(void **state)
{
    static char text[SDP_MAX_LENGTH + 2] = CONNECTION "a=";
    struct sdp_description description;

    (void)state;
    memset(text + strlen(text), 'x', SDP_MAX_LENGTH - strlen(text));
    assert_true(read_one(text, false, &description));
    text[SDP_MAX_LENGTH] = 'x';
    assert_false(read_one(text, false, &description));
    assert_int_equal(refusal.code, H248_ERROR_INSUFFICIENT_RESOURCES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_remote_description_is_taken_apart),
        cmocka_unit_test(a_bad_line_is_named_in_the_refusal),
        cmocka_unit_test(a_refused_alternative_leads_to_the_next),
        cmocka_unit_test(an_answer_fills_wildcards_and_missing_lines),
        cmocka_unit_test(the_size_limit_is_exact),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
