/* Files as people save them. */
#include "tests/unit/shared/config_fixture.h"

static const char clean[] = "[port west]\ndevice = net_memif0,role=server\n[realm access]\n"
                            "port = west\naddress = 198.18.0.1/24, 2001:db8::1/64\nvlan = 7\n";

static void assert_reads_as_clean(const void *bytes, size_t length)
{
    struct config *config = parse_bytes(bytes, length);

    assert_string_equal(messages, "");
    assert_string_equal(config->ports[0].device, "net_memif0,role=server");
    assert_string_equal(config->realms[0].name, "access");
    assert_int_equal(config->realms[0].address_count, 2);
    assert_string_equal(ip_format(&config->realms[0].addresses[1].address).text, "2001:db8::1");
    assert_int_equal(config->realms[0].vlan, 7);
    config_free(config);
}

static void ways_of_typing_mean_the_same(void **state)
{
    static const char *const texts[] = {
        clean,
        "\xef\xbb\xbf[port west]\r\ndevice=net_memif0,role=server\r\n[realm access]\r\n"
        "port=west\r\naddress=198.18.0.1/24,2001:db8::1/64\r\nvlan=7",
        "[port west]\rdevice: net_memif0,role=server\r[realm access]\rport: west\r"
        "address: 198.18.0.1/24 2001:db8::1/64\rvlan: 7\r\x1a",
        " [ PORT  west ] ; caf\xe9\n\tDevice = \"net_memif0,role=server\" # [x]\n"
        "  [Realm \"access\"]#\n    PORT = 'west'\n"
        "      ADDRESS = \"198.18.0.1/24\", \"2001:db8::1/64\" ; caf\xe9\n        VLan = 7  \n",
        "[port west]\ndevice =\n  net_memif0,role=server\n[realm access]\nport = west\n"
        "address = 198.18.0.1/24, ; first\n\n; second\n2001:db8::1/64 ; last\nvlan = 7\n",
        "[port west]\ndevice\u00a0=\u00a0\u201cnet_memif0,role=server\u201d\n[realm access]\n"
        "address = 198.18.0.1/24 \\\n2001:db8::1/64\nport = west\nvlan = 7\n",
        "[port west]\ndevice = net_memif0,role=server\n[realm access]\naddress = 198.18.0.1/24\n"
        "port = west\naddress = 2001:db8::1/64,\nvlan = 7\n",
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        assert_reads_as_clean(texts[i], strlen(texts[i]));
}

static size_t widen(uint8_t *out, size_t width, bool big_endian, bool marked)
{
    size_t length = 0;

    for (int i = marked ? -1 : 0; i < (int)strlen(clean); i++) {
        uint32_t code = i < 0 ? 0xfeff : (uint32_t)clean[i];
        for (size_t byte = 0; byte < width; byte++)
            out[length++] = (uint8_t)(code >> 8 * (big_endian ? width - 1 - byte : byte));
    }
    return length;
}

static void wide_encodings_mean_the_same(void **state)
{
    uint8_t bytes[4 * sizeof(clean)];

    (void)state;
    for (unsigned form = 0; form < 8; form++)
        assert_reads_as_clean(bytes, widen(bytes, form & 1 ? 4 : 2, form & 2, form & 4));
    assert_null(parse_bytes(bytes, widen(bytes, 2, false, true) - 1));
    assert_non_null(strstr(messages, "t.conf:6: the file starts as UTF-16LE but is damaged"));
}

static void what_is_not_text_is_refused(void **state)
{
    static const char with_nul[] = BASE "vlan = 1\0002\n";

    (void)state;
    assert_mistake(BASE "[realm caf\xe9]\n", "t.conf:6: a character that is not printable UTF-8");
    assert_mistake(BASE "vlan = \x1b[2J\n", "t.conf:6: a character that is not printable UTF-8");
    assert_null(parse_bytes(with_nul, sizeof(with_nul) - 1));
    assert_non_null(strstr(messages, "t.conf:6: a NUL byte"));
}

static void long_names_are_whole_or_refused(void **state)
{
    char name[CONFIG_REALM_NAME_SIZE + 1] = "";
    char text[1024];

    (void)state;
    memset(name, 'n', CONFIG_REALM_NAME_SIZE);
    snprintf(text, sizeof(text), BASE "[realm %s]\n", name);
    assert_mistake(text, "t.conf:6: the name \"nnn");

    snprintf(text, sizeof(text), BASE "[realm %s]\nport = west\naddress = 198.19.0.1/24", name + 1);
    struct config *config = accepted(text);
    assert_string_equal(config->realms[1].name, name + 1);
    config_free(config);
}

static char *address_list(unsigned count, const char *separator)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    fputs(BASE "address = ", out);
    for (unsigned i = 1; i < count; i++)
        fprintf(out, "%s2001:db8::%x/64", i > 1 ? separator : "", i);
    fclose(out);
    return text;
}

static void thousands_of_addresses_are_all_read(void **state)
{
    static const char *const separators[] = {", ", ",\n", "\n\t", "\naddress = "};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(separators); i++) {
        char *text = address_list(CONFIG_MAX_ADDRESSES, separators[i]);
        struct config *config = accepted(text);

        assert_int_equal(config->realms[0].address_count, CONFIG_MAX_ADDRESSES);
        assert_string_equal(
            ip_format(&config->realms[0].addresses[CONFIG_MAX_ADDRESSES - 1].address).text,
            "2001:db8::fff");
        config_free(config);
        free(text);
    }

    char *text = address_list(CONFIG_MAX_ADDRESSES + 5, " ");
    assert_mistake(text, "t.conf:6: address = 2001:db8::1000/64: more than 4096 addresses");
    free(text);
}

static void a_bracketed_address_continues_a_list(void **state)
{
    struct config *config =
        accepted(BASE "[controller c]\naddress = [2001:db8::8]:2944,\n[2001:db8::9]\n[gateway]\n");

    (void)state;
    assert_int_equal(config->controllers[0].address_count, 2);
    config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ways_of_typing_mean_the_same),
        cmocka_unit_test(wide_encodings_mean_the_same),
        cmocka_unit_test(what_is_not_text_is_refused),
        cmocka_unit_test(long_names_are_whole_or_refused),
        cmocka_unit_test(thousands_of_addresses_are_all_read),
        cmocka_unit_test(a_bracketed_address_continues_a_list),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
