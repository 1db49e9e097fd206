/* Captured frames in the pcapng format, with one interface for each port. */
#pragma once

#include <stdio.h>

#include "dataplane/fastpath/capture.h"

void pcapng_write_header(FILE *out, const struct port *ports, unsigned port_count);
void pcapng_write_frame(FILE *out, const struct capture_record *record, const void *frame);
