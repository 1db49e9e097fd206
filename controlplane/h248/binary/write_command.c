/* Commands and their replies in binary. */
#include "controlplane/h248/binary/writer.h"

/* Requests and replies list these seven in the same order, from different first tags. */
static void put_termination_descriptors(struct encoder *e, unsigned first,
                                        const struct h248_command *command)
{
    ber_put_media(e, GROUP(first), command->media);
    ber_put_modem(e, GROUP(first + 1), command->modem);
    ber_put_mux(e, GROUP(first + 2), command->mux);
    ber_put_events(e, GROUP(first + 3), command->events);
    ber_put_event_buffer(e, GROUP(first + 4), command->event_buffer);
    ber_put_signals(e, GROUP(first + 5), command->signals);
    ber_put_digit_map(e, GROUP(first + 6), command->digit_map);
}

static bool audits_several(struct encoder *e, const struct h248_command *command)
{
    bool several = command->terminations && command->terminations->next;

    if (several && e->version < 3)
        h248_inexpressible(e, "several terminations in one audit before version 3");
    return several;
}

static void put_audit_request(struct encoder *e, const struct h248_command *command)
{
    ber_put_termination(e, GROUP(0), command->terminations);
    ber_put_audit(e, GROUP(1), command->audit ? command->audit : &(struct h248_audit){0});
    if (audits_several(e, command))
        ber_put_terminations(e, GROUP(2), command->terminations);
}

static void put_request_fields(struct encoder *e, const struct h248_command *command)
{
    if (command->kind == H248_AUDIT_VALUE || command->kind == H248_AUDIT_CAPABILITY) {
        put_audit_request(e, command);
        return;
    }
    ber_put_terminations(e, GROUP(0), command->terminations);
    if (command->kind == H248_SUBTRACT) {
        ber_put_audit(e, GROUP(1), command->audit);
    } else if (command->kind == H248_NOTIFY) {
        ber_put_observed_events(e, GROUP(1),
                                command->observed_events ? command->observed_events
                                                         : &(struct h248_events){0});
        ber_put_error(e, GROUP(2), command->error);
    } else if (command->kind == H248_SERVICE_CHANGE) {
        ber_put_services(e, GROUP(1), command->service_change);
    } else {
        WITHIN (e, GROUP(1)) {
            put_termination_descriptors(e, 0, command);
            ber_put_audit(e, GROUP(7), command->audit);
            if (command->statistics && since(e, 3, "Statistics in a request"))
                ber_put_statistics(e, GROUP(8), command->statistics);
        }
    }
}

static void put_returned(struct encoder *e, const struct h248_command *reply, bool optional)
{
    size_t start = begin_value(e, GROUP(1));

    put_termination_descriptors(e, 1, reply);
    ber_put_observed_events(e, GROUP(8), reply->observed_events);
    ber_put_statistics(e, GROUP(9), reply->statistics);
    if (reply->packages)
        WITHIN (e, GROUP(10))
            H248_EACH (package, reply->packages)
                ber_put_package(e, BER_SEQUENCE, package);
    if (reply->empty_descriptors)
        ber_put_audit(e, GROUP(11), &(struct h248_audit){.tokens = reply->empty_descriptors});
    ber_put_error(e, GROUP(0), reply->error);

    if (optional && e->length == start)
        e->length -= 2;
    else
        end_value(e, start);
}

static void put_audit_reply(struct encoder *e, const struct h248_command *reply)
{
    if (reply->lists_context && reply->error) {
        ber_put_error(e, GROUP(1), reply->error);
    } else if (reply->lists_context) {
        ber_put_terminations(e, GROUP(0), reply->terminations);
    } else {
        bool several = audits_several(e, reply);

        WITHIN (e, several ? GROUP(3) : GROUP(2)) {
            (several ? ber_put_terminations : ber_put_termination)(e, GROUP(0),
                                                                   reply->terminations);
            put_returned(e, reply, false);
        }
    }
}

static void put_reply_fields(struct encoder *e, const struct h248_command *reply)
{
    if (reply->kind == H248_AUDIT_VALUE || reply->kind == H248_AUDIT_CAPABILITY) {
        put_audit_reply(e, reply);
        return;
    }
    ber_put_terminations(e, GROUP(0), reply->terminations);
    if (reply->kind == H248_NOTIFY) {
        ber_put_error(e, GROUP(1), reply->error);
    } else if (reply->kind == H248_SERVICE_CHANGE) {
        WITHIN (e, GROUP(1)) {
            ber_put_error(e, GROUP(0), reply->error);
            if (!reply->error)
                ber_put_services_reply(e, GROUP(1), reply->service_change);
        }
    } else {
        put_returned(e, reply, true);
    }
}

void h248_binary_put_command(struct encoder *e, const struct h248_command *command)
{
    if (e->in_reply) {
        WITHIN (e, GROUP(command->kind))
            put_reply_fields(e, command);
        return;
    }
    WITHIN (e, BER_SEQUENCE) {
        WITHIN (e, GROUP(0))
            WITHIN (e, GROUP(command->kind))
                put_request_fields(e, command);
        ber_put_null(e, FIELD(1), command->optional);
        ber_put_null(e, FIELD(2), command->wildcard_reply);
    }
}
