#include "controlplane/call/edge/candidates.h"

#include "controlplane/call/edge/crypto.h"

#define UFRAG_LENGTH 8
#define PASSWORD_LENGTH 24
#define SHORTEST_UFRAG 4
#define SHORTEST_PASSWORD 22
#define HOST_PREFERENCE 126
#define MOST_COMPONENTS 256

enum field {
    FOUNDATION,
    COMPONENT,
    TRANSPORT,
    PRIORITY,
    ADDRESS,
    PORT,
    TYPE_KEYWORD,
    TYPE,
    FIELD_COUNT,
};

struct candidate_text {
    struct h248_text whole;
    struct h248_text fields[FIELD_COUNT];
    struct h248_text extensions;
};

static struct candidate_text split(struct h248_text value)
{
    struct candidate_text text = {.whole = value};

    for (unsigned i = 0; i < FIELD_COUNT; i++)
        text.fields[i] = sdp_next_field(&value);
    text.extensions = value;
    return text;
}

static bool refuse_candidate(struct refusal *refusal, const struct candidate_text *text,
                             const char *why)
{
    return refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "%s in a=candidate:%.*s", why,
                  H248_PRINT(text->whole));
}

void candidates_answer_credential(struct local_writer *writer, struct attribute attribute)
{
    char chosen[PASSWORD_LENGTH + 1];

    random_base64(chosen, h248_text_is(attribute.name, "ice-pwd") ? PASSWORD_LENGTH : UFRAG_LENGTH);
    local_put(writer, "a=%.*s:%s", H248_PRINT(attribute.name), chosen);
}

/* What is left off the end is as open as a $. */
static bool is_open(const struct candidate_text *text, enum field field)
{
    return text->fields[field].length == 0 || sdp_is_char(text->fields[field], '$');
}

static bool put_candidate(struct local_writer *writer, const struct candidate_text *text,
                          uint32_t component)
{
    const struct media_end *local = &writer->stream->local;
    const struct h248_text *fields = text->fields;
    struct refusal *refusal = &writer->change->refusal;
    uint32_t priority = HOST_PREFERENCE << 24 | UINT16_MAX << 8 | (MOST_COMPONENTS - component);
    uint32_t own_port = local->port + component - 1;
    uint32_t port = own_port;
    struct ip_address address = local->address;

    if (!is_open(text, PRIORITY) &&
        (!sdp_number(fields[PRIORITY], INT32_MAX, &priority) || !priority))
        return refuse_candidate(refusal, text, "bad priority");
    if ((!is_open(text, ADDRESS) &&
         !ip_parse(fields[ADDRESS].data, fields[ADDRESS].length, &address)) ||
        (!is_open(text, PORT) && !sdp_number(fields[PORT], UINT16_MAX, &port)) ||
        !ip_equal(&address, &local->address) || port != own_port)
        return refuse_candidate(refusal, text, "not the stream's address and port");
    local_put(writer, "a=candidate:%.*s %u UDP %u %s %u typ host%.*s",
              H248_PRINT(is_open(text, FOUNDATION) ? H248_LITERAL("1") : fields[FOUNDATION]),
              component, priority, ip_format(&address).text, port, H248_PRINT(text->extensions));
    return true;
}

static unsigned count_candidates(struct h248_text sdp)
{
    unsigned count = 0;

    for (struct h248_text value; next_attribute(&sdp, "candidate", &value);)
        count++;
    return count;
}

bool candidates_answer(struct local_writer *writer, struct h248_text value, unsigned *components)
{
    const struct stream *stream = writer->stream;
    struct refusal *refusal = &writer->change->refusal;
    struct candidate_text text = split(value);
    uint32_t component = *components & 1 << 1 ? 2 : 1;
    uint32_t port;

    if ((!is_open(&text, TRANSPORT) && !h248_text_is(text.fields[TRANSPORT], "UDP")) ||
        bearer_is_tcp(stream->local.bearer))
        return refuse_candidate(refusal, &text, "only UDP is supported");
    if ((!is_open(&text, TYPE_KEYWORD) && !h248_text_is(text.fields[TYPE_KEYWORD], "typ")) ||
        (!is_open(&text, TYPE) && !h248_text_is(text.fields[TYPE], "host")))
        return refuse_candidate(refusal, &text, "only a host candidate can be chosen");
    if (!is_open(&text, COMPONENT) &&
        (!sdp_number(text.fields[COMPONENT], 2, &component) || !component))
        return refuse_candidate(refusal, &text, "bad component");
    if (stream->local.port == 0)
        return true;
    if (is_open(&text, COMPONENT) && sdp_number(text.fields[PORT], UINT16_MAX, &port))
        component = port == stream->local.port + 1U ? 2 : 1;
    if (component == 2 && !stream_has_rtcp(stream))
        return has_attribute(local_sdp(stream), "rtcp-mux") ||
               refuse_candidate(refusal, &text, "RTCP is not reserved");

    /* A single request that leaves the component open asks for all of them. */
    bool both = is_open(&text, COMPONENT) && is_open(&text, PORT) && stream_has_rtcp(stream) &&
                count_candidates(local_sdp(stream)) == 1;
    *components |= 1U << component;
    return put_candidate(writer, &text, component) && (!both || put_candidate(writer, &text, 2));
}

/* The last one stands, as a medium's overrides the session's. */
static bool read_credential(struct h248_text sdp, const char *name, size_t shortest, char *text,
                            size_t room, struct refusal *refusal)
{
    for (struct h248_text value; next_attribute(&sdp, name, &value);) {
        if (value.length < shortest || value.length > room || has_wildcard(value))
            return refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "a=%s must have %zu to %zu characters",
                          name, shortest, room);
        memset(text, 0, room);
        memcpy(text, value.data, value.length);
    }
    return true;
}

static bool read_credentials(struct h248_text sdp, struct ice_credentials *credentials,
                             struct refusal *refusal)
{
    return read_credential(sdp, "ice-ufrag", SHORTEST_UFRAG, credentials->ufrag,
                           sizeof(credentials->ufrag), refusal) &&
           read_credential(sdp, "ice-pwd", SHORTEST_PASSWORD, credentials->password,
                           sizeof(credentials->password), refusal) &&
           (!credentials->ufrag[0] == !credentials->password[0] ||
            refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "a=ice-ufrag and a=ice-pwd need each other"));
}

static void keep_if_among_best(struct leg_ice *ice, const struct ice_candidate *candidate)
{
    struct ice_candidate *worst = ice->candidates;

    for (unsigned i = 1; i < ICE_MOST_CANDIDATES; i++)
        if (ice->candidates[i].priority < worst->priority)
            worst = &ice->candidates[i];
    if (candidate->priority > worst->priority)
        *worst = *candidate;
}

/* Those that cannot pair with ours are passed over: TCP, host names, and the other family. */
static bool read_candidate(const struct stream *stream, struct h248_text value, struct leg_ice *ice,
                           struct refusal *refusal)
{
    struct candidate_text text = split(value);
    struct ip_address address;
    uint32_t component;
    uint32_t priority;
    uint32_t port;

    if (!sdp_number(text.fields[COMPONENT], MOST_COMPONENTS, &component) || component == 0 ||
        !sdp_number(text.fields[PRIORITY], UINT32_MAX, &priority) ||
        !sdp_number(text.fields[PORT], UINT16_MAX, &port) ||
        !h248_text_is(text.fields[TYPE_KEYWORD], "typ") || text.fields[TYPE].length == 0)
        return refuse_candidate(refusal, &text, "bad syntax");
    if (component > EDGE_PATHS || port == 0 || !h248_text_is(text.fields[TRANSPORT], "UDP") ||
        !ip_parse(text.fields[ADDRESS].data, text.fields[ADDRESS].length, &address) ||
        address.family != stream->local.address.family || !ip_is_unicast(&address))
        return true;

    struct ice_candidate candidate = {.priority = priority,
                                      .port = (uint16_t)port,
                                      .path = (uint8_t)(component - 1),
                                      .family = address.family};
    memcpy(candidate.address, address.bytes, sizeof(candidate.address));
    keep_if_among_best(ice, &candidate);
    return true;
}

bool candidates_read(const struct stream *stream, struct leg_ice *ice, struct refusal *refusal)
{
    struct h248_text rest = remote_sdp(stream);

    if (!read_credentials(local_sdp(stream), &ice->local, refusal) ||
        !read_credentials(rest, &ice->remote, refusal))
        return false;
    for (struct h248_text value; next_attribute(&rest, "candidate", &value);)
        if (!read_candidate(stream, value, ice, refusal))
            return false;
    return true;
}
