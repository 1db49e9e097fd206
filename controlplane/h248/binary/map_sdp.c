/* Local and Remote from binary: Annex C.11 properties become the lines of SDP. */
#include "controlplane/h248/binary/mapping.h"
#include "controlplane/h248/text/writer.h"

static char letter_of(uint32_t name)
{
    return name - SDP_FIRST_TAG < strlen(SDP_LETTERS) ? SDP_LETTERS[name - SDP_FIRST_TAG] : 0;
}

static bool is_one_line(struct h248_text text)
{
    for (size_t i = 0; i < text.length; i++)
        if ((uint8_t)text.data[i] < ' ' && text.data[i] != '\t')
            return false;
    return true;
}

/* The usual form, which the text alone gives again. */
static char plain_line(struct decoder *d, const Parameter_t *property, struct h248_text *value)
{
    char letter = letter_of(h248_map_octets(d, &property->name, 4));

    if (!letter || property->form || property->values.list.count != 1 ||
        !h248_unwrap_string(text_of(property->values.list.array[0]), value) || !is_one_line(*value))
        return 0;
    return letter;
}

static bool map_plain_sessions(struct decoder *d, const Sessions_t *sessions, struct h248_sdp *sdp)
{
    size_t room = 0;

    EACH_ELEMENT (d, group, &sessions->groups)
        for (int i = 0; i < checked_count(d, group->list.count); i++)
            if (group->list.array[i]->values.list.count == 1)
                room += strlen("\r\nx=") + (size_t)group->list.array[i]->values.list.array[0]->size;

    char *start = decoder_alloc(d, room), *out = start;
    EACH_ELEMENT (d, group, &sessions->groups) {
        if (group->list.count == 0)
            return false;
        for (int i = 0; i < group->list.count; i++) {
            struct h248_text value;
            char letter = plain_line(d, group->list.array[i], &value);

            if (!letter || (out != start && (letter == 'v') != (i == 0)))
                return false;
            if (out != start)
                out = mempcpy(out, "\r\n", 2);
            *out++ = letter;
            *out++ = '=';
            out = mempcpy(out, value.data, value.length);
        }
    }
    sdp->text = (struct h248_text){start, (size_t)(out - start)};
    return true;
}

static void begin_line(struct encoder *e, struct h248_text start)
{
    if (e->length)
        PUT(e, "\r\n");
    put_text(e, start);
}

/* Some stacks do not wrap the value a second time. */
static struct h248_text line_of(const struct h248_value *value)
{
    struct h248_text line;

    return h248_unwrap_string(value->text, &line) ? line : value->text;
}

static bool has_lines(const struct h248_parameter *property)
{
    if (!letter_of(property->name.number) || property->relation >= H248_RELATION_RANGE)
        return false;
    H248_EACH (value, property->values)
        if (!is_one_line(line_of(value)))
            return false;
    return true;
}

static void put_lines(struct encoder *e, const struct h248_parameter *property)
{
    struct h248_text start = {(char[]){letter_of(property->name.number), '='}, 2};

    if (!property->values) {
        begin_line(e, start);
        put_char(e, property->relation == H248_RELATION_NONE ? '*' : '$');
    }
    H248_EACH (value, property->values) {
        begin_line(e, start);
        put_text(e, line_of(value));
    }
}

/* Returns the length, whether it fits or not. */
static size_t put_groups(struct h248_sdp *sdp, struct h248_output output)
{
    struct encoder e = h248_encoder_for(H248_ENCODING_COMPACT, H248_MAX_VERSION, &output);

    e.in_audit = true;
    H248_EACH (group, sdp->groups) {
        if (e.length && group->properties && group->properties->name.number != SDP_FIRST_TAG)
            begin_line(&e, H248_LITERAL("v=0"));
        H248_EACH (property, group->properties) {
            if (has_lines(property)) {
                put_lines(&e, property);
                continue;
            }
            if (!sdp->foreign && !h248_item(property->name.item))
                sdp->foreign = property;
            begin_line(&e, H248_LITERAL(SDP_ITEM_PREFIX));
            h248_put_property(&e, property);
        }
    }
    return e.length;
}

static void describe_groups(struct decoder *d, struct h248_sdp *sdp)
{
    size_t length = put_groups(sdp, (struct h248_output){0});
    char *text = decoder_alloc(d, length);

    put_groups(sdp, (struct h248_output){.data = text, .capacity = length});
    sdp->text = (struct h248_text){text, length};
}

struct h248_sdp *h248_map_sessions(struct decoder *d, const Sessions_t *sessions)
{
    if (!sessions)
        return NULL;

    struct h248_sdp *sdp = NEW(d, h248_sdp);
    if (map_plain_sessions(d, sessions, sdp))
        return sdp;

    struct h248_property_group **link = &sdp->groups;
    EACH_ELEMENT (d, from, &sessions->groups) {
        struct h248_property_group *group = NEW(d, h248_property_group);

        group->properties = h248_map_properties(d, from);
        LINK(link, group);
    }
    describe_groups(d, sdp);
    return sdp;
}

struct h248_sdp *h248_map_audited_session(struct decoder *d, const AuditedSession_t *session)
{
    if (!session)
        return NULL;

    struct h248_sdp *sdp = NEW(d, h248_sdp);
    sdp->audited_group = OPTIONAL_NUMBER(d, session->group, UINT16_MAX);
    sdp->groups = NEW(d, h248_property_group);
    sdp->groups->properties = h248_map_audited_properties(d, &session->properties);
    describe_groups(d, sdp);
    return sdp;
}
