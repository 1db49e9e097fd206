/* The meaning of keys, and the message for each kind of mistake. */
#include "tests/unit/shared/config_fixture.h"

#include <unistd.h>

#include "shared/config/schema.h"

static void absent_keys_get_their_defaults(void **state)
{
    struct config *config = accepted(BASE "[gateway]\nmax_contexts = 1000\n");

    (void)state;
    assert_string_equal(config->run_dir, "/run/trgw");
    assert_int_equal(config->max_flows, 10096);
    assert_int_equal(config->max_sessions, 1000);
    assert_int_equal(config->priority_reserve, 2);
    assert_int_equal(config->reply_cache_bytes, 4 << 20);
    assert_int_equal(config->log_level, LOG_LEVEL_INFO);
    assert_string_equal(config->metrics.host, "127.0.0.1");
    assert_false(config->metrics_configured);
    assert_int_equal(config->dataplane.core_count, 1);
    assert_int_equal(config->realms[0].mtu, 1500);
    assert_false(config->realms[0].clear_ecn || config->realms[0].copy_dscp);
    config_free(config);

    config = accepted(BASE "[gateway]\nmax_contexts = 1000000\n");
    assert_int_equal(config->reply_cache_bytes, 256 << 20);
    assert_int_equal(config->max_sessions, 10000);
    config_free(config);
}

static void values_reach_their_fields(void **state)
{
    struct config *config =
        accepted("[controller c]\naddress = [2001:db8::9]:2944 ibcf.example.net\n"
                 "restart_delay = 2s\nheartbeat = 2 min\nencoding = BINARY\n"
                 "[realm a.example-1 net]\nport = WEST\naddress = 198.18.0.1/24, 2001:db8::1/64\n"
                 "gateway = fe80::1, 198.18.0.254\nvlan = 7\nports = 2000 - 2999\ndscp = copy\n"
                 "ecn = clear\nbandwidth = 3 Gbit/s\n" BASE
                 "[gateway]\nmid = gw.example.net:2945\nreply_cache = 8M\nmetrics = [::1]:9000\n"
                 "run_dir = /tmp/a b/\n[dataplane]\ncores = 2-4,8\nspin = on\n");
    const struct realm_config *realm = &config->realms[0];
    const struct controller_config *controller = &config->controllers[0];

    (void)state;
    assert_string_equal(config->run_dir, "/tmp/a b");
    assert_int_equal(config->reply_cache_bytes, 8 << 20);
    assert_string_equal(config->metrics.host, "::1");
    assert_true(config->metrics_configured && config->dataplane.spin);
    assert_memory_equal(config->dataplane.cores, ((uint16_t[]){2, 3, 4, 8}), 8);
    assert_string_equal(realm->name, "a.example-1 net");
    assert_string_equal(ip_format(&realm->gateway_v4).text, "198.18.0.254");
    assert_string_equal(ip_format(&realm->gateway_v6).text, "fe80::1");
    assert_int_equal(realm->last_port - realm->first_port, 999);
    assert_int_equal(realm->bandwidth_kbps, 3000000);
    assert_true(realm->copy_dscp && realm->clear_ecn);
    assert_string_equal(controller->mid, "<gw.example.net>:2945");
    assert_string_equal(controller->addresses[0].host, "2001:db8::9");
    assert_string_equal(controller->addresses[1].host, "ibcf.example.net");
    assert_int_equal(controller->restart_delay_ms, 2000);
    assert_int_equal(controller->heartbeat_s, 120);
    assert_int_equal(controller->encoding, CONTROLLER_ENCODING_BINARY);
    config_free(config);
}

static void each_mistake_is_named(void **state)
{
    static const char *const cases[][2] = {
        {BASE "adress = x",
         "t.conf:6: unknown key \"adress\" in [realm]; the nearest is \"address\""},
        {BASE "cores = 1",
         "t.conf:6: unknown key \"cores\" in [realm] (it belongs in [dataplane])"},
        {BASE "[relm b]\nx = 1", "t.conf:6: unknown section [relm]; the nearest is [realm]"},
        {BASE "[realm ACCESS]", "t.conf:6: [realm ACCESS] is given twice; the first is on line 3"},
        {BASE "[realm \"core]\nport = west\naddress = 198.19.0.1/24",
         "t.conf:6: [realm \"core]: H.248 text cannot carry a name with a double quote"},
        {BASE "[realm]", "t.conf:6: [realm] needs a name"},
        {BASE "[gateway main]", "t.conf:6: [gateway] takes no name"},
        {BASE "[realm b\nport = x", "t.conf:6: \"[realm b\" is not a section header"},
        {BASE "[port east]", "t.conf:6: [port east] lacks the key \"device\""},
        {BASE "port = west", "t.conf:6: port = west: given twice; the first is on line 4"},
        {BASE "vlan", "t.conf:6: \"vlan\" is neither KEY = VALUE"},
        {BASE "vlan = ; later", "t.conf:6: vlan has no value"},
        {BASE "vlan = 1\n  2", "t.conf:7: \"2\" is not KEY = VALUE"},
        {BASE "vlan = 4095", "t.conf:6: vlan = 4095: expected a whole number from 0 to 4094"},
        {BASE "vlan = -1", "t.conf:6: vlan = -1: expected"},
        {BASE "vlan = 18446744073709551617", "t.conf:6: vlan = 18446744073709551617: expected"},
        {BASE "vlan = \"7", "t.conf:6: vlan = \"7: the quotes do not enclose"},
        {BASE "bandwidth = 10", "t.conf:6: bandwidth = 10: expected a whole number with its unit"},
        {BASE "ecn = claer", "t.conf:6: ecn = claer: unknown; the nearest is \"clear\""},
        {BASE "ports = 20-10", "t.conf:6: ports = 20-10: the range is empty"},
        {BASE "ports = 1-65536", "t.conf:6: ports = 1-65536: expected a range"},
        {BASE "address = 198.18.0.2", "t.conf:6: address = 198.18.0.2: expected the length"},
        {BASE "address = 198.18.0.256/24", "t.conf:6: address = 198.18.0.256/24: expected an"},
        {BASE "address = 198.18.0.255/24", "t.conf:6: address = 198.18.0.255/24: not an address"},
        {BASE "address = 198.18.0.1/25", "t.conf:6: address = 198.18.0.1/25: this realm has the"},
        {BASE "gateway = 198.19.0.1", "t.conf:6: gateway = 198.19.0.1: outside every subnet"},
        {BASE "gateway = 198.18.0.1", "t.conf:6: gateway = 198.18.0.1: that is the realm's own"},
        {BASE "address = 2001:db8::1/64\nmtu = 1000", "t.conf:7: mtu = 1000: a realm with an IPv6"},
        {BASE "[realm b]\nport = wets\naddress = 198.18.0.1/24",
         "t.conf:7: port = wets: there is no [port wets] section; the nearest is \"west\""},
        {BASE "[realm b]\nport = west\naddress = 198.18.0.1/24",
         "t.conf:8: address = 198.18.0.1: realm \"access\" on line 3 has it on the same port"},
        {BASE "[controller c]\naddress = 198.18.0.9\nprofile = threeglx",
         "t.conf:8: profile = threeglx: unknown profile; the nearest is \"threegIx\""},
        {BASE "[controller c]\naddress = 198.18.0:2944", "t.conf:7: address = 198.18.0:2944: exp"},
        {BASE "[controller c]\naddress = a:65536", "t.conf:7: address = a:65536: expected a port"},
        {BASE "[gateway]\nmid = <a b>", "t.conf:7: mid = <a b>: expected"},
        {BASE "[gateway]\nnew_key = 1\nversion = 2",
         "t.conf:8: the file has format version 2, but this release reads version 1"},
        {"vlan = 1\n" BASE, "t.conf:1: the key \"vlan\" stands before any section"},
        {"[gateway]\n", "t.conf:1: the file ends without a [realm NAME] section"},
        {"; nothing\n", "t.conf: the file holds no settings"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_mistake(cases[i][0], cases[i][1]);
}

static void all_mistakes_come_at_once_in_line_order(void **state)
{
    static const char text[] = BASE "mtu = 1\njunk\n[dataplane]\ncores = x\n[gateway]\ny = 1\n";
    const char *line = messages;

    (void)state;
    assert_null(parse_bytes(text, strlen(text)));
    for (const char *const *start = (const char *[]){":6:", ":7:", ":9:", ":11:", NULL}; *start;
         start++) {
        assert_memory_equal(line + strlen("t.conf"), *start, strlen(*start));
        line = strchr(line, '\n') + 1;
    }
    assert_string_equal(line, "");
}

static void realms_may_overlap_on_different_links(void **state)
{
    (void)state;
    config_free(accepted(BASE "[realm b]\nport = west\nvlan = 2\naddress = 198.18.0.1/24\n"));
}

static bool run_dir_of(const char *text, char *run_dir)
{
    char path[] = "/tmp/trgw-config-XXXXXX";
    int file = mkstemp(path);
    FILE *errors = fmemopen(messages, sizeof(messages), "w");

    assert_int_equal(write(file, text, strlen(text)), strlen(text));
    close(file);
    bool found = config_load_run_dir(path, run_dir, errors);
    fclose(errors);
    unlink(path);
    return found;
}

static void a_faulty_file_gives_its_run_dir_only_when_that_is_certain(void **state)
{
    char run_dir[CONFIG_PATH_SIZE];

    (void)state;
    assert_true(run_dir_of("[gateway]\nrun_dir = here\nbad = 1\n", run_dir));
    assert_string_equal(run_dir, "/tmp/here");
    assert_false(run_dir_of(BASE "[gateway]\nrun_dri = /tmp/here\n", run_dir));
}

static void every_key_is_documented(void **state)
{
    (void)state;
    for (const struct config_section *const *section = config_sections; *section; section++) {
        for (const struct config_key *key = (*section)->keys; key->name; key++) {
            assert_true(key - (*section)->keys < CONFIG_MAX_KEYS);
            assert_non_null(key->help);
            assert_int_equal(key->required + !!key->fallback + !!key->default_help, 1);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(absent_keys_get_their_defaults),
        cmocka_unit_test(values_reach_their_fields),
        cmocka_unit_test(each_mistake_is_named),
        cmocka_unit_test(all_mistakes_come_at_once_in_line_order),
        cmocka_unit_test(realms_may_overlap_on_different_links),
        cmocka_unit_test(a_faulty_file_gives_its_run_dir_only_when_that_is_certain),
        cmocka_unit_test(every_key_is_documented),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
