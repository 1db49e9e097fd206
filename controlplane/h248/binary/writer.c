#include "controlplane/h248/binary/writer.h"

#include "controlplane/h248/termination_forms.h"

/* The content moves up to make room for the further octets of its length. */
void h248_end_long_value(struct encoder *e, size_t start)
{
    size_t length = e->length - start, octets = 1;

    while (length >> (8 * octets))
        octets++;
    e->length += octets;
    if (e->length > e->capacity)
        return;
    memmove(e->data + start + octets, e->data + start, length);
    e->data[start - 1] = (char)(BER_LONG_LENGTH | octets);
    for (size_t i = 0; i < octets; i++)
        e->data[start + i] = (char)(length >> (8 * (octets - 1 - i)));
}

void ber_put_string(struct encoder *e, unsigned tag, struct h248_text text)
{
    WITHIN (e, tag)
        put_text(e, text);
}

static void put_big_endian(struct encoder *e, unsigned tag, uint64_t number, size_t size)
{
    if (e->length + 2 + size <= e->capacity) {
        char *out = e->data + e->length;

        *out++ = (char)tag;
        *out++ = (char)size;
        for (size_t i = size; i-- > 0;)
            *out++ = (char)(number >> (8 * i));
    }
    e->length += 2 + size;
}

void ber_put_octets(struct encoder *e, unsigned tag, uint32_t number, size_t size)
{
    put_big_endian(e, tag, number, size);
}

void ber_put_integer(struct encoder *e, unsigned tag, int64_t number)
{
    size_t significant_bits = 64 - (size_t)__builtin_clrsbll(number);

    put_big_endian(e, tag, (uint64_t)number, (significant_bits + 7) / 8);
}

void ber_put_number(struct encoder *e, unsigned tag, struct h248_number number)
{
    if (number.present)
        ber_put_integer(e, tag, number.value);
}

void ber_put_enum(struct encoder *e, unsigned tag, unsigned value)
{
    if (value)
        ber_put_integer(e, tag, value - 1);
}

void ber_put_flag(struct encoder *e, unsigned tag, enum h248_flag flag)
{
    if (flag)
        put_big_endian(e, tag, flag == H248_FLAG_ON ? 0xff : 0, 1);
}

void ber_put_null(struct encoder *e, unsigned tag, bool present)
{
    if (present)
        put_big_endian(e, tag, 0, 0);
}

/* Bit 0 is the top bit of the first octet, and trailing zeros are not sent. */
void ber_put_bits(struct encoder *e, unsigned tag, unsigned bits)
{
    if (!bits)
        return;

    size_t count = 32 - (size_t)__builtin_clz(bits), octets = (count + 7) / 8;
    uint64_t content = (uint64_t)(8 * octets - count) << (8 * octets);

    for (size_t bit = 0; bit < count; bit++)
        content |= (uint64_t)(bits >> bit & 1) << (8 * octets - 1 - bit);
    put_big_endian(e, tag, content, 1 + octets);
}

static void put_eight_digits(struct encoder *e, unsigned tag, uint32_t number)
{
    char digits[8];

    for (size_t i = sizeof(digits); i-- > 0; number /= 10)
        digits[i] = (char)('0' + number % 10);
    ber_put_string(e, tag, (struct h248_text){digits, sizeof(digits)});
}

void ber_put_timestamp(struct encoder *e, unsigned tag, struct h248_timestamp timestamp)
{
    if (!timestamp.present)
        return;
    WITHIN (e, tag) {
        put_eight_digits(e, FIELD(0), timestamp.date);
        put_eight_digits(e, FIELD(1), timestamp.time);
    }
}

void ber_put_error(struct encoder *e, unsigned tag, const struct h248_error *error)
{
    if (!error)
        return;
    WITHIN (e, tag) {
        ber_put_integer(e, FIELD(0), error->code);
        if (error->text.data)
            WITHIN (e, FIELD(1))
                h248_put_error_text(e, error->text);
    }
}

void ber_put_non_standard(struct encoder *e, unsigned tag, const struct h248_non_standard *data)
{
    if (!data)
        return;
    WITHIN (e, tag) {
        ber_put_string(e, GROUP(0), data->identifier);
        ber_put_string(e, FIELD(1), data->data);
    }
}

void ber_put_termination(struct encoder *e, unsigned tag, const struct h248_termination_id *id)
{
    struct h248_termination_id binary;

    if (!id) {
        h248_inexpressible(e, "an empty list of terminations");
        return;
    }
    if (!h248_termination_to_binary(id, &binary)) {
        h248_inexpressible(e, "the termination id '%.*s' has no binary form", H248_PRINT(id->name));
        return;
    }
    WITHIN (e, tag) {
        WITHIN (e, GROUP(0))
            for (size_t i = 0; i < binary.wildcard_count; i++)
                ber_put_octets(e, BER_OCTET_STRING, binary.wildcards[i], 1);
        ber_put_string(e, FIELD(1), (struct h248_text){(const char *)binary.octets, binary.length});
    }
}

void ber_put_terminations(struct encoder *e, unsigned tag, const struct h248_termination_id *list)
{
    WITHIN (e, tag)
        H248_EACH (id, list)
            ber_put_termination(e, BER_SEQUENCE, id);
}

void ber_put_mid(struct encoder *e, unsigned tag, const struct h248_mid *mid, unsigned first)
{
    struct h248_text address = {(const char *)mid->address, mid->address_length};
    unsigned alternative = first + mid->kind - H248_MID_IPV4;

    if (mid->kind == H248_MID_ABSENT)
        return;
    if (mid->kind == H248_MID_DEVICE && mid->name.length > MAX_DEVICE_NAME)
        h248_inexpressible(e, "a device name of more than %d characters", MAX_DEVICE_NAME);
    WITHIN (e, tag) {
        if (mid->kind == H248_MID_PORT) {
            ber_put_number(e, FIELD(0), mid->port);
        } else if (mid->kind == H248_MID_DEVICE || mid->kind == H248_MID_MTP) {
            ber_put_string(e, FIELD(alternative), mid->kind == H248_MID_MTP ? address : mid->name);
        } else {
            WITHIN (e, GROUP(alternative)) {
                ber_put_string(e, FIELD(0), mid->kind == H248_MID_DOMAIN ? mid->name : address);
                ber_put_number(e, FIELD(1), mid->port);
            }
        }
    }
}
