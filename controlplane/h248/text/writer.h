/* The text encoder's primitives: tokens, and lists in braces with their commas and indentation. */
#pragma once

#include "controlplane/h248/digits.h"
#include "controlplane/h248/encoder.h"
#include "controlplane/h248/text/tokens.h"

#define PUT(e, literal) put_bytes(e, "" literal, sizeof(literal) - 1)

/* A place to go back to, when what was begun there turns out to be empty. */
struct mark {
    size_t length;
    bool list_is_empty;
};

static inline struct mark mark_here(const struct encoder *e)
{
    return (struct mark){e->length, e->list_is_empty};
}

static inline void put_token(struct encoder *e, enum token token)
{
    put_text(e, h248_token_forms[token][e->compact]);
}

static inline void put_equals(struct encoder *e)
{
    if (e->compact)
        put_char(e, '=');
    else
        PUT(e, " = ");
}

/* writer.c */
void h248_put_number(struct encoder *e, uint64_t number);
void h248_put_hex(struct encoder *e, const void *octets, size_t count);
void h248_put_new_line(struct encoder *e);
/* Starts an element of the open list, with a token unless that is TOKEN_NONE. */
void h248_put_element(struct encoder *e, enum token token);
void h248_open_braces(struct encoder *e);
void h248_close_braces(struct encoder *e);
/* Closes the braces, or goes back to the mark if there is nothing in them and returns false. */
bool h248_close_or_drop(struct encoder *e, struct mark mark);
/* Whole elements, "token = ...", which are left out if absent. */
void h248_put_number_element(struct encoder *e, enum token token, struct h248_number number);
void h248_put_token_element(struct encoder *e, enum token token, const struct token_set *set,
                            unsigned value);
void h248_put_request_id(struct encoder *e, uint32_t id);
void h248_put_quoted(struct encoder *e, struct h248_text text);
void h248_put_timestamp(struct encoder *e, struct h248_timestamp timestamp);
void h248_put_mid(struct encoder *e, const struct h248_mid *mid);
void h248_put_termination(struct encoder *e, const struct h248_termination_id *id);
void h248_put_terminations_in_braces(struct encoder *e, const struct h248_termination_id *list);
void h248_put_error(struct encoder *e, const struct h248_error *error);

/* write_parameters.c */
void h248_put_numeric_name(struct encoder *e, uint16_t number);
void h248_put_package_name(struct encoder *e, const struct h248_name *name);
void h248_put_item_name(struct encoder *e, const struct h248_name *name);
void h248_put_relation(struct encoder *e, enum h248_relation relation);
void h248_put_property(struct encoder *e, const struct h248_parameter *property);
/* These write each one as an element of the open list. */
void h248_put_properties(struct encoder *e, const struct h248_parameter *list);
void h248_put_statistics_list(struct encoder *e, const struct h248_parameter *list);
void h248_put_parameters(struct encoder *e, const struct h248_parameter *list);

/* write_media.c and write_events.c: whole elements, left out if NULL. */
bool h248_put_media(struct encoder *e, const struct h248_media *media);
void h248_put_statistics(struct encoder *e, const struct h248_statistics *statistics);
void h248_put_modem(struct encoder *e, const struct h248_modem *modem);
void h248_put_mux(struct encoder *e, const struct h248_mux *mux);
void h248_put_events(struct encoder *e, enum token descriptor, const struct h248_events *events);
void h248_put_signals(struct encoder *e, const struct h248_signals *signals);
void h248_put_digit_map(struct encoder *e, const struct h248_digit_map *map);
