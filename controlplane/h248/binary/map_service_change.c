/* Message identifiers and Services descriptors from binary. */
#include "controlplane/h248/binary/mapping.h"

static struct h248_mid map_address(struct decoder *d, enum h248_mid_kind kind,
                                   const OCTET_STRING_t *address, size_t fewest, size_t most)
{
    struct h248_text octets = h248_sized(d, address, fewest, most);
    struct h248_mid mid = {.kind = kind, .address_length = (uint8_t)octets.length};

    memcpy(mid.address, octets.data, octets.length);
    return mid;
}

static struct h248_mid map_host(struct decoder *d, enum h248_mid_kind kind, const Host_t *host)
{
    size_t size = kind == H248_MID_IPV4 ? 4 : 16;
    struct h248_mid mid = map_address(d, kind, &host->address, size, size);

    mid.port = OPTIONAL_NUMBER(d, host->port, UINT16_MAX);
    return mid;
}

static struct h248_mid map_domain(struct decoder *d, const Domain_t *domain)
{
    return (struct h248_mid){
        .kind = H248_MID_DOMAIN,
        .name = h248_sized(d, &domain->name, 1, H248_MAX_NAME_LENGTH),
        .port = OPTIONAL_NUMBER(d, domain->port, UINT16_MAX),
    };
}

static struct h248_mid map_device(struct decoder *d, const IA5String_t *name)
{
    return (struct h248_mid){.kind = H248_MID_DEVICE,
                             .name = h248_sized(d, name, 1, MAX_DEVICE_NAME)};
}

struct h248_mid h248_map_mid(struct decoder *d, const Mid_t *from)
{
    if (!from)
        return (struct h248_mid){0};
    switch (from->present) {
    case Mid_PR_ipv4:
        return map_host(d, H248_MID_IPV4, &from->choice.ipv4);
    case Mid_PR_ipv6:
        return map_host(d, H248_MID_IPV6, &from->choice.ipv6);
    case Mid_PR_domain:
        return map_domain(d, &from->choice.domain);
    case Mid_PR_device:
        return map_device(d, &from->choice.device);
    case Mid_PR_mtp:
        return map_address(d, H248_MID_MTP, &from->choice.mtp, 2, 4);
    default:
        h248_syntax_error(d, "unknown kind of message identifier");
    }
}

static struct h248_mid map_change_address(struct decoder *d, const ChangeAddress_t *from)
{
    if (!from)
        return (struct h248_mid){0};
    switch (from->present) {
    case ChangeAddress_PR_port:
        return (struct h248_mid){
            .kind = H248_MID_PORT,
            .port = H248_NUMBER(in_range(d, (unsigned long)from->choice.port, UINT16_MAX)),
        };
    case ChangeAddress_PR_ipv4:
        return map_host(d, H248_MID_IPV4, &from->choice.ipv4);
    case ChangeAddress_PR_ipv6:
        return map_host(d, H248_MID_IPV6, &from->choice.ipv6);
    case ChangeAddress_PR_domain:
        return map_domain(d, &from->choice.domain);
    case ChangeAddress_PR_device:
        return map_device(d, &from->choice.device);
    case ChangeAddress_PR_mtp:
        return map_address(d, H248_MID_MTP, &from->choice.mtp, 2, 4);
    default:
        h248_syntax_error(d, "unknown kind of address");
    }
}

static void map_profile(struct decoder *d, const Profile_t *from,
                        struct h248_service_change *change)
{
    struct h248_text name = h248_sized(d, &from->name, 1, MAX_PROFILE);

    if (!from->version || memchr(name.data, '/', name.length)) {
        h248_set_profile(d, change, name);
        return;
    }
    change->profile = name;
    change->profile_version = (uint8_t)in_range(d, (unsigned long)*from->version, MAX_TWO_DIGITS);
}

struct h248_service_change *h248_map_services_reply(struct decoder *d, const ServicesReply_t *from)
{
    struct h248_service_change *change = NEW(d, h248_service_change);

    change->mgc_id = h248_map_mid(d, from->mgcId);
    change->address = map_change_address(d, from->address);
    change->version = OPTIONAL_NUMBER(d, from->version, MAX_TWO_DIGITS);
    if (from->profile)
        map_profile(d, from->profile, change);
    change->timestamp = h248_map_timestamp(d, from->timestamp);
    return change;
}

static void map_reason(struct decoder *d, const Values_t *from, struct h248_service_change *change)
{
    if (from->list.count > 1)
        h248_syntax_error(d, "the ServiceChange has several reasons");
    if (from->list.count == 0)
        return;

    struct h248_text wrapped = text_of(from->list.array[0]), reason;
    change->reason_unwrapped = !h248_unwrap_string(wrapped, &reason);
    h248_set_reason(change, change->reason_unwrapped ? wrapped : reason);
}

struct h248_service_change *h248_map_services(struct decoder *d, const Services_t *from)
{
    ServicesReply_t common = {
        .mgcId = from->mgcId,
        .address = from->address,
        .version = from->version,
        .profile = from->profile,
        .timestamp = from->timestamp,
    };
    struct h248_service_change *change = h248_map_services_reply(d, &common);

    change->method = optional_enum(d, &from->method, H248_METHOD_HANDOFF);
    map_reason(d, &from->reason, change);
    change->delay = OPTIONAL_NUMBER(d, from->delay, UINT32_MAX);
    change->non_standard = h248_map_non_standard(d, from->nonStandard);
    change->info = h248_map_audit(d, from->info);
    change->incomplete = from->incomplete;
    return change;
}
