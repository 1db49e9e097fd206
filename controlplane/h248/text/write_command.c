/* Commands and their replies as text. */
#include "controlplane/h248/text/writer.h"

static void put_packages(struct encoder *e, const struct h248_package_version *list)
{
    if (!list)
        return;
    h248_put_element(e, TOKEN_PACKAGES);
    h248_open_braces(e);
    H248_EACH (package, list) {
        h248_put_element(e, TOKEN_NONE);
        h248_put_package_name(e, &package->name);
        put_char(e, '-');
        h248_put_number(e, package->version);
    }
    h248_close_braces(e);
}

static void put_audit_tokens(struct encoder *e, unsigned tokens)
{
    for (unsigned bit = 0; tokens >> bit && bit < h248_audit_tokens.count; bit++)
        if (tokens >> bit & 1)
            h248_put_element(e, h248_audit_tokens.tokens[bit]);
}

static void put_audit_item(struct encoder *e, const struct h248_audit_item *item)
{
    switch (item->kind) {
    case H248_AUDIT_MEDIA:
        h248_put_media(e, item->media);
        break;
    case H248_AUDIT_EVENTS:
        h248_put_events(e, TOKEN_EVENTS, item->events);
        break;
    case H248_AUDIT_EVENT_BUFFER:
        h248_put_events(e, TOKEN_EVENT_BUFFER, item->events);
        break;
    case H248_AUDIT_SIGNALS:
        h248_put_signals(e, item->signals);
        break;
    case H248_AUDIT_DIGIT_MAP:
        h248_put_digit_map(e, item->digit_map);
        break;
    case H248_AUDIT_STATISTICS:
        h248_put_statistics(e, item->statistics);
        break;
    default:
        put_packages(e, item->package);
    }
}

static void put_audit_elements(struct encoder *e, const struct h248_audit *audit)
{
    put_audit_tokens(e, audit->tokens);
    if (!audit->items || !since(e, 2, "an audit of individual items"))
        return;
    e->in_audit = true;
    H248_EACH (item, audit->items)
        put_audit_item(e, item);
    e->in_audit = false;
}

static void put_audit(struct encoder *e, const struct h248_audit *audit)
{
    h248_put_element(e, TOKEN_AUDIT);
    h248_open_braces(e);
    if (audit)
        put_audit_elements(e, audit);
    h248_close_braces(e);
}

static void put_mid_element(struct encoder *e, enum token token, const struct h248_mid *mid)
{
    if (mid->kind == H248_MID_ABSENT)
        return;
    if (token == TOKEN_SERVICE_CHANGE_ADDRESS && mid->kind == H248_MID_DEVICE && mid->name.length &&
        is_digit(mid->name.data[0]))
        h248_inexpressible(e, "a device name that starts with a digit");
    h248_put_element(e, token);
    put_equals(e);
    h248_put_mid(e, mid);
}

static void put_method_and_reason(struct encoder *e, const struct h248_service_change *change)
{
    h248_put_token_element(e, TOKEN_METHOD, &h248_method_tokens, change->method);
    if (change->method == H248_METHOD_EXTENSION) {
        put_equals(e);
        put_text(e, change->method_extension);
    }
    if (!change->reason_text.data && !change->reason)
        return;
    h248_put_element(e, TOKEN_REASON);
    put_equals(e);
    if (change->reason_text.length || !change->reason) {
        h248_put_quoted(e, change->reason_text);
    } else {
        put_char(e, '"');
        h248_put_number(e, change->reason);
        put_char(e, '"');
    }
}

static void put_profile(struct encoder *e, const struct h248_service_change *change)
{
    if (!is_word(change->profile))
        h248_inexpressible(e, "the profile name '%.*s'", H248_PRINT(change->profile));
    h248_put_element(e, TOKEN_PROFILE);
    put_equals(e);
    put_text(e, change->profile);
    put_char(e, '/');
    h248_put_number(e, change->profile_version);
}

static void put_services(struct encoder *e, const struct h248_service_change *change)
{
    struct mark mark = mark_here(e);

    h248_put_element(e, TOKEN_SERVICES);
    h248_open_braces(e);
    if (!e->in_reply) {
        put_method_and_reason(e, change);
        h248_put_number_element(e, TOKEN_DELAY, change->delay);
    }
    put_mid_element(e, TOKEN_SERVICE_CHANGE_ADDRESS, &change->address);
    put_mid_element(e, TOKEN_MGC_ID_TO_TRY, &change->mgc_id);
    h248_put_number_element(e, TOKEN_VERSION, change->version);
    if (change->profile.length)
        put_profile(e, change);
    if (change->timestamp.present) {
        h248_put_element(e, TOKEN_NONE);
        h248_put_timestamp(e, change->timestamp);
    }
    if (change->incomplete && since(e, 3, "the ServiceChange incomplete flag"))
        h248_put_element(e, TOKEN_INCOMPLETE);
    if (change->info && since(e, 2, "ServiceChange information"))
        put_audit_elements(e, change->info);
    h248_put_parameters(e, change->extensions);
    if (change->non_standard)
        h248_inexpressible(e, "non-standard data");
    h248_close_or_drop(e, mark);
}

static void put_error_element(struct encoder *e, const struct h248_error *error)
{
    if (!error)
        return;
    h248_put_element(e, TOKEN_NONE);
    h248_put_error(e, error);
}

/* Returns those that it wrote. */
static unsigned put_termination_descriptors(struct encoder *e, const struct h248_command *command)
{
    bool media = h248_put_media(e, command->media);

    h248_put_modem(e, command->modem);
    h248_put_mux(e, command->mux);
    h248_put_events(e, TOKEN_EVENTS, command->events);
    h248_put_events(e, TOKEN_EVENT_BUFFER, command->event_buffer);
    h248_put_signals(e, command->signals);
    h248_put_digit_map(e, command->digit_map);
    if (command->statistics && (e->in_reply || since(e, 3, "Statistics in a request")))
        h248_put_statistics(e, command->statistics);
    return (media ? H248_AUDIT_MEDIA : 0) | (command->modem ? H248_AUDIT_MODEM : 0) |
           (command->mux ? H248_AUDIT_MUX : 0) | (command->events ? H248_AUDIT_EVENTS : 0) |
           (command->event_buffer ? H248_AUDIT_EVENT_BUFFER : 0) |
           (command->signals ? H248_AUDIT_SIGNALS : 0) |
           (command->digit_map ? H248_AUDIT_DIGIT_MAP : 0) |
           (command->statistics ? H248_AUDIT_STATISTICS : 0);
}

static void put_returned_descriptors(struct encoder *e, const struct h248_command *reply)
{
    unsigned written = put_termination_descriptors(e, reply);

    h248_put_events(e, TOKEN_OBSERVED_EVENTS, reply->observed_events);
    put_packages(e, reply->packages);
    written |= (reply->observed_events ? H248_AUDIT_OBSERVED_EVENTS : 0) |
               (reply->packages ? H248_AUDIT_PACKAGES : 0);
    put_audit_tokens(e,
                     (reply->empty_descriptors | (reply->media ? H248_AUDIT_MEDIA : 0)) & ~written);
    put_error_element(e, reply->error);
}

static void put_descriptors(struct encoder *e, const struct h248_command *command)
{
    if (command->kind == H248_SERVICE_CHANGE) {
        if (e->in_reply && command->error)
            put_error_element(e, command->error);
        else if (command->service_change)
            put_services(e, command->service_change);
    } else if (command->kind == H248_NOTIFY) {
        if (!e->in_reply)
            h248_put_events(e, TOKEN_OBSERVED_EVENTS, command->observed_events);
        put_error_element(e, command->error);
    } else if (e->in_reply) {
        put_returned_descriptors(e, command);
    } else {
        if (command->kind <= H248_MODIFY)
            put_termination_descriptors(e, command);
        if (command->audit || command->kind > H248_SUBTRACT)
            put_audit(e, command->audit);
    }
}

static void put_terminations(struct encoder *e, const struct h248_termination_id *list)
{
    if (!list || !list->next) {
        h248_put_termination(e, list);
        return;
    }
    if (e->version < 3)
        h248_inexpressible(e, "several terminations in one command before version 3");
    put_char(e, '[');
    H248_EACH (id, list) {
        h248_put_termination(e, id);
        put_char(e, id->next ? ',' : ']');
    }
}

static void put_context_listing(struct encoder *e, const struct h248_command *reply)
{
    put_token(e, TOKEN_CONTEXT);
    if (reply->error) {
        h248_open_braces(e);
        put_error_element(e, reply->error);
        h248_close_braces(e);
    } else {
        h248_put_terminations_in_braces(e, reply->terminations);
    }
}

void h248_text_put_command(struct encoder *e, const struct h248_command *command)
{
    h248_put_element(e, TOKEN_NONE);
    if (command->optional && !e->in_reply)
        PUT(e, "O-");
    if (command->wildcard_reply && !e->in_reply)
        PUT(e, "W-");
    put_token(e, h248_command_tokens.tokens[command->kind]);
    put_equals(e);
    if (command->lists_context) {
        put_context_listing(e, command);
        return;
    }
    put_terminations(e, command->terminations);

    struct mark mark = mark_here(e);
    h248_open_braces(e);
    put_descriptors(e, command);
    h248_close_or_drop(e, mark);
}
