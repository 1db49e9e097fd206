/* The [dataplane] and [port] sections. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "shared/config/limits.h"

enum port_driver {
    PORT_DRIVER_AUTO, /* for a Linux interface: AF_XDP, else AF_PACKET */
    PORT_DRIVER_AF_XDP,
    PORT_DRIVER_AF_PACKET,
};

enum huge_pages_use {
    HUGE_PAGES_AUTO, /* if there are enough */
    HUGE_PAGES_YES,
    HUGE_PAGES_NO,
};

struct port_config {
    char name[CONFIG_NAME_SIZE];
    char device[CONFIG_PATH_SIZE];
    enum port_driver driver;
    unsigned device_line; /* for mistakes that only show when the port is opened */
};

struct dataplane_config {
    uint16_t cores[CONFIG_MAX_CORES]; /* CPU numbers of the poll cores */
    unsigned core_count;
    unsigned cores_line;
    uint16_t media_cores[CONFIG_MAX_MEDIA_CORES];
    unsigned media_core_count; /* 0: one media worker, on an ordinary thread */
    unsigned media_cores_line;
    bool spin; /* poll without sleeping when idle */
    uint32_t neighbour_lifetime_ms;
    enum huge_pages_use huge_pages;
};
