/* The properties and signals of ipnapt, mgastuns, ostuncc and mgbalg. */
#include "controlplane/call/edge/attributes.h"
#include "controlplane/call/edge/hooks.h"
#include "controlplane/h248/build.h"

#define CONTROL_BITS (EDGE_BIT_STUN_GIVEN | EDGE_BIT_STUN_ON | EDGE_BIT_ALG_GIVEN | EDGE_BIT_ALG_ON)

void edge_reset_control(struct change *change, struct stream *stream)
{
    if (!stream_has_edge(stream))
        return;

    struct edge_stream edge = edge_read(stream);
    edge.bits &= ~(uint32_t)CONTROL_BITS;
    /* A change has room for the edge data of all its streams many times over. */
    edge_write(change, stream, &edge);
}

/* Its type is in doubt, so anything but a plain no is a yes. */
static bool says_no(const struct h248_value *value)
{
    struct h248_text text = value->spelling.data ? value->spelling : value->text;

    if (value->kind == H248_VALUE_BOOLEAN || value->kind == H248_VALUE_INTEGER)
        return value->number == 0;
    if (value->kind == H248_VALUE_RAW_BER)
        return text.length == 3 && memcmp(text.data, "\x01\x01", 3) == 0;
    return text.length == 0 || h248_text_is(text, "OFF") || h248_text_is(text, "false") ||
           h248_text_is(text, "0");
}

static bool apply_stun(struct edge_stream *edge, const struct h248_parameter *property)
{
    bool on = property->relation == H248_RELATION_CHOOSE;

    H248_EACH (value, property->values)
        on |= !says_no(value);
    edge->bits |= EDGE_BIT_STUN_GIVEN;
    edge_set(edge, EDGE_BIT_STUN_ON, on);
    if (!on)
        edge_set(edge, EDGE_BIT_ICE, false);
    return property->relation != H248_RELATION_NONE;
}

/* All our candidates are on the stream's own address. */
static bool names_own_realm(const struct change *change, const struct termination *termination,
                            const struct h248_parameter *property)
{
    const struct realm *realm = realm_of(change->calls, termination);

    H248_EACH (value, property->values)
        if (!h248_value_is_typed(value) ||
            realms_by_name(change->calls->realms, value->text.data, value->text.length) != realm)
            return false;
    return true;
}

static bool all_values_are(const struct h248_parameter *property, int64_t number)
{
    H248_EACH (value, property->values)
        if (!h248_value_is_typed(value) || value->number != number)
            return false;
    return property->values != NULL;
}

static bool read_property(const struct change *change, const struct termination *termination,
                          struct edge_stream *edge, const struct h248_parameter *property)
{
    switch (property->name.item) {
    case H248_MGASTUNS_ASTUNS:
        return apply_stun(edge, property);
    case H248_OSTUNCC_HCR:
        return names_own_realm(change, termination, property);
    case H248_MGBALG_PTBALG:
        edge->bits |= EDGE_BIT_ALG_GIVEN;
        edge_set(edge, EDGE_BIT_ALG_ON, all_values_are(property, 1));
        return h248_single_value(property) != NULL;
    case H248_MGBALG_ULPF:
        return all_values_are(property, 0);
    case H248_MGBALG_SOSAIP:
    case H248_MGBALG_SODAIP:
        return all_values_are(property, H248_MGBALG_SOSAIP_SD);
    default:
        return false;
    }
}

bool edge_apply_property(struct change *change, struct termination *termination,
                         struct stream *stream, const struct h248_parameter *property)
{
    if (!stream)
        return refuse_name(&change->refusal, H248_ERROR_ILLEGAL_PROPERTY, &property->name);

    struct edge_stream edge = edge_read(stream);
    return read_property(change, termination, &edge, property)
               ? edge_write(change, stream, &edge)
               : refuse_value(&change->refusal, H248_ERROR_UNKNOWN_VALUE, property);
}

void edge_audit_control(struct change *change, const struct termination *termination,
                        struct h248_command *reply)
{
    struct h248_arena *arena = change->arena;

    FOR_EACH_STREAM (stream, termination) {
        uint32_t bits = stream_has_edge(stream) ? edge_read(stream).bits : 0;
        struct h248_local_control *control =
            bits & CONTROL_BITS
                ? h248_control_of(arena, h248_stream_of(arena, reply, stream->head.id))
                : NULL;

        if (control && bits & EDGE_BIT_STUN_GIVEN)
            h248_add_string(arena, &control->properties, H248_MGASTUNS_ASTUNS,
                            bits & EDGE_BIT_STUN_ON ? H248_LITERAL("ON") : H248_LITERAL("OFF"));
        if (control && bits & EDGE_BIT_ALG_GIVEN)
            h248_add_number(arena, &control->properties, H248_MGBALG_PTBALG,
                            !!(bits & EDGE_BIT_ALG_ON));
    }
}

/* Each of these signals has one parameter, an enumerator. 0: it is absent. */
static bool read_choice(struct change *change, const struct h248_signal *signal, int64_t *choice)
{
    *choice = 0;
    H248_EACH (parameter, signal->parameters) {
        if (!h248_item(parameter->name.item))
            return refuse_name(&change->refusal, H248_ERROR_UNKNOWN_PARAMETER, &parameter->name);
        if (!h248_single_value(parameter))
            return refuse_value(&change->refusal, H248_ERROR_NO_SUCH_PARAMETER_VALUE, parameter);
        *choice = parameter->values->number;
    }
    return *choice != 0 || signal->name.item != H248_IPNAPT_LATCH ||
           refuse(&change->refusal, H248_ERROR_MISSING_PARAMETER, "napt");
}

static void order_latch(struct edge_stream *edge, int64_t choice, bool keep_active)
{
    uint8_t order = choice == H248_IPNAPT_NAPT_OFF     ? LATCH_OFF
                    : choice == H248_IPNAPT_NAPT_LATCH ? LATCH_NEXT
                                                       : LATCH_NEXT_OTHER;

    if (order == LATCH_OFF)
        edge->latch_era += edge->latch != LATCH_OFF;
    else if (!keep_active || edge->latch != order)
        edge->latch_serial++;
    edge->latch = order;
}

static bool order_checks(struct change *change, const struct stream *stream,
                         struct edge_stream *edge, const struct h248_signal *signal, int64_t choice)
{
    if (edge->bits & EDGE_BIT_LITE)
        return refuse(&change->refusal, H248_ERROR_CANNOT_GENERATE_SIGNAL,
                      "an ICE lite agent sends no checks");
    if (choice != 0)
        edge_set(edge, EDGE_BIT_CONTROLLING, choice == H248_OSTUNCC_CNTRL_CONTROLLING);
    else if (signal->name.item == H248_OSTUNCC_SCC || !(edge->bits & EDGE_BIT_CHECKS))
        edge->bits |= EDGE_BIT_CONTROLLING;
    /* RFC 8445 6.1.1: against a lite agent, the full one controls. */
    if (has_attribute(remote_sdp(stream), "ice-lite"))
        edge->bits |= EDGE_BIT_CONTROLLING;
    edge->bits |= EDGE_BIT_ICE | EDGE_BIT_CHECKS;
    edge->check_serial++;
    return true;
}

/* `latching` gets a bit for each stream that it orders to latch. */
static bool apply_signal(struct change *change, struct termination *termination,
                         const struct h248_signal *signal, uint32_t *latching)
{
    bool is_latch = signal->name.item == H248_IPNAPT_LATCH;
    bool applied = false;
    int64_t choice;

    if (!is_latch && signal->name.package != H248_PACKAGE_OSTUNCC)
        return true;
    if (!read_choice(change, signal, &choice))
        return false;
    FOR_EACH_STREAM (stream, termination) {
        struct edge_stream edge = edge_read(stream);

        if ((signal->stream.present && signal->stream.value != stream->head.id) ||
            (!is_latch && !has_attribute(local_sdp(stream), "ice-pwd")))
            continue;
        if (is_latch) {
            order_latch(&edge, choice, signal->keep_active == H248_FLAG_ON);
            *latching |= 1U << (stream - termination->streams);
        }
        if ((!is_latch && !order_checks(change, stream, &edge, signal, choice)) ||
            !edge_write(change, stream, &edge))
            return false;
        applied = true;
    }
    return applied || refuse(&change->refusal, H248_ERROR_UNKNOWN_VALUE, "%s",
                             is_latch ? "ipnapt/latch: no such stream"
                                      : "ostuncc: no such stream has ICE credentials in Local");
}

bool edge_apply_signals(struct change *change, struct termination *termination,
                        const struct h248_signals *signals)
{
    uint32_t latching = 0;

    H248_EACH (signal, signals->list) {
        if (!signal->list_id.present && !apply_signal(change, termination, signal, &latching))
            return false;
        H248_EACH (member, signal->list)
            if (!apply_signal(change, termination, member, &latching))
                return false;
    }
    FOR_EACH_STREAM (stream, termination) {
        struct edge_stream edge = edge_read(stream);

        if (edge.latch == LATCH_OFF || latching & 1U << (stream - termination->streams))
            continue;
        edge.latch = LATCH_KEEP;
        if (!edge_write(change, stream, &edge))
            return false;
    }
    return true;
}
