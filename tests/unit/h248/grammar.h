/*
 * H.248.1 as a grammar to make messages from. It gives short tokens in the order and spelling of
 * the encoder, so a message that keeps its meaning through the codecs also keeps its bytes.
 *
 * In a production, %name stands for one of that name's productions, %name? for one or none, and
 * %name+ for a list. Commas around what was left out are dropped. An expansion with empty braces
 * is made again, so those that are meant to be empty are written {~}.
 */
#pragma once

#include <stdbool.h>

struct production {
    const char *name; /* NULL ends the grammar */
    const char *text;
    unsigned since; /* the first version that has it */
    bool text_only;
};

extern const struct production grammar[];
