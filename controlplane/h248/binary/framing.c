#include "controlplane/h248/binary/framing.h"

#include "controlplane/h248/limits.h"

#define MAX_TAG_OCTETS 4

inline bool ber_read_header(const char *at, const char *end, struct ber_header *header)
{
    if (end - at < 2 || (*at & ~BER_CONSTRUCTED) == 0)
        return false;
    header->tag = (uint8_t)*at++;
    if ((header->tag & BER_LONG_TAG) == BER_LONG_TAG) {
        for (size_t octets = 1; *at++ & 0x80; octets++)
            if (at == end || octets == MAX_TAG_OCTETS)
                return false;
        if (at == end)
            return false;
    }

    size_t length = (uint8_t)*at++;
    header->indefinite = length == BER_LONG_LENGTH;
    if (length >= BER_LONG_LENGTH) {
        size_t octets = length - BER_LONG_LENGTH;

        if (octets > (size_t)(end - at) || octets > sizeof(length))
            return false;
        for (length = 0; octets > 0; octets--)
            length = length << 8 | (uint8_t)*at++;
    }
    header->length = length;
    header->content = at;
    return !header->indefinite || header->tag & BER_CONSTRUCTED;
}

bool ber_skip(const char **position, const char *end)
{
    struct {
        const char *end;
        bool indefinite;
    } open[H248_MAX_BER_DEPTH];
    const char *at = *position;
    bool indefinite = false;
    size_t depth = 0;

    do {
        struct ber_header header;

        if (!ber_read_header(at, end, &header) || header.length > (size_t)(end - header.content) ||
            depth == H248_MAX_BER_DEPTH) {
            *position = at;
            return false;
        }
        at = header.content;
        if (header.tag & BER_CONSTRUCTED) {
            open[depth].end = end;
            open[depth++].indefinite = indefinite;
            indefinite = header.indefinite;
            end = indefinite ? end : at + header.length;
        } else {
            at += header.length;
        }
        while (depth > 0 && (indefinite ? ber_at_end_marker(at, end) : at == end)) {
            at += indefinite ? 2 : 0;
            end = open[--depth].end;
            indefinite = open[depth].indefinite;
        }
    } while (depth > 0);
    *position = at;
    return true;
}

uint8_t ber_unwrap(struct h248_text wrapped, struct h248_text *content)
{
    struct ber_header header;

    if (!wrapped.length || !ber_read_header(wrapped.data, wrapped.data + wrapped.length, &header) ||
        header.indefinite ||
        header.length != wrapped.length - (size_t)(header.content - wrapped.data))
        return 0;
    *content = (struct h248_text){header.content, header.length};
    return header.tag;
}

bool ber_integer(struct h248_text content, int64_t *number)
{
    if (content.length == 0 || content.length > sizeof(*number))
        return false;

    uint64_t bits = content.data[0] & 0x80 ? UINT64_MAX : 0;
    for (size_t i = 0; i < content.length; i++)
        bits = bits << 8 | (uint8_t)content.data[i];
    *number = (int64_t)bits;
    return true;
}
