/* Local and Remote in binary: the lines of SDP become Annex C.11 properties. */
#include "controlplane/h248/binary/writer.h"
#include "controlplane/h248/text/reader.h"

#define ITEM_MEMORY 4096

static struct h248_parameter *parse_item(struct decoder *d)
{
    if (setjmp(d->unwind))
        return NULL;

    struct h248_parameter *property = h248_read_property(d, scan_word(d), H248_PROPERTY);
    return d->at == d->end ? property : NULL;
}

/* False if the line is no package property that binary knows: it then travels as an attribute. */
static __attribute__((noinline)) bool put_item(struct encoder *e, struct h248_text text)
{
    _Alignas(max_align_t) char memory[ITEM_MEMORY];
    struct h248_arena arena = {.memory = memory, .capacity = sizeof(memory)};
    struct decoder d = {
        .arena = &arena,
        .message = &(struct h248_message){0},
        .fault = &(struct h248_fault){0},
        .start = text.data,
        .at = text.data,
        .end = text.data + text.length,
        .in_audit = e->in_audit,
    };
    const struct h248_parameter *property = parse_item(&d);

    if (!property)
        return false;

    struct h248_output nowhere = {0};
    struct encoder trial = h248_encoder_for(H248_ENCODING_BINARY, e->version, &nowhere);
    ber_put_property(&trial, property);
    if (h248_encoder_finish(&trial) == H248_INEXPRESSIBLE)
        return false;
    ber_put_property(e, property);
    return true;
}

static void put_line_fields(struct encoder *e, uint32_t name, struct h248_text value)
{
    ber_put_octets(e, FIELD(0), name, 4);
    WITHIN (e, GROUP(1))
        ber_put_wrapped_string(e, value);
}

static void put_line(struct encoder *e, struct h248_text line)
{
    static const char letters[] = SDP_LETTERS;
    const char *letter = memchr(letters, line.data[0], strlen(letters));
    struct h248_text item = line;

    if (!letter || line.length < 2 || line.data[1] != '=') {
        h248_inexpressible(e, "the SDP line '%.*s'", H248_PRINT(line));
        return;
    }
    if (*letter == 'a' && line.length > 2 && line.data[2] == 'h' &&
        take_prefix(&item, SDP_ITEM_PREFIX) && put_item(e, item))
        return;

    uint32_t name = SDP_FIRST_TAG + (uint32_t)(letter - letters);
    struct h248_text value = text_from(line, 2);
    WITHIN (e, BER_SEQUENCE) {
        if (!e->in_audit) {
            put_line_fields(e, name, value);
            continue;
        }
        ber_put_octets(e, FIELD(0), name, 4);
        if (!h248_text_is(value, "*") && since(e, 3, "selection by an SDP line"))
            WITHIN (e, GROUP(1))
                put_line_fields(e, name, value);
    }
}

/* The next line that is not blank, without indentation or line end; empty after the last. */
static struct h248_text take_line(struct h248_text *rest)
{
    while (rest->length && is_space(rest->data[0]))
        *rest = text_from(*rest, 1);

    struct h248_text line = take_field(rest, '\n');
    while (line.length && line.data[line.length - 1] == '\r')
        line.length--;
    return line;
}

static void put_sessions(struct encoder *e, struct h248_text rest)
{
    for (struct h248_text line = take_line(&rest); line.length;) {
        WITHIN (e, BER_SEQUENCE) {
            do {
                put_line(e, line);
                line = take_line(&rest);
            } while (line.length && line.data[0] != 'v');
        }
    }
}

static void put_audited_session(struct encoder *e, const struct h248_sdp *sdp)
{
    struct h248_text rest = sdp->text;

    ber_put_number(e, FIELD(0), sdp->audited_group);
    if (sdp->groups) {
        ber_put_properties(e, GROUP(1), sdp->groups->properties);
        return;
    }
    WITHIN (e, GROUP(1))
        for (struct h248_text line = take_line(&rest); line.length; line = take_line(&rest))
            put_line(e, line);
}

void ber_put_sdp(struct encoder *e, unsigned tag, const struct h248_sdp *sdp)
{
    if (!sdp)
        return;
    WITHIN (e, tag) {
        if (e->in_audit) {
            put_audited_session(e, sdp);
            continue;
        }
        WITHIN (e, GROUP(0)) {
            H248_EACH (group, sdp->groups)
                ber_put_properties(e, BER_SEQUENCE, group->properties);
            if (!sdp->groups)
                put_sessions(e, sdp->text);
        }
    }
}
