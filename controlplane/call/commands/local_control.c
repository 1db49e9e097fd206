#include "controlplane/call/commands/local_control.h"

#include "controlplane/call/commands/source_filter.h"
#include "controlplane/call/features.h"
#include "controlplane/h248/build.h"

#define MAX_DSCP 63

enum property_form {
    FORM_SWITCH, /* its bit of `on` says whether the value is `when_on` */
    FORM_NUMBER, /* a uint32_t at `offset` */
    FORM_OWN,
};

static const struct control_property {
    enum h248_item_id item;
    enum control_bit bit;
    enum property_form form;
    int when_on, when_off;
    size_t offset;
} properties[] = {
    {H248_RTCPH_RSB, CONTROL_RTCP, FORM_SWITCH, .when_on = 1},
    {H248_GM_SAF, CONTROL_FILTER_ADDRESS, FORM_SWITCH, .when_on = 1},
    {H248_GM_SPF, CONTROL_FILTER_PORT, FORM_SWITCH, .when_on = 1},
    {H248_GM_SAM, CONTROL_SOURCE_MASK, FORM_OWN},
    {H248_GM_SPR, CONTROL_SOURCE_PORT, FORM_OWN},
    {H248_GM_SPRR, CONTROL_SOURCE_PORT_RANGE, FORM_OWN},
    {H248_TMAN_POL, CONTROL_POLICE, FORM_SWITCH, .when_on = 1},
    {H248_TMAN_SDR, CONTROL_SUSTAINED_RATE, FORM_NUMBER,
     .offset = offsetof(struct stream_control, sustained_rate)},
    {H248_TMAN_MBS, CONTROL_BURST_SIZE, FORM_NUMBER,
     .offset = offsetof(struct stream_control, burst_size)},
    {H248_TMAN_PDR, CONTROL_PEAK_RATE, FORM_NUMBER,
     .offset = offsetof(struct stream_control, peak_rate)},
    {H248_TMAN_DVT, CONTROL_DELAY_TOLERANCE, FORM_NUMBER,
     .offset = offsetof(struct stream_control, delay_tolerance)},
    {H248_DS_DSCP, CONTROL_DSCP, FORM_OWN},
    {H248_DS_TB, CONTROL_COPY_DSCP, FORM_SWITCH, H248_DS_TB_COPY, H248_DS_TB_SET},
    {H248_ECNROUS_ECNEN, CONTROL_ECN, FORM_SWITCH, .when_on = 1},
    {H248_THREEGINT_IPINT, CONTROL_INTERFACE_TYPE, FORM_OWN},
};

static const enum h248_mode mode_tokens[] = {
    [MODE_INACTIVE] = H248_MODE_INACTIVE,
    [MODE_SEND] = H248_MODE_SEND_ONLY,
    [MODE_RECEIVE] = H248_MODE_RECEIVE_ONLY,
    [MODE_SEND_RECEIVE] = H248_MODE_SEND_RECEIVE,
};

static uint8_t mirror(uint8_t octet)
{
    uint8_t mirrored = 0;

    for (unsigned bit = 0; bit < 8; bit++)
        mirrored = (uint8_t)(mirrored << 1 | (octet >> bit & 1));
    return mirrored;
}

static bool read_dscp(enum dscp_format format, uint8_t octet, uint8_t *dscp)
{
    if (format == DSCP_FORMAT_MIRRORED)
        octet = mirror(octet);
    *dscp = format == DSCP_FORMAT_PLAIN ? octet : octet >> 2;
    return *dscp <= MAX_DSCP;
}

static uint8_t write_dscp(enum dscp_format format, uint8_t dscp)
{
    uint8_t octet = format == DSCP_FORMAT_PLAIN ? dscp : (uint8_t)(dscp << 2);

    return format == DSCP_FORMAT_MIRRORED ? mirror(octet) : octet;
}

static void set_switch(struct stream_control *control, enum control_bit bit, bool on)
{
    control->given |= bit;
    control->on = on ? control->on | bit : control->on & ~(uint32_t)bit;
}

static bool read_own(const struct change *change, struct stream_control *control,
                     const struct h248_parameter *property)
{
    const struct h248_value *value = h248_single_value(property);

    switch (property->name.item) {
    case H248_GM_SAM:
        return value && read_source_mask(value->text, &control->source_mask);
    case H248_GM_SPR:
    case H248_GM_SPRR:
        /* They are alternatives, so the later one stands. */
        control->given &= ~(uint32_t)(CONTROL_SOURCE_PORT | CONTROL_SOURCE_PORT_RANGE);
        return read_port_range(property, &control->source_port_min, &control->source_port_max) &&
               (value || property->name.item == H248_GM_SPRR);
    case H248_DS_DSCP:
        return value && read_dscp(change->gateway->config->dscp_format, (uint8_t)value->number,
                                  &control->dscp);
    default:
        control->interface_type = value ? (uint8_t)value->number : 0;
        return value && value->number != H248_THREEGINT_IPINT_AOIP;
    }
}

static bool read_property(const struct change *change, struct stream_control *control,
                          const struct control_property *known,
                          const struct h248_parameter *property)
{
    const struct h248_value *value = h248_single_value(property);

    if (known->form == FORM_OWN ? !read_own(change, control, property) : !value)
        return false;
    if (known->form == FORM_SWITCH)
        set_switch(control, known->bit, value->number == known->when_on);
    if (known->form == FORM_NUMBER)
        *(uint32_t *)((char *)control + known->offset) = (uint32_t)value->number;
    control->given |= known->bit;
    return true;
}

bool check_property(struct change *change, const struct h248_parameter *property, unsigned place)
{
    enum h248_error_code code =
        profile_check_name(change->gateway->profile, &property->name, H248_PROPERTY);

    if (code != H248_OK)
        return refuse_name(&change->refusal, code, &property->name);

    const struct h248_item *item = h248_item(property->name.item);
    if (!(item->places & place) || item->places & H248_ON_ROOT)
        return refuse_name(&change->refusal, H248_ERROR_ILLEGAL_PROPERTY, &property->name);
    if (item->read_only)
        return refuse_name(&change->refusal, H248_ERROR_READ_ONLY, &property->name);
    return true;
}

static const struct control_property *find_property(enum h248_item_id item)
{
    for (size_t i = 0; i < ARRAY_SIZE(properties); i++)
        if (properties[i].item == item)
            return &properties[i];
    return NULL;
}

/* A controller that does not know which name a gateway wants sends gm/rsb and rtcph/rsb. */
static bool repeats_under_other_name(const struct h248_parameter *list,
                                     const struct h248_parameter *property)
{
    const struct h248_parameter *first = h248_find_parameter(list, property->name.item);
    const struct h248_value *value = h248_single_value(property);

    return property->name.item == H248_RTCPH_RSB && first->name.package != property->name.package &&
           value && value->number == first->values->number;
}

static bool apply_properties(struct change *change, struct termination *termination,
                             struct stream *stream, const struct h248_parameter *list)
{
    uint32_t seen = 0;

    H248_EACH (property, list) {
        if (!check_property(change, property, H248_IN_LOCAL_CONTROL))
            return false;
        if (property->name.item == H248_IPDC_REALM)
            continue;

        const struct control_property *known = find_property(property->name.item);
        if (!known) {
            if (!features_apply_property(change, termination, stream, property))
                return false;
            continue;
        }
        if (seen & known->bit && !repeats_under_other_name(list, property))
            return refuse_name(&change->refusal, H248_ERROR_PROPERTY_TWICE, &property->name);
        seen |= known->bit;
        if (!read_property(change, &stream->control, known, property))
            return refuse_value(&change->refusal, H248_ERROR_UNKNOWN_VALUE, property);
    }
    if (seen & CONTROL_SOURCE_PORT && seen & CONTROL_SOURCE_PORT_RANGE)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "gm/spr together with gm/sprr");
    return true;
}

static bool apply_mode(struct change *change, struct stream_control *control, enum h248_mode token)
{
    for (size_t mode = 0; mode < ARRAY_SIZE(mode_tokens); mode++) {
        if (mode_tokens[mode] == token) {
            control->mode = (uint8_t)mode;
            return true;
        }
    }
    return token == H248_MODE_ABSENT ||
           refuse(&change->refusal, H248_ERROR_UNSUPPORTED_MODE, "Loopback");
}

bool local_control_apply(struct change *change, struct termination *termination,
                         struct stream *stream, const struct h248_local_control *request)
{
    struct stream_control *control = &stream->control;

    if (!change->gateway->config->merge_local_control) {
        *control = (struct stream_control){0};
        features_reset_control(change, stream);
    }
    if (request->reserve_group == H248_FLAG_ON)
        return refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "ReservedGroup=ON");
    if (request->reserve_value != H248_FLAG_ABSENT)
        set_switch(control, CONTROL_RESERVE_VALUE, request->reserve_value == H248_FLAG_ON);
    if (!apply_mode(change, control, request->mode) ||
        !apply_properties(change, termination, stream, request->properties))
        return false;
    return true;
}

static void report_own(struct h248_arena *arena, const struct controller_config *controller,
                       const struct stream_control *control, struct h248_parameter *property)
{
    char text[80];

    switch (property->name.item) {
    case H248_GM_SAM:
        snprintf(text, sizeof(text), "[%s]/%u", ip_format(&control->source_mask.address).text,
                 control->source_mask.length);
        h248_append_string(arena, property, h248_arena_copy(arena, h248_text_of(text)));
        break;
    case H248_GM_SPR:
        h248_append_number(arena, property, control->source_port_min);
        break;
    case H248_GM_SPRR:
        h248_append_number(arena, property, control->source_port_min);
        h248_append_number(arena, property, control->source_port_max);
        property->relation = H248_RELATION_RANGE;
        break;
    case H248_DS_DSCP:
        h248_append_number(arena, property, write_dscp(controller->dscp_format, control->dscp));
        break;
    default:
        h248_append_number(arena, property, control->interface_type);
    }
}

void local_control_report(struct h248_arena *arena, const struct controller_config *controller,
                          const struct stream_control *control, struct h248_local_control *reply)
{
    reply->mode = mode_tokens[control->mode];
    if (control->given & CONTROL_RESERVE_VALUE)
        reply->reserve_value = control->on & CONTROL_RESERVE_VALUE ? H248_FLAG_ON : H248_FLAG_OFF;

    for (size_t i = 0; i < ARRAY_SIZE(properties); i++) {
        const struct control_property *known = &properties[i];
        struct h248_parameter *property =
            control->given & known->bit ? h248_add_parameter(arena, &reply->properties, known->item)
                                        : NULL;

        if (!property)
            continue;
        if (known->form == FORM_SWITCH)
            h248_append_number(arena, property,
                               control->on & known->bit ? known->when_on : known->when_off);
        else if (known->form == FORM_NUMBER)
            h248_append_number(arena, property,
                               *(const uint32_t *)((const char *)control + known->offset));
        else
            report_own(arena, controller, control, property);
    }
}
