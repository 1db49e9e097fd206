#include "controlplane/call/sdp/scan.h"
#include "controlplane/call/sdp/sdp.h"

/* Enough for the lines that are put in, and for what replaces the wildcards of c=, m=, o= and a=.
 */
#define ROOM_FOR_CHOICES 512

struct writer {
    char *out;
    const struct sdp_description *request;
    const struct media_end *chosen;
    struct ip_text address;
    uint32_t session_id;
    uint32_t lines_written; /* a bit for each letter */
};

static void put(struct writer *writer, struct h248_text text)
{
    writer->out = mempcpy(writer->out, text.data, text.length);
}

#define PUT_LITERAL(writer, literal) put(writer, H248_LITERAL(literal))

static void put_number(struct writer *writer, uint32_t number)
{
    char digits[10];
    size_t start = sizeof(digits);

    do {
        digits[--start] = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);
    put(writer, (struct h248_text){digits + start, sizeof(digits) - start});
}

static void put_address(struct writer *writer)
{
    put(writer, writer->chosen->address.family == IP_V4 ? H248_LITERAL("IN IP4 ")
                                                        : H248_LITERAL("IN IP6 "));
    put(writer, h248_text_of(writer->address.text));
}

static void start_line(struct writer *writer, char letter)
{
    if (writer->lines_written != 0)
        PUT_LITERAL(writer, "\r\n");
    writer->lines_written |= 1U << (letter - 'a');
    *writer->out++ = letter;
    *writer->out++ = '=';
}

static bool has_wildcard(struct h248_text value)
{
    for (struct h248_text field; (field = sdp_next_field(&value)).length > 0;)
        if (sdp_is_char(field, '$'))
            return true;
    return false;
}

static void put_origin(struct writer *writer, struct h248_text value)
{
    for (int i = 0; i < 3; i++) {
        struct h248_text field = sdp_next_field(&value);

        if (field.length > 0 && !sdp_is_char(field, '$'))
            put(writer, field);
        else if (i == 0)
            PUT_LITERAL(writer, "-");
        else
            put_number(writer, i == 1 ? writer->session_id : 1);
        PUT_LITERAL(writer, " ");
    }
    sdp_skip_blanks(&value);
    if (value.length == 0 || has_wildcard(value))
        put_address(writer);
    else
        put(writer, value);
}

static void put_media(struct writer *writer, struct h248_text value)
{
    put(writer, sdp_next_field(&value));
    PUT_LITERAL(writer, " ");
    sdp_next_field(&value);
    put_number(writer, writer->chosen->port);
    put(writer, value);
}

static void put_attribute(struct writer *writer, struct h248_text attribute)
{
    struct h248_text value = attribute;

    if (!(writer->request->end.bits & END_HAS_RTCP_PORT) ||
        !h248_text_is(sdp_take_until(&value, ':'), "rtcp")) {
        put(writer, attribute);
        return;
    }
    PUT_LITERAL(writer, "rtcp:");
    put_number(writer, writer->chosen->rtcp_port);
    sdp_next_field(&value);
    if (value.length > 0) {
        PUT_LITERAL(writer, " ");
        put_address(writer);
    }
}

/* An empty value stands for a line that the request left out. */
static void put_line(struct writer *writer, char letter, struct h248_text value)
{
    bool open = value.length == 0 || (letter != 'a' && has_wildcard(value));

    start_line(writer, letter);
    if (letter == 'c')
        put_address(writer);
    else if (letter == 'm')
        put_media(writer, value);
    else if (letter == 'a')
        put_attribute(writer, value);
    else if (open && letter == 'v')
        PUT_LITERAL(writer, "0");
    else if (open && letter == 'o')
        put_origin(writer, value);
    else if (letter == 's' && (value.length == 0 || sdp_is_char(value, '$')))
        PUT_LITERAL(writer, "-");
    else if (open && letter == 't')
        PUT_LITERAL(writer, "0 0");
    else
        put(writer, value);
}

/* Puts in the required lines that RFC 4566 has before `letter`, if the request has none. */
static void put_missing_before(struct writer *writer, char letter)
{
    static const char order[] = "vosiuepcbtrzkam";
    static const char required[] = "vosct";
    uint32_t have = writer->request->lines_seen | writer->lines_written;

    for (const char *wanted = required; *wanted; wanted++) {
        if (have & 1U << (*wanted - 'a'))
            continue;

        const char *position = strchr(order, letter);
        if (!position || strchr(order, *wanted) < position)
            put_line(writer, *wanted, H248_LITERAL(""));
    }
}

struct h248_text sdp_answer(struct h248_arena *arena, const struct sdp_description *request,
                            const struct media_end *chosen, uint32_t session_id)
{
    /* The shortest line, "a=" and LF, grows by a CR. Lines that grow more cannot repeat. */
    size_t room = request->text.length + request->text.length / 3 + ROOM_FOR_CHOICES;
    char *start = h248_arena_take(arena, room);
    struct writer writer = {start, request, chosen, ip_format(&chosen->address), session_id, 0};
    struct h248_text rest = request->text;

    if (!start)
        return (struct h248_text){0};
    for (struct h248_text line; sdp_next_line(&rest, &line);) {
        put_missing_before(&writer, line.data[0]);
        put_line(&writer, line.data[0], sdp_skip(line, 2));
    }
    put_missing_before(&writer, 'm');
    return (struct h248_text){start, (size_t)(writer.out - start)};
}
