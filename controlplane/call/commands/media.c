/* The Media descriptor. */
#include "controlplane/call/commands/descriptors.h"
#include "controlplane/call/commands/local_control.h"
#include "controlplane/call/commands/reserve.h"
#include "controlplane/call/features.h"
#include "controlplane/call/flows/ingress.h"
#include "controlplane/h248/build.h"

static bool read_realm(struct change *change, const struct h248_parameter *property,
                       struct realm **realm)
{
    const struct h248_value *value = h248_single_value(property);

    if (property->values && (property->values->text.length >= CONFIG_REALM_NAME_SIZE ||
                             property->values->spelling.length >= CONFIG_REALM_NAME_SIZE))
        return refuse(&change->refusal, H248_ERROR_INCORRECT_IDENTIFIER,
                      "ipdc/realm is longer than %d characters", CONFIG_REALM_NAME_SIZE - 1);
    if (h248_find_parameter(property->next, H248_IPDC_REALM))
        return refuse_name(&change->refusal, H248_ERROR_PROPERTY_TWICE, &property->name);

    struct realm *named =
        value ? realms_by_name(change->calls->realms, value->text.data, value->text.length) : NULL;
    if (!named)
        return refuse_value(&change->refusal, H248_ERROR_UNKNOWN_VALUE, property);
    if (*realm && *realm != named)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE,
                      "ipdc/realm=%s, but the termination is in realm %s", named->config->name,
                      (*realm)->config->name);
    *realm = named;
    return true;
}

bool media_find_realm(struct change *change, const struct h248_media *media, struct realm **realm)
{
    H248_EACH (stream, media ? media->streams : NULL) {
        const struct h248_parameter *property =
            stream->control ? h248_find_parameter(stream->control->properties, H248_IPDC_REALM)
                            : NULL;

        if (property && !read_realm(change, property, realm))
            return false;
    }
    return true;
}

static bool check_peer_address(struct change *change, const struct termination *termination,
                               const struct ip_address *address)
{
    const struct realm_config *realm = realm_of(change->calls, termination)->config;
    bool usable = ip_is_unicast(address) || ip_is_unspecified(address);

    for (unsigned i = 0; usable && i < realm->address_count; i++)
        usable = !ip_is_broadcast_of(&realm->addresses[i], address);
    return usable ||
           refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE,
                  "%s is not the address of one host on a network", ip_format(address).text);
}

/* An unspecified address only means "send nothing", so it suits either family. */
static bool check_family(struct change *change, const struct ip_address *address, uint8_t family)
{
    return ip_is_unspecified(address) || family == IP_NONE || address->family == family ||
           refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE,
                  "%s does not suit a Local of type IP%u", ip_format(address).text, family);
}

static bool remote_is_usable(struct change *change, const struct termination *termination,
                             const struct media_end *remote, uint8_t family)
{
    return check_peer_address(change, termination, &remote->address) &&
           check_family(change, &remote->address, family) &&
           (remote->rtcp_address.family == IP_NONE ||
            (check_peer_address(change, termination, &remote->rtcp_address) &&
             check_family(change, &remote->rtcp_address, family)));
}

/*
 * Picks the first alternative that will do. `family` is that of Local, when reading Remote. If none
 * will, the refusal is that of the first, which the controller likes best.
 */
static bool choose_description(struct change *change, const struct termination *termination,
                               const struct h248_sdp *sdp, bool local, uint8_t family,
                               struct sdp_description *description)
{
    struct refusal first = {.code = H248_OK};

    if (sdp->foreign)
        return refuse_name(&change->refusal, H248_ERROR_UNKNOWN_PROPERTY, &sdp->foreign->name);
    *description = (struct sdp_description){0};
    for (struct h248_text rest = sdp->text; rest.length > 0;) {
        if (sdp_read_next(&rest, local, description, &change->refusal) &&
            (local ? reserve_is_possible(change, termination, description)
                   : remote_is_usable(change, termination, &description->end, family)))
            return true;
        if (first.code == H248_OK)
            first = change->refusal;
    }
    change->refusal = first;
    return first.code == H248_OK;
}

static void set_remote(struct stream *stream, const struct sdp_description *remote)
{
    if (stream->remote.port != remote->end.port ||
        !ip_equal(&stream->remote.address, &remote->end.address))
        stream->head.peer_serial++;
    stream->remote = remote->end;
    stream->remote_sdp = remote->text.data;
    stream->head.remote_sdp_length = (uint32_t)remote->text.length;
}

/* Our RTCP is always on the next port, so a=rtcp in Local can only ask for that or confirm it. */
static bool settle_local_rtcp(struct change *change, struct stream *stream)
{
    struct media_end *local = &stream->local;

    if (!(local->bits & END_HAS_RTCP_PORT) || local->port == 0)
        return true;
    if (stream->head.held_ports < 2 ||
        (local->rtcp_port != 0 && local->rtcp_port != local->port + 1) ||
        (local->rtcp_address.family != IP_NONE && !ip_equal(&local->rtcp_address, &local->address)))
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE,
                      "a=rtcp:%u in Local: RTCP is on the port after %u", local->rtcp_port,
                      local->port);
    local->rtcp_port = (uint16_t)(local->port + 1);
    return true;
}

static bool set_local(struct change *change, const struct termination *termination,
                      struct stream *stream, const struct sdp_description *local,
                      struct h248_text *answer)
{
    if (local->text.length == 0) {
        change_give_up_ports(change, termination, stream);
        stream->local = (struct media_end){0};
        stream->head.local_sdp_length = 0;
        return true;
    }
    if (!reserve_local(change, termination, stream, local) || !settle_local_rtcp(change, stream))
        return false;

    *answer = sdp_answer(change->arena, local, &stream->local, termination->head.id);
    stream->local_sdp = answer->data;
    stream->head.local_sdp_length = (uint32_t)answer->length;
    return answer->data || refuse_for_memory(&change->refusal);
}

static bool answer_local(struct change *change, struct stream *stream, struct h248_text answer,
                         struct h248_command *reply)
{
    struct h248_stream *answered = h248_stream_of(change->arena, reply, stream->head.id);

    if (!answered)
        return refuse_for_memory(&change->refusal);
    if (answer.length > (size_t)2 * SDP_MAX_LENGTH)
        return refuse(&change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "Local grows too long");
    answered->local = h248_make_sdp(change->arena, answer);
    stream->local_sdp = answer.data;
    stream->head.local_sdp_length = (uint32_t)answer.length;
    return sdp_check_chosen(answer, &change->refusal);
}

static bool apply_descriptions(struct change *change, struct termination *termination,
                               struct stream *stream, const struct h248_stream *request,
                               struct h248_command *reply)
{
    struct h248_text answer = {0};
    struct sdp_description local = {.end = stream->local};
    struct sdp_description remote;

    /* A profile that cannot ask for RTCP has it with every RTP stream. */
    if (!change->gateway->profile->packages[H248_PACKAGE_RTCPH])
        stream->control.on |= CONTROL_RTCP;
    if (request->local &&
        !choose_description(change, termination, request->local, true, IP_NONE, &local))
        return false;
    /* Remote comes first, so that a Local that leaves the family open can follow it. */
    if (request->remote) {
        if (!choose_description(change, termination, request->remote, false,
                                local.end.address.family, &remote))
            return false;
        set_remote(stream, &remote);
    }
    if (request->local ? !set_local(change, termination, stream, &local, &answer)
                       : !reserve_rtcp(change, termination, stream))
        return false;
    if (request->remote && stream->remote.address.family != IP_NONE &&
        stream->local.address.family == IP_NONE)
        return refuse(&change->refusal, H248_ERROR_MISSING_LOCAL_OR_REMOTE,
                      "stream %u has a Remote and no Local", stream->head.id);
    if ((request->local || request->remote) &&
        !features_apply_sdp(change, termination, stream, answer.data ? &answer : NULL))
        return false;
    return !answer.data || answer_local(change, stream, answer, reply);
}

/* What is wrong only in combination, whichever descriptor has changed. */
static bool check_stream(struct change *change, const struct stream *stream)
{
    const struct stream_control *control = &stream->control;
    uint8_t family = stream->local.address.family;
    uint8_t bearer = stream->local.bearer;
    uint32_t rate;

    if (!check_family(change, &stream->remote.address, family) ||
        !check_family(change, &stream->remote.rtcp_address, family))
        return false;
    if (control->given & CONTROL_SOURCE_MASK && family != IP_NONE &&
        control->source_mask.address.family != family)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE,
                      "gm/sam=%s does not suit a Local of type IP%u",
                      ip_format(&control->source_mask.address).text, family);
    if (stream->local.port != 0 && stream->remote.port != 0 &&
        bearer_is_tcp(bearer) != bearer_is_tcp(stream->remote.bearer))
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "Local is %s and Remote is %s",
                      bearer_name(bearer), bearer_name(stream->remote.bearer));
    if ((bearer_is_tcp(bearer) || bearer == BEARER_UDPTL) &&
        (control->mode == MODE_SEND || control->mode == MODE_RECEIVE))
        return refuse(&change->refusal, H248_ERROR_UNSUPPORTED_MODE, "%s with %s",
                      control->mode == MODE_SEND ? "SendOnly" : "ReceiveOnly", bearer_name(bearer));
    if (control->on & CONTROL_POLICE && !stream_policed_rate(stream, &rate))
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE,
                      "tman/pol=ON without tman/sdr, tman/pdr or b=AS");
    return true;
}

static struct stream *find_or_add_stream(struct termination *termination, uint16_t id,
                                         unsigned most)
{
    FOR_EACH_STREAM (stream, termination)
        if (stream->head.id == id)
            return stream;
    if (termination->head.stream_count >= most)
        return NULL;

    struct stream *stream = &termination->streams[termination->head.stream_count++];
    *stream = (struct stream){.head.id = id};
    return stream;
}

static bool apply_state(struct change *change, struct termination *termination,
                        const struct h248_termination_state *state)
{
    if (state->service_state != H248_STATE_ABSENT && state->service_state != H248_STATE_IN_SERVICE)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "ServiceStates");
    if (state->event_buffer == H248_FLAG_ON)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "Buffer=LockStep");
    H248_EACH (property, state->properties)
        if (!check_property(change, property, H248_IN_TERMINATION_STATE) ||
            !features_apply_property(change, termination, NULL, property))
            return false;
    return true;
}

bool media_apply(struct change *change, struct termination *termination,
                 const struct h248_media *media, struct h248_command *reply)
{
    unsigned most = change->gateway->profile->max_streams;
    uint32_t seen = 0;

    if (media->state && !apply_state(change, termination, media->state))
        return false;
    H248_EACH (request, media->streams) {
        struct stream *stream = find_or_add_stream(termination, request->id, most);

        if (!stream)
            return refuse(&change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
                          "more than %u streams", most);
        if (seen & 1U << (stream - termination->streams))
            return refuse(&change->refusal, H248_ERROR_DESCRIPTOR_TWICE, "Stream=%u", request->id);
        seen |= 1U << (stream - termination->streams);
        if (request->statistics && request->statistics->list)
            return refuse(&change->refusal, H248_ERROR_UNKNOWN_DESCRIPTOR, "Statistics");
        if ((request->control &&
             !local_control_apply(change, termination, stream, request->control)) ||
            !apply_descriptions(change, termination, stream, request, reply) ||
            !check_stream(change, stream))
            return false;
    }
    return true;
}
