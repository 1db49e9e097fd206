/* Says in plain sentences whether a call's media flows, and if not, why. */
#pragma once

#include <jansson.h>

#include "controlplane/call/context.h"
#include "controlplane/gateway.h"

/* Appends to the array `sentences`. True if every stream has just forwarded from every side. */
bool diagnose(const struct gateway *gateway, const struct context *context, json_t *sentences);
