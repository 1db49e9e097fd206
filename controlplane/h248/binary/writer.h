/*
 * The binary encoder's primitives. It writes the types of asn1/h248.asn1 directly, with definite
 * lengths in their shortest form: asn1c's own encoder takes many times as long.
 */
#pragma once

#include "controlplane/h248/binary/ber.h"
#include "controlplane/h248/encoder.h"

/* Starts a value whose length is not yet known, and returns where its content begins. */
static inline size_t begin_value(struct encoder *e, unsigned tag)
{
    put_char(e, (char)tag);
    return ++e->length;
}

void h248_end_long_value(struct encoder *e, size_t start);

static inline void end_value(struct encoder *e, size_t start)
{
    if (e->length - start >= BER_LONG_LENGTH)
        h248_end_long_value(e, start);
    else if (start <= e->capacity)
        e->data[start - 1] = (char)(e->length - start);
}

#define WITHIN_AS(e, tag, start)                                                                   \
    for (size_t start = begin_value(e, tag); start; end_value(e, start), start = 0)
#define WITHIN_NUMBERED(e, tag, number) WITHIN_AS(e, tag, start_##number)
#define WITHIN_EXPANDED(e, tag, number) WITHIN_NUMBERED(e, tag, number)
/* What the statement writes becomes the content of a value. The statement must run to its end. */
#define WITHIN(e, tag) WITHIN_EXPANDED(e, tag, __COUNTER__)

/* writer.c. Those that take something optional write nothing if it is absent. */
void ber_put_string(struct encoder *e, unsigned tag, struct h248_text text);
void ber_put_octets(struct encoder *e, unsigned tag, uint32_t number, size_t size);
void ber_put_integer(struct encoder *e, unsigned tag, int64_t number);
void ber_put_number(struct encoder *e, unsigned tag, struct h248_number number);
/* For the enums of the model that start with ABSENT. */
void ber_put_enum(struct encoder *e, unsigned tag, unsigned value);
void ber_put_flag(struct encoder *e, unsigned tag, enum h248_flag flag);
void ber_put_null(struct encoder *e, unsigned tag, bool present);
void ber_put_bits(struct encoder *e, unsigned tag, unsigned bits);
void ber_put_timestamp(struct encoder *e, unsigned tag, struct h248_timestamp timestamp);
void ber_put_error(struct encoder *e, unsigned tag, const struct h248_error *error);
void ber_put_non_standard(struct encoder *e, unsigned tag, const struct h248_non_standard *data);
void ber_put_termination(struct encoder *e, unsigned tag, const struct h248_termination_id *id);
void ber_put_terminations(struct encoder *e, unsigned tag, const struct h248_termination_id *list);
/* `first` is the number of the IPv4 alternative: 0 in a Mid, 1 in a ChangeAddress. */
void ber_put_mid(struct encoder *e, unsigned tag, const struct h248_mid *mid, unsigned first);

/* write_parameters.c */
void ber_put_name(struct encoder *e, unsigned tag, const struct h248_name *name);
void ber_put_wrapped_string(struct encoder *e, struct h248_text text);
/* A Parameter, or in an audit an AuditedProperty. */
void ber_put_property(struct encoder *e, const struct h248_parameter *property);
void ber_put_properties(struct encoder *e, unsigned tag, const struct h248_parameter *list);
void ber_put_parameters(struct encoder *e, unsigned tag, const struct h248_parameter *list);
void ber_put_statistics(struct encoder *e, unsigned tag, const struct h248_statistics *statistics);
void ber_put_package(struct encoder *e, unsigned tag, const struct h248_package_version *package);

/* write_sdp.c, write_media.c, write_events.c, write_audit.c, write_service_change.c */
void ber_put_sdp(struct encoder *e, unsigned tag, const struct h248_sdp *sdp);
void ber_put_media(struct encoder *e, unsigned tag, const struct h248_media *media);
void ber_put_modem(struct encoder *e, unsigned tag, const struct h248_modem *modem);
void ber_put_mux(struct encoder *e, unsigned tag, const struct h248_mux *mux);
void ber_put_events(struct encoder *e, unsigned tag, const struct h248_events *events);
void ber_put_event_buffer(struct encoder *e, unsigned tag, const struct h248_events *events);
void ber_put_observed_events(struct encoder *e, unsigned tag, const struct h248_events *events);
void ber_put_signals(struct encoder *e, unsigned tag, const struct h248_signals *signals);
void ber_put_digit_map_name(struct encoder *e, const struct h248_digit_map *map);
void ber_put_digit_map(struct encoder *e, unsigned tag, const struct h248_digit_map *map);
void ber_put_audit(struct encoder *e, unsigned tag, const struct h248_audit *audit);
void ber_put_context_audit(struct encoder *e, unsigned tag, const struct h248_context_audit *audit);
void ber_put_services(struct encoder *e, unsigned tag, const struct h248_service_change *change);
void ber_put_services_reply(struct encoder *e, unsigned tag,
                            const struct h248_service_change *change);

static inline struct h248_number at_most(struct encoder *e, struct h248_number number,
                                         uint32_t maximum, const char *what)
{
    if (number.present && number.value > maximum)
        h248_inexpressible(e, "%s above %u", what, maximum);
    return number;
}
