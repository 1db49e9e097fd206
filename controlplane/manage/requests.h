/* The commands of the control socket. A NULL answer means that memory ran out. */
#pragma once

#include <jansson.h>

#include "controlplane/gateway.h"

json_t *request_answer(struct gateway *gateway, const char *command, const json_t *request);
json_t *request_error(const char *format, ...) PRINTF_LIKE(1);
