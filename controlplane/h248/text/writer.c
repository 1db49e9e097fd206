#include "controlplane/h248/text/writer.h"

#include "controlplane/h248/termination_forms.h"

#define INDENT 2

void h248_put_number(struct encoder *e, uint64_t number)
{
    char digits[MAX_DECIMAL_DIGITS];

    if (e->length + sizeof(digits) <= e->capacity)
        e->length = (size_t)(write_decimal(e->data + e->length, number) - e->data);
    else
        put_bytes(e, digits, (size_t)(write_decimal(digits, number) - digits));
}

void h248_put_hex(struct encoder *e, const void *octets, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char digits[2];

        write_hex(digits, ((const uint8_t *)octets)[i], sizeof(digits));
        put_bytes(e, digits, sizeof(digits));
    }
}

void h248_put_new_line(struct encoder *e)
{
    size_t width = (size_t)e->depth * INDENT;

    if (e->compact)
        return;
    put_char(e, '\n');
    if (e->length + width <= e->capacity)
        memset(e->data + e->length, ' ', width);
    e->length += width;
}

void h248_put_element(struct encoder *e, enum token token)
{
    if (!e->list_is_empty)
        put_char(e, ',');
    e->list_is_empty = false;
    h248_put_new_line(e);
    put_token(e, token);
}

void h248_open_braces(struct encoder *e)
{
    if (!e->compact)
        put_char(e, ' ');
    put_char(e, '{');
    e->depth++;
    e->list_is_empty = true;
}

void h248_close_braces(struct encoder *e)
{
    e->depth--;
    if (!e->list_is_empty)
        h248_put_new_line(e);
    put_char(e, '}');
    e->list_is_empty = false;
}

bool h248_close_or_drop(struct encoder *e, struct mark mark)
{
    if (!e->list_is_empty) {
        h248_close_braces(e);
        return true;
    }
    e->depth--;
    e->length = mark.length;
    e->list_is_empty = mark.list_is_empty;
    return false;
}

void h248_put_number_element(struct encoder *e, enum token token, struct h248_number number)
{
    if (!number.present)
        return;
    h248_put_element(e, token);
    put_equals(e);
    h248_put_number(e, number.value);
}

void h248_put_token_element(struct encoder *e, enum token token, const struct token_set *set,
                            unsigned value)
{
    if (!value)
        return;
    h248_put_element(e, token);
    if (value < set->count) {
        put_equals(e);
        put_token(e, set->tokens[value]);
    }
}

void h248_put_request_id(struct encoder *e, uint32_t id)
{
    put_equals(e);
    if (id == H248_REQUEST_ALL)
        put_char(e, '*');
    else
        h248_put_number(e, id);
}

void h248_put_quoted(struct encoder *e, struct h248_text text)
{
    if (text.length && (memchr(text.data, '"', text.length) || memchr(text.data, 0, text.length)))
        h248_inexpressible(e, "a string that holds a quotation mark or NUL");
    put_char(e, '"');
    put_text(e, text);
    put_char(e, '"');
}

void h248_put_timestamp(struct encoder *e, struct h248_timestamp timestamp)
{
    char text[] = "yyyymmddThhmmsscc";

    for (size_t i = 8; i-- > 0; timestamp.date /= 10, timestamp.time /= 10) {
        text[i] = (char)('0' + timestamp.date % 10);
        text[9 + i] = (char)('0' + timestamp.time % 10);
    }
    put_bytes(e, text, sizeof(text) - 1);
}

void h248_put_mid(struct encoder *e, const struct h248_mid *mid)
{
    bool named = mid->kind == H248_MID_DOMAIN || mid->kind == H248_MID_DEVICE;
    char text[H248_MID_TEXT_SIZE];

    if (mid->kind == H248_MID_ABSENT ||
        (named && (!is_word(mid->name) || mid->name.length > H248_MAX_NAME_LENGTH)))
        h248_inexpressible(e, "the message identifier '%.*s'", H248_PRINT(mid->name));
    put_bytes(e, text, h248_mid_format(mid, text));
}

void h248_put_termination(struct encoder *e, const struct h248_termination_id *id)
{
    char buffer[H248_TERMINATION_TEXT_SIZE];

    if (id)
        put_text(e, h248_termination_to_text(id, buffer, &e->output->numeric));
    else
        h248_inexpressible(e, "an empty list of terminations");
}

void h248_put_terminations_in_braces(struct encoder *e, const struct h248_termination_id *list)
{
    h248_open_braces(e);
    do {
        h248_put_element(e, TOKEN_NONE);
        h248_put_termination(e, list);
    } while (list && (list = list->next));
    h248_close_braces(e);
}

void h248_put_error(struct encoder *e, const struct h248_error *error)
{
    put_token(e, TOKEN_ERROR);
    put_equals(e);
    h248_put_number(e, error->code);
    h248_open_braces(e);
    if (error->text.data) {
        put_char(e, '"');
        h248_put_error_text(e, error->text);
        put_char(e, '"');
    }
    h248_close_braces(e);
}
