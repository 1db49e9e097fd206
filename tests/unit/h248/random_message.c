#include "tests/unit/h248/random_message.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "controlplane/h248/limits.h"
#include "controlplane/packages/packages.h"
#include "shared/util.h"
#include "tests/unit/h248/grammar.h"
#include "tests/unit/random.h"

#define FIRST_PACKAGE (H248_PACKAGE_ALL + 1)

static struct {
    uint64_t random;
    unsigned version;
    bool for_binary;
    enum h248_item_id owner; /* the event or signal that was named last */
    size_t length;
    char text[H248_MAX_MESSAGE_SIZE];
} maker;

static uint64_t below(uint64_t limit)
{
    return random_below(&maker.random, limit);
}

static PRINTF_LIKE(1) void say(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    maker.length += (size_t)vsnprintf(maker.text + maker.length, sizeof(maker.text) - maker.length,
                                      format, arguments);
    va_end(arguments);
    if (maker.length >= sizeof(maker.text))
        abort();
}

static void say_char(char c)
{
    char last = maker.length ? maker.text[maker.length - 1] : '{';

    if (c == ',' && (last == ',' || last == '{'))
        return;
    if (c == '}' && last == ',')
        maker.length--;
    say("%c", c);
}

/* Every length of the binary form is as likely, and so are the numbers at which it changes. */
static int64_t number_within(int64_t minimum, int64_t maximum)
{
    uint64_t span = (uint64_t)maximum - (uint64_t)minimum;
    unsigned bits = (unsigned)below(64 - (unsigned)__builtin_clzll(span | 1) + 1);
    uint64_t ones = bits ? UINT64_MAX >> (64 - bits) : 0;
    uint64_t offset = (uint64_t[]){ones, ones + 1, random_next(&maker.random) & ones}[below(3)];

    return (int64_t)((uint64_t)minimum + (offset < span ? offset : span));
}

static void say_value(const struct h248_item *item)
{
    size_t count = 0;

    switch (item->type) {
    case H248_TYPE_BOOLEAN:
        say(below(2) ? "ON" : "OFF");
        break;
    case H248_TYPE_INTEGER:
        say("%" PRId64, number_within(item->minimum, item->maximum));
        break;
    case H248_TYPE_ENUM:
        do
            count++;
        while (item->enumerators[count].name);
        say("%s", item->enumerators[below(count)].name);
        break;
    case H248_TYPE_OCTET:
        say("%02X", (unsigned)below(256));
        break;
    case H248_TYPE_OCTETS:
        say("%06X", (unsigned)below(1 << 24));
        break;
    case H248_TYPE_ANY:
        say((const char *[]){"ON", "%u", "\"%u\""}[below(3)], (unsigned)below(70000));
        break;
    default:
        say("\"Text %u\"", (unsigned)below(1000));
    }
}

static void say_assignment(const struct h248_item *item)
{
    static const char *const forms[] = {"=v", "=v", "=v",   "=v",     "=v",     "=$",    ">v",
                                        "<v", "#v", "=[v]", "=[v,v]", "={v,v}", "=[v:v]"};
    const char *form = item->kind == H248_STATISTIC ? "=v" : forms[below(ARRAY_SIZE(forms))];

    for (; *form; form++)
        *form == 'v' ? say_value(item) : say("%c", *form);
}

static enum h248_item_id pick_item(enum h248_item_kind kind, enum h248_item_id owner)
{
    enum h248_item_id picked = H248_ITEM_UNKNOWN;
    unsigned seen = 0;

    for (unsigned package = FIRST_PACKAGE; package < H248_PACKAGE_COUNT; package++) {
        const struct h248_package *table = h248_package(package);

        for (unsigned i = 0; i < table->item_count; i++)
            if (table->items[i].kind == kind && table->items[i].owner == owner && !below(++seen))
                picked = H248_FIRST_ITEM(package) + i;
    }
    return picked;
}

static void say_item(enum h248_item_kind kind, bool with_value)
{
    bool parameter = kind >= H248_EVENT_PARAMETER;
    enum h248_item_id id = pick_item(kind, parameter ? maker.owner : H248_ITEM_UNKNOWN);

    if (id == H248_ITEM_UNKNOWN) {
        say("x7001=ber_0101FF");
        return;
    }
    if (!parameter)
        say("%.*s/", H248_PRINT(h248_package(h248_item_package(id))->name));
    say("%.*s", H248_PRINT(h248_item(id)->name));
    if (kind == H248_EVENT || kind == H248_SIGNAL)
        maker.owner = id;
    if (with_value)
        say_assignment(h248_item(id));
}

static void say_terminal(struct h248_text name)
{
    static const struct {
        const char *name;
        int64_t minimum, maximum;
    } numbers[] = {
        {"digit", 0, 9},         {"octet", 0, UINT8_MAX}, {"short", 0, UINT16_MAX},
        {"long", 0, UINT32_MAX}, {"id", 1, 0x1fffffff},
    };
    static const struct {
        const char *name;
        enum h248_item_kind kind;
        bool with_value;
    } items[] = {
        {"known_property", H248_PROPERTY, true},
        {"property_name", H248_PROPERTY},
        {"statistic", H248_STATISTIC, true},
        {"statistic_name", H248_STATISTIC},
        {"event", H248_EVENT},
        {"signal", H248_SIGNAL},
        {"event_parameter", H248_EVENT_PARAMETER, true},
        {"observed_parameter", H248_OBSERVED_PARAMETER, true},
        {"signal_parameter", H248_SIGNAL_PARAMETER, true},
    };

    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
        if (h248_text_is(name, numbers[i].name))
            say("%" PRId64, number_within(numbers[i].minimum, numbers[i].maximum));
    for (size_t i = 0; i < ARRAY_SIZE(items); i++)
        if (h248_text_is(name, items[i].name))
            say_item(items[i].kind, items[i].with_value);
    if (h248_text_is(name, "hex"))
        say("%02X", (unsigned)below(256));
    if (h248_text_is(name, "version"))
        say("%u", maker.version);
    if (h248_text_is(name, "package")) {
        unsigned package = FIRST_PACKAGE + (unsigned)below(H248_PACKAGE_COUNT - FIRST_PACKAGE);

        say("%.*s", H248_PRINT(h248_package(package)->name));
    }
}

static const struct production *pick_production(struct h248_text name)
{
    const struct production *picked = NULL;
    unsigned seen = 0;

    for (const struct production *rule = grammar; rule->name; rule++)
        if (rule->name[0] == name.data[0] && h248_text_is(name, rule->name) &&
            rule->since <= maker.version && !(rule->text_only && maker.for_binary) &&
            !below(++seen))
            picked = rule;
    return picked;
}

static void expand_name(struct h248_text name);

static void expand(const char *text)
{
    while (*text) {
        if (*text != '%') {
            say_char(*text++);
            continue;
        }

        struct h248_text name = {text + 1, strspn(text + 1, "abcdefghijklmnopqrstuvwxyz_")};
        text += 1 + name.length;

        uint64_t count = *text == '?' ? below(2) : *text == '+' ? 1 + below(2) + !below(8) : 1;
        text += *text == '?' || *text == '+';
        for (uint64_t i = 0; i < count; i++) {
            if (i > 0)
                say_char(',');
            expand_name(name);
        }
    }
}

static void expand_name(struct h248_text name)
{
    size_t start = maker.length;
    const struct production *rule = pick_production(name);

    if (!rule) {
        say_terminal(name);
        return;
    }
    do {
        maker.length = start;
        expand(rule->text);
    } while (memmem(maker.text + start, maker.length - start, "{}", 2));
}

struct h248_text random_message(uint64_t seed, bool for_binary)
{
    size_t length = 0;

    maker.random = seed;
    maker.version = H248_MIN_VERSION + (unsigned)below(H248_MAX_VERSION);
    maker.for_binary = for_binary;
    maker.length = 0;
    expand("%message");
    maker.length -= maker.text[maker.length - 1] == '\n';
    for (size_t i = 0; i < maker.length; i++)
        if (maker.text[i] != '~')
            maker.text[length++] = maker.text[i];
    return (struct h248_text){maker.text, length};
}
