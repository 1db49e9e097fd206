/* What Local and Remote say about the edge functions, and the answer to Local. */
#include "controlplane/call/edge/candidates.h"
#include "controlplane/call/edge/capabilities.h"
#include "controlplane/call/edge/crypto.h"
#include "controlplane/call/edge/hooks.h"
#include "controlplane/call/edge/paths.h"
#include "shared/hash.h"

#define ENCRYPTED_EXTENSION "urn:ietf:params:rtp-hdrext:encrypt"

enum topic {
    TOPIC_MUX = 1 << 0,
    TOPIC_CRYPTO = 1 << 1,
    TOPIC_ICE = 1 << 2,
    TOPIC_LITE = 1 << 3,
    TOPIC_PATH = 1 << 4,
    TOPIC_CAPABILITIES = 1 << 5,
    TOPIC_ENCRYPTED_EXTENSION = 1 << 6,
    TOPIC_OPEN_ICE = 1 << 7, /* a $ in one of ICE's lines */
};

static unsigned topic_of(struct attribute attribute)
{
    static const struct {
        struct h248_text name;
        enum topic topic;
    } topics[] = {
#define TOPIC(name, topic) {{name, sizeof(name) - 1}, topic}
        TOPIC("rtcp-mux", TOPIC_MUX),
        TOPIC("crypto", TOPIC_CRYPTO),
        TOPIC("ice-ufrag", TOPIC_ICE),
        TOPIC("ice-pwd", TOPIC_ICE),
        TOPIC("candidate", TOPIC_ICE),
        TOPIC("ice-lite", TOPIC_LITE),
        TOPIC("path", TOPIC_PATH),
        TOPIC("pcfg", TOPIC_CAPABILITIES),
        TOPIC("creq", TOPIC_CAPABILITIES),
        TOPIC("csup", TOPIC_CAPABILITIES),
        TOPIC("extmap", TOPIC_ENCRYPTED_EXTENSION),
#undef TOPIC
    };

    for (size_t i = 0; i < ARRAY_SIZE(topics); i++) {
        if (attribute.name.length != topics[i].name.length ||
            !h248_text_is(attribute.name, topics[i].name.data))
            continue;
        if (topics[i].topic == TOPIC_ENCRYPTED_EXTENSION) {
            sdp_next_field(&attribute.value);
            if (!h248_text_is(sdp_next_field(&attribute.value), ENCRYPTED_EXTENSION))
                return 0;
        }
        return topics[i].topic |
               (topics[i].topic == TOPIC_ICE && has_wildcard(attribute.value) ? TOPIC_OPEN_ICE : 0);
    }
    return 0;
}

/* The only pass over the SDP of a call that uses none of this. */
static unsigned survey(struct h248_text sdp, size_t *line_count)
{
    unsigned topics = 0;

    for (struct h248_text line; sdp_next_line(&sdp, &line);) {
        unsigned topic = line.data[0] == 'a' ? topic_of(attribute_of(line)) : 0;

        topics |= topic;
        *line_count += topic != 0;
    }
    return topics;
}

struct answering {
    struct local_writer writer;
    bool ends_srtp;
    bool adds_lite;
    unsigned components;
};

static bool answer_line(struct answering *answering, struct h248_text line)
{
    struct local_writer *writer = &answering->writer;
    struct attribute attribute = attribute_of(line);
    unsigned topic = topic_of(attribute);

    /* It is an attribute of the session, so it stands before the medium. */
    if (line.data[0] == 'm' && answering->adds_lite)
        local_put(writer, "a=ice-lite");
    if (topic & TOPIC_CRYPTO && answering->ends_srtp)
        return crypto_answer(writer, attribute.value);
    if (topic & TOPIC_CRYPTO && has_wildcard(attribute.value))
        return refuse(&writer->change->refusal, H248_ERROR_UNKNOWN_VALUE,
                      "a=crypto: the gateway does not end SRTP here, so it chooses no key");
    if (topic & TOPIC_OPEN_ICE && h248_text_is(attribute.name, "candidate"))
        return candidates_answer(writer, attribute.value, &answering->components);
    if (topic & TOPIC_PATH && has_wildcard(attribute.value))
        return paths_answer(writer, attribute.value);

    if (topic & TOPIC_OPEN_ICE)
        candidates_answer_credential(writer, attribute);
    else if (h248_text_is(attribute.name, "pcfg"))
        capabilities_answer(writer, attribute.value);
    else if (h248_text_is(attribute.name, "csup"))
        local_put(writer, "a=csup:" CAPABILITY_OPTION);
    else
        local_put(writer, "%.*s", H248_PRINT(line));
    return true;
}

static bool answer(struct answering *answering, size_t choices, struct h248_text *text)
{
    struct local_writer *writer = &answering->writer;
    struct change *change = writer->change;
    struct h248_text rest = *text;

    writer->room = text->length + (choices + 1) * ROOM_FOR_A_CHOICE;
    writer->start = h248_arena_take(change->arena, writer->room);
    if (!writer->start)
        return refuse_for_memory(&change->refusal);
    for (struct h248_text line; sdp_next_line(&rest, &line);)
        if (!answer_line(answering, line))
            return false;
    *text = (struct h248_text){writer->start, writer->length};
    return writer->length < writer->room ||
           refuse(&change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "Local grows too long");
}

/* What was sent under a key is recorded with the port, so the key cannot outlive that. */
static bool check_keys(struct change *change, struct stream *stream, struct edge_stream *edge,
                       unsigned topics)
{
    struct leg_key sending;
    struct leg_key receiving;

    if (!crypto_check(local_sdp(stream), &change->refusal) ||
        !crypto_check(remote_sdp(stream), &change->refusal))
        return false;
    if (topics & TOPIC_ENCRYPTED_EXTENSION)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "a=extmap: " ENCRYPTED_EXTENSION);
    crypto_choose(stream, &sending, &receiving);
    if (sending.suite == SUITE_NONE || stream->local.port == 0)
        return true;

    uint64_t hash = hash_bytes(sending.master, sizeof(sending.master), 0);
    if (stream->head.lost_leg_state) {
        if (hash == edge->sending_key_hash)
            return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE,
                          "a=crypto: a new Local address or port needs a new key");
        stream->head.lost_leg_state = false;
    }
    edge->sending_key_hash = hash;
    return true;
}

bool edge_apply_sdp(struct change *change, struct termination *termination, struct stream *stream,
                    struct h248_text *local_answer)
{
    size_t choices = 0;
    unsigned local = survey(local_sdp(stream), &choices);
    unsigned remote = survey(remote_sdp(stream), &(size_t){0});

    (void)termination;
    if (!(local | remote) && !stream_has_edge(stream))
        return true;
    if ((local & TOPIC_CAPABILITIES && !capabilities_check(local_sdp(stream), &change->refusal)) ||
        (remote & TOPIC_CAPABILITIES && !capabilities_check(remote_sdp(stream), &change->refusal)))
        return false;

    struct edge_stream edge = edge_read(stream);
    bool is_rtp = bearer_is_rtp(stream->local.bearer);
    if (local & TOPIC_OPEN_ICE &&
        (edge.bits & (EDGE_BIT_STUN_GIVEN | EDGE_BIT_STUN_ON)) != EDGE_BIT_STUN_GIVEN)
        edge.bits |= EDGE_BIT_ICE;

    struct answering answering = {
        .writer = {.change = change, .stream = stream},
        .ends_srtp = change->gateway->profile->ends_srtp && is_rtp,
        .adds_lite = change->gateway->config->ice == ICE_LITE && local & TOPIC_ICE &&
                     !(local & TOPIC_LITE) && edge.bits & (EDGE_BIT_ICE | EDGE_BIT_STUN_ON),
    };
    if (local_answer && local) {
        if (!answer(&answering, choices, local_answer))
            return false;
        stream->local_sdp = local_answer->data;
        stream->head.local_sdp_length = (uint32_t)local_answer->length;
    }
    edge_set(&edge, EDGE_BIT_MUX_LOCAL, is_rtp && local & TOPIC_MUX);
    edge_set(&edge, EDGE_BIT_MUX_REMOTE, is_rtp && remote & TOPIC_MUX);
    edge_set(&edge, EDGE_BIT_LITE, local & TOPIC_LITE || (local_answer && answering.adds_lite));
    edge_set(&edge, EDGE_BIT_SRTP, answering.ends_srtp && (local | remote) & TOPIC_CRYPTO);
    return (!(edge.bits & EDGE_BIT_SRTP) || check_keys(change, stream, &edge, local | remote)) &&
           edge_write(change, stream, &edge);
}
