/* Names of package items, and their values, as text. */
#include "controlplane/h248/numeric.h"
#include "controlplane/h248/text/writer.h"

void h248_put_numeric_name(struct encoder *e, uint16_t number)
{
    e->output->numeric = true;
    PUT(e, NUMERIC_NAME);
    h248_put_hex(e, (uint8_t[]){number >> 8, number & 0xff}, 2);
}

static void put_package(struct encoder *e, enum h248_package_id id, uint16_t number)
{
    if (id == H248_PACKAGE_ALL)
        put_char(e, '*');
    else if (id == H248_PACKAGE_UNKNOWN)
        h248_put_numeric_name(e, number);
    else
        put_text(e, h248_package(id)->name);
}

void h248_put_package_name(struct encoder *e, const struct h248_name *name)
{
    if (name->spelling.length)
        put_text(e, name->spelling);
    else
        put_package(e, name->package, (uint16_t)name->number);
}

static void put_name(struct encoder *e, const struct h248_name *name, bool with_package)
{
    if (name->spelling.length) {
        put_text(e, name->spelling);
        return;
    }
    if (with_package) {
        put_package(e, name->package, (uint16_t)(name->number >> 16));
        put_char(e, '/');
    }
    if (name->item == H248_ITEM_ALL)
        put_char(e, '*');
    else if (name->item == H248_ITEM_UNKNOWN)
        h248_put_numeric_name(e, (uint16_t)name->number);
    else
        put_text(e, h248_item(name->item)->name);
}

void h248_put_item_name(struct encoder *e, const struct h248_name *name)
{
    put_name(e, name, true);
}

static void put_integer(struct encoder *e, const struct h248_item *item, int64_t number)
{
    if (item && item->type == H248_TYPE_OCTET) {
        h248_put_hex(e, &(uint8_t){(uint8_t)number}, 1);
        return;
    }
    if (number < 0)
        put_char(e, '-');
    h248_put_number(e, number < 0 ? -(uint64_t)number : (uint64_t)number);
}

static void put_enumerator(struct encoder *e, const struct h248_item *item, int64_t number)
{
    const struct h248_enumerator *known = item ? item->enumerators : NULL;

    while (known && known->name && known->number != number)
        known++;
    if (known && known->name)
        put_text(e, h248_text_of(known->name));
    else
        put_integer(e, NULL, number);
}

static void put_value(struct encoder *e, const struct h248_item *item,
                      const struct h248_value *value)
{
    if (value->spelling.data) {
        (value->quoted ? h248_put_quoted : put_text)(e, value->spelling);
        return;
    }
    switch (value->kind) {
    case H248_VALUE_BOOLEAN:
        put_token(e, value->number ? TOKEN_ON : TOKEN_OFF);
        break;
    case H248_VALUE_INTEGER:
        put_integer(e, item, value->number);
        break;
    case H248_VALUE_ENUM:
        put_enumerator(e, item, value->number);
        break;
    case H248_VALUE_OCTETS:
        if (!value->text.length)
            PUT(e, "\"\"");
        h248_put_hex(e, value->text.data, value->text.length);
        break;
    case H248_VALUE_RAW_BER:
        e->output->numeric = true;
        PUT(e, NUMERIC_VALUE);
        h248_put_hex(e, value->text.data, value->text.length);
        break;
    default:
        h248_put_quoted(e, value->text);
    }
}

void h248_put_relation(struct encoder *e, enum h248_relation relation)
{
    static const char signs[] = {
        [H248_RELATION_GREATER] = '>',
        [H248_RELATION_SMALLER] = '<',
        [H248_RELATION_UNEQUAL] = '#',
    };

    if (!signs[relation])
        put_equals(e);
    else if (e->compact)
        put_char(e, signs[relation]);
    else
        put_bytes(e, (char[]){' ', signs[relation], ' '}, 3);
}

static void put_values(struct encoder *e, const struct h248_parameter *parameter, bool may_be_bare)
{
    const struct h248_item *item = h248_item(parameter->name.item);
    enum h248_relation relation = parameter->relation;
    bool square = relation == H248_RELATION_ALL_OF || relation == H248_RELATION_RANGE;

    if (relation == H248_RELATION_NONE && may_be_bare)
        return;
    /* For these items, brackets around words without quotes are read as an address. */
    if (square && parameter->values && parameter->values->kind != H248_VALUE_STRING &&
        takes_unquoted_address(parameter->name.item))
        h248_inexpressible(e, "brackets around a value of %.*s that is no string",
                           H248_PRINT(item->name));
    h248_put_relation(e, relation);
    if (!parameter->values) {
        /* The grammar has no empty list; equipment writes one empty string. */
        if (square || (relation == H248_RELATION_NONE && item && item->list))
            PUT(e, "[\"\"]");
        else
            put_char(e, '$');
        return;
    }
    if (square || relation == H248_RELATION_ONE_OF)
        put_char(e, square ? '[' : '{');
    H248_EACH (value, parameter->values) {
        put_value(e, item, value);
        if (value->next)
            put_char(e, relation == H248_RELATION_RANGE ? ':' : ',');
    }
    if (square || relation == H248_RELATION_ONE_OF)
        put_char(e, square ? ']' : '}');
}

void h248_put_property(struct encoder *e, const struct h248_parameter *property)
{
    put_name(e, &property->name, true);
    put_values(e, property, e->in_audit);
}

void h248_put_properties(struct encoder *e, const struct h248_parameter *list)
{
    H248_EACH (property, list) {
        h248_put_element(e, TOKEN_NONE);
        put_name(e, &property->name, true);
        if (!e->in_audit || (property->relation != H248_RELATION_NONE &&
                             since(e, 3, "selection by a property's value")))
            put_values(e, property, false);
    }
}

void h248_put_statistics_list(struct encoder *e, const struct h248_parameter *list)
{
    H248_EACH (statistic, list) {
        h248_put_element(e, TOKEN_NONE);
        put_name(e, &statistic->name, true);
        put_values(e, statistic, true);
    }
}

void h248_put_parameters(struct encoder *e, const struct h248_parameter *list)
{
    H248_EACH (parameter, list) {
        h248_put_element(e, TOKEN_NONE);
        put_name(e, &parameter->name, false);
        put_values(e, parameter, e->in_audit);
    }
}

/* A parameter of an event or signal has no package in its name. */
static bool has_package(const struct h248_name *name)
{
    const struct h248_item *item = h248_item(name->item);

    return item ? item->owner == H248_ITEM_UNKNOWN : !name->of_parameter;
}

const char *h248_parameter_format(const struct h248_parameter *parameter, char *buffer, size_t size)
{
    struct h248_output output = {.data = buffer, .capacity = size - 1};
    struct encoder e = h248_encoder_for(H248_ENCODING_COMPACT, H248_MAX_VERSION, &output);

    /* A piece that does not fit is not written, so the text ends at the last one that does. */
    memset(buffer, 0, size);
    put_name(&e, &parameter->name, has_package(&parameter->name));
    put_values(&e, parameter, true);
    return buffer;
}

const char *h248_name_format(const struct h248_name *name, char *buffer, size_t size)
{
    return h248_parameter_format(&(struct h248_parameter){.name = *name}, buffer, size);
}
