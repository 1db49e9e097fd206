/* Names of package items, and their values, in binary. */
#include "controlplane/h248/binary/writer.h"
#include "controlplane/h248/numeric.h"

#define DESCRIPTION_SIZE 100

/* `came` is the number that an unknown name had in binary, and `spelling` its name in text. */
static uint16_t unknown_number(struct encoder *e, const struct h248_name *name,
                               struct h248_text spelling, uint16_t came)
{
    if (name->spelling.length && !parse_numeric_name(spelling, &came))
        h248_inexpressible(e, "the binary id of '%.*s' is not known", H248_PRINT(name->spelling));
    return came;
}

static uint16_t package_number(struct encoder *e, const struct h248_name *name,
                               struct h248_text spelling, uint16_t came)
{
    if (name->package == H248_PACKAGE_UNKNOWN)
        return unknown_number(e, name, spelling, came);
    return name->package == H248_PACKAGE_ALL ? H248_WILDCARD_NUMBER
                                             : h248_package(name->package)->number;
}

static uint16_t item_number(struct encoder *e, const struct h248_name *name,
                            struct h248_text spelling)
{
    if (name->item == H248_ITEM_UNKNOWN)
        return unknown_number(e, name, spelling, (uint16_t)name->number);
    return name->item == H248_ITEM_ALL ? H248_WILDCARD_NUMBER : h248_item(name->item)->number;
}

void ber_put_name(struct encoder *e, unsigned tag, const struct h248_name *name)
{
    struct h248_text item = name->spelling, package = take_field(&item, '/');
    uint32_t number = package_number(e, name, package, (uint16_t)(name->number >> 16));

    ber_put_octets(e, tag, number << 16 | item_number(e, name, item), 4);
}

void ber_put_wrapped_string(struct encoder *e, struct h248_text text)
{
    char any = 0;

    for (size_t i = 0; i < text.length; i++)
        any |= text.data[i];
    WITHIN (e, BER_OCTET_STRING)
        ber_put_string(e, any & 0x80 ? BER_UTF8_STRING : BER_IA5_STRING, text);
}

static bool put_numeric_value(struct encoder *e, const struct h248_value *value)
{
    struct h248_text hex = value->spelling;

    if (!hex.length || value->quoted || !take_prefix(&hex, NUMERIC_VALUE) || hex.length % 2 ||
        !parse_hex_octets(hex, NULL))
        return false;
    WITHIN (e, BER_OCTET_STRING)
        for (size_t i = 0; i < hex.length; i += 2)
            put_char(e, (char)(hex_digit(hex.data[i]) * 16 + hex_digit(hex.data[i + 1])));
    return true;
}

static void put_inner_value(struct encoder *e, enum h248_type type, const struct h248_value *value)
{
    switch (value->kind) {
    case H248_VALUE_RAW_BER:
        put_text(e, value->text);
        break;
    case H248_VALUE_BOOLEAN:
        ber_put_flag(e, BER_BOOLEAN, value->number ? H248_FLAG_ON : H248_FLAG_OFF);
        break;
    case H248_VALUE_INTEGER:
        if (type == H248_TYPE_OCTET)
            ber_put_octets(e, BER_OCTET_STRING, (uint8_t)value->number, 1);
        else
            ber_put_integer(e, BER_INTEGER, value->number);
        break;
    case H248_VALUE_ENUM:
        ber_put_integer(e, BER_ENUMERATED, value->number);
        break;
    default:
        ber_put_string(e, BER_OCTET_STRING, value->text);
    }
}

static void put_value(struct encoder *e, const struct h248_parameter *parameter,
                      enum h248_type type, const struct h248_value *value)
{
    char description[DESCRIPTION_SIZE];

    if (put_numeric_value(e, value))
        return;
    if (value->kind == H248_VALUE_RAW_TEXT)
        h248_inexpressible(e, "'%s' is not a value of a known type",
                           h248_parameter_format(parameter, description, sizeof(description)));
    else if (value->kind == H248_VALUE_STRING && type != H248_TYPE_OCTET_STRING)
        ber_put_wrapped_string(e, value->text);
    else
        WITHIN (e, BER_OCTET_STRING)
            put_inner_value(e, type, value);
}

/* The fields of a Parameter after its name; a statistic has no form. */
static void put_values(struct encoder *e, const struct h248_parameter *parameter, bool with_form)
{
    const struct h248_item *item = h248_item(parameter->name.item);
    enum h248_relation relation = parameter->relation;

    WITHIN (e, GROUP(1))
        H248_EACH (value, parameter->values)
            put_value(e, parameter, item ? item->type : H248_TYPE_NONE, value);
    if (relation == H248_RELATION_NONE && item && item->list)
        relation = H248_RELATION_ALL_OF;
    if (relation < H248_RELATION_ALL_OF || !with_form)
        return;
    WITHIN (e, GROUP(2)) {
        if (relation >= H248_RELATION_GREATER)
            ber_put_integer(e, FIELD(0), relation - H248_RELATION_GREATER);
        else
            ber_put_flag(e, relation == H248_RELATION_RANGE ? FIELD(1) : FIELD(2), H248_FLAG_ON);
    }
}

static void put_plain_property(struct encoder *e, unsigned tag,
                               const struct h248_parameter *property)
{
    WITHIN (e, tag) {
        ber_put_name(e, FIELD(0), &property->name);
        put_values(e, property, true);
    }
}

void ber_put_property(struct encoder *e, const struct h248_parameter *property)
{
    if (!e->in_audit) {
        put_plain_property(e, BER_SEQUENCE, property);
        return;
    }
    WITHIN (e, BER_SEQUENCE) {
        ber_put_name(e, FIELD(0), &property->name);
        if (property->relation != H248_RELATION_NONE &&
            since(e, 3, "selection by a property's value"))
            put_plain_property(e, GROUP(1), property);
    }
}

void ber_put_properties(struct encoder *e, unsigned tag, const struct h248_parameter *list)
{
    WITHIN (e, tag)
        H248_EACH (property, list)
            ber_put_property(e, property);
}

void ber_put_parameters(struct encoder *e, unsigned tag, const struct h248_parameter *list)
{
    WITHIN (e, tag) {
        H248_EACH (parameter, list) {
            WITHIN (e, BER_SEQUENCE) {
                ber_put_octets(e, FIELD(0),
                               item_number(e, &parameter->name, parameter->name.spelling), 2);
                put_values(e, parameter, true);
            }
        }
    }
}

static void put_statistic(struct encoder *e, const struct h248_parameter *statistic)
{
    enum h248_relation relation = statistic->relation;

    if (relation > H248_RELATION_EQUAL && relation != H248_RELATION_ALL_OF)
        h248_inexpressible(e, "a statistic with a choice or range of values");
    WITHIN (e, BER_SEQUENCE) {
        ber_put_name(e, FIELD(0), &statistic->name);
        if (statistic->values)
            put_values(e, statistic, false);
    }
}

void ber_put_statistics(struct encoder *e, unsigned tag, const struct h248_statistics *statistics)
{
    if (statistics)
        WITHIN (e, tag)
            H248_EACH (statistic, statistics->list)
                put_statistic(e, statistic);
}

void ber_put_package(struct encoder *e, unsigned tag, const struct h248_package_version *package)
{
    const struct h248_name *name = &package->name;

    WITHIN (e, tag) {
        ber_put_octets(e, FIELD(0), package_number(e, name, name->spelling, (uint16_t)name->number),
                       2);
        ber_put_number(
            e, FIELD(1),
            at_most(e, H248_NUMBER(package->version), MAX_TWO_DIGITS, "a package version"));
    }
}
