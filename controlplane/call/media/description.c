#include "controlplane/call/media/description.h"

#include <ctype.h>

#include "controlplane/call/sdp/scan.h"

#define MAX_PAYLOAD_TYPE 127
#define LAST_STATIC_TYPE 34
#define TYPE_PCMU 0
#define TYPE_PCMA 8
#define TYPE_G722 9
#define IPV4_OVERHEAD 40 /* IP, UDP and RTP */
#define IPV6_OVERHEAD 60
#define FNV_PRIME 16777619U

static struct h248_text trimmed(struct h248_text text)
{
    sdp_skip_blanks(&text);
    while (text.length > 0 && sdp_is_blank(text.data[text.length - 1]))
        text.length--;
    return text;
}

/* "a=1; b=2" */
static bool next_parameter(struct h248_text *rest, struct h248_text *name, struct h248_text *value)
{
    if (rest->length == 0)
        return false;
    *value = sdp_take_until(rest, ';');
    *name = trimmed(sdp_take_until(value, '='));
    *value = trimmed(*value);
    return true;
}

/* A fraction is cut off. */
static uint32_t number_or_zero(struct h248_text text, uint32_t maximum)
{
    uint32_t number;

    return sdp_number(trimmed(sdp_take_until(&text, '.')), maximum, &number) ? number : 0;
}

static uint32_t hash_name(uint32_t hash, struct h248_text name)
{
    for (size_t i = 0; i < name.length; i++)
        hash = (hash ^ (uint32_t)tolower((unsigned char)name.data[i])) * FNV_PRIME;
    return hash | 1U << 31;
}

/* A codec that has a static payload type is known by that, also under a dynamic one. */
static uint32_t identify(struct h248_text name, uint32_t channels_mark)
{
    static const char *const static_names[] = {
        [3] = "GSM",   [4] = "G723",  [7] = "LPC", [12] = "QCELP", [COMFORT_NOISE] = "CN",
        [15] = "G728", [18] = "G729",
    };

    for (uint32_t type = 0; channels_mark == 0 && type < ARRAY_SIZE(static_names); type++)
        if (static_names[type] && h248_text_is(name, static_names[type]))
            return type;
    return hash_name(channels_mark, name);
}

static void set_codec(struct speech_format *format, uint8_t codec)
{
    *format = (struct speech_format){
        .clock_rate = codec_clock_rate(codec),
        .mode_set = codec_is_amr(codec) ? amr_all_modes(codec) : 0,
        .codec = codec,
        .payload_type = format->payload_type,
        .highest_mode = codec_is_amr(codec) ? (uint8_t)(amr_mode_count(codec) - 1) : 0,
    };
}

static void read_formats(struct description *description, struct h248_text value)
{
    struct format_list *list = &description->list;
    uint32_t type;

    for (unsigned skipped = 0; skipped < 3; skipped++)
        sdp_next_field(&value);
    for (struct h248_text field; (field = sdp_next_field(&value)).length > 0;) {
        if (!sdp_number(field, MAX_PAYLOAD_TYPE, &type) || list->count == MAX_SPEECH_FORMATS) {
            description->is_vague = true;
            continue;
        }

        struct speech_format *format = &list->formats[list->count++];
        *format = (struct speech_format){.payload_type = (uint8_t)type};
        if (type == TYPE_PCMU || type == TYPE_PCMA || type == TYPE_G722) {
            set_codec(format, type == TYPE_PCMU   ? CODEC_PCMU
                              : type == TYPE_PCMA ? CODEC_PCMA
                                                  : CODEC_G722);
        } else if (type <= LAST_STATIC_TYPE) {
            format->clock_rate = NARROW_RATE;
            format->name_hash = type;
        }
    }
}

static struct speech_format *format_named(struct description *description, struct h248_text field)
{
    uint32_t type;

    if (!sdp_number(field, MAX_PAYLOAD_TYPE, &type))
        return NULL;
    return (struct speech_format *)formats_find_type(&description->list, (uint8_t)type);
}

/* "97 AMR/8000/1" */
static void read_rtpmap(struct description *description, struct h248_text value)
{
    struct speech_format *format = format_named(description, sdp_next_field(&value));
    struct h248_text encoding = sdp_next_field(&value);
    struct h248_text name = sdp_take_until(&encoding, '/');
    uint32_t rate = number_or_zero(sdp_take_until(&encoding, '/'), UINT32_MAX);
    bool mono = encoding.length == 0 || sdp_is_char(encoding, '1');
    uint8_t codec = CODEC_COUNT - 1;

    if (!format || format->payload_type <= LAST_STATIC_TYPE)
        return;
    while (codec != CODEC_OTHER && !h248_text_is(name, codec_name(codec)))
        codec--;
    if (!mono || (codec_is_speech(codec) && rate != 0 && rate != codec_clock_rate(codec)))
        codec = CODEC_OTHER;
    set_codec(format, codec);
    if (rate != 0)
        format->clock_rate = rate;
    if (codec == CODEC_OTHER)
        format->name_hash = identify(name, mono ? 0 : (uint32_t)encoding.length);
}

static uint16_t read_mode_set(const struct speech_format *format, struct h248_text value)
{
    uint16_t modes = 0;
    uint32_t mode;

    while (value.length > 0)
        if (sdp_number(trimmed(sdp_take_until(&value, ',')), amr_mode_count(format->codec) - 1,
                       &mode))
            modes |= (uint16_t)(1 << mode);
    return modes ? modes : format->mode_set;
}

static void read_fmtp(struct description *description, struct h248_text rest)
{
    struct speech_format *format = format_named(description, sdp_next_field(&rest));
    struct h248_text name;
    struct h248_text value;
    bool unreadable = false;

    if (!format || !codec_is_amr(format->codec))
        return;
    while (next_parameter(&rest, &name, &value)) {
        if (h248_text_is(name, "octet-align"))
            format->octet_aligned = !sdp_is_char(value, '0');
        else if (h248_text_is(name, "mode-set"))
            format->mode_set = read_mode_set(format, value);
        else if (h248_text_is(name, "max-red"))
            description->max_redundancy_ms = (uint16_t)number_or_zero(value, UINT16_MAX);
        else if (h248_text_is(name, "crc") || h248_text_is(name, "robust-sorting") ||
                 h248_text_is(name, "interleaving"))
            unreadable |= !sdp_is_char(value, '0');
    }
    if (unreadable)
        *format = (struct speech_format){
            .clock_rate = format->clock_rate,
            .name_hash = hash_name(1, h248_text_of(codec_name(format->codec))),
            .payload_type = format->payload_type,
        };
}

/* As b=AS counts it, rounded up: TS 26.114, annex K. */
static uint32_t kilobits_of(const struct speech_format *format, unsigned mode, unsigned packet_ms,
                            uint8_t family)
{
    unsigned frames = packet_ms < AMR_FRAME_MS ? 1 : packet_ms / AMR_FRAME_MS;
    unsigned bits = (unsigned)amr_frame_bits(format->codec, mode);
    unsigned payload = format->octet_aligned ? 1 + frames * (1 + (bits + 7) / 8)
                                             : (4 + frames * (6 + bits) + 7) / 8;
    unsigned packet_bits = 8 * (payload + (family == IP_V6 ? IPV6_OVERHEAD : IPV4_OVERHEAD));

    return (packet_bits + frames * AMR_FRAME_MS - 1) / (frames * AMR_FRAME_MS);
}

static void apply_bandwidth(struct speech_format *format, struct h248_text name, uint32_t kbps,
                            unsigned packet_ms, uint8_t family)
{
    uint8_t top = (uint8_t)(amr_mode_count(format->codec) - 1);
    uint8_t within = top;
    uint8_t reaching = 0;

    while (within > 0 && kilobits_of(format, within, packet_ms, family) > kbps)
        within--;
    while (reaching < top && kilobits_of(format, reaching, packet_ms, family) < kbps)
        reaching++;
    if ((h248_text_is(name, "MaxSupBw") || h248_text_is(name, "MaxDesBw")) &&
        within < format->highest_mode)
        format->highest_mode = within;
    if (h248_text_is(name, "MinSupBw"))
        format->lowest_mode = reaching;
    if ((h248_text_is(name, "MinSupBw") || h248_text_is(name, "MinDesBw")) &&
        reaching > format->lowest_wanted_mode)
        format->lowest_wanted_mode = reaching;
}

/* IP_NONE if they are not said to be for one version of IP. */
static uint8_t family_of_figures(struct h248_text rest)
{
    struct h248_text name;
    struct h248_text value;

    while (next_parameter(&rest, &name, &value))
        if (h248_text_is(name, "IpVer"))
            return sdp_is_char(value, '4') ? IP_V4 : IP_V6;
    return IP_NONE;
}

static bool lists_type(struct h248_text types, uint8_t payload_type)
{
    uint32_t type;

    if (sdp_is_char(types, '*'))
        return true;
    while (types.length > 0)
        if (sdp_number(sdp_take_until(&types, ','), MAX_PAYLOAD_TYPE, &type) &&
            type == payload_type)
            return true;
    return false;
}

/* "97,98 send IpVer=4; MaxSupBw=29; MinSupBw=22" */
static void read_bandwidth(struct description *description, struct h248_text rest, uint8_t family)
{
    struct h248_text types = sdp_next_field(&rest);
    struct h248_text direction = sdp_next_field(&rest);
    uint8_t stated = family_of_figures(rest);
    struct h248_text name;
    struct h248_text value;

    if ((!h248_text_is(direction, "send") && !h248_text_is(direction, "sendrecv")) ||
        (stated != IP_NONE && stated != family))
        return;
    while (next_parameter(&rest, &name, &value)) {
        uint32_t kbps = number_or_zero(value, UINT32_MAX);

        for (unsigned i = 0; kbps > 0 && i < description->list.count; i++) {
            struct speech_format *format = &description->list.formats[i];

            if (codec_is_amr(format->codec) && lists_type(types, format->payload_type))
                apply_bandwidth(format, name, kbps, description->packet_ms, family);
        }
    }
}

static bool has_word(struct h248_text text, const char *word)
{
    for (struct h248_text field; (field = sdp_next_field(&text)).length > 0;)
        while (field.length > 0)
            if (h248_text_is(sdp_take_until(&field, ','), word))
                return true;
    return false;
}

bool ecn_property_set(struct ecn_properties *properties, enum h248_item_id item, int64_t value)
{
    switch (item) {
    case H248_ECNROUS_CRM:
        properties->response = (uint8_t)value;
        return true;
    case H248_ECNROUS_INITMETHOD:
        properties->method = (uint8_t)value;
        return true;
    case H248_ECNROUS_MODE:
        properties->mode = (uint8_t)value;
        return true;
    case H248_ECNROUS_ECTMARK:
        properties->mark = (uint8_t)value;
        return true;
    default:
        /* Each of these has one value. */
        return item == H248_ECNROUS_CONGESTMARK || item == H248_ECNROUS_ECNSDP;
    }
}

static bool read_package_item(struct description *description, struct h248_text value)
{
    struct h248_text package = sdp_take_until(&value, '/');
    struct h248_text name = sdp_take_until(&value, '=');

    if (!h248_text_is(package, "ecnrous"))
        return true;
    if (value.length >= 2 && value.data[0] == '"' && value.data[value.length - 1] == '"')
        value = (struct h248_text){value.data + 1, value.length - 2};

    enum h248_item_id id =
        h248_item_named(H248_PACKAGE_ECNROUS, H248_PROPERTY, H248_ITEM_UNKNOWN, name);
    if (id == H248_ECNROUS_ECNEN) {
        description->ecn_enabled = h248_text_is(value, "on") || h248_text_is(value, "true");
        return true;
    }
    for (const struct h248_enumerator *known = h248_item(id) ? h248_item(id)->enumerators : NULL;
         known && known->name; known++)
        if (h248_text_is(value, known->name))
            return ecn_property_set(&description->ecn, id, known->number);
    return false;
}

/* "leap ect=0; mode=readonly" */
static void read_ecn_capability(struct description *description, struct h248_text rest)
{
    struct h248_text name;
    struct h248_text value;

    sdp_next_field(&rest);
    while (next_parameter(&rest, &name, &value)) {
        if (h248_text_is(name, "mode") && h248_text_is(value, "setonly"))
            description->peer_ecn_mode = H248_ECNROUS_MODE_SETONLY;
        if (h248_text_is(name, "mode") && h248_text_is(value, "readonly"))
            description->peer_ecn_mode = H248_ECNROUS_MODE_READONLY;
    }
}

/* An attribute may come before the one that it depends on, so those are read in later passes. */
enum pass {
    PASS_FIRST = 1 << 0,
    PASS_FMTP = 1 << 1,
    PASS_BANDWIDTH = 1 << 2,
};

static unsigned read_attribute(struct description *description, struct h248_text line,
                               struct h248_text name, struct h248_text value)
{
    if (h248_text_is(name, "rtpmap"))
        read_rtpmap(description, value);
    else if (h248_text_is(name, "fmtp"))
        return PASS_FMTP;
    else if (h248_text_is(name, "bw-info"))
        return PASS_BANDWIDTH;
    else if (h248_text_is(name, "ptime"))
        description->packet_ms = (uint16_t)number_or_zero(value, UINT16_MAX);
    else if (h248_text_is(name, "maxptime"))
        description->max_packet_ms = (uint16_t)number_or_zero(value, UINT16_MAX);
    else if (h248_text_is(name, "crypto"))
        description->has_keys = true;
    else if (h248_text_is(name, "rtcp-fb"))
        description->ecn_feedback |= has_word(value, "nack") && has_word(value, "ecn");
    else if (h248_text_is(name, "rtcp-xr"))
        description->ecn_summary |= has_word(value, "ecn-sum");
    else if (h248_text_is(name, "3gpp_mtsi_app_adapt"))
        description->takes_app_cmr |= has_word(value, "AmrCmr");
    else if (h248_text_is(name, "ecn-capable-rtp"))
        read_ecn_capability(description, value);
    else if (h248_text_is(name, "h248item") && !read_package_item(description, value))
        description->bad_line = line;
    return 0;
}

/* Returns the later passes that have something to read. */
static unsigned read_lines(struct description *description, struct h248_text rest, enum pass pass,
                           uint8_t family)
{
    unsigned needed = 0;

    for (struct h248_text line; sdp_next_line(&rest, &line);) {
        if (line.length < 2 || (line.data[0] != 'a' && line.data[0] != 'm'))
            continue;

        struct h248_text value = sdp_skip(line, 2);
        if (line.data[0] == 'm') {
            if (pass == PASS_FIRST)
                read_formats(description, value);
            continue;
        }

        struct h248_text name = sdp_take_until(&value, ':');
        if (pass == PASS_FIRST)
            needed |= read_attribute(description, line, name, value);
        else if (pass == PASS_FMTP && h248_text_is(name, "fmtp"))
            read_fmtp(description, value);
        else if (pass == PASS_BANDWIDTH && h248_text_is(name, "bw-info"))
            read_bandwidth(description, value, family);
    }
    return needed;
}

static void describe(struct h248_text text, uint8_t family, struct description *description)
{
    memset(description, 0, offsetof(struct description, list.formats));
    description->max_redundancy_ms = MAX_PACKET_MS;

    unsigned needed = read_lines(description, text, PASS_FIRST, family);
    for (enum pass pass = PASS_FMTP; pass <= PASS_BANDWIDTH; pass <<= 1)
        if (needed & pass)
            read_lines(description, text, pass, family);
    FOR_EACH_FORMAT (format, &description->list)
        description->is_vague |= format->clock_rate == 0;
}

void describe_local(const struct stream *stream, struct description *description)
{
    describe((struct h248_text){stream->local_sdp, stream->head.local_sdp_length},
             stream->local.address.family, description);
}

void describe_remote(const struct stream *stream, struct description *description)
{
    describe((struct h248_text){stream->remote_sdp, stream->head.remote_sdp_length},
             stream->local.address.family, description);
}
