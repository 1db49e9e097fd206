/* Valid messages of any version, made from grammar.h and the package tables. */
#pragma once

#include <stdint.h>

#include "controlplane/h248/text.h"

/* Compact text, which lasts until the next call. `for_binary` leaves out what only text can say. */
struct h248_text random_message(uint64_t seed, bool for_binary);
