/* The [realm] sections. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "shared/config/schema.h"

#define IPV6_LEAST_MTU 1280
#define DSCP_MOST 63
#define PORT_UNKNOWN UINT_MAX

static bool parse_port(struct config_reader *reader, const char *value)
{
    const struct config *config = reader->config;
    struct realm_config *realm = reader->object;
    struct nearest nearest = {.wanted = value};

    for (unsigned i = 0; i < config->port_count; i++) {
        if (strcasecmp(value, config->ports[i].name) == 0) {
            realm->port = i;
            return true;
        }
        nearest_offer(&nearest, config->ports[i].name);
    }
    if (!nearest.name)
        return config_reject(reader, value, "there is no [port %.80s] section", value);
    return config_reject(reader, value, "there is no [port %.80s] section; the nearest is \"%s\"",
                         value, nearest.name);
}

static bool read_prefix(struct config_reader *reader, const char *value, struct ip_prefix *prefix)
{
    size_t length = strcspn(value, "/");
    uint64_t bits;

    if (!ip_parse(value, length, &prefix->address))
        return config_reject(reader, value,
                             "expected an address, such as 198.18.0.1/24 or 2001:db8::1/64");

    unsigned most = ip_bits(prefix->address.family);
    if (!value[length] || !config_read_number(value + length + 1, &bits) || bits < 1 || bits > most)
        return config_reject(reader, value,
                             "expected the length of the subnet, from 1 to %u, as in %.*s/%d", most,
                             (int)length, value, prefix->address.family == IP_V4 ? 24 : 64);
    prefix->length = (uint8_t)bits;
    if (!ip_is_unicast(&prefix->address) || ip_is_broadcast_of(prefix, &prefix->address))
        return config_reject(reader, value, "not an address that a host can have on a link");
    return true;
}

static bool parse_address(struct config_reader *reader, const char *value)
{
    struct realm_config *realm = reader->object;
    struct ip_prefix prefix = {0};

    if (!read_prefix(reader, value, &prefix))
        return false;
    if (++reader->address_total > CONFIG_MAX_ADDRESSES)
        return reader->address_total == CONFIG_MAX_ADDRESSES + 1 &&
               config_reject(reader, value, "more than %d addresses over all realms",
                             CONFIG_MAX_ADDRESSES);
    for (unsigned i = 0; i < realm->address_count; i++) {
        if (ip_equal(&realm->addresses[i].address, &prefix.address))
            return config_reject(reader, value, "this realm has the address twice");
    }

    struct ip_prefix *grown =
        reallocarray(realm->addresses, realm->address_count + 1, sizeof(*grown));
    if (!grown)
        return config_reject(reader, value, "out of memory");
    realm->addresses = grown;
    realm->addresses[realm->address_count++] = prefix;
    return true;
}

static bool parse_ports(struct config_reader *reader, const char *value)
{
    struct realm_config *realm = reader->object;
    uint64_t first;
    uint64_t last;

    if (!config_read_range(value, &first, &last) || first < 1 || first > UINT16_MAX ||
        last > UINT16_MAX)
        return config_reject(reader, value, "expected a range within 1-65535, such as 10000-19999");
    if (first > last)
        return config_reject(reader, value, "the range is empty: it ends before it starts");
    if (first == last && first % 2)
        return config_reject(reader, value, "the range has no even port, which RTP needs");
    realm->first_port = (uint16_t)first;
    realm->last_port = (uint16_t)last;
    return true;
}

static bool parse_gateway(struct config_reader *reader, const char *value)
{
    struct realm_config *realm = reader->object;
    struct ip_address address;

    if (!ip_parse(value, strlen(value), &address) || !ip_is_unicast(&address))
        return config_reject(reader, value, "expected a router's address, such as 198.18.0.254");

    struct ip_address *gateway = address.family == IP_V4 ? &realm->gateway_v4 : &realm->gateway_v6;
    if (gateway->family != IP_NONE)
        return config_reject(reader, value, "the realm already has the IPv%u gateway %s",
                             address.family, ip_format(gateway).text);
    *gateway = address;
    return true;
}

static bool parse_dscp(struct config_reader *reader, const char *value)
{
    struct realm_config *realm = reader->object;
    uint64_t code_point = 0;

    realm->copy_dscp = strcasecmp(value, "copy") == 0;
    if (!realm->copy_dscp && (!config_read_number(value, &code_point) || code_point > DSCP_MOST))
        return config_reject(reader, value, "expected a number from 0 to %d, or copy", DSCP_MOST);
    realm->dscp = (uint8_t)code_point;
    return true;
}

static const struct config_key keys[] = {
    {"port", parse_port, .required = true, .help = "The name of the [port] that it is behind."},
    {"address", parse_address, .required = true, .list = true,
     .help = "Our addresses in either family, each with the length of its subnet, such as "
             "`198.18.0.1/24`. Up to 4096 over all realms. The host must not have them itself."},
    {"ports", parse_ports, .fallback = "10000-59999",
     .help = "The local ports that calls may use on each address."},
    {"gateway", parse_gateway, .list = true, .default_help = "none",
     .help = "The router for peers outside the subnets; one for each family."},
    {"vlan", config_parse_number, CONFIG_FIELD(struct realm_config, vlan), .max = 4094,
     .fallback = "0", .help = "The 802.1Q tag; 0 is untagged."},
    {"mtu", config_parse_number, CONFIG_FIELD(struct realm_config, mtu), .min = 576, .max = 9000,
     .fallback = "1500", .help = "The largest IP packet sent. IPv6 needs at least 1280."},
    {"dscp", parse_dscp, .fallback = "0",
     .help = "The code point, 0 to 63, sent on streams without `ds/dscp`; or `copy` to keep the "
             "one that arrived."},
    {"ecn", config_parse_choice, CONFIG_FIELD(struct realm_config, clear_ecn),
     CONFIG_CHOICES("pass", "clear"), .fallback = "pass",
     .help = "What happens to the ECN bits, unless the controller asks for transparency."},
    {"bandwidth", config_parse_number, CONFIG_FIELD(struct realm_config, bandwidth_kbps),
     .max = UINT64_C(10000000000), .units = config_kilobits, .fallback = "0",
     .help = "The most that the `b=AS` lines of its streams may add up to; 0 is no limit."},
    {NULL},
};

static void *open_realm(struct config_reader *reader, const char *name)
{
    struct config *config = reader->config;

    if (config->realm_count == CONFIG_MAX_REALMS) {
        mistake(reader->mistakes, reader->line, "more than %d realms", CONFIG_MAX_REALMS);
        return NULL;
    }

    /* It would fail every audit that lists the realms. */
    if (strchr(name, '"'))
        mistake(reader->mistakes, reader->line,
                "[realm %.80s]: H.248 text cannot carry a name with a double quote", name);

    struct realm_config *realms =
        reallocarray(config->realms, config->realm_count + 1, sizeof(*realms));
    if (!realms) {
        mistake(reader->mistakes, reader->line, "out of memory");
        return NULL;
    }
    config->realms = realms;

    struct realm_config *realm = &realms[config->realm_count++];
    *realm = (struct realm_config){.port = PORT_UNKNOWN, .line = reader->line};
    snprintf(realm->name, sizeof(realm->name), "%s", name);
    return realm;
}

static bool realm_has(const struct realm_config *realm, const struct ip_address *address)
{
    for (unsigned i = 0; i < realm->address_count; i++) {
        if (ip_equal(&realm->addresses[i].address, address))
            return true;
    }
    return false;
}

static bool is_ipv6_link_local(const struct ip_address *address)
{
    static const struct ip_prefix link_local = {{{0xfe, 0x80}, IP_V6}, 10};

    return ip_prefix_contains(&link_local, address);
}

static void check_gateway(struct config_reader *reader, const struct ip_address *gateway)
{
    const struct realm_config *realm = reader->object;
    unsigned line = config_key_line(reader, "gateway");
    bool on_link = false;

    if (gateway->family == IP_NONE || realm->address_count == 0)
        return;
    for (unsigned i = 0; i < realm->address_count; i++) {
        const struct ip_prefix *own = &realm->addresses[i];
        on_link |= ip_prefix_contains(own, gateway) && !ip_is_broadcast_of(own, gateway);
        on_link |= own->address.family == IP_V6 && is_ipv6_link_local(gateway);
    }
    if (realm_has(realm, gateway))
        mistake(reader->mistakes, line, "gateway = %s: that is the realm's own address",
                ip_format(gateway).text);
    else if (!on_link)
        mistake(reader->mistakes, line, "gateway = %s: outside every subnet of realm \"%s\"",
                ip_format(gateway).text, realm->name);
}

static void check_link(struct config_reader *reader, const struct ip_address *address)
{
    const struct realm_config *realm = reader->object;

    for (const struct realm_config *other = reader->config->realms; other < realm; other++) {
        if (other->port == realm->port && other->vlan == realm->vlan && realm_has(other, address))
            mistake(reader->mistakes, config_key_line(reader, "address"),
                    "address = %s: realm \"%s\" on line %u has it on the same port and VLAN",
                    ip_format(address).text, other->name, other->line);
    }
}

static void close_realm(struct config_reader *reader)
{
    const struct realm_config *realm = reader->object;
    bool has_ipv6 = false;

    for (unsigned i = 0; i < realm->address_count; i++) {
        has_ipv6 |= realm->addresses[i].address.family == IP_V6;
        if (realm->port != PORT_UNKNOWN)
            check_link(reader, &realm->addresses[i].address);
    }
    if (has_ipv6 && realm->mtu && realm->mtu < IPV6_LEAST_MTU)
        mistake(reader->mistakes, config_key_line(reader, "mtu"),
                "mtu = %u: a realm with an IPv6 address needs at least %d", realm->mtu,
                IPV6_LEAST_MTU);
    check_gateway(reader, &realm->gateway_v4);
    check_gateway(reader, &realm->gateway_v6);
}

const struct config_section realm_section = {
    .name = "realm",
    .name_size = CONFIG_REALM_NAME_SIZE,
    .help = "One IP network that calls can end in. NAME is what `ipdc/realm` selects, and may be "
            "any printable text without a double quote. The first realm is the default. Realms on "
            "different ports or VLANs may have the same addresses.",
    .keys = keys,
    .open = open_realm,
    .close = close_realm,
};
