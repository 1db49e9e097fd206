#include "tools/ibcf/call.h"

#include <stdlib.h>

#include "controlplane/h248/build.h"

enum {
    SDP_SIZE = 128,
    EVENTS_REQUEST_ID = 1,
};

static struct endpoint nth_remote(struct endpoint first, uint32_t number)
{
    if (first.address.family == IP_NONE)
        return first;
    uint32_t calls_per_address = (UINT16_MAX + 1U - first.port) / 2;
    uint32_t carry = number / calls_per_address;
    first.port = (uint16_t)(first.port + 2 * (number % calls_per_address));
    for (unsigned i = ip_bits(first.address.family) / 8; carry > 0 && i-- > 0; carry >>= 8) {
        carry += first.address.bytes[i];
        first.address.bytes[i] = (uint8_t)carry;
    }
    return first;
}

void call_init(struct call *call, const struct options *options, uint32_t number)
{
    *call = (struct call){0};
    for (unsigned side = 0; side < SIDES; side++)
        call->legs[side].remote = nth_remote(options->sides[side].remote, number);
}

static struct h248_termination_id *id_of(const struct leg *leg, const struct options *options,
                                         struct h248_arena *arena)
{
    struct h248_termination_id *id = H248_NEW(arena, struct h248_termination_id);
    if (id && options->encoding == H248_ENCODING_BINARY) {
        id->length = leg->id_length;
        memcpy(id->octets, leg->id, sizeof(id->octets));
    } else if (id) {
        id->name = (struct h248_text){leg->id, leg->id_length};
    }
    return id;
}

static struct h248_sdp *local_sdp(uint8_t family, struct h248_arena *arena)
{
    return h248_make_sdp(arena, family == IP_V4
                                    ? H248_LITERAL("v=0\r\nc=IN IP4 $\r\nm=audio $ RTP/AVP 8")
                                    : H248_LITERAL("v=0\r\nc=IN IP6 $\r\nm=audio $ RTP/AVP 8"));
}

static struct h248_sdp *remote_sdp(const struct endpoint *remote, struct h248_arena *arena)
{
    char *text = remote->port ? h248_arena_take(arena, SDP_SIZE) : NULL;
    if (!text)
        return NULL;
    int length = snprintf(text, SDP_SIZE, "v=0\r\nc=IN IP%u %s\r\nm=audio %u RTP/AVP 8",
                          remote->address.family, ip_format(&remote->address).text, remote->port);
    return h248_make_sdp(arena, (struct h248_text){text, (size_t)length});
}

static unsigned written_dscp(const struct options *options)
{
    if (options->dscp_format == DSCP_FORMAT_PLAIN)
        return options->dscp.value;
    unsigned octet = options->dscp.value << 2;
    unsigned mirrored = 0;
    for (unsigned bit = 0; bit < 8; bit++)
        mirrored |= (octet >> bit & 1) << (7 - bit);
    return options->dscp_format == DSCP_FORMAT_OCTET ? octet : mirrored;
}

static void add_border_functions(const struct options *options, struct h248_arena *arena,
                                 struct h248_parameter **properties)
{
    if (options->filter) {
        h248_add_number(arena, properties, H248_GM_SAF, true);
        h248_add_number(arena, properties, H248_GM_SPF, true);
    }
    if (options->police_rate) {
        h248_add_number(arena, properties, H248_TMAN_POL, true);
        h248_add_number(arena, properties, H248_TMAN_SDR, options->police_rate);
        h248_add_number(arena, properties, H248_TMAN_MBS, options->police_burst);
    }
    if (options->dscp.present)
        h248_add_number(arena, properties, H248_DS_DSCP, written_dscp(options));
}

/* LocalControl replaces its predecessor, so each one is whole. No `remote`: a closed gate. */
static void describe_stream(const struct options *options, const struct endpoint *remote,
                            struct h248_arena *arena, struct h248_stream *stream)
{
    struct h248_local_control *control = h248_control_of(arena, stream);
    if (!control)
        return;
    control->mode = remote ? H248_MODE_SEND_RECEIVE : H248_MODE_INACTIVE;
    if (options->rtcp)
        h248_add_number(arena, &control->properties, H248_RTCPH_RSB, true);
    if (remote) {
        add_border_functions(options, arena, &control->properties);
        stream->remote = remote_sdp(remote, arena);
    }
}

static void add_timer(struct h248_arena *arena, struct h248_command *command,
                      enum h248_item_id event_id, enum h248_item_id parameter, uint32_t seconds)
{
    if (seconds == 0)
        return;
    struct h248_event *event = h248_add_event(arena, command, EVENTS_REQUEST_ID, event_id);
    h248_add_number(arena, H248_IN(event, parameters), parameter, seconds);
}

static void build_add(const struct call *call, unsigned side, const struct options *options,
                      struct h248_arena *arena, struct h248_action *action)
{
    static const struct h248_termination choose = {
        .kind = H248_TERMINATION_IP,
        .group_is = H248_FIELD_CHOOSE,
        .interface_is = H248_FIELD_CHOOSE,
        .id_is = H248_FIELD_CHOOSE,
    };
    const struct side_options *wanted = &options->sides[side];
    struct h248_command *add =
        h248_add_command(arena, action, H248_ADD, h248_termination_make(arena, &choose));
    struct h248_stream *stream = h248_stream_of(arena, add, 1);
    if (!stream)
        return;
    describe_stream(options, side == 0 ? &call->legs[side].remote : NULL, arena, stream);
    if (wanted->realm[0])
        h248_add_string(arena, H248_IN(stream->control, properties), H248_IPDC_REALM,
                        h248_text_of(wanted->realm));
    stream->local = local_sdp(wanted->family, arena);
    add_timer(arena, add, H248_HANGTERM_THB, H248_HANGTERM_THB_TIMERX, options->heartbeat_s);
    add_timer(arena, add, H248_ADID_IPSTOP, H248_ADID_IPSTOP_DT, options->inactivity_s);
}

void call_build_request(const struct call *call, enum call_step step, const struct options *options,
                        struct h248_arena *arena, struct h248_transaction *request)
{
    struct h248_action *action =
        h248_add_action(arena, request, step == CALL_ADD ? H248_CONTEXT_CHOOSE : call->context);
    for (unsigned side = 0; side < SIDES; side++) {
        const struct leg *leg = &call->legs[side];
        if (step == CALL_ADD) {
            build_add(call, side, options, arena, action);
        } else if (step == CALL_MODIFY && side == 1) {
            struct h248_command *modify =
                h248_add_command(arena, action, H248_MODIFY, id_of(leg, options, arena));
            describe_stream(options, &leg->remote, arena, h248_stream_of(arena, modify, 1));
        } else if (step == CALL_SUBTRACT && leg->id_length > 0) {
            h248_add_command(arena, action, H248_SUBTRACT, id_of(leg, options, arena));
        }
    }
}

/* The word at this position in the SDP line that starts with `type`, or an empty text. */
static struct h248_text sdp_word(struct h248_text sdp, const char type[2], unsigned position)
{
    const char *end = sdp.data + sdp.length;
    const char *at = sdp.data;
    while (at && !(end - at > 2 && memcmp(at, type, 2) == 0)) {
        at = memchr(at, '\n', (size_t)(end - at));
        while (at && at < end && (unsigned char)*at <= ' ')
            at++;
    }
    if (!at)
        return H248_LITERAL("");
    for (; position > 0 && at < end && *at != '\n'; at++)
        position -= *at == ' ';
    size_t length = 0;
    while (at + length < end && (unsigned char)at[length] > ' ')
        length++;
    return (struct h248_text){at, length};
}

static bool read_local(const struct h248_command *reply, struct endpoint *local)
{
    if (!reply->media || !reply->media->streams || !reply->media->streams->local)
        return false;
    struct h248_text sdp = reply->media->streams->local->text;
    struct h248_text address = sdp_word(sdp, "c=", 2);
    struct h248_text digits = sdp_word(sdp, "m=", 1);
    uint32_t port = 0;
    for (size_t i = 0; i < digits.length && port <= UINT16_MAX; i++) {
        if (digits.data[i] < '0' || digits.data[i] > '9')
            return false;
        port = port * 10 + (uint32_t)(digits.data[i] - '0');
    }
    local->port = (uint16_t)port;
    return port > 0 && port <= UINT16_MAX &&
           ip_parse(address.data, address.length, &local->address);
}

static bool read_id(const struct h248_termination_id *id, const struct options *options,
                    struct leg *leg)
{
    if (!id)
        return false;
    struct h248_text bytes = options->encoding == H248_ENCODING_BINARY
                                 ? (struct h248_text){(const char *)id->octets, id->length}
                                 : id->name;
    if (bytes.length == 0 || bytes.length > sizeof(leg->id))
        return false;
    memcpy(leg->id, bytes.data, bytes.length);
    leg->id_length = (uint8_t)bytes.length;
    return true;
}

bool call_read_add_reply(struct call *call, const struct options *options,
                         const struct h248_transaction *reply)
{
    if (!reply->actions)
        return false;
    call->context = reply->actions->context_id;
    const struct h248_command *command = reply->actions->commands;
    bool whole = true;
    for (unsigned side = 0; side < SIDES; side++, command = command->next) {
        if (!command || command->error ||
            !read_id(command->terminations, options, &call->legs[side]))
            return false;
        whole &= read_local(command, &call->legs[side].local);
    }
    return whole;
}

const struct h248_error *reply_error(const struct h248_transaction *reply)
{
    H248_EACH (action, reply->actions) {
        H248_EACH (command, action->commands) {
            if (command->error)
                return command->error;
        }
        if (action->error)
            return action->error;
    }
    return reply->error;
}
