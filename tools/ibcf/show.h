#pragma once

#include "tools/ibcf/link.h"

/* With --show, prints a message under a heading. Binary is shown as the text that it means. */
void show_message(const struct options *options, const char *heading,
                  const struct h248_message *message, const struct link_datagram *datagram);
