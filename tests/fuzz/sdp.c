/* Local and Remote descriptors, and the answer to a Local one. */
#include "controlplane/call/sdp/sdp.h"
#include "tests/fuzz/fuzz.h"

static struct h248_arena arena;

void fuzz_setup(void)
{
    fuzz_require(h248_arena_init(&arena, H248_ARENA_SIZE));
}

void fuzz_make_seeds(void)
{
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

void fuzz_one(const uint8_t *data, size_t size)
{
    h248_arena_reset(&arena);
    read_alternatives((struct h248_text){(const char *)data, size}, true);
    read_alternatives((struct h248_text){(const char *)data, size}, false);
}
