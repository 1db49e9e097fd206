#include "controlplane/h248/text/tokens.h"

#include <string.h>

#define FORMS(id, long_form, short_form)                                                           \
    [TOKEN_##id] = {{long_form, sizeof(long_form) - 1}, {short_form, sizeof(short_form) - 1}},

const struct h248_text h248_token_forms[TOKEN_COUNT][2] = {H248_TOKENS(FORMS)};

/* clang-format off */
const uint8_t h248_char_classes[256] = {
    ['0' ... '9'] = CHAR_SAFE, ['A' ... 'Z'] = CHAR_SAFE, ['a' ... 'z'] = CHAR_SAFE,
    ['+'] = CHAR_SAFE, ['-'] = CHAR_SAFE, ['&'] = CHAR_SAFE, ['!'] = CHAR_SAFE, ['_'] = CHAR_SAFE,
    ['/'] = CHAR_SAFE, ['?'] = CHAR_SAFE, ['@'] = CHAR_SAFE, ['^'] = CHAR_SAFE, ['`'] = CHAR_SAFE,
    ['~'] = CHAR_SAFE, ['*'] = CHAR_SAFE, ['$'] = CHAR_SAFE, ['('] = CHAR_SAFE, [')'] = CHAR_SAFE,
    ['%'] = CHAR_SAFE, ['|'] = CHAR_SAFE, ['.'] = CHAR_SAFE, ['\''] = CHAR_SAFE, ['\\'] = CHAR_SAFE,
    [' '] = CHAR_SPACE, ['\t'] = CHAR_SPACE, ['\r'] = CHAR_SPACE, ['\n'] = CHAR_SPACE,
};
/* clang-format on */

#define SET(...)                                                                                   \
    {                                                                                              \
        sizeof((uint8_t[]){__VA_ARGS__}),                                                          \
        {                                                                                          \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

const struct token_set h248_command_tokens =
    SET(TOKEN_ADD, TOKEN_MOVE, TOKEN_MODIFY, TOKEN_SUBTRACT, TOKEN_AUDIT_CAPABILITY,
        TOKEN_AUDIT_VALUE, TOKEN_NOTIFY, TOKEN_SERVICE_CHANGE);
const struct token_set h248_mode_tokens = SET(TOKEN_NONE, TOKEN_SEND_ONLY, TOKEN_RECEIVE_ONLY,
                                              TOKEN_SEND_RECEIVE, TOKEN_INACTIVE, TOKEN_LOOPBACK);
const struct token_set h248_state_tokens =
    SET(TOKEN_NONE, TOKEN_TEST, TOKEN_OUT_OF_SERVICE, TOKEN_IN_SERVICE);
const struct token_set h248_flag_tokens = SET(TOKEN_NONE, TOKEN_OFF, TOKEN_ON);
const struct token_set h248_buffer_tokens = SET(TOKEN_NONE, TOKEN_OFF, TOKEN_LOCK_STEP);
const struct token_set h248_topology_tokens =
    SET(TOKEN_BOTHWAY, TOKEN_ISOLATE, TOKEN_ONEWAY, TOKEN_ONEWAY_EXTERNAL, TOKEN_ONEWAY_BOTH);
const struct token_set h248_method_tokens =
    SET(TOKEN_NONE, TOKEN_FAILOVER, TOKEN_FORCED, TOKEN_GRACEFUL, TOKEN_RESTART, TOKEN_DISCONNECTED,
        TOKEN_HANDOFF);
const struct token_set h248_signal_type_tokens =
    SET(TOKEN_NONE, TOKEN_BRIEF, TOKEN_ON_OFF, TOKEN_TIME_OUT);
const struct token_set h248_direction_tokens =
    SET(TOKEN_NONE, TOKEN_INTERNAL, TOKEN_EXTERNAL, TOKEN_BOTH);
const struct token_set h248_completion_tokens =
    SET(TOKEN_TIME_OUT, TOKEN_INT_BY_EVENT, TOKEN_INT_BY_SIG_DESCR, TOKEN_OTHER_REASON,
        TOKEN_ITERATION);
const struct token_set h248_audit_tokens =
    SET(TOKEN_MUX, TOKEN_MODEM, TOKEN_MEDIA, TOKEN_EVENTS, TOKEN_SIGNALS, TOKEN_DIGIT_MAP,
        TOKEN_STATISTICS, TOKEN_OBSERVED_EVENTS, TOKEN_PACKAGES, TOKEN_EVENT_BUFFER);
const struct token_set h248_modem_tokens =
    SET(TOKEN_V18, TOKEN_V22, TOKEN_V22B, TOKEN_V32, TOKEN_V32B, TOKEN_V34, TOKEN_V90, TOKEN_V91,
        TOKEN_SYNCH_ISDN);
const struct token_set h248_mux_tokens =
    SET(TOKEN_H221, TOKEN_H223, TOKEN_H226, TOKEN_V76, TOKEN_NX64K);
const struct token_set h248_notify_tokens =
    SET(TOKEN_NONE, TOKEN_IMMEDIATE_NOTIFY, TOKEN_REGULATED_NOTIFY, TOKEN_NEVER_NOTIFY);
const struct token_set h248_logic_tokens = SET(TOKEN_NONE, TOKEN_AND_SELECT, TOKEN_OR_SELECT);
const struct token_set h248_emergency_tokens =
    SET(TOKEN_NONE, TOKEN_EMERGENCY_OFF, TOKEN_EMERGENCY);
const struct token_set h248_transaction_tokens =
    SET(TOKEN_TRANSACTION, TOKEN_PENDING, TOKEN_REPLY, TOKEN_RESPONSE_ACK, TOKEN_SEGMENT);

#define SLOTS 1024

/* Open addressing; a slot holds token * 2 + form. Filled before main, constant afterwards. */
static uint16_t slots[SLOTS];

static inline unsigned fold(char c)
{
    return (uint8_t)c | ('a' ^ 'A');
}

static inline size_t first_slot(struct h248_text word)
{
    return (fold(word.data[0]) * 131 + fold(word.data[word.length / 2]) * 31 +
            fold(word.data[word.length - 1]) * 7 + word.length * 257) %
           SLOTS;
}

__attribute__((constructor)) static void fill_slots(void)
{
    for (unsigned entry = 2; entry < 2 * TOKEN_COUNT; entry++) {
        size_t slot = first_slot(h248_token_forms[entry / 2][entry % 2]);

        while (slots[slot])
            slot = (slot + 1) % SLOTS;
        slots[slot] = (uint16_t)entry;
    }
}

static inline bool same_folded(const char *a, const char *b, size_t size)
{
    uint64_t left = 0, right = 0;

    memcpy(&left, a, size);
    memcpy(&right, b, size);
    return ((left ^ right) & ~(UINT64_C(0x0101010101010101) * ('a' ^ 'A'))) == 0;
}

/*
 * Among the characters of a word, folding makes only the two cases of a letter equal to a token's.
 * The pieces overlap, so that none reaches past the end.
 */
static inline bool matches(struct h248_text form, struct h248_text word)
{
    const char *a = form.data, *b = word.data;
    size_t length = word.length;

    if (form.length != length)
        return false;
    if (length < 4)
        return same_folded(a, b, 1) && same_folded(a + length / 2, b + length / 2, 1) &&
               same_folded(a + length - 1, b + length - 1, 1);
    if (length < 8)
        return same_folded(a, b, 4) && same_folded(a + length - 4, b + length - 4, 4);
    for (size_t at = 0; at + 8 < length; at += 8)
        if (!same_folded(a + at, b + at, 8))
            return false;
    return same_folded(a + length - 8, b + length - 8, 8);
}

enum token h248_token_of(struct h248_text word)
{
    if (word.length == 0)
        return TOKEN_NONE;
    for (size_t slot = first_slot(word); slots[slot]; slot = (slot + 1) % SLOTS)
        if (matches(h248_token_forms[slots[slot] / 2][slots[slot] % 2], word))
            return slots[slot] / 2;
    return TOKEN_NONE;
}
