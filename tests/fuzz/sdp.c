/* Local and Remote descriptors, and the answer to a Local one. */
#include "controlplane/call/sdp/sdp.h"
#include "controlplane/call/media/description.h"
#include "tests/fuzz/fuzz.h"

static struct h248_arena arena;

void fuzz_setup(void)
{
    fuzz_require(h248_arena_init(&arena, H248_ARENA_SIZE));
}

void fuzz_make_seeds(void)
{
    fuzz_seed_text("c=IN IP4 198.18.0.2\nm=audio 4000 RTP/AVPF 97 98 101 13\na=ptime:40\n"
                   "a=rtpmap:97 AMR/8000/1\na=fmtp:97 mode-set=0,2,7; octet-align=1; max-red=220\n"
                   "a=rtpmap:98 AMR-WB/16000\na=rtpmap:101 telephone-event/8000\n"
                   "a=bw-info:97,98 send IpVer=4; MaxSupBw=29; MinDesBw=24; MinSupBw=22\n"
                   "a=rtcp-fb:* nack ecn\na=3gpp_mtsi_app_adapt:AmrCmr\n");
    fuzz_seed_text("v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\n");
    fuzz_seed_text("v=0\r\no=- $ $ IN IP6 $\r\ns=$\r\nt=$ $\r\nc=IN IP6 $\r\n"
                   "m=video $ RTP/AVPF 96 97\r\nb=AS:500\r\nb=RS:800\r\nb=RR:2400\r\n"
                   "a=rtcp:$ IN IP6 $\r\na=rtpmap:96 H264/90000\r\na=ecn-capable-rtp: leap\r\n");
    fuzz_seed_text("v=0\nc=IN IP4 198.18.0.2\nm=image 4000 udptl t38\n"
                   "v=0\nc=IN IP6 2001:db8::2\nm=message 4000 TCP/MSRP *\na=setup:active\n");
    fuzz_seed_text("  m=- 4000 RTP/SAVP -\n  c=IN IP4 198.18.0.2\n  a=rtcp:4003 IN IP4 198.18.0.3\n"
                   "a=h248item:ecnrous/ecnen=ON\na=h248item:ecnrous/initmethod=\"inactive\"");
}

/* An answer is itself a description, of the address and port that were chosen. */
static void check_answer(const struct sdp_description *request)
{
    const char *address = request->end.address.family == IP_V4
                              ? "198.18.100.200"
                              : "2001:db8:1111:2222:3333:4444:5555:6666";
    struct media_end chosen = {.port = 65532, .rtcp_port = 65533};
    struct sdp_description answer;
    struct refusal refusal;

    fuzz_require(ip_parse(address, strlen(address), &chosen.address));

    struct h248_text text = sdp_answer(&arena, request, &chosen, UINT32_MAX);
    fuzz_require(text.data);
    if (text.length > SDP_MAX_LENGTH)
        return;
    fuzz_require(sdp_read_next(&text, true, &answer, &refusal) && text.length == 0);
    fuzz_require(!answer.choose_address && ip_equal(&answer.end.address, &chosen.address));
    fuzz_require(!sdp_has_line(request, 'm') || answer.end.port == chosen.port);
    fuzz_require(answer.end.media == request->end.media && answer.end.bits == request->end.bits &&
                 answer.end.bearer == request->end.bearer);
}

static void read_alternatives(struct h248_text rest, bool local)
{
    while (rest.length > 0) {
        size_t before = rest.length;
        struct sdp_description description;
        struct refusal refusal = {0};
        bool accepted = sdp_read_next(&rest, local, &description, &refusal);

        fuzz_require(rest.length < before && (accepted || refusal.code != H248_OK));
        if (accepted && local)
            check_answer(&description);
    }
}

static void read_speech(const char *text, size_t length)
{
    struct stream stream = {.head.remote_sdp_length = (uint32_t)length, .remote_sdp = text};
    struct description description;

    describe_remote(&stream, &description);
    FOR_EACH_FORMAT (format, &description.list)
        fuzz_require(
            !codec_is_amr(format->codec) ||
            (format->mode_set != 0 && format->highest_mode < amr_mode_count(format->codec)));
}

void fuzz_one(const uint8_t *data, size_t size)
{
    read_speech((const char *)data, size);
    h248_arena_reset(&arena);
    read_alternatives((struct h248_text){(const char *)data, size}, true);
    read_alternatives((struct h248_text){(const char *)data, size}, false);
}
