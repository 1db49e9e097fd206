/* Names of package items, and their values, from text. */
#include "controlplane/h248/text/reader.h"

static bool is_star(struct h248_text text)
{
    return text.length == 1 && text.data[0] == '*';
}

struct h248_name h248_word_name(struct decoder *d, struct h248_text word, enum h248_item_kind kind)
{
    struct h248_name name = {.spelling = word};
    struct h248_text item = word, package = take_field(&item, '/');

    if (!package.length || !item.length || word.length > H248_MAX_NAME_LENGTH)
        reject_word(d, word, "expected a name of the form package/item");
    name.package = is_star(package) ? H248_PACKAGE_ALL : h248_package_named(package);
    name.item = is_star(item) ? H248_ITEM_ALL
                              : h248_item_named(name.package, kind, H248_ITEM_UNKNOWN, item);
    return name;
}

static bool parse_boolean(struct h248_text text, int64_t *number)
{
    enum token token = is_word(text) ? h248_token_of(text) : TOKEN_NONE;

    if (token == TOKEN_ON || token == TOKEN_OFF) {
        *number = token == TOKEN_ON;
        return true;
    }
    *number = h248_text_is(text, "true");
    return *number || h248_text_is(text, "false");
}

static bool parse_integer(struct h248_text text, int64_t *number)
{
    bool negative = text.length && text.data[0] == '-';
    uint64_t magnitude;

    text = text_from(text, negative);
    if (!parse_decimal(text, INT64_MAX, &magnitude) &&
        !(take_prefix(&text, "0x") && parse_hex(text, &magnitude) && magnitude <= INT64_MAX))
        return false;
    *number = negative ? -(int64_t)magnitude : (int64_t)magnitude;
    return true;
}

/* By name, or else by the number that it has in binary. */
static bool parse_enumerator(const struct h248_item *item, struct h248_text text, int64_t *number)
{
    for (const struct h248_enumerator *known = item->enumerators; known->name; known++) {
        *number = known->number;
        if (h248_text_is(text, known->name))
            return true;
    }
    if (!parse_integer(text, number))
        return false;
    for (const struct h248_enumerator *known = item->enumerators; known->name; known++)
        if (known->number == *number)
            return true;
    return false;
}

static bool parse_octet(struct h248_text text, int64_t *number)
{
    uint64_t octet;

    take_prefix(&text, "0x");
    if (text.length > 2 || !parse_hex(text, &octet))
        return false;
    *number = (int64_t)octet;
    return true;
}

static bool parse_octet_string(struct decoder *d, struct h248_text text, struct h248_text *octets)
{
    take_prefix(&text, "0x");
    if (text.length % 2 || !parse_hex_octets(text, NULL))
        return false;

    uint8_t *data = decoder_alloc(d, text.length / 2);
    *octets = (struct h248_text){(const char *)data, text.length / 2};
    return parse_hex_octets(text, data);
}

static enum h248_value_kind kind_if(bool parsed, enum h248_value_kind kind)
{
    return parsed ? kind : H248_VALUE_RAW_TEXT;
}

static enum h248_value_kind apply_type(struct decoder *d, const struct h248_item *item,
                                       struct h248_value *value)
{
    struct h248_text text = value->spelling;
    int64_t *number = &value->number;

    switch (item ? item->type : H248_TYPE_NONE) {
    case H248_TYPE_BOOLEAN:
        return kind_if(parse_boolean(text, number), H248_VALUE_BOOLEAN);
    case H248_TYPE_INTEGER:
        return kind_if(parse_integer(text, number) && *number >= item->minimum &&
                           *number <= item->maximum,
                       H248_VALUE_INTEGER);
    case H248_TYPE_ENUM:
        return kind_if(parse_enumerator(item, text, number), H248_VALUE_ENUM);
    case H248_TYPE_OCTET:
        return kind_if(parse_octet(text, number), H248_VALUE_INTEGER);
    case H248_TYPE_OCTETS:
        return kind_if(parse_octet_string(d, text, &value->text), H248_VALUE_OCTETS);
    case H248_TYPE_ANY:
        if (!value->quoted && parse_boolean(text, number))
            return H248_VALUE_BOOLEAN;
        if (!value->quoted && parse_integer(text, number))
            return H248_VALUE_INTEGER;
        return H248_VALUE_STRING;
    case H248_TYPE_STRING:
    case H248_TYPE_OCTET_STRING:
        return H248_VALUE_STRING;
    default:
        return H248_VALUE_RAW_TEXT;
    }
}

static struct h248_value *read_value(struct decoder *d, const struct h248_item *item)
{
    struct h248_value *value = NEW(d, h248_value);

    value->quoted = peek(d) == '"';
    value->text = value->spelling = value->quoted ? h248_read_quoted(d) : scan_word(d);
    if (!value->quoted && !value->spelling.length)
        h248_syntax_error(d, "expected a value");
    value->kind = apply_type(d, item, value);
    return value;
}

/* An address such as [2001:db8::]/32 is no legal value without quotes, but is sent that way. */
static struct h248_value *read_unquoted_address(struct decoder *d)
{
    const char *end = d->at;
    size_t brackets = 0;
    bool special = false;

    for (; end < d->end && (is_safe_char(*end) || *end == ':' || *end == '[' || *end == ']');
         end++) {
        special |= !is_safe_char(*end);
        brackets += (size_t)((*end == '[') - (*end == ']'));
    }
    if (!special || brackets)
        return NULL;

    struct h248_value *value = NEW(d, h248_value);
    value->kind = H248_VALUE_STRING;
    value->quoted = true;
    value->text = value->spelling = (struct h248_text){d->at, (size_t)(end - d->at)};
    d->at = end;
    skip_space(d);
    return value;
}

static void read_value_list(struct decoder *d, struct h248_parameter *parameter, char closer)
{
    const struct h248_item *item = h248_item(parameter->name.item);
    struct h248_value **link = &parameter->values;

    parameter->relation = closer == ']' ? H248_RELATION_ALL_OF : H248_RELATION_ONE_OF;
    EACH_UNTIL (d, closer) {
        LINK(link, read_value(d, item));
        if (nth == 1 && closer == ']' && accept_char(d, ':')) {
            parameter->relation = H248_RELATION_RANGE;
            *link = read_value(d, item);
            EXPECT(d, ']');
            return;
        }
    }
}

enum h248_relation h248_read_relation(struct decoder *d)
{
    if (accept_char(d, '='))
        return H248_RELATION_EQUAL;
    if (accept_char(d, '>'))
        return H248_RELATION_GREATER;
    if (accept_char(d, '<'))
        return H248_RELATION_SMALLER;
    return accept_char(d, '#') ? H248_RELATION_UNEQUAL : H248_RELATION_NONE;
}

static void read_assignment(struct decoder *d, struct h248_parameter *parameter)
{
    enum h248_item_id item = parameter->name.item;

    if (takes_unquoted_address(item)) {
        parameter->values = read_unquoted_address(d);
        if (parameter->values)
            return;
    }
    if (accept_char(d, '[')) {
        read_value_list(d, parameter, ']');
    } else if (accept_char(d, '{')) {
        read_value_list(d, parameter, '}');
    } else {
        struct h248_value *value = read_value(d, h248_item(item));

        if (!value->quoted && value->spelling.length == 1 && value->spelling.data[0] == '$')
            parameter->relation = H248_RELATION_CHOOSE;
        else
            parameter->values = value;
    }
}

static struct h248_parameter *read_values(struct decoder *d, struct h248_name name,
                                          bool may_be_bare)
{
    struct h248_parameter *parameter = NEW(d, h248_parameter);

    parameter->name = name;
    parameter->relation = h248_read_relation(d);
    if (parameter->relation == H248_RELATION_EQUAL)
        read_assignment(d, parameter);
    else if (parameter->relation != H248_RELATION_NONE)
        parameter->values = read_value(d, h248_item(name.item));
    else if (!may_be_bare)
        h248_syntax_error(d, "expected '=' and a value");
    return parameter;
}

struct h248_parameter *h248_read_property(struct decoder *d, struct h248_text word,
                                          enum h248_item_kind kind)
{
    return read_values(d, h248_word_name(d, word, kind), d->in_audit || kind == H248_STATISTIC);
}

struct h248_parameter *h248_read_parameter(struct decoder *d, struct h248_text word,
                                           const struct h248_name *owner, enum h248_item_kind kind)
{
    struct h248_name name = {.package = owner->package, .spelling = word};

    if (!word.length || word.length > H248_MAX_NAME_LENGTH)
        reject_word(d, word, "expected the name of a parameter");
    if (h248_item(owner->item))
        name.item = h248_item_named(owner->package, kind, owner->item, word);
    return read_values(d, name, d->in_audit);
}

struct h248_parameter *h248_read_properties(struct decoder *d, enum h248_item_kind kind)
{
    struct h248_parameter *list = NULL, **link = &list;

    EACH_IN_BRACES (d)
        LINK(link, h248_read_property(d, scan_word(d), kind));
    return list;
}
