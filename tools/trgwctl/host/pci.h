/* The PCI devices that the configuration names, and what the kernel is doing with them. */
#pragma once

#include "shared/config/config.h"
#include "shared/failure.h"
#include "tools/trgwctl/host/machine.h"

#define PCI_DEVICES "/sys/bus/pci/devices"
#define VFIO_DRIVER "vfio-pci"
#define MOST_PCI_DEVICES (8 * CONFIG_MAX_PORTS)

#define IOMMU_FIX                                                                                  \
    "enable VT-d or AMD-Vi in the firmware, add `intel_iommu=on iommu=pt` to the kernel's "        \
    "command line, and reboot"

struct pci_device {
    char address[20]; /* in full: 0000:3b:00.0 */
    unsigned port;    /* index into config.ports */
};

struct pci_devices {
    struct pci_device items[MOST_PCI_DEVICES];
    unsigned count;
};

/* Those of the ports themselves, and the members of bonds. */
void pci_find_configured(const struct config *config, struct pci_devices *devices);
/* Whether a port's device is a Linux interface, rather than a PCI address or a virtual device. */
bool is_interface_name(const char *device);

bool pci_exists(const char *address);
bool pci_is_network_card(const char *address);
struct value pci_driver(const char *address);
/* -1: no particular one. */
int pci_node(const char *address);
/* Some cards are driven by DPDK through their kernel driver, and must stay with it. */
bool pci_shares_kernel_driver(const char *address);
/* Whether the kernel offers VFIO for it: by an IOMMU, or because the operator waived that. */
bool pci_has_iommu(const char *address);

/* These return false with the reason. */
bool pci_unused_by_host(const char *address, struct failure *failure);
/* VFIO takes an IOMMU group only as a whole; `ours` are the devices that will be bound too. */
bool pci_group_is_free(const char *address, const struct pci_devices *ours,
                       struct failure *failure);
bool interface_unused_by_host(const char *name, struct failure *failure);

/* Moves the device to a driver, or with "" to none, and waits until that has happened. */
bool pci_bind(const char *address, const char *driver, struct failure *failure);
