/* Keeps keys and passwords out of what the operator sees and pastes into tickets. */
#pragma once

#include <stdio.h>

/*
 * Copies H.248 text, well-formed or not, without the rest of any line that gives an SRTP key, an
 * ICE password or other key material. Bytes that are not printable ASCII are escaped.
 */
void write_without_secrets(const char *text, size_t length, FILE *out);
