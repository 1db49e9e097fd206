#include "controlplane/call/edge/capabilities.h"

#include <stdio.h>

#define LONGEST_TRANSPORT_LIST 128
#define LONGEST_CONFIGURATIONS 1000

static bool has_attribute_capability(struct h248_text sdp, uint32_t wanted)
{
    uint32_t number;

    for (struct h248_text value; next_attribute(&sdp, "acap", &value);)
        if (sdp_number(sdp_next_field(&value), INT32_MAX, &number) && number == wanted)
            return true;
    return false;
}

/* An a=tcap numbers its transports upwards from its own number. Empty if there is none. */
static struct h248_text find_transport(struct h248_text sdp, uint32_t wanted)
{
    uint32_t number;

    for (struct h248_text value; next_attribute(&sdp, "tcap", &value);) {
        if (!sdp_number(sdp_next_field(&value), INT32_MAX, &number))
            continue;
        for (struct h248_text name; (name = sdp_next_field(&value)).length > 0; number++)
            if (number == wanted)
                return name;
    }
    return (struct h248_text){0};
}

static bool has_transport_capability(struct h248_text sdp, uint32_t wanted)
{
    return find_transport(sdp, wanted).length > 0;
}

/* Whatever stands between the numbers of a list, as in "-m:1,[2]|3", only groups them. */
static bool all_are_defined(struct h248_text sdp, struct h248_text list,
                            bool (*is_defined)(struct h248_text sdp, uint32_t number))
{
    while (list.length > 0) {
        size_t digits = 0;
        uint32_t number;

        while (digits < list.length && list.data[digits] >= '0' && list.data[digits] <= '9')
            digits++;
        if (digits > 0 && (!sdp_number((struct h248_text){list.data, digits}, INT32_MAX, &number) ||
                           !is_defined(sdp, number)))
            return false;
        list = sdp_skip(list, digits > 0 ? digits : 1);
    }
    return true;
}

static bool is_sound(struct h248_text sdp, struct h248_text configuration)
{
    uint32_t number;

    if (!sdp_number(sdp_next_field(&configuration), INT32_MAX, &number))
        return false;
    for (struct h248_text list; (list = sdp_next_field(&configuration)).length > 0;) {
        struct h248_text kind = sdp_take_until(&list, '=');

        if ((sdp_is_char(kind, 'a') && !all_are_defined(sdp, list, has_attribute_capability)) ||
            (sdp_is_char(kind, 't') && !all_are_defined(sdp, list, has_transport_capability)))
            return false;
    }
    return true;
}

bool capabilities_check(struct h248_text sdp, struct refusal *refusal)
{
    struct h248_text value;
    size_t configured = 0;

    for (struct h248_text rest = sdp; next_attribute(&rest, "creq", &value);)
        for (struct h248_text tags = value; tags.length > 0;)
            if (!h248_text_is(sdp_take_until(&tags, ','), CAPABILITY_OPTION))
                return refuse(refusal, H248_ERROR_UNKNOWN_VALUE,
                              "a=creq:%.*s: only " CAPABILITY_OPTION " is supported",
                              H248_PRINT(value));
    for (struct h248_text rest = sdp; next_attribute(&rest, "pcfg", &value);) {
        /* Each reference costs a pass over the description. */
        if ((configured += value.length) > LONGEST_CONFIGURATIONS)
            return refuse(refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
                          "more than %d characters of a=pcfg", LONGEST_CONFIGURATIONS);
        if (!is_sound(sdp, value))
            return refuse(refusal, H248_ERROR_UNKNOWN_VALUE,
                          "a=pcfg:%.*s names a capability that is not there", H248_PRINT(value));
    }
    return true;
}

static bool can_carry(const struct stream *stream, struct h248_text transport)
{
    for (unsigned bearer = BEARER_NONE + 1; bearer < BEARER_COUNT; bearer++)
        if (h248_text_is(transport, bearer_name((uint8_t)bearer)))
            return bearer_is_tcp((uint8_t)bearer) == bearer_is_tcp(stream->local.bearer);
    return false;
}

static size_t keep_transports(const struct stream *stream, struct h248_text list,
                              char kept[LONGEST_TRANSPORT_LIST])
{
    size_t length = 0;
    uint32_t number;

    while (list.length > 0 && length + sizeof("|2147483647") < LONGEST_TRANSPORT_LIST)
        if (sdp_number(sdp_take_until(&list, '|'), INT32_MAX, &number) &&
            can_carry(stream, find_transport(local_sdp(stream), number)))
            length += (size_t)snprintf(kept + length, LONGEST_TRANSPORT_LIST - length, "%s%u",
                                       length ? "|" : "", number);
    return length;
}

void capabilities_answer(struct local_writer *writer, struct h248_text value)
{
    struct h248_text transports = {0};
    struct h248_text after = {0};
    char kept[LONGEST_TRANSPORT_LIST];

    for (struct h248_text rest = value, list; (list = sdp_next_field(&rest)).length > 0;) {
        /* A + marks an extension that must be understood. */
        if (list.data[0] == '+')
            return;
        if (sdp_is_char(sdp_take_until(&list, '='), 't')) {
            transports = list;
            after = rest;
        }
    }
    if (!transports.data)
        local_put(writer, "a=pcfg:%.*s", H248_PRINT(value));
    else if (keep_transports(writer->stream, transports, kept) > 0)
        local_put(writer, "a=pcfg:%.*s%s%.*s", (int)(transports.data - value.data), value.data,
                  kept, H248_PRINT(after));
}
