/* The text decoder's primitives. Each one leaves the position at the next thing that matters. */
#pragma once

#include "controlplane/h248/decoder.h"
#include "controlplane/h248/digits.h"
#include "controlplane/h248/text/tokens.h"

/* A word and the token that it would be. Tokens are not reserved: position decides. */
struct word {
    struct h248_text text;
    enum token token;
};

void h248_skip_comments(struct decoder *d);

static inline void skip_space(struct decoder *d)
{
    const char *at = d->at;

    while (at < d->end && is_space(*at))
        at++;
    d->at = at;
    if (at < d->end && *at == ';')
        h248_skip_comments(d);
}

static inline char peek(const struct decoder *d)
{
    return d->at < d->end ? *d->at : 0;
}

static inline bool accept_char(struct decoder *d, char c)
{
    if (peek(d) != c)
        return false;
    d->at++;
    skip_space(d);
    return true;
}

static inline void expect_char(struct decoder *d, char c, const char *reason)
{
    if (!accept_char(d, c))
        h248_syntax_error(d, reason);
}

#define EXPECT(d, character) expect_char(d, character, "expected " #character)

/* May be empty. */
static inline struct h248_text scan_word(struct decoder *d)
{
    const char *start = d->at, *at = start;

    while (at < d->end && is_safe_char(*at))
        at++;
    d->at = at;
    skip_space(d);
    return (struct h248_text){start, (size_t)(at - start)};
}

static inline struct word read_word(struct decoder *d)
{
    struct h248_text text = scan_word(d);

    return (struct word){text, h248_token_of(text)};
}

static inline _Noreturn void reject_word(struct decoder *d, struct h248_text word,
                                         const char *reason)
{
    d->at = word.data;
    h248_syntax_error(d, reason);
}

static inline size_t next_element(struct decoder *d, size_t count, char closer)
{
    if (accept_char(d, closer))
        return 0;
    expect_char(d, ',', closer == '}' ? "expected ',' or '}'" : "expected ',' or ']'");
    if (count >= H248_MAX_LIST_LENGTH)
        h248_syntax_error(d, "the list is too long");
    return count + 1;
}

/* Runs a statement for each element up to the closing bracket; the opening one has been read. */
#define EACH_UNTIL(d, closer) for (size_t nth = 1; nth; nth = next_element(d, nth, closer))
/* The same for a list in braces. Some equipment sends empty ones where the grammar has none. */
#define EACH_IN_BRACES(d)                                                                          \
    for (size_t nth = (EXPECT(d, '{'), !accept_char(d, '}')); nth; nth = next_element(d, nth, '}'))

/* reader.c */
struct h248_text h248_read_name(struct decoder *d, const char *reason);
struct h248_text h248_read_quoted(struct decoder *d);
uint32_t h248_word_number(struct decoder *d, struct h248_text word, uint32_t maximum);
/* These read "= number" and "= token". */
struct h248_number h248_read_assigned_number(struct decoder *d, uint32_t maximum);
struct h248_number h248_read_request_id(struct decoder *d);
unsigned h248_read_assigned_token(struct decoder *d, const struct token_set *set);
unsigned h248_read_token(struct decoder *d, const struct token_set *set);
struct h248_timestamp h248_word_timestamp(struct decoder *d, struct h248_text word);
struct h248_mid h248_read_mid(struct decoder *d);
struct h248_termination_id *h248_read_termination(struct decoder *d);
struct h248_termination_id *h248_read_terminations(struct decoder *d, char closer);
struct h248_error *h248_read_error(struct decoder *d);

/* read_parameters.c. `word` is the name, which has been read. */
struct h248_name h248_word_name(struct decoder *d, struct h248_text word, enum h248_item_kind kind);
enum h248_relation h248_read_relation(struct decoder *d);
struct h248_parameter *h248_read_property(struct decoder *d, struct h248_text word,
                                          enum h248_item_kind kind);
struct h248_parameter *h248_read_parameter(struct decoder *d, struct h248_text word,
                                           const struct h248_name *owner, enum h248_item_kind kind);
struct h248_parameter *h248_read_properties(struct decoder *d, enum h248_item_kind kind);

/* read_media.c and read_events.c. The descriptor's token has been read. */
struct h248_media *h248_read_media(struct decoder *d);
struct h248_statistics *h248_read_statistics(struct decoder *d);
struct h248_modem *h248_read_modem(struct decoder *d);
struct h248_mux *h248_read_mux(struct decoder *d);
struct h248_events *h248_read_events(struct decoder *d, enum token descriptor);
struct h248_signals *h248_read_signals(struct decoder *d);
struct h248_digit_map *h248_read_digit_map(struct decoder *d);

/* read_command.c. Its first word has been read. */
void h248_read_command(struct decoder *d, struct h248_action *action, struct word word);

static inline bool is_extension(struct h248_text word)
{
    return take_prefix(&word, "X-") || take_prefix(&word, "X+");
}
