/* Particular spellings and octets, against the Recommendations rather than the other codec. */
#include <stdio.h>

#include "shared/util.h"
#include "tests/unit/check.h"
#include "tests/unit/h248/convert.h"

static struct h248_text message_of(unsigned version, const char *body)
{
    static char text[H248_MAX_MESSAGE_SIZE];

    convert_reset();
    snprintf(text, sizeof(text), "!/%u gw\n%s", version, body);
    return h248_text_of(text);
}

static struct h248_text modify(const char *descriptors)
{
    static char body[H248_MAX_MESSAGE_SIZE / 2];

    snprintf(body, sizeof(body), "T=1{C=1{MF=*{%s}}}", descriptors);
    return message_of(3, body);
}

static void assert_has_octets(struct h248_text text, const char *expected)
{
    struct h248_text binary = converted(text, H248_ENCODING_BINARY);
    char hex[1024] = "";

    for (size_t i = 0; i < binary.length; i++)
        sprintf(hex + 3 * i, "%02X ", (uint8_t)binary.data[i]);
    if (!strstr(hex, expected))
        fail_msg("%s\nlacks %s in\n%s", text.data, expected, hex);
}

static void values_are_wrapped_twice(void **state)
{
    (void)state;
    assert_has_octets(modify("M{O{gm/saf=ON}}"), "30 0D 80 04 00 8C 00 01 A1 05 04 03 01 01 FF");
    assert_has_octets(modify("M{O{tman/sdr=200}}"), "00 8D 00 02 A1 06 04 04 02 02 00 C8");
    assert_has_octets(modify("M{O{ipdc/realm=ab}}"), "00 9D 00 01 A1 06 04 04 16 02 61 62");
    assert_has_octets(modify("M{O{ipdc/realm=\"\xc3\xa9\"}}"), "04 04 0C 02 C3 A9");
    assert_has_octets(modify("M{O{ds/dscp=2E}}"), "00 8B 00 01 A1 05 04 03 04 01 2E");
    assert_has_octets(modify("M{O{threegint/ipint=MboIP}}"), "04 03 0A 01 03");
    assert_has_octets(modify("M{O{gm/spr=$}}"), "30 08 80 04 00 8C 00 04 A1 00");
    assert_has_octets(message_of(2, "T=1{C=-{SC=ROOT{SV{MT=RS,RE=901}}}}"),
                      "80 01 03 A4 07 04 05 16 03 39 30 31");
}

static void sdp_lines_are_annex_c_properties(void **state)
{
    (void)state;
    assert_has_octets(modify("M{L{v=0}}"), "80 04 00 00 B0 01 A1 05 04 03 16 01 30");
    assert_has_octets(modify("M{L{ v=0\n  c=IN IP4 $\r\n}}"), "00 00 B0 08 A1 0C 04 0A 16 08 49");
    assert_has_octets(modify("M{R{m=x}}"), "00 00 B0 0F A1 05 04 03 16 01 78");
    assert_has_octets(modify("M{L{v=0\na=h248item:gm/saf=ON}}"),
                      "00 8C 00 01 A1 05 04 03 01 01 FF");
}

static void identifiers_have_their_binary_forms(void **state)
{
    (void)state;
    assert_has_octets(message_of(2, "T=1{C=${A=ip/1/access/$}}"), "80 05 00 FF FF FF FE");
    assert_has_octets(message_of(2, "T=1{C=${A=ip/1/access/$}}"), "04 01 5C 81 04 20 00 00 00");
    assert_has_octets(message_of(2, "T=1{C=${A=$}}"), "04 01 5F 81 04");
    assert_has_octets(message_of(2, "T=1{C=*{S=ip/*}}"), "04 01 DC 81 04 20 00 00 00");
    assert_has_octets(message_of(2, "T=1{C=*{S=*}}"), "04 01 DF 81 04");
    assert_has_octets(message_of(2, "T=1{C=1{S=ip/7/core/258}}"), "A0 00 81 04 20 00 01 02");
    assert_has_octets(message_of(2, "T=1{C=-{MF=root}}"), "A0 00 81 04 FF FF FF FF");
}

static void an_empty_events_descriptor_has_an_id_only_in_version_1(void **state)
{
    (void)state;
    assert_has_octets(message_of(1, "T=1{C=1{MF=*{E}}}"), "A3 05 80 01 00 A1 00");
    assert_has_octets(message_of(2, "T=1{C=1{MF=*{E}}}"), "A3 02 A1 00");
}

static void binary_refuses_what_it_would_change(void **state)
{
    static const char *const bodies[] = {
        "T=1{C=*{S=ip/*/core}}",
        "T=1{C=1{S=ip/1/core/536870912}}",
        "T=1{C=1{S=tdm/1}}",
        "T=1{C=1{PR=16,S=*}}",
        "T=1{C=1{MF=*{M{O{vendor/knob=1}}}}}",
        "T=1{C=1{MF=*{M{O{gm/saf=maybe}}}}}",
        "T=1{C=1{MF=*{M{L{not a line}}}}}",
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(bodies); i++) {
        struct conversion c = convert(message_of(2, bodies[i]), H248_ENCODING_BINARY);

        assert_true(c.decoded);
        assert_int_equal(c.result, H248_INEXPRESSIBLE);
    }
}

static void termination_names_are_taken_apart(void **state)
{
    enum {
        GIVEN = H248_FIELD_GIVEN,
        CHOOSE = H248_FIELD_CHOOSE,
        ALL = H248_FIELD_ALL
    };
    static const struct {
        const char *name;
        unsigned kind, group, interface, id;
    } cases[] = {
        {"Root", H248_TERMINATION_ROOT},
        {"$", H248_TERMINATION_CHOOSE, CHOOSE, CHOOSE, CHOOSE},
        {"*", H248_TERMINATION_ALL, ALL, ALL, ALL},
        {"ip/$/$/$", H248_TERMINATION_IP, CHOOSE, CHOOSE, CHOOSE},
        {"ip/1/$/$", H248_TERMINATION_IP, GIVEN, CHOOSE, CHOOSE},
        {"IP/65535/access/4294967295", H248_TERMINATION_IP, GIVEN, GIVEN, GIVEN},
        {"ip/*", H248_TERMINATION_IP, ALL, ALL, ALL},
        {"ip/1/*", H248_TERMINATION_IP, GIVEN, ALL, ALL},
        {"ip/*/core", H248_TERMINATION_IP, ALL, GIVEN, ALL},
        {"ip/1/core"},
        {"ip/65536/core/1"},
        {"ip/1/core/0"},
        {"ip/1/core/4294967296"},
        {"ip/1/my-core/1"},
        {"ip/1/core/1/2"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct h248_termination read = h248_termination_read(
            &(struct h248_termination_id){.name = h248_text_of(cases[i].name)});

        if (read.kind != cases[i].kind || read.group_is != cases[i].group ||
            read.interface_is != cases[i].interface || read.id_is != cases[i].id)
            fail_msg("%s", cases[i].name);
    }
}

static void message_identifiers_keep_their_value(void **state)
{
    static const char *const cases[][2] = {
        {"[198.018.0.1]:02944", "[198.18.0.1]:2944"},
        {"[2001:DB8:0:0:0:0:0:1]:2944", "[2001:db8::1]:2944"},
        {"[::1]", "[::1]"},
        {"[::ffff:192.0.2.1]", "[::ffff:c000:201]"},
        {"[1:0:1:0:0:1:0:0]", "[1:0:1::1:0:0]"},
        {"<gw.example>:1", "<gw.example>:1"},
        {"mtp{0a0b}", "MTP{0A0B}"},
        {"M", "M"},
        {"[198.18.0]"},
        {"[198.18.0.1"},
        {"<>"},
        {"<gw>:"},
        {"two words"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct h248_mid mid;
        char text[H248_MID_TEXT_SIZE];

        assert_int_equal(h248_mid_parse(h248_text_of(cases[i][0]), &mid), cases[i][1] != NULL);
        h248_mid_format(&mid, text);
        assert_string_equal(text, cases[i][1] ? cases[i][1] : "");
    }
}

static void text_is_read_as_equipment_writes_it(void **state)
{
    static const char *const cases[][2] = {
        {"transaction = 007 { ; why\r\n\tCONTEXT = 1 { subtract = a } }", "T=7{C=1{S=a}}"},
        {"T=1{C=1{A=a{}}}", "T=1{C=1{A=a}}"},
        {"T=1{C=1{MF=a{SG{}}}}", "T=1{C=1{MF=a{SG}}}"},
        {"T=1{C=1{MF=a{Statistics}}}", "T=1{C=1{MF=a{SA}}}"},
        {"T=1{C=1{MF=Media}}", "T=1{C=1{MF=Media}}"},
        {"T=1{C=1{W-O-S=*}}", "T=1{C=1{O-W-S=*}}"},
        {"T=1{C=1{MF=a{M{L{a=x:{y\\}}}}}}", "T=1{C=1{MF=a{M{L{\na=x:{y\\}\n}}}}}"},
        {"T=1{C=1{MF=a{M{O{gm/sam=[2001:db8::]/32}}}}}",
         "T=1{C=1{MF=a{M{O{gm/sam=\"[2001:db8::]/32\"}}}}}"},
        {"SM=1/2 SM=1/3/END", "SM=1/2\nSM=1/3/&"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_string_equal(
            strchr(converted(message_of(3, cases[i][0]), H248_ENCODING_COMPACT).data, '\n') + 1,
            cases[i][1]);
}

static void sixteen_kilobytes_of_sdp_pass(void **state)
{
    static char descriptor[20000];
    char *out = stpcpy(descriptor, "M{L{\r\nv=0\r\n");

    (void)state;
    while (out < descriptor + 16384)
        out = stpcpy(out, "a=candidate:1 1 UDP 2130706431 198.18.0.2 4000 typ host\r\n");
    stpcpy(out, "}}");

    struct h248_text text = modify(descriptor);
    assert_true(
        same_text(converted(converted(text, H248_ENCODING_BINARY), H248_ENCODING_COMPACT), text));
}

static void an_error_text_cannot_break_out(void **state)
{
    struct conversion c = convert_decode(message_of(2, "ER=400{}"), H248_ENCODING_TEXT);
    char text[100] = "";

    (void)state;
    c.message.error->text = H248_LITERAL("a\"}\n\0\xff");
    h248_encode(&c.message, H248_ENCODING_COMPACT, &(struct h248_output){text, sizeof(text)});
    assert_string_equal(text, "!/2 gw\nER=400{\"a'} ??\"}");
}

static void every_item_is_found_by_its_name_and_its_number(void **state)
{
    (void)state;
    for (unsigned id = H248_PACKAGE_ALL + 1; id < H248_PACKAGE_COUNT; id++) {
        const struct h248_package *package = h248_package(id);

        assert_int_equal(h248_package_named(package->name), id);
        assert_int_equal(h248_package_numbered(package->number), id);
        for (unsigned i = 0; i < package->item_count; i++) {
            const struct h248_item *item = &package->items[i];

            assert_int_equal(h248_item_named(id, item->kind, item->owner, item->name),
                             H248_FIRST_ITEM(id) + i);
            assert_int_equal(h248_item_numbered(id, item->kind, item->owner, item->number),
                             H248_FIRST_ITEM(id) + i);
        }
    }
    assert_int_equal(h248_package_named(H248_LITERAL("IPdc")), H248_PACKAGE_IPDC);
    assert_int_equal(h248_package_named(H248_LITERAL("ipd")), H248_PACKAGE_UNKNOWN);
    assert_int_equal(
        h248_item_named(H248_PACKAGE_GM, H248_PROPERTY, H248_ITEM_UNKNOWN, H248_LITERAL("RSB")),
        H248_RTCPH_RSB);
}

static void a_dial_plan_from_binary_loses_the_space_around_it(void **state)
{
    struct h248_text binary = converted(modify("DM=x0001{99999999}"), H248_ENCODING_BINARY);
    char *plan = memmem(binary.data, binary.length, "99999999", 8);

    (void)state;
    assert_non_null(plan);
    memcpy(plan, (char[8]){" 1 2 ;c\n"}, 8);
    assert_non_null(strstr(converted(binary, H248_ENCODING_COMPACT).data, "{1 2}"));
    memcpy(plan, (char[8]){"T:01,123"}, 8);
    assert_int_equal(convert(binary, H248_ENCODING_COMPACT).result, H248_INEXPRESSIBLE);
}

static void a_range_is_not_written_where_it_would_pass_for_an_address(void **state)
{
    struct h248_text binary = converted(modify("M{O{gm/sam=[\"a\":\"b\"]}}"), H248_ENCODING_BINARY);

    (void)state;
    assert_int_equal(convert(binary, H248_ENCODING_COMPACT).result, H248_ENCODED);
    for (char *string; (string = memmem(binary.data, binary.length, "\x04\x03\x16\x01", 4));)
        string[2] = 0x41;
    assert_int_equal(convert(binary, H248_ENCODING_COMPACT).result, H248_INEXPRESSIBLE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_wrapped_twice),
        cmocka_unit_test(sdp_lines_are_annex_c_properties),
        cmocka_unit_test(identifiers_have_their_binary_forms),
        cmocka_unit_test(an_empty_events_descriptor_has_an_id_only_in_version_1),
        cmocka_unit_test(binary_refuses_what_it_would_change),
        cmocka_unit_test(termination_names_are_taken_apart),
        cmocka_unit_test(message_identifiers_keep_their_value),
        cmocka_unit_test(text_is_read_as_equipment_writes_it),
        cmocka_unit_test(sixteen_kilobytes_of_sdp_pass),
        cmocka_unit_test(a_dial_plan_from_binary_loses_the_space_around_it),
        cmocka_unit_test(a_range_is_not_written_where_it_would_pass_for_an_address),
        cmocka_unit_test(an_error_text_cannot_break_out),
        cmocka_unit_test(every_item_is_found_by_its_name_and_its_number),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
