#include "controlplane/manage/requests.h"

#include <event2/buffer.h>
#include <stdarg.h>
#include <string.h>

#include "controlplane/manage/context_view.h"
#include "controlplane/manage/metrics.h"
#include "controlplane/manage/views.h"

json_t *request_error(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    json_t *text = json_vsprintf(format, arguments);
    va_end(arguments);
    return json_pack("{so}", "error", text);
}

/* Absent is 0. */
static bool read_number(const json_t *request, const char *key, uint32_t most, uint32_t *number)
{
    const json_t *value = json_object_get(request, key);

    *number = (uint32_t)json_integer_value(value);
    return !value || (json_is_integer(value) && json_integer_value(value) >= 0 &&
                      json_integer_value(value) <= most);
}

static json_t *answer_contexts(struct gateway *gateway, const json_t *request)
{
    const json_t *address = json_object_get(request, "address");
    struct context_search search = {0};

    if (!read_number(request, "after", UINT32_MAX, &search.cursor) ||
        !read_number(request, "limit", UINT32_MAX, &search.limit) ||
        !read_number(request, "port", UINT16_MAX, &search.port) ||
        (address &&
         !ip_parse(json_string_value(address), json_string_length(address), &search.address)))
        return request_error("after, limit and port take numbers, and address an IP address");
    return view_context_page(gateway, &search);
}

static json_t *answer_about_context(struct gateway *gateway, const json_t *request,
                                    json_t *(*view)(const struct gateway *, const struct context *))
{
    struct context context;
    uint32_t id;

    if (!read_number(request, "id", UINT32_MAX, &id))
        return request_error("id takes the number of a context");
    if (!inspect_context(gateway_calls(gateway), id, &context))
        return request_error("there is no context %u", id);
    return view(gateway, &context);
}

static json_t *answer_context(struct gateway *gateway, const json_t *request)
{
    return answer_about_context(gateway, request, view_context);
}

static json_t *answer_flows(struct gateway *gateway, const json_t *request)
{
    return answer_about_context(gateway, request, view_context_flows);
}

static json_t *answer_metrics(struct gateway *gateway, const json_t *request)
{
    const char *format = json_string_value(json_object_get(request, "format"));
    json_t *source = view_for_metrics(gateway);
    struct evbuffer *text = evbuffer_new();
    json_t *reply = NULL;

    if (source && format && strcmp(format, "json") == 0) {
        reply = metrics_as_json(source);
    } else if (source && text) {
        metrics_as_text(source, text);
        reply = json_pack("{ss%}", "text", evbuffer_pullup(text, -1), evbuffer_get_length(text));
    }
    if (text)
        evbuffer_free(text);
    json_decref(source);
    return reply;
}

static json_t *answer_drain(struct gateway *gateway, const json_t *request)
{
    (void)request;
    gateway_drain(gateway);
    return view_state(gateway);
}

static json_t *answer_resume(struct gateway *gateway, const json_t *request)
{
    (void)request;
    return gateway_resume(gateway) ? view_state(gateway)
                                   : request_error("too late: a forced stop has begun");
}

/* A message may quote a value that was cut in the middle of a character. */
static json_t *readable_string(char *text)
{
    json_t *string = json_string(text);

    for (char *c = text; !string && *c; c++)
        *c = (char)(*c & 0x80 ? '?' : *c);
    return string ? string : json_string(text);
}

static json_t *answer_reload(struct gateway *gateway, const json_t *request)
{
    char *text = NULL;
    size_t length;
    FILE *errors = open_memstream(&text, &length);

    (void)request;
    if (!errors)
        return NULL;

    bool reloaded = gateway_reload(gateway, errors);
    json_t *messages = json_array();
    fclose(errors);
    for (char *rest = text, *line; (line = strsep(&rest, "\n")) && line[0];)
        json_array_append_new(messages, readable_string(line));
    free(text);
    return json_pack("{sb so? so}", "reloaded", reloaded, "file",
                     json_string(gateway_config(gateway)->path), "messages", messages);
}

static const struct {
    const char *name;
    json_t *(*view)(const struct gateway *gateway);
    json_t *(*answer)(struct gateway *gateway, const json_t *request);
} commands[] = {
    {"status", view_status},
    {"state", view_state},
    {"ports", view_ports},
    {"realms", view_realms},
    {"controllers", view_controllers},
    {"drops", view_drops},
    {"contexts", .answer = answer_contexts},
    {"context", .answer = answer_context},
    {"flows", .answer = answer_flows},
    {"metrics", .answer = answer_metrics},
    {"drain", .answer = answer_drain},
    {"resume", .answer = answer_resume},
    {"reload", .answer = answer_reload},
};

json_t *request_answer(struct gateway *gateway, const char *command, const json_t *request)
{
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (strcmp(command, commands[i].name) == 0)
            return commands[i].view ? commands[i].view(gateway)
                                    : commands[i].answer(gateway, request);
    }
    return request_error("trgw-cp " TRGW_VERSION " does not know the command \"%s\"", command);
}
