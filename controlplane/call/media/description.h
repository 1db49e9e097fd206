/* What a Local or Remote descriptor says of speech. What is not understood is left out. */
#pragma once

#include "controlplane/call/context.h"
#include "controlplane/call/refusal.h"
#include "shared/speech_format.h"

/* Comfort noise has this name_hash under any payload type. */
#define COMFORT_NOISE 13

/* Values of the ecnrous properties, or 0 for those not given. Saved. */
struct ecn_properties {
    uint8_t response;
    uint8_t method;
    uint8_t mode;
    uint8_t mark;
};

struct description {
    bool is_vague; /* some format has no name, so nothing can be said of what is shared */
    bool has_keys;
    bool ecn_enabled;
    bool ecn_feedback;
    bool ecn_summary;
    bool takes_app_cmr;
    uint8_t peer_ecn_mode; /* from a=ecn-capable-rtp */
    struct ecn_properties ecn;
    uint16_t packet_ms;
    uint16_t max_packet_ms;
    uint16_t max_redundancy_ms;
    struct h248_text bad_line; /* an ecnrous property that cannot be taken */
    struct format_list list;
};

void describe_local(const struct stream *stream, struct description *description);
void describe_remote(const struct stream *stream, struct description *description);

/* False for a property of ecnrous, or a value, that has no meaning here. */
bool ecn_property_set(struct ecn_properties *properties, enum h248_item_id item, int64_t value);
