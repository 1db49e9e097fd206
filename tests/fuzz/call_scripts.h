/* Requests that reach most of the call layer, starting from no calls. NULL ends each list. */
#pragma once

#include <stddef.h>

extern const char *const *const call_scripts[];
