/* Names of package items, and their values, from binary. */
#include "controlplane/h248/binary/mapping.h"
#include "controlplane/h248/numeric.h"

struct h248_text h248_sized(struct decoder *d, const OCTET_STRING_t *string, size_t fewest,
                            size_t most)
{
    struct h248_text text = text_of(string);

    if (text.length < fewest || text.length > most)
        h248_syntax_error(d, "a string has the wrong size");
    return text;
}

uint32_t h248_map_octets(struct decoder *d, const OCTET_STRING_t *string, size_t size)
{
    struct h248_text octets = h248_sized(d, string, size, size);
    uint32_t number = 0;

    for (size_t i = 0; i < size; i++)
        number = number << 8 | (uint8_t)octets.data[i];
    return number;
}

unsigned h248_map_bits(const BIT_STRING_t *bits, unsigned count)
{
    unsigned mask = 0;

    for (int bit = 0; bits && bit < (int)count && bit < bits->size * 8 - (bits->bits_unused & 7);
         bit++)
        mask |= (bits->buf[bit / 8] >> (7 - bit % 8) & 1U) << bit;
    return mask;
}

static enum h248_package_id package_of(uint16_t number)
{
    return number == H248_WILDCARD_NUMBER ? H248_PACKAGE_ALL : h248_package_numbered(number);
}

struct h248_name h248_map_name(struct decoder *d, const ItemName_t *name, enum h248_item_kind kind)
{
    uint32_t number = h248_map_octets(d, name, 4);
    enum h248_package_id package = package_of((uint16_t)(number >> 16));
    uint16_t item = (uint16_t)number;

    return (struct h248_name){
        .package = package,
        .item = item == H248_WILDCARD_NUMBER
                    ? H248_ITEM_ALL
                    : h248_item_numbered(package, kind, H248_ITEM_UNKNOWN, item),
        .number = number,
    };
}

static bool is_string_tag(uint8_t tag)
{
    return tag == BER_IA5_STRING || tag == BER_UTF8_STRING || tag == BER_OCTET_STRING;
}

bool h248_unwrap_string(struct h248_text wrapped, struct h248_text *content)
{
    return is_string_tag(ber_unwrap(wrapped, content));
}

/* A string of H.248 is one that both encodings can carry. */
static bool is_quotable(struct h248_text text)
{
    for (size_t i = 0; i < text.length; i++)
        if (text.data[i] == '"' || ((uint8_t)text.data[i] < ' ' && text.data[i] != '\t'))
            return false;
    return true;
}

static bool is_enumerator(const struct h248_item *item, int64_t number)
{
    for (const struct h248_enumerator *known = item->enumerators; known->name; known++)
        if (known->number == number)
            return true;
    return false;
}

static enum h248_value_kind kind_of_number(const struct h248_item *item, int64_t number)
{
    if (item->type == H248_TYPE_ENUM)
        return is_enumerator(item, number) ? H248_VALUE_ENUM : H248_VALUE_RAW_BER;
    if (item->type == H248_TYPE_ANY ||
        (item->type == H248_TYPE_OCTET && number >= 0 && number <= UINT8_MAX) ||
        (item->type == H248_TYPE_INTEGER && number >= item->minimum && number <= item->maximum))
        return H248_VALUE_INTEGER;
    return H248_VALUE_RAW_BER;
}

static enum h248_value_kind apply_type(const struct h248_item *item, uint8_t tag,
                                       struct h248_text content, int64_t *number)
{
    enum h248_type type = item->type;

    if (tag == BER_BOOLEAN && content.length == 1 &&
        (type == H248_TYPE_BOOLEAN || type == H248_TYPE_ANY)) {
        *number = content.data[0] != 0;
        return H248_VALUE_BOOLEAN;
    }
    if ((tag == BER_INTEGER || tag == BER_ENUMERATED) && ber_integer(content, number))
        return kind_of_number(item, *number);
    if (tag == BER_OCTET_STRING && type == H248_TYPE_OCTET && content.length == 1) {
        *number = (uint8_t)content.data[0];
        return H248_VALUE_INTEGER;
    }
    if (tag == BER_OCTET_STRING && type == H248_TYPE_OCTETS)
        return H248_VALUE_OCTETS;
    if (is_string_tag(tag) && is_quotable(content) &&
        (type == H248_TYPE_STRING || type == H248_TYPE_OCTET_STRING || type == H248_TYPE_ANY))
        return H248_VALUE_STRING;
    return H248_VALUE_RAW_BER;
}

static struct h248_value *map_values(struct decoder *d, const Values_t *from, enum h248_item_id id)
{
    const struct h248_item *item = h248_item(id);
    struct h248_value *list = NULL, **link = &list;

    EACH_ELEMENT (d, wrapped, from) {
        struct h248_value *value = NEW(d, h248_value);
        uint8_t tag = item ? ber_unwrap(text_of(wrapped), &value->text) : 0;

        value->kind = tag ? apply_type(item, tag, value->text, &value->number) : H248_VALUE_RAW_BER;
        if (value->kind == H248_VALUE_RAW_BER)
            value->text = text_of(wrapped);
        LINK(link, value);
    }
    return list;
}

static enum h248_relation map_relation(struct decoder *d, const Parameter_t *from)
{
    const struct Parameter__form *form = from->form;
    Parameter__form_PR kind = form ? form->present : Parameter__form_PR_NOTHING;
    int count = from->values.list.count;

    if (kind == Parameter__form_PR_relation) {
        if (count != 1)
            h248_syntax_error(d, "an inequality needs one value");
        return H248_RELATION_GREATER + in_range(d, (unsigned long)form->choice.relation,
                                                H248_RELATION_UNEQUAL - H248_RELATION_GREATER);
    }
    if (kind == Parameter__form_PR_range && form->choice.range) {
        if (count != 2)
            h248_syntax_error(d, "a range needs two values");
        return H248_RELATION_RANGE;
    }
    if (kind == Parameter__form_PR_sublist && form->choice.sublist)
        return H248_RELATION_ALL_OF;
    if (count == 0)
        return H248_RELATION_CHOOSE;
    return count == 1 ? H248_RELATION_EQUAL : H248_RELATION_ONE_OF;
}

static struct h248_parameter *map_parameter(struct decoder *d, const Parameter_t *from,
                                            struct h248_name name)
{
    struct h248_parameter *parameter = NEW(d, h248_parameter);

    parameter->name = name;
    if (from) {
        parameter->relation = map_relation(d, from);
        parameter->values = map_values(d, &from->values, name.item);
    }
    return parameter;
}

struct h248_parameter *h248_map_properties(struct decoder *d, const Parameters_t *from)
{
    struct h248_parameter *list = NULL, **link = &list;

    EACH_ELEMENT (d, property, from)
        LINK(link, map_parameter(d, property, h248_map_name(d, &property->name, H248_PROPERTY)));
    return list;
}

struct h248_parameter *h248_map_parameters(struct decoder *d, const Parameters_t *from,
                                           const struct h248_name *owner, enum h248_item_kind kind)
{
    struct h248_parameter *list = NULL, **link = &list;

    EACH_ELEMENT (d, parameter, from) {
        struct h248_name name = {
            .package = owner->package,
            .number = h248_map_octets(d, &parameter->name, 2),
            .of_parameter = true,
        };

        if (h248_item(owner->item))
            name.item =
                h248_item_numbered(owner->package, kind, owner->item, (uint16_t)name.number);
        LINK(link, map_parameter(d, parameter, name));
    }
    return list;
}

struct h248_parameter *h248_map_audited_properties(struct decoder *d,
                                                   const AuditedProperties_t *from)
{
    struct h248_parameter *list = NULL, **link = &list;

    if (from)
        EACH_ELEMENT (d, property, from)
            LINK(link, map_parameter(d, property->select,
                                     h248_map_name(d, &property->name, H248_PROPERTY)));
    return list;
}

struct h248_statistics *h248_map_statistics(struct decoder *d, const Statistics_t *from)
{
    struct h248_statistics *statistics = NEW(d, h248_statistics);
    struct h248_parameter **link = &statistics->list;

    EACH_ELEMENT (d, element, from) {
        struct h248_parameter *statistic =
            map_parameter(d, NULL, h248_map_name(d, &element->name, H248_STATISTIC));

        if (element->values)
            statistic->values = map_values(d, element->values, statistic->name.item);
        if (statistic->values)
            statistic->relation =
                statistic->values->next ? H248_RELATION_ALL_OF : H248_RELATION_EQUAL;
        LINK(link, statistic);
    }
    return statistics;
}

struct h248_package_version *h248_map_package(struct decoder *d, const Package_t *from)
{
    struct h248_package_version *package = NEW(d, h248_package_version);

    package->name.number = h248_map_octets(d, &from->name, 2);
    package->name.package = h248_package_numbered((uint16_t)package->name.number);
    package->version = (uint16_t)in_range(d, (unsigned long)from->version, MAX_TWO_DIGITS);
    return package;
}
