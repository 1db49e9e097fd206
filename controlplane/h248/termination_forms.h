/* For the encoders: the form that a termination id did not come in. */
#pragma once

#include "controlplane/h248/identifiers.h"

#define H248_TERMINATION_TEXT_SIZE 80

/* Sets *numeric if it has to use the notation of numeric.h. */
struct h248_text h248_termination_to_text(const struct h248_termination_id *id,
                                          char buffer[H248_TERMINATION_TEXT_SIZE], bool *numeric);
bool h248_termination_to_binary(const struct h248_termination_id *id,
                                struct h248_termination_id *binary);
