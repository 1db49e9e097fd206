/* A stream's latching, ICE, SRTP, multiplexing and MSRP, for people. Never a key or a password. */
#pragma once

#include <jansson.h>

#include "controlplane/manage/flow_facts.h"

/* A phrase under the name of each function that the flow's stream uses; NULL if it uses none. */
json_t *view_edge(const struct flow_facts *facts);
