/* What the `device` key of a port names. */
#pragma once

#include "shared/config/config.h"
#include "shared/failure.h"

#define DEVICE_MOST_MEMBERS 8

enum device_kind {
    DEVICE_LINUX,
    DEVICE_PCI,
    DEVICE_VIRTUAL,
};

struct device_part {
    enum device_kind kind;
    char name[CONFIG_NAME_SIZE];          /* as DPDK or Linux knows it */
    char arguments[2 * CONFIG_PATH_SIZE]; /* for DPDK: the name, and what follows it */
};

struct device {
    struct device_part whole;
    struct device_part members[DEVICE_MOST_MEMBERS]; /* of an aggregated link */
    unsigned member_count;
    int numa_node; /* -1: unknown */
};

/* Checks as much as can be checked before DPDK starts. */
bool device_parse(const char *text, struct device *device, struct failure *failure);

/* The kernel driver that a PCI device is bound to, or "none". */
void device_pci_driver(const char *address, char *driver, size_t size);
