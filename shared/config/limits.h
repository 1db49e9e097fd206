/* Sizes that the sections of the configuration share. String sizes include the NUL. */
#pragma once

#include <stdint.h>

#define CONFIG_NAME_SIZE 64
#define CONFIG_REALM_NAME_SIZE 256 /* ipdc/realm holds up to 255 characters */
#define CONFIG_HOST_SIZE 256
#define CONFIG_PATH_SIZE 512

#define CONFIG_MAX_PORTS 32
#define CONFIG_MAX_CORES 64
#define CONFIG_MAX_MEDIA_CORES 32
#define CONFIG_MAX_REALMS 4096
#define CONFIG_MAX_ADDRESSES 4096 /* over all realms */
#define CONFIG_MAX_CONTROLLERS 16
#define CONFIG_MAX_CONTEXTS 8000000

struct host_port {
    char host[CONFIG_HOST_SIZE]; /* an address without brackets, or a domain name */
    uint16_t port;               /* 0: not given */
};
