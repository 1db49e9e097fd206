/* Commands and their replies from text. */
#include "controlplane/h248/text/reader.h"

static struct h248_package_version *read_packages(struct decoder *d)
{
    struct h248_package_version *list = NULL, **link = &list;

    EXPECT(d, '{');
    EACH_UNTIL (d, '}') {
        struct h248_package_version *package = NEW(d, h248_package_version);
        struct h248_text rest = h248_read_name(d, "expected a package and its version");

        package->name.spelling = take_field(&rest, '-');
        if (!package->name.spelling.length)
            h248_syntax_error(d, "expected a package and its version");
        package->name.package = h248_package_named(package->name.spelling);
        package->version = (uint16_t)h248_word_number(d, rest, UINT16_MAX);
        LINK(link, package);
    }
    return list;
}

static bool at_end_of_element(const struct decoder *d)
{
    return peek(d) == ',' || peek(d) == '}';
}

static void read_individual_audit(struct decoder *d, struct h248_audit_item *item, struct word word)
{
    switch (word.token) {
    case TOKEN_MEDIA:
        item->media = h248_read_media(d);
        break;
    case TOKEN_EVENTS:
    case TOKEN_EVENT_BUFFER:
        item->events = h248_read_events(d, word.token);
        if (!item->events->list)
            h248_syntax_error(d, "expected the event to audit");
        break;
    case TOKEN_SIGNALS:
        item->signals = h248_read_signals(d);
        break;
    case TOKEN_DIGIT_MAP:
        item->digit_map = h248_read_digit_map(d);
        break;
    case TOKEN_STATISTICS:
        item->statistics = h248_read_statistics(d);
        if (!item->statistics->list)
            h248_syntax_error(d, "expected the statistic to audit");
        break;
    case TOKEN_PACKAGES:
        item->package = read_packages(d);
        break;
    default:
        reject_word(d, word.text, "this descriptor can only be audited as a whole");
    }
}

/* Returns the new last link of the audit's items. */
static struct h248_audit_item **read_audit_item(struct decoder *d, struct h248_audit *audit,
                                                struct h248_audit_item **link, struct word word)
{
    int bit = token_index(&h248_audit_tokens, word.token);

    if (bit < 0)
        reject_word(d, word.text, "unknown word");
    if (at_end_of_element(d)) {
        audit->tokens |= 1U << bit;
        return link;
    }

    struct h248_audit_item *item = NEW(d, h248_audit_item);
    item->kind = 1U << bit;
    d->in_audit = true;
    read_individual_audit(d, item, word);
    d->in_audit = false;
    *link = item;
    return &item->next;
}

static struct h248_audit *read_audit(struct decoder *d)
{
    struct h248_audit *audit = NEW(d, h248_audit);
    struct h248_audit_item **link = &audit->items;

    EACH_IN_BRACES (d)
        link = read_audit_item(d, audit, link, read_word(d));
    return audit;
}

static void read_method(struct decoder *d, struct h248_service_change *change)
{
    struct word word = read_word(d);
    int method = token_index(&h248_method_tokens, word.token);

    if (method < 0 && !is_extension(word.text))
        reject_word(d, word.text, "expected a ServiceChange method");
    SET_ONCE(d, change->method, method < 0 ? H248_METHOD_EXTENSION : (unsigned)method,
             H248_ERROR_PROPERTY_TWICE);
    if (method < 0)
        change->method_extension = word.text;
}

static struct h248_mid read_change_address(struct decoder *d)
{
    if (!is_digit(peek(d)))
        return h248_read_mid(d);
    return (struct h248_mid){
        .kind = H248_MID_PORT,
        .port = H248_NUMBER(h248_word_number(d, scan_word(d), UINT16_MAX)),
    };
}

/* False if the token is none of the parameters that have one. */
static bool read_change_setting(struct decoder *d, struct h248_service_change *change,
                                enum token token)
{
    switch (token) {
    case TOKEN_METHOD:
        EXPECT(d, '=');
        read_method(d, change);
        return true;
    case TOKEN_REASON:
        EXPECT(d, '=');
        h248_set_reason(change, peek(d) == '"' ? h248_read_quoted(d)
                                               : h248_read_name(d, "expected a reason"));
        return true;
    case TOKEN_DELAY:
        change->delay = h248_read_assigned_number(d, UINT32_MAX);
        return true;
    case TOKEN_VERSION:
        change->version = h248_read_assigned_number(d, 99);
        return true;
    case TOKEN_SERVICE_CHANGE_ADDRESS:
        EXPECT(d, '=');
        change->address = read_change_address(d);
        return true;
    case TOKEN_MGC_ID_TO_TRY:
        EXPECT(d, '=');
        change->mgc_id = h248_read_mid(d);
        return true;
    case TOKEN_PROFILE:
        EXPECT(d, '=');
        h248_set_profile(d, change, h248_read_name(d, "expected a profile"));
        return true;
    case TOKEN_INCOMPLETE:
        change->incomplete = true;
        return true;
    default:
        return false;
    }
}

static struct h248_service_change *read_services(struct decoder *d)
{
    struct h248_service_change *change = NEW(d, h248_service_change);
    struct h248_parameter **extension = &change->extensions;
    struct h248_audit *info = NEW(d, h248_audit);
    struct h248_audit_item **info_item = &info->items;

    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (read_change_setting(d, change, word.token))
            continue;
        if (word.text.length && is_digit(word.text.data[0])) {
            change->timestamp = h248_word_timestamp(d, word.text);
        } else if (is_extension(word.text)) {
            LINK(extension,
                 h248_read_parameter(d, word.text, &(struct h248_name){0}, H248_PROPERTY));
        } else {
            change->info = info;
            info_item = read_audit_item(d, info, info_item, word);
        }
    }
    if (!d->in_reply && !change->method)
        h248_syntax_error(d, "the ServiceChange has no method");
    return change;
}

static bool is_legal(const struct decoder *d, enum h248_command_kind kind, enum token descriptor)
{
    if (kind == H248_SERVICE_CHANGE)
        return descriptor == TOKEN_SERVICES || (d->in_reply && descriptor == TOKEN_ERROR);
    if (kind == H248_NOTIFY)
        return descriptor == TOKEN_ERROR || (!d->in_reply && descriptor == TOKEN_OBSERVED_EVENTS);
    if (d->in_reply)
        return descriptor != TOKEN_SERVICES && descriptor != TOKEN_AUDIT;
    if (kind > H248_MODIFY)
        return descriptor == TOKEN_AUDIT;
    return descriptor != TOKEN_SERVICES && descriptor != TOKEN_ERROR &&
           descriptor != TOKEN_OBSERVED_EVENTS && descriptor != TOKEN_PACKAGES;
}

/* In a reply, a bare token says that the descriptor is empty. Three have an empty form anyway. */
static bool read_empty_descriptor(struct decoder *d, struct h248_command *command, enum token token)
{
    if (!d->in_reply || !at_end_of_element(d) || token == TOKEN_EVENTS || token == TOKEN_SIGNALS ||
        token == TOKEN_EVENT_BUFFER)
        return false;

    int bit = token_index(&h248_audit_tokens, token);
    if (bit >= 0)
        command->empty_descriptors |= 1U << bit;
    return bit >= 0;
}

static void read_descriptor(struct decoder *d, struct h248_command *command, struct word word)
{
    switch (word.token) {
    case TOKEN_MEDIA:
        SET_DESCRIPTOR(d, command->media, h248_read_media(d));
        break;
    case TOKEN_EVENTS:
        SET_DESCRIPTOR(d, command->events, h248_read_events(d, word.token));
        break;
    case TOKEN_EVENT_BUFFER:
        SET_DESCRIPTOR(d, command->event_buffer, h248_read_events(d, word.token));
        break;
    case TOKEN_OBSERVED_EVENTS:
        SET_DESCRIPTOR(d, command->observed_events, h248_read_events(d, word.token));
        break;
    case TOKEN_SIGNALS:
        SET_DESCRIPTOR(d, command->signals, h248_read_signals(d));
        break;
    case TOKEN_STATISTICS:
        SET_DESCRIPTOR(d, command->statistics, h248_read_statistics(d));
        break;
    case TOKEN_AUDIT:
        SET_DESCRIPTOR(d, command->audit, read_audit(d));
        break;
    case TOKEN_PACKAGES:
        SET_DESCRIPTOR(d, command->packages, read_packages(d));
        break;
    case TOKEN_SERVICES:
        SET_DESCRIPTOR(d, command->service_change, read_services(d));
        break;
    case TOKEN_DIGIT_MAP:
        SET_DESCRIPTOR(d, command->digit_map, h248_read_digit_map(d));
        break;
    case TOKEN_MODEM:
        SET_DESCRIPTOR(d, command->modem, h248_read_modem(d));
        break;
    case TOKEN_MUX:
        SET_DESCRIPTOR(d, command->mux, h248_read_mux(d));
        break;
    case TOKEN_ERROR:
        SET_DESCRIPTOR(d, command->error, h248_read_error(d));
        break;
    default:
        reject_word(d, word.text, "expected a descriptor");
    }
}

static void read_descriptors(struct decoder *d, struct h248_command *command)
{
    EACH_IN_BRACES (d) {
        struct word word = read_word(d);

        if (!is_legal(d, command->kind, word.token))
            refuse_command(d, H248_ERROR_ILLEGAL_DESCRIPTOR);
        if (!read_empty_descriptor(d, command, word.token))
            read_descriptor(d, command, word);
    }
}

static bool is_audit(const struct h248_command *command)
{
    return command->kind == H248_AUDIT_VALUE || command->kind == H248_AUDIT_CAPABILITY;
}

static void read_context_listing(struct decoder *d, struct h248_command *command)
{
    const char *start = d->at;

    command->lists_context = true;
    command->terminations = NULL;
    if (read_word(d).token == TOKEN_ERROR && peek(d) == '=') {
        command->error = h248_read_error(d);
        EXPECT(d, '}');
    } else {
        d->at = start;
        command->terminations = h248_read_terminations(d, '}');
    }
}

static void read_verb(struct decoder *d, struct h248_command *command, struct word word)
{
    struct h248_text verb = word.text;

    if (word.token == TOKEN_NONE) {
        command->optional = take_prefix(&verb, "O-");
        command->wildcard_reply = take_prefix(&verb, "W-");
        command->optional |= take_prefix(&verb, "O-");
        word.token = h248_token_of(verb);
    }

    int kind = token_index(&h248_command_tokens, word.token);
    if (kind < 0)
        reject_word(d, word.text, "expected a command");
    command->kind = (enum h248_command_kind)kind;
}

static void complete_request(struct decoder *d, struct h248_command *command)
{
    if (command->kind == H248_SERVICE_CHANGE && !command->service_change)
        h248_syntax_error(d, "the ServiceChange has no Services descriptor");
    if (command->kind == H248_NOTIFY && !command->observed_events && !command->error)
        h248_syntax_error(d, "the Notify has no ObservedEvents descriptor");
    if (is_audit(command) && !command->audit)
        command->audit = NEW(d, h248_audit);
}

void h248_read_command(struct decoder *d, struct h248_action *action, struct word word)
{
    struct h248_command *command = h248_begin_command(d);

    read_verb(d, command, word);
    EXPECT(d, '=');
    command->terminations =
        accept_char(d, '[') ? h248_read_terminations(d, ']') : h248_read_termination(d);

    if (d->in_reply && is_audit(command) && !command->terminations->next &&
        h248_token_of(command->terminations->name) == TOKEN_CONTEXT && accept_char(d, '{'))
        read_context_listing(d, command);
    else if (peek(d) == '{')
        read_descriptors(d, command);
    else if (!at_end_of_element(d)) /* a name that was cut short may name another termination */
        h248_syntax_error(d, "expected '{', ',' or '}'");

    if (!d->in_reply)
        complete_request(d, command);
    h248_end_command(d, action, command);
}
