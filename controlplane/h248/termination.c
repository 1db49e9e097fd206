/* Termination ids as TS 29.238 5.6.1 structures them. */
#include <ctype.h>
#include <stdio.h>

#include "controlplane/h248/numeric.h"
#include "controlplane/h248/termination_forms.h"

#define IX_ID_OCTETS 4
#define IX_TYPE_SHIFT 29
#define IX_TYPE_IP 1U

#define WILDCARD_ALL 0x80 /* else CHOOSE */
#define WILDCARD_AND_BELOW 0x40
#define WILDCARD_POSITION 0x3f

static const struct h248_termination other = {.kind = H248_TERMINATION_OTHER};

static struct h248_termination whole_wildcard(enum h248_field wildcard)
{
    return (struct h248_termination){
        .kind = wildcard == H248_FIELD_ALL ? H248_TERMINATION_ALL : H248_TERMINATION_CHOOSE,
        .group_is = wildcard,
        .interface_is = wildcard,
        .id_is = wildcard,
    };
}

static enum h248_field classify(struct h248_text field)
{
    if (field.length == 1 && field.data[0] == '$')
        return H248_FIELD_CHOOSE;
    return field.length == 1 && field.data[0] == '*' ? H248_FIELD_ALL : H248_FIELD_GIVEN;
}

static bool is_interface(struct h248_text field)
{
    for (size_t i = 0; i < field.length; i++)
        if (!isalnum((uint8_t)field.data[i]))
            return false;
    return field.length >= 1 && field.length <= H248_MAX_INTERFACE_LENGTH;
}

static struct h248_termination read_ip_fields(struct h248_text rest)
{
    struct h248_termination ip = {.kind = H248_TERMINATION_IP};
    struct h248_text field = take_field(&rest, '/');
    uint64_t number = 0;

    ip.group_is = classify(field);
    if (ip.group_is == H248_FIELD_GIVEN && !parse_decimal(field, UINT16_MAX, &number))
        return other;
    ip.group = (uint16_t)number;
    if (!rest.data) {
        ip.interface_is = ip.id_is = ip.group_is;
        return ip.group_is == H248_FIELD_GIVEN ? other : ip;
    }

    field = take_field(&rest, '/');
    ip.interface_is = classify(field);
    if (ip.interface_is == H248_FIELD_GIVEN) {
        if (!is_interface(field))
            return other;
        ip.interface = field;
    }
    if (!rest.data) {
        /* A name without an id is legal when it covers every group of an interface. */
        ip.id_is = ip.interface_is == H248_FIELD_GIVEN ? H248_FIELD_ALL : ip.interface_is;
        return ip.interface_is != H248_FIELD_GIVEN || ip.group_is == H248_FIELD_ALL ? ip : other;
    }

    ip.id_is = classify(rest);
    if (ip.id_is == H248_FIELD_GIVEN) {
        if (!parse_decimal(rest, UINT32_MAX, &number) || number == 0)
            return other;
        ip.id = (uint32_t)number;
    }
    return ip;
}

static struct h248_termination read_ephemeral(struct h248_text rest)
{
    struct h248_termination ip = {
        .kind = H248_TERMINATION_IP, .id_is = classify(rest), .ephemeral = true};
    uint64_t number = 0;

    if (ip.id_is == H248_FIELD_GIVEN && (!parse_decimal(rest, UINT32_MAX, &number) || number == 0))
        return other;
    ip.id = (uint32_t)number;
    return ip;
}

static struct h248_termination read_name(struct h248_text name)
{
    if (classify(name) != H248_FIELD_GIVEN)
        return whole_wildcard(classify(name));
    if (take_prefix(&name, "ip/"))
        return read_ip_fields(name);
    if (take_prefix(&name, "ephemeral_"))
        return read_ephemeral(name);
    if (h248_text_is(name, "root"))
        return (struct h248_termination){.kind = H248_TERMINATION_ROOT};
    return other;
}

static struct h248_termination read_octets(const struct h248_termination_id *id)
{
    uint64_t bits = 0;

    for (size_t i = 0; i < id->length; i++)
        bits = bits << 8 | id->octets[i];

    bool is_ip = id->length == IX_ID_OCTETS && bits >> IX_TYPE_SHIFT == IX_TYPE_IP;
    struct h248_termination ip = {.kind = H248_TERMINATION_IP};

    if (id->wildcard_count == 0) {
        if (bits == UINT64_MAX || (id->length == IX_ID_OCTETS && bits == UINT32_MAX))
            return (struct h248_termination){.kind = H248_TERMINATION_ROOT};
        ip.id_is = H248_FIELD_GIVEN;
        ip.id = bits & H248_MAX_BINARY_IP_ID;
        return is_ip && ip.id ? ip : other;
    }
    if (id->wildcard_count > 1)
        return other;

    unsigned wildcard = id->wildcards[0], position = wildcard & WILDCARD_POSITION;
    ip.id_is = wildcard & WILDCARD_ALL ? H248_FIELD_ALL : H248_FIELD_CHOOSE;
    if (wildcard & WILDCARD_AND_BELOW && position + 1 >= id->length * 8U)
        return whole_wildcard(ip.id_is);
    return is_ip && position == IX_TYPE_SHIFT - 1 ? ip : other;
}

struct h248_termination h248_termination_read(const struct h248_termination_id *id)
{
    return id->name.length ? read_name(id->name) : read_octets(id);
}

static char *write_value(char *out, enum h248_field field, uint32_t number)
{
    if (field == H248_FIELD_GIVEN || field == H248_FIELD_ABSENT)
        return write_decimal(out, number);
    *out++ = field == H248_FIELD_ALL ? '*' : '$';
    return out;
}

static char *write_field(char *out, enum h248_field field, uint32_t number)
{
    *out = '/';
    return write_value(out + 1, field, number);
}

/* Fields that binary lacks become 0, or the wildcard of the id. */
static char *write_ip_name(char *out, struct h248_termination ip)
{
    if (ip.ephemeral)
        return write_value(stpcpy(out, "Ephemeral_"), ip.id_is, ip.id);
    if (ip.id_is != H248_FIELD_GIVEN) {
        ip.group_is = ip.group_is == H248_FIELD_ABSENT ? ip.id_is : ip.group_is;
        ip.interface_is = ip.interface_is == H248_FIELD_ABSENT ? ip.id_is : ip.interface_is;
    }
    out = write_field(mempcpy(out, "ip", 2), ip.group_is, ip.group);
    if (ip.id_is == H248_FIELD_ALL && ip.group_is == H248_FIELD_ALL &&
        ip.interface_is == H248_FIELD_ALL)
        return out;
    if (ip.interface_is == H248_FIELD_GIVEN && ip.interface.length) {
        size_t length = ip.interface.length;

        *out++ = '/';
        out = mempcpy(out, ip.interface.data,
                      length < H248_MAX_INTERFACE_LENGTH ? length : H248_MAX_INTERFACE_LENGTH);
    } else {
        out = write_field(out, ip.interface_is, 0);
    }
    if (ip.id_is == H248_FIELD_ALL &&
        (ip.group_is == H248_FIELD_ALL || ip.interface_is == H248_FIELD_ALL))
        return out;
    return write_field(out, ip.id_is, ip.id);
}

static struct h248_text make_name(const struct h248_termination *termination, char *buffer)
{
    switch (termination->kind) {
    case H248_TERMINATION_ROOT:
        return H248_LITERAL("ROOT");
    case H248_TERMINATION_CHOOSE:
        return H248_LITERAL("$");
    case H248_TERMINATION_ALL:
        return H248_LITERAL("*");
    case H248_TERMINATION_IP:
        return (struct h248_text){buffer, (size_t)(write_ip_name(buffer, *termination) - buffer)};
    default:
        return (struct h248_text){0};
    }
}

/* Binary has no group or interface, so it cannot say "all of this interface". */
static bool has_binary_form(const struct h248_termination *termination)
{
    if (termination->kind != H248_TERMINATION_IP)
        return termination->kind != H248_TERMINATION_OTHER;
    if (termination->id_is == H248_FIELD_ALL)
        return termination->group_is != H248_FIELD_GIVEN &&
               termination->interface_is != H248_FIELD_GIVEN;
    return termination->id_is == H248_FIELD_CHOOSE || termination->id <= H248_MAX_BINARY_IP_ID;
}

static bool make_octets(const struct h248_termination *termination, struct h248_termination_id *id)
{
    bool all = termination->kind == H248_TERMINATION_ALL;
    unsigned position = 0;
    uint32_t bits = 0;

    if (!has_binary_form(termination))
        return false;
    if (termination->kind == H248_TERMINATION_ROOT) {
        bits = UINT32_MAX;
    } else if (termination->kind != H248_TERMINATION_IP) {
        position = IX_ID_OCTETS * 8 - 1;
    } else if (termination->id_is == H248_FIELD_GIVEN) {
        bits = IX_TYPE_IP << IX_TYPE_SHIFT | termination->id;
    } else {
        bits = IX_TYPE_IP << IX_TYPE_SHIFT;
        position = IX_TYPE_SHIFT - 1;
        all = termination->id_is == H248_FIELD_ALL;
    }
    id->length = IX_ID_OCTETS;
    for (size_t i = 0; i < IX_ID_OCTETS; i++)
        id->octets[i] = (uint8_t)(bits >> (24 - 8 * i));
    id->wildcard_count = position != 0;
    id->wildcards[0] = (uint8_t)((all ? WILDCARD_ALL : 0) | WILDCARD_AND_BELOW | position);
    return true;
}

struct h248_termination_id *h248_termination_make(struct h248_arena *arena,
                                                  const struct h248_termination *termination)
{
    struct h248_termination_id *id = H248_NEW(arena, struct h248_termination_id);
    char buffer[H248_TERMINATION_TEXT_SIZE];

    if (!id)
        return NULL;
    make_octets(termination, id);
    id->name = h248_arena_copy(arena, make_name(termination, buffer));
    return id->name.data ? id : NULL;
}

struct h248_termination_id *h248_termination_root(struct h248_arena *arena)
{
    return h248_termination_make(arena, &(struct h248_termination){.kind = H248_TERMINATION_ROOT});
}

struct h248_termination_id *h248_termination_ip(struct h248_arena *arena, uint16_t group,
                                                struct h248_text interface, uint32_t id)
{
    struct h248_termination ip = {
        .kind = H248_TERMINATION_IP,
        .group_is = H248_FIELD_GIVEN,
        .interface_is = H248_FIELD_GIVEN,
        .id_is = H248_FIELD_GIVEN,
        .group = group,
        .interface = interface,
        .id = id,
    };

    return h248_termination_make(arena, &ip);
}

struct h248_termination_id *h248_termination_ephemeral(struct h248_arena *arena, uint32_t id)
{
    struct h248_termination ip = {
        .kind = H248_TERMINATION_IP, .id_is = H248_FIELD_GIVEN, .id = id, .ephemeral = true};

    return h248_termination_make(arena, &ip);
}

struct h248_text h248_termination_to_text(const struct h248_termination_id *id,
                                          char buffer[H248_TERMINATION_TEXT_SIZE], bool *numeric)
{
    if (id->name.length)
        return id->name;

    struct h248_termination termination = read_octets(id);
    if (termination.kind != H248_TERMINATION_OTHER)
        return make_name(&termination, buffer);

    char *out = stpcpy(buffer, NUMERIC_TERMINATION);
    for (size_t i = 0; i < id->length; i++)
        out = write_hex(out, id->octets[i], 2);
    if (id->wildcard_count)
        out = stpcpy(out, "/" NUMERIC_WILDCARDS);
    for (size_t i = 0; i < id->wildcard_count; i++)
        out = write_hex(out, id->wildcards[i], 2);
    *numeric = true;
    return (struct h248_text){buffer, (size_t)(out - buffer)};
}

static bool parse_octets(struct h248_text hex, uint8_t *octets, size_t capacity, uint8_t *count)
{
    *count = (uint8_t)(hex.length / 2);
    return hex.length > 0 && hex.length % 2 == 0 && hex.length <= 2 * capacity &&
           parse_hex_octets(hex, octets);
}

bool h248_termination_to_binary(const struct h248_termination_id *id,
                                struct h248_termination_id *binary)
{
    struct h248_text rest = id->name;

    *binary = *id;
    if (id->length)
        return true;
    if (!take_prefix(&rest, NUMERIC_TERMINATION)) {
        struct h248_termination termination = read_name(id->name);

        return make_octets(&termination, binary);
    }
    if (!parse_octets(take_field(&rest, '/'), binary->octets, sizeof(binary->octets),
                      &binary->length))
        return false;
    return !rest.data || (take_prefix(&rest, NUMERIC_WILDCARDS) &&
                          parse_octets(rest, binary->wildcards, sizeof(binary->wildcards),
                                       &binary->wildcard_count));
}

const char *h248_termination_format(const struct h248_termination_id *id, char *buffer, size_t size)
{
    char derived[H248_TERMINATION_TEXT_SIZE];
    struct h248_text name = id->name;

    if (!name.length) {
        char *out = stpcpy(derived, "0x");

        for (size_t i = 0; i < id->length; i++)
            out = write_hex(out, id->octets[i], 2);
        for (size_t i = 0; i < id->wildcard_count; i++)
            out = write_hex(stpcpy(out, i ? " " : " wildcard "), id->wildcards[i], 2);
        name = (struct h248_text){derived, (size_t)(out - derived)};
    }
    (void)snprintf(buffer, size, "%.*s", H248_PRINT(name));
    return buffer;
}
