/* What must hold for any input to either decoder. */
#pragma once

#include "controlplane/h248/codec.h"

void seed_random_messages(enum h248_encoding encoding);
void check_decoder(struct h248_text input, enum h248_encoding encoding);
