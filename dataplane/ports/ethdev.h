/* Ports that one of DPDK's drivers runs: PCI devices and virtual devices. */
#pragma once

#include "dataplane/ports/device.h"
#include "dataplane/ports/port.h"

#define ETHDEV_DESCRIPTORS 2048 /* for each queue, each way */

bool ethdev_open_port(struct port *port, const struct device *device, struct failure *failure);
