#include "controlplane/call/edge/paths.h"

#include <stdlib.h>

/* scheme://authority/rest */
struct uri {
    struct h248_text scheme;
    struct h248_text authority;
    struct h248_text rest;
};

static bool read_uri(struct h248_text value, struct uri *uri, struct refusal *refusal)
{
    struct h248_text text = value;
    size_t length = 0;

    uri->scheme = sdp_take_until(&text, ':');
    if ((h248_text_is(uri->scheme, "msrp") || h248_text_is(uri->scheme, "msrps")) &&
        text.length > 2 && memcmp(text.data, "//", 2) == 0) {
        text = sdp_skip(text, 2);
        while (length < text.length && text.data[length] > ' ' && text.data[length] < 0x7f &&
               !strchr("/;", text.data[length]))
            length++;
    }
    uri->authority = (struct h248_text){text.data, length};
    uri->rest = sdp_skip(text, length);
    return (length > 0 && length <= MSRP_LONGEST_AUTHORITY && length < text.length &&
            (text.data[length] == '/' || text.data[length] == ';')) ||
           refuse(refusal, H248_ERROR_UNKNOWN_VALUE, "bad MSRP URI in a=path:%.*s",
                  H248_PRINT(value));
}

bool paths_answer(struct local_writer *writer, struct h248_text value)
{
    const struct media_end *local = &writer->stream->local;
    struct ip_text ours = ip_format_with_port(&local->address, local->port);
    struct uri uri;

    if (sdp_is_char(value, '$'))
        value = H248_LITERAL("msrp://$/$;tcp");
    if (!read_uri(value, &uri, &writer->change->refusal))
        return false;
    if (has_wildcard(uri.authority))
        uri.authority = h248_text_of(ours.text);

    bool open_session = uri.rest.length >= 2 && memcmp(uri.rest.data, "/$", 2) == 0;
    if (has_wildcard(sdp_skip(uri.rest, open_session ? 2 : 0)))
        return refuse(&writer->change->refusal, H248_ERROR_UNKNOWN_VALUE,
                      "the gateway cannot choose a value in a=path:%.*s", H248_PRINT(value));
    if (open_session)
        local_put(writer, "a=path:%.*s://%.*s/%08x%08x%08x%.*s", H248_PRINT(uri.scheme),
                  H248_PRINT(uri.authority), arc4random(), arc4random(), arc4random(),
                  H248_PRINT(sdp_skip(uri.rest, 2)));
    else
        local_put(writer, "a=path:%.*s://%.*s%.*s", H248_PRINT(uri.scheme),
                  H248_PRINT(uri.authority), H248_PRINT(uri.rest));
    return true;
}

static bool read_authority(struct h248_text sdp, struct msrp_authority *authority,
                           struct refusal *refusal)
{
    struct h248_text value;
    struct uri uri;

    if (!next_attribute(&sdp, "path", &value))
        return true;
    if (!read_uri(value, &uri, refusal))
        return false;
    authority->length = (uint8_t)uri.authority.length;
    memcpy(authority->text, uri.authority.data, uri.authority.length);
    return true;
}

bool paths_read(const struct stream *stream, struct msrp_paths *paths, struct refusal *refusal)
{
    return read_authority(remote_sdp(stream), &paths->to, refusal) &&
           read_authority(local_sdp(stream), &paths->from, refusal);
}
