#include "controlplane/call/commands/reserve.h"

/* A smaller pool has nothing to spare. A larger one keeps at least one call's two pairs. */
#define SMALLEST_POOL_WITH_RESERVE 32
#define SMALLEST_RESERVE 4

struct reservation {
    struct change *change;
    const struct termination *termination;
    struct stream *stream;
    struct realm *realm;
    struct local_address *named; /* NULL: the gateway chooses */
    uint8_t family;
    bool needs_rtcp;
    unsigned port_count;
};

static bool needs_rtcp(const struct stream *stream, uint8_t bearer)
{
    bool asked = stream->control.given & CONTROL_RTCP;

    return stream->control.on & CONTROL_RTCP &&
           (asked ? !bearer_is_tcp(bearer) : bearer_is_rtp(bearer));
}

bool reserve_is_possible(struct change *change, const struct termination *termination,
                         const struct sdp_description *wanted)
{
    const struct realm *realm = realm_of(change->calls, termination);
    const struct ip_address *address = &wanted->end.address;

    if (!realm_first_address(realm, address->family))
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "realm %s has no IP%u address",
                      realm->config->name, address->family);
    if (!wanted->choose_address && !realms_find_address(change->calls->realms, realm, address))
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "%s is no address of realm %s",
                      ip_format(address).text, realm->config->name);
    return true;
}

static bool leaves_priority_reserve(const struct reservation *reservation)
{
    const struct change *change = reservation->change;
    uint32_t per_cent = change->calls->config->priority_reserve;

    if (per_cent == 0 || context_has_priority(&change->context.head))
        return true;

    struct port_census census = realm_count_ports(reservation->realm, reservation->family);
    uint64_t reserve = census.all * per_cent / 100;
    if (reserve < SMALLEST_RESERVE)
        reserve = SMALLEST_RESERVE;
    return census.all < SMALLEST_POOL_WITH_RESERVE ||
           census.free >= reserve + reservation->port_count;
}

static bool take(const struct reservation *reservation, struct local_address *address,
                 uint16_t port, unsigned count)
{
    struct stream *stream = reservation->stream;

    if (!leaves_priority_reserve(reservation))
        return refuse(&reservation->change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
                      "the last ports of realm %s are kept for priority calls",
                      reservation->realm->config->name);
    change_give_up_ports(reservation->change, reservation->termination, stream);
    for (unsigned i = 0; i < count; i++)
        change_take_port(reservation->change, address, (uint16_t)(port + i));
    stream->local.address = address->ip;
    stream->local.port = port;
    stream->head.held_ports = (uint8_t)count;
    return true;
}

/* The streams of a termination share an address while it has ports, as SIP peers expect. */
static struct local_address *accustomed_address(const struct reservation *reservation)
{
    const struct calls *calls = reservation->change->calls;

    if (reservation->stream->local.address.family == reservation->family)
        return address_of(calls, reservation->termination, reservation->stream);
    FOR_EACH_STREAM (stream, reservation->termination)
        if (stream->local.address.family == reservation->family)
            return address_of(calls, reservation->termination, stream);
    return NULL;
}

static bool choose_port(const struct reservation *reservation)
{
    struct local_address *address =
        reservation->named ? reservation->named : accustomed_address(reservation);
    struct port_offer offer;

    if (!address || !port_pool_offer(address->ports, reservation->port_count, &offer))
        address = reservation->named ? NULL
                                     : realm_offer_port(reservation->realm, reservation->family,
                                                        reservation->port_count, &offer);
    if (!address)
        return refuse(&reservation->change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
                      "realm %s has no free port", reservation->realm->config->name);
    return take(reservation, address, offer.port, reservation->port_count);
}

static bool take_named_port(const struct reservation *reservation, uint16_t port)
{
    struct realm *realm = reservation->realm;
    struct refusal *refusal = &reservation->change->refusal;

    if (!port_pool_contains(realm->addresses[0].ports, port))
        return refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "port %u is not in the range of realm %s",
                      port, realm->config->name);
    if (reservation->needs_rtcp && port % 2 != 0)
        return refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "port %u is odd, and RTCP needs the next",
                      port);

    for (unsigned i = 0; i < realm->config->address_count; i++) {
        struct local_address *address = &realm->addresses[i];
        bool has_pair = port % 2 == 0 && port_pool_is_free(address->ports, port + 1U);

        if ((reservation->named ? address == reservation->named
                                : address->ip.family == reservation->family) &&
            port_pool_is_free(address->ports, port) && (has_pair || !reservation->needs_rtcp))
            return take(reservation, address, port, has_pair ? reservation->port_count : 1);
    }
    return refuse(refusal, H248_ERROR_INSUFFICIENT_RESOURCES, "port %u is in use", port);
}

static bool extend_to_pair(struct change *change, const struct termination *termination,
                           struct stream *stream)
{
    if (stream->head.held_ports == 2)
        return true;

    struct local_address *address = address_of(change->calls, termination, stream);
    if (stream->local.port % 2 != 0 || !port_pool_is_free(address->ports, stream->local.port + 1U))
        return false;
    change_take_port(change, address, (uint16_t)(stream->local.port + 1));
    stream->head.held_ports = 2;
    return true;
}

bool reserve_rtcp(struct change *change, const struct termination *termination,
                  struct stream *stream)
{
    return stream->local.port == 0 || !needs_rtcp(stream, stream->local.bearer) ||
           extend_to_pair(change, termination, stream) ||
           refuse(&change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
                  "port %u has no free port beside it for RTCP", stream->local.port);
}

static bool keeps_port(const struct reservation *reservation, const struct sdp_description *wanted)
{
    struct stream *stream = reservation->stream;

    return stream->local.port != 0 && stream->local.address.family == reservation->family &&
           (!reservation->named || ip_equal(&reservation->named->ip, &stream->local.address)) &&
           (wanted->choose_port || wanted->end.port == stream->local.port) &&
           (!reservation->needs_rtcp ||
            extend_to_pair(reservation->change, reservation->termination, stream));
}

/* Without an m= line, or with port 0, there is an address to answer with and no port. */
static void keep_address_only(const struct reservation *reservation)
{
    const struct local_address *address =
        reservation->named ? reservation->named : accustomed_address(reservation);

    if (!address)
        address = realm_first_address(reservation->realm, reservation->family);
    change_give_up_ports(reservation->change, reservation->termination, reservation->stream);
    reservation->stream->local.address = address->ip;
}

static uint8_t choose_family(const struct realm *realm, const struct stream *stream,
                             const struct sdp_description *wanted)
{
    const uint8_t preferences[] = {wanted->end.address.family, stream->local.address.family,
                                   stream->remote.address.family};

    for (size_t i = 0; i < ARRAY_SIZE(preferences); i++)
        if (preferences[i] != IP_NONE && realm_first_address(realm, preferences[i]))
            return preferences[i];
    return realm->addresses[0].ip.family;
}

bool reserve_local(struct change *change, const struct termination *termination,
                   struct stream *stream, const struct sdp_description *wanted)
{
    struct realm *realm = realm_of(change->calls, termination);
    struct reservation reservation = {
        .change = change,
        .termination = termination,
        .stream = stream,
        .realm = realm,
        .named = wanted->choose_address
                     ? NULL
                     : realms_find_address(change->calls->realms, realm, &wanted->end.address),
        .family = choose_family(realm, stream, wanted),
        .needs_rtcp = needs_rtcp(stream, wanted->end.bearer),
    };

    /* RTP always has the next port kept for it, so that RTCP can be turned on in mid-call. */
    reservation.port_count = reservation.needs_rtcp || bearer_is_rtp(wanted->end.bearer) ? 2 : 1;
    if (!wanted->choose_port && wanted->end.port == 0)
        keep_address_only(&reservation);
    else if (!keeps_port(&reservation, wanted) &&
             !(wanted->choose_port ? choose_port(&reservation)
                                   : take_named_port(&reservation, wanted->end.port)))
        return false;

    struct media_end reserved = stream->local;
    stream->local = wanted->end;
    stream->local.address = reserved.address;
    stream->local.port = reserved.port;
    return true;
}
