/* From the bytes that an editor saved to plain text. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "shared/config/mistakes.h"

/*
 * Returns text that ends in NUL, with '\n' between lines and plain spaces and quotes, or NULL after
 * a mistake. Bytes that are not UTF-8 are kept, since they do no harm in a comment.
 */
char *text_decode(const void *bytes, size_t length, struct mistakes *mistakes);

/* Whether it is UTF-8 without control characters other than tab. */
bool text_is_printable(const char *text);

/* These shorten the string in place, and return its new start. */
char *text_trim(char *text);
char *text_unquote(char *text);
