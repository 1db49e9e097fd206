#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <arpa/inet.h>
#include <cmocka.h>

#include "shared/address.h"
#include "shared/util.h"

static struct ip_address address(const char *text)
{
    struct ip_address parsed;

    assert_true(ip_parse(text, strlen(text), &parsed));
    return parsed;
}

static void only_whole_addresses_parse(void **state)
{
    static const char *const bad[] = {"", "1.2.3", "1.2.3.256", "1.2.3.4 ", "::1::", "[::1]"};
    struct ip_address parsed;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_false(ip_parse(bad[i], strlen(bad[i]), &parsed));
    assert_false(ip_parse("1.2.3.4\0x", 9, &parsed));
    assert_true(ip_parse("1.2.3.45", 7, &parsed));
    assert_string_equal(ip_format(&parsed).text, "1.2.3.4");
}

static void formatting_agrees_with_the_c_library(void **state)
{
    char expected[INET_ADDRSTRLEN];

    (void)state;
    for (unsigned i = 0; i < 256; i++) {
        struct ip_address value = {{(uint8_t)i, (uint8_t)(255 - i), 0, (uint8_t)(7 * i)}, IP_V4};
        assert_string_equal(ip_format(&value).text,
                            inet_ntop(AF_INET, value.bytes, expected, sizeof(expected)));
    }

    struct ip_address six = address("2001:DB8:0::1");
    assert_string_equal(ip_format_with_port(&six, 2944).text, "[2001:db8::1]:2944");
}

static bool contains(const char *network, uint8_t length, const char *text)
{
    struct ip_address value = address(text);

    return ip_prefix_contains(&(struct ip_prefix){address(network), length}, &value);
}

static void prefixes_end_at_their_bit(void **state)
{
    (void)state;
    assert_true(contains("198.18.0.1", 15, "198.19.255.255"));
    assert_false(contains("198.18.0.1", 15, "198.20.0.0"));
    assert_false(contains("198.18.0.1", 32, "198.18.0.0"));
    assert_true(contains("2001:db8::", 127, "2001:db8::1"));
    assert_false(contains("2001:db8::", 128, "2001:db8::1"));
    assert_true(contains("198.18.0.1", 0, "1.1.1.1"));
    assert_false(contains("198.18.0.1", 0, "::1"));
}

static void special_addresses_are_not_unicast(void **state)
{
    static const char *const special[] = {"0.0.0.0", "127.0.0.1", "224.0.0.1", "255.255.255.255",
                                          "::",      "::1",       "ff02::1",   "::ffff:1.2.3.4"};
    struct ip_address last = address("198.18.0.255");

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(special); i++) {
        struct ip_address value = address(special[i]);
        assert_false(ip_is_unicast(&value));
    }
    assert_true(ip_is_unicast(&last));
    assert_true(ip_is_broadcast_of(&(struct ip_prefix){last, 24}, &last));
    assert_false(ip_is_broadcast_of(&(struct ip_prefix){last, 23}, &last));
    assert_false(ip_is_broadcast_of(&(struct ip_prefix){last, 31}, &last));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_whole_addresses_parse),
        cmocka_unit_test(formatting_agrees_with_the_c_library),
        cmocka_unit_test(prefixes_end_at_their_bit),
        cmocka_unit_test(special_addresses_are_not_unicast),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
