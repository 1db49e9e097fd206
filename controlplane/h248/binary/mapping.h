/* From the structures that asn1c decodes to the message model, with the range checks. */
#pragma once

#include <h248_asn1.h>

#include "controlplane/h248/binary/framing.h"
#include "controlplane/h248/decoder.h"

static inline int checked_count(struct decoder *d, int count)
{
    if (count > H248_MAX_LIST_LENGTH)
        h248_syntax_error(d, "the list is too long");
    return count;
}

/* Runs a statement with `element` pointing at each element of a SEQUENCE OF. */
#define EACH_ELEMENT(d, element, sequence)                                                         \
    for (__typeof__(*(sequence)->list.array) element,                                              \
         *slot = (sequence)->list.array,                                                           \
         *last = slot ? slot + checked_count(d, (sequence)->list.count) : NULL;                    \
         slot != last && (element = *slot, true); slot++)

static inline struct h248_text text_of(const OCTET_STRING_t *string)
{
    return (struct h248_text){string->buf ? (const char *)string->buf : "", (size_t)string->size};
}

static inline uint32_t in_range(struct decoder *d, unsigned long number, uint32_t maximum)
{
    if (number > maximum)
        h248_syntax_error(d, "a number is out of range");
    return (uint32_t)number;
}

#define OPTIONAL_NUMBER(d, pointer, maximum)                                                       \
    ((pointer) ? H248_NUMBER(in_range(d, (unsigned long)*(pointer), maximum))                      \
               : (struct h248_number){0})

/* For the enums of the model that start with ABSENT. */
static inline unsigned optional_enum(struct decoder *d, const long *number, unsigned last)
{
    return number ? in_range(d, (unsigned long)*number, last - 1) + 1 : 0;
}

static inline enum h248_flag optional_flag(const BOOLEAN_t *flag)
{
    if (!flag)
        return H248_FLAG_ABSENT;
    return *flag ? H248_FLAG_ON : H248_FLAG_OFF;
}

/* map_parameters.c */
struct h248_text h248_sized(struct decoder *d, const OCTET_STRING_t *string, size_t fewest,
                            size_t most);
uint32_t h248_map_octets(struct decoder *d, const OCTET_STRING_t *string, size_t size);
unsigned h248_map_bits(const BIT_STRING_t *bits, unsigned count);
/* The content of a wrapped string of any kind. */
bool h248_unwrap_string(struct h248_text wrapped, struct h248_text *content);
struct h248_name h248_map_name(struct decoder *d, const ItemName_t *name, enum h248_item_kind kind);
struct h248_parameter *h248_map_properties(struct decoder *d, const Parameters_t *list);
struct h248_parameter *h248_map_parameters(struct decoder *d, const Parameters_t *list,
                                           const struct h248_name *owner, enum h248_item_kind kind);
struct h248_parameter *h248_map_audited_properties(struct decoder *d,
                                                   const AuditedProperties_t *list);
struct h248_statistics *h248_map_statistics(struct decoder *d, const Statistics_t *list);
struct h248_package_version *h248_map_package(struct decoder *d, const Package_t *package);

/* map_sdp.c */
struct h248_sdp *h248_map_sessions(struct decoder *d, const Sessions_t *sessions);
struct h248_sdp *h248_map_audited_session(struct decoder *d, const AuditedSession_t *session);

/* map_media.c */
struct h248_media *h248_map_media(struct decoder *d, const Media_t *media);
struct h248_modem *h248_map_modem(struct decoder *d, const Modem_t *modem);
struct h248_mux *h248_map_mux(struct decoder *d, const Mux_t *mux);
struct h248_non_standard *h248_map_non_standard(struct decoder *d, const NonStandard_t *data);

/* map_events.c */
struct h248_events *h248_map_events(struct decoder *d, const Events_t *events);
struct h248_events *h248_map_event_buffer(struct decoder *d, const EventBuffer_t *buffer);
struct h248_events *h248_map_observed_events(struct decoder *d, const ObservedEvents_t *events);
struct h248_signals *h248_map_signals(struct decoder *d, const Signals_t *signals);
struct h248_digit_map *h248_map_digit_map(struct decoder *d, const OCTET_STRING_t *name,
                                          const DialPlan_t *plan);
struct h248_timestamp h248_map_timestamp(struct decoder *d, const Timestamp_t *timestamp);

/* map_audit.c */
struct h248_audit *h248_map_audit(struct decoder *d, const Audit_t *audit);
struct h248_context_audit *h248_map_context_audit(struct decoder *d, const ContextAudit_t *audit);

/* map_service_change.c */
struct h248_mid h248_map_mid(struct decoder *d, const Mid_t *mid);
struct h248_service_change *h248_map_services(struct decoder *d, const Services_t *services);
struct h248_service_change *h248_map_services_reply(struct decoder *d,
                                                    const ServicesReply_t *services);

/* map_command.c */
struct h248_termination_id *h248_map_terminations(struct decoder *d, const TerminationIds_t *list);
struct h248_error *h248_map_error(struct decoder *d, const Error_t *error);
struct h248_context_attributes *h248_map_attributes(struct decoder *d,
                                                    const ContextAttributes_t *attributes);
void h248_map_command(struct decoder *d, const Command_t *from, struct h248_command *command);
void h248_map_command_reply(struct decoder *d, const CommandReply_t *from,
                            struct h248_command *reply);
