/* The [dataplane] and [port] sections. */
#include <sched.h>
#include <string.h>
#include <unistd.h>

#include "shared/config/schema.h"

#define USUAL_WORKER_LOAD 70

static bool has_cpu(const uint16_t *cpus, unsigned count, uint64_t cpu)
{
    for (unsigned i = 0; i < count; i++) {
        if (cpus[i] == cpu)
            return true;
    }
    return false;
}

static bool parse_cpus(struct config_reader *reader, const char *value, uint16_t *cpus,
                       unsigned *count, unsigned most, const char *what)
{
    const struct dataplane_config *dataplane = reader->object;
    uint64_t first;
    uint64_t last;

    if (!config_read_range(value, &first, &last) || first > last || last >= CPU_SETSIZE)
        return config_reject(reader, value, "expected CPU numbers below %d, such as 1 or 2-5,8",
                             CPU_SETSIZE);
    for (uint64_t cpu = first; cpu <= last; cpu++) {
        if (has_cpu(dataplane->cores, dataplane->core_count, cpu) ||
            has_cpu(dataplane->media_cores, dataplane->media_core_count, cpu))
            return config_reject(reader, value, "CPU %u is named twice", (unsigned)cpu);
        if (*count == most)
            return config_reject(reader, value, "more than %u %s", most, what);
        cpus[(*count)++] = (uint16_t)cpu;
    }
    return true;
}

static bool parse_cores(struct config_reader *reader, const char *value)
{
    struct dataplane_config *dataplane = reader->object;

    return parse_cpus(reader, value, dataplane->cores, &dataplane->core_count, CONFIG_MAX_CORES,
                      "poll cores");
}

static bool parse_media_cores(struct config_reader *reader, const char *value)
{
    struct dataplane_config *dataplane = reader->object;

    return parse_cpus(reader, value, dataplane->media_cores, &dataplane->media_core_count,
                      CONFIG_MAX_MEDIA_CORES, "media workers");
}

static const struct config_key dataplane_keys[] = {
    {"cores", parse_cores, .list = true, .default_help = "1, or 0 on a machine with one CPU",
     .help = "The CPU numbers of the poll cores, such as `1` or `2-5,8`."},
    {"media_cores", parse_media_cores, .list = true, .default_help = "none",
     .help = "The CPU numbers of the media workers, which do SRTP, ICE, latching, MSRP and speech. "
             "Without any, one worker runs as an ordinary thread."},
    {"spin", config_parse_yes_no, CONFIG_FIELD(struct dataplane_config, spin), .fallback = "no",
     .help = "Poll without sleeping when idle, for the least delay on cores of their own."},
    {"neighbour_lifetime", config_parse_number,
     CONFIG_FIELD(struct dataplane_config, neighbour_lifetime_ms), .min = 500, .max = 3600000,
     .units = config_milliseconds, .fallback = "30 s",
     .help = "How long an answer to ARP or neighbour discovery is trusted."},
    {"huge_pages", config_parse_choice, CONFIG_FIELD(struct dataplane_config, huge_pages),
     CONFIG_CHOICES("auto", "yes", "no"), .fallback = "auto",
     .help = "Whether packet buffers lie in huge pages. `auto` uses them if enough are free; with "
             "`yes` a lack of them stops the start."},
    {NULL},
};

static void *open_dataplane(struct config_reader *reader, const char *name)
{
    (void)name;
    return &reader->config->dataplane;
}

static void close_dataplane(struct config_reader *reader)
{
    struct dataplane_config *dataplane = reader->object;

    if (!reader->config->media_capacity)
        reader->config->media_capacity =
            USUAL_WORKER_LOAD * (dataplane->media_core_count ? dataplane->media_core_count : 1);
    dataplane->media_cores_line = config_key_line(reader, "media_cores");
    dataplane->cores_line = config_key_line(reader, "cores");
    if (!dataplane->cores_line)
        dataplane->cores[dataplane->core_count++] = sysconf(_SC_NPROCESSORS_ONLN) > 1;
}

const struct config_section dataplane_section = {
    .name = "dataplane",
    .help = "How trgw-dp uses the machine.",
    .keys = dataplane_keys,
    .open = open_dataplane,
    .close = close_dataplane,
};

static bool parse_device(struct config_reader *reader, const char *value)
{
    struct port_config *port = reader->object;
    size_t name_length = strcspn(value, ",");

    for (const struct port_config *other = reader->config->ports; other < port; other++) {
        if (strcspn(other->device, ",") == name_length &&
            strncmp(other->device, value, name_length) == 0)
            return config_reject(reader, value, "port \"%s\" on line %u already has this device",
                                 other->name, other->device_line);
    }
    port->device_line = reader->line;
    return config_parse_string(reader, value);
}

static const struct config_key port_keys[] = {
    {"device", parse_device, CONFIG_FIELD(struct port_config, device), .required = true,
     .help = "A Linux interface such as `eth1`, a PCI address such as `0000:3b:00.0`, or a DPDK "
             "virtual device such as `net_memif0,role=server`."},
    {"driver", config_parse_choice, CONFIG_FIELD(struct port_config, driver),
     CONFIG_CHOICES("auto", "af_xdp", "af_packet"), .fallback = "auto",
     .help = "How a Linux interface is driven. `auto` tries AF_XDP, then AF_PACKET."},
    {NULL},
};

static void *open_port(struct config_reader *reader, const char *name)
{
    struct config *config = reader->config;

    if (config->port_count == CONFIG_MAX_PORTS) {
        mistake(reader->mistakes, reader->line, "more than %d ports", CONFIG_MAX_PORTS);
        return NULL;
    }

    struct port_config *port = &config->ports[config->port_count++];
    snprintf(port->name, sizeof(port->name), "%s", name);
    return port;
}

const struct config_section port_section = {
    .name = "port",
    .name_size = CONFIG_NAME_SIZE,
    .help = "One network device. The data plane touches no device that is not named here.",
    .keys = port_keys,
    .open = open_port,
};
