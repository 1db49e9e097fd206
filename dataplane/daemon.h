/* trgw-dp as a function, so that a benchmark can run the very same daemon on ports of its own. */
#pragma once

#include "dataplane/ports/port.h"

/*
 * Takes trgw-dp's command line, runs until SIGTERM or SIGINT, and returns the exit status. Call it
 * once, from the main thread. With `open_port`, every port is opened by it; otherwise pass NULL.
 */
int dataplane_main(int argc, char **argv, port_opener *open_port);
