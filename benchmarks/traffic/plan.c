#include "benchmarks/traffic/plan.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>

#define SENT_TTL 64
#define COLUMNS 11

struct __attribute__((packed)) probe_trailer {
    uint32_t call;
    uint64_t time;
};

static bool parse_endpoint(char *const *columns, struct endpoint *endpoint)
{
    char *end;
    unsigned long port = strtoul(columns[1], &end, 10);
    endpoint->port = (uint16_t)port;
    return ip_parse(columns[0], strlen(columns[0]), &endpoint->address) && !*end && port > 0 &&
           port <= UINT16_MAX;
}

static bool parse_call(char *line, struct plan_call *call)
{
    char *columns[COLUMNS];
    line[strcspn(line, "\r\n")] = '\0';
    for (unsigned i = 0; i < COLUMNS; i++) {
        columns[i] = strsep(&line, ",");
        if (!columns[i])
            return false;
    }
    for (size_t side = 0; side < SIDES; side++) {
        char *const *leg = columns + 2 + 5 * side;
        if (!parse_endpoint(leg, &call->legs[side].local) ||
            !parse_endpoint(leg + 2, &call->legs[side].remote))
            return false;
    }
    return true;
}

static bool fits_template(const struct ip_address *address, const struct ip_address *first)
{
    return address->family == first->family &&
           (address->family == IP_V4 || memcmp(address->bytes, first->bytes, 12) == 0);
}

static bool is_like(const struct plan_call *call, const struct plan_call *first)
{
    for (unsigned side = 0; side < SIDES; side++) {
        const struct plan_leg *leg = &call->legs[side];
        if (!fits_template(&leg->local.address, &first->legs[side].local.address) ||
            !fits_template(&leg->remote.address, &first->legs[side].remote.address) ||
            leg->local.address.family != leg->remote.address.family)
            return false;
    }
    return true;
}

static bool read_calls(struct plan *plan, FILE *file, const char *path, struct failure *failure)
{
    char line[1024];
    uint32_t capacity = 0;
    if (!fgets(line, sizeof(line), file) || strncmp(line, "context,", 8) != 0)
        return fail(failure, "%s: not a calls file of trgw-ibcf", path);
    while (fgets(line, sizeof(line), file)) {
        if (plan->call_count == capacity) {
            capacity = capacity ? 2 * capacity : 1024;
            struct plan_call *grown = reallocarray(plan->calls, capacity, sizeof(*grown));
            if (!grown)
                return fail(failure, "out of memory");
            plan->calls = grown;
        }
        struct plan_call *call = &plan->calls[plan->call_count++];
        if (!parse_call(line, call))
            return fail(failure, "%s:%u: not a call", path, plan->call_count + 1);
        if (!is_like(call, plan->calls))
            return fail(failure, "%s:%u: each side must keep to one family, and in IPv6 to one /96",
                        path, plan->call_count + 1);
    }
    return plan->call_count > 0 || fail(failure, "%s: no calls", path);
}

static struct frame_fields sent_fields(const struct plan *plan, unsigned side, uint32_t call)
{
    return (struct frame_fields){
        .source_mac = plan->sides[side].host_mac,
        .destination_mac = plan->sides[side].gateway_mac,
        .source = plan->calls[call].legs[side].remote,
        .destination = plan->calls[call].legs[side].local,
        .ttl = SENT_TTL,
        .identification_and_flags = {0, 0, 0x40, 0},
        .payload_size = plan->settings.payload_size,
    };
}

static void shuffle(uint32_t *order, uint32_t count, unsigned seed)
{
    unsigned short state[3] = {(unsigned short)seed, 0x7267, 0x7774};
    for (uint32_t i = 0; i < count; i++) {
        uint32_t other = (uint32_t)nrand48(state) % (i + 1);
        order[i] = order[other];
        order[other] = i;
    }
}

static void take_stamp(struct plan_stamp *stamp, const uint8_t *frame, uint8_t family)
{
    const uint8_t *udp = frame + frame_header_size(family) - 8;
    memcpy(stamp->source, frame + (family == IP_V4 ? 26 : 34), 4);
    memcpy(stamp->destination, udp - 4, 4);
    memcpy(stamp->ports, udp, 4);
    memcpy(stamp->ip_checksum, frame + 24, 2);
    memcpy(stamp->udp_checksum, udp + 6, 2);
}

static bool prepare_side(struct plan *plan, unsigned index, struct failure *failure)
{
    struct plan_side *side = &plan->sides[index];
    side->family = plan->calls[0].legs[index].local.address.family;
    side->host_mac = (struct mac){{2, 0, 0, 0, 0xbe, (uint8_t)index}};
    side->order = calloc(plan->call_count, sizeof(*side->order));
    side->stamps = calloc(plan->call_count, sizeof(*side->stamps));
    if (!side->order || !side->stamps)
        return fail(failure, "out of memory");
    shuffle(side->order, plan->call_count, index);
    for (uint32_t i = 0; i < plan->call_count; i++) {
        struct frame_fields fields = sent_fields(plan, index, side->order[i]);
        side->frame_size = (uint16_t)frame_build(side->template, &fields);
        take_stamp(&side->stamps[i], side->template, side->family);
    }
    return true;
}

struct plan *plan_load(const char *path, const struct plan_settings *settings,
                       struct failure *failure)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        fail(failure, "%s: %s", path, strerror(errno));
        return NULL;
    }
    struct plan *plan = aligned_alloc(CACHE_LINE, sizeof(*plan));
    if (plan)
        *plan = (struct plan){.settings = *settings};
    else
        fail(failure, "out of memory");
    bool loaded = plan && read_calls(plan, file, path, failure) && prepare_side(plan, 0, failure) &&
                  prepare_side(plan, 1, failure);
    fclose(file);
    if (loaded)
        return plan;
    plan_free(plan);
    return NULL;
}

void plan_free(struct plan *plan)
{
    if (!plan)
        return;
    for (unsigned side = 0; side < SIDES; side++) {
        free(plan->sides[side].stamps);
        free(plan->sides[side].order);
    }
    free(plan->calls);
    free(plan);
}

void plan_set_gateway_mac(struct plan *plan, unsigned side, struct mac mac)
{
    plan->sides[side].gateway_mac = mac;
    memcpy(plan->sides[side].template, mac.bytes, sizeof(mac.bytes));
}

size_t plan_build_probe(const struct plan *plan, unsigned side, uint32_t position, uint64_t time,
                        uint8_t *frame)
{
    struct probe_trailer trailer = {.call = plan->sides[side].order[position], .time = time};
    struct frame_fields fields = sent_fields(plan, side, trailer.call);
    fields.trailer = &trailer;
    fields.trailer_size = sizeof(trailer);
    return frame_build(frame, &fields);
}

static struct frame_fields expected_fields(const struct plan *plan, unsigned side, uint32_t call,
                                           const uint8_t *frame)
{
    struct frame_fields fields = sent_fields(plan, !side, call);
    memcpy(fields.source_mac.bytes, frame + 6, 6);
    if (plan->settings.device == PLAN_REFLECTOR) {
        memcpy(fields.destination_mac.bytes, frame, 6);
        return fields;
    }
    fields.destination_mac = plan->sides[side].host_mac;
    fields.source = plan->calls[call].legs[side].local;
    fields.destination = plan->calls[call].legs[side].remote;
    fields.ttl = SENT_TTL - 1;
    fields.traffic_class = (uint8_t)(plan->settings.dscp << 2);
    /* A translator chooses these itself. */
    if (plan->sides[!side].family == IP_V6)
        memcpy(fields.identification_and_flags, frame + 18, 4);
    return fields;
}

/* A socket picks its own TTL and identification, and leaves the UDP checksum to the device. */
static bool same_datagram(const uint8_t *frame, const uint8_t *expected, size_t length,
                          uint8_t family)
{
    size_t header = frame_header_size(family);
    size_t addresses = family == IP_V4 ? 26 : 22;
    return memcmp(frame + addresses, expected + addresses, header - 2 - addresses) == 0 &&
           memcmp(frame + header, expected + header, length - header) == 0;
}

static uint8_t udp_family(const uint8_t *frame, size_t length)
{
    if (length >= 42 && frame[12] == 0x08 && frame[13] == 0 && frame[23] == IPPROTO_UDP)
        return IP_V4;
    if (length >= 62 && frame[12] == 0x86 && frame[13] == 0xdd && frame[20] == IPPROTO_UDP)
        return IP_V6;
    return IP_NONE;
}

enum plan_verdict plan_inspect(const struct plan *plan, unsigned side, const uint8_t *frame,
                               size_t length, uint64_t *time)
{
    uint8_t family = udp_family(frame, length);
    if (family == IP_NONE)
        return PLAN_OTHER;
    size_t plain_size = frame_header_size(family) + plan->settings.payload_size;
    if (length == plain_size)
        return PLAN_PLAIN;

    struct probe_trailer trailer;
    if (length != plain_size + sizeof(trailer))
        return PLAN_WRONG;
    memcpy(&trailer, frame + plain_size, sizeof(trailer));
    if (trailer.call >= plan->call_count)
        return PLAN_WRONG;
    *time = trailer.time;

    uint8_t expected[FRAME_MAX];
    struct frame_fields fields = expected_fields(plan, side, trailer.call, frame);
    fields.trailer = &trailer;
    fields.trailer_size = sizeof(trailer);
    if (frame_build(expected, &fields) != length)
        return PLAN_WRONG;
    bool right = plan->settings.device == PLAN_PROXY
                     ? same_datagram(frame, expected, length, family)
                     : memcmp(frame, expected, length) == 0;
    return right ? PLAN_PROBE : PLAN_WRONG;
}
