/* Services descriptors in binary. */
#include "controlplane/h248/binary/writer.h"
#include "controlplane/h248/digits.h"

static void put_profile(struct encoder *e, const struct h248_service_change *change)
{
    char version[1 + MAX_DECIMAL_DIGITS] = "/";
    size_t length = (size_t)(write_decimal(version + 1, change->profile_version) - version);

    if (!change->profile.length)
        return;
    if (change->profile.length + length > MAX_PROFILE)
        h248_inexpressible(e, "a profile of more than %d characters", MAX_PROFILE);
    WITHIN (e, GROUP(3)) {
        WITHIN (e, FIELD(0)) {
            put_text(e, change->profile);
            put_bytes(e, version, length);
        }
    }
}

static void put_reason(struct encoder *e, const struct h248_service_change *change)
{
    struct h248_text reason = change->reason_text;
    char digits[MAX_DECIMAL_DIGITS];

    if (!reason.length && change->reason)
        reason =
            (struct h248_text){digits, (size_t)(write_decimal(digits, change->reason) - digits)};
    WITHIN (e, GROUP(4)) {
        if (change->reason_unwrapped)
            ber_put_string(e, BER_OCTET_STRING, reason);
        else if (reason.data)
            ber_put_wrapped_string(e, reason);
    }
}

/* Requests and replies have these three in the same place. */
static void put_common_fields(struct encoder *e, const struct h248_service_change *change)
{
    if (change->extensions)
        h248_inexpressible(e, "the extension '%.*s'",
                           H248_PRINT(change->extensions->name.spelling));
    ber_put_mid(e, GROUP(1), &change->address, 1);
    ber_put_number(e, FIELD(2), change->version);
    put_profile(e, change);
}

void ber_put_services(struct encoder *e, unsigned tag, const struct h248_service_change *change)
{
    if (!change || !change->method || change->method == H248_METHOD_EXTENSION) {
        h248_inexpressible(e, "a ServiceChange without a standard method");
        return;
    }
    WITHIN (e, tag) {
        ber_put_enum(e, FIELD(0), change->method);
        put_common_fields(e, change);
        put_reason(e, change);
        ber_put_number(e, FIELD(5), change->delay);
        ber_put_mid(e, GROUP(6), &change->mgc_id, 0);
        ber_put_timestamp(e, GROUP(7), change->timestamp);
        ber_put_non_standard(e, GROUP(8), change->non_standard);
        if (change->info && since(e, 2, "ServiceChange information"))
            ber_put_audit(e, GROUP(9), change->info);
        ber_put_null(e, FIELD(10),
                     change->incomplete && since(e, 3, "the ServiceChange incomplete flag"));
    }
}

void ber_put_services_reply(struct encoder *e, unsigned tag,
                            const struct h248_service_change *change)
{
    WITHIN (e, tag) {
        if (!change)
            continue;
        ber_put_mid(e, GROUP(0), &change->mgc_id, 0);
        put_common_fields(e, change);
        ber_put_timestamp(e, GROUP(4), change->timestamp);
    }
}
