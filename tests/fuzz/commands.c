/*
 * Any message that decodes, run by the call layer, and then taken over by a restart. The sender's
 * name chooses the profile.
 */
#include <stdlib.h>

#include "tests/fuzz/fuzz.h"
#include "tests/unit/call/rig.h"
#include "tests/unit/call/scripts.h"
#include "tests/unit/h248/convert.h"

#define SECONDS_BETWEEN_REQUESTS 7

void fuzz_setup(void)
{
    call_rig_open();
    atexit(call_rig_close);
}

void fuzz_make_seeds(void)
{
    fuzz_seed_text(
        "!/2 threegimscsiw\nT=1{C=${A=${M{O{MO=SR,nt/jit=40,ecnrous/ecnen=ON},"
        "L{c=IN IP4 $\nm=audio $ RTP/AVP $\n},R{c=IN IP4 198.18.0.2\nm=audio 4000 RTP/AVP 97 101\n"
        "a=rtpmap:97 AMR/8000\na=fmtp:97 mode-set=0,7\na=rtpmap:101 telephone-event/8000\n}},"
        "E=1{g/sc,dd/d1{KA},dd/etd{tl=[d2,ds]},nt/qualert{th=5},ecnrous/fail},"
        "SG{SL=1{bcg/bdt{btd=int,DR=20,NC={TO}},dg/pt{tl=[d1,d2],ind=90},cg/bt{SY=OO}}}},"
        "A=${M{L{c=IN IP4 $\nm=audio $ RTP/AVP 8\n}}}}}"
        "T=2{C=1{AV=*{AT{M,E,SG,SA}},MF=*{SG{cg/dt{KA},dg/d5}},O-MF=*{SG{an/"
        "apf{an=1}}},MF=*{E,SG}}}");
    for (const struct call_script *script = call_scripts; script->profile; script++) {
        char text[4096];
        int length = snprintf(text, sizeof(text), "!/2 %s\n", script->profile);

        for (const char *const *actions = script->requests; *actions; actions++)
            length += snprintf(text + length, sizeof(text) - (size_t)length, "T=1{%s}", *actions);
        fuzz_seed_text(text);

        struct conversion binary = convert(h248_text_of(text), H248_ENCODING_BINARY);
        if (binary.text.data)
            fuzz_seed(binary.text.data, binary.text.length);
    }
}

static void run(const struct h248_message *request, const struct h248_transaction *transaction,
                enum h248_encoding encoding)
{
    static char buffer[H248_MAX_MESSAGE_SIZE];
    struct h248_output output = {.data = buffer, .capacity = sizeof(buffer)};
    struct h248_transaction reply =
        call_rig_execute(transaction, request->version, encoding == H248_ENCODING_BINARY);
    struct h248_message answer = {
        .version = request->version,
        .mid = {.kind = H248_MID_DEVICE, .name = H248_LITERAL("gw")},
        .transactions = &reply,
    };

    /* Commands that ran must not be answered with a failure to encode. */
    fuzz_require(h248_encode(&answer, encoding, &output) == H248_ENCODED);
    fuzz_require(convert_decode((struct h248_text){buffer, output.length}, encoding).decoded);
    calls_commit(call_rig.calls);
    call_rig.now_ms += SECONDS_BETWEEN_REQUESTS * UINT64_C(1000);
    call_rig_settle();
    fuzz_require(!call_rig_disagreement());
}

void fuzz_one(const uint8_t *data, size_t size)
{
    enum h248_encoding encoding = h248_detect_encoding(data, size);

    convert_reset();

    struct conversion input =
        convert_decode((struct h248_text){(const char *)data, size}, encoding);
    if (!input.decoded)
        return;
    call_rig_wipe();
    fuzz_require(call_rig_start());
    call_rig_use(input.message.mid.name);
    H248_EACH (transaction, input.message.transactions)
        if (transaction->kind == H248_REQUEST)
            run(&input.message, transaction, encoding);

    uint64_t digest = call_rig_digest();
    call_rig_kill();
    fuzz_require(call_rig_start() && store_origin(call_rig.store) == STORE_RECOVERED);
    fuzz_require(!call_rig_disagreement() && call_rig_digest() == digest);
}
