/* The commands that change what the gateway does, and the check that goes before a change. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "shared/config/config.h"
#include "tools/trgwctl/client.h"
#include "tools/trgwctl/output.h"

#define DRAIN_POLL_MS 250

/* Returns the last status, or NULL. */
static json_t *count_down(struct client *client, json_t *status, bool quiet)
{
    long long left = get_number(status, "contexts");

    stop_on_signal(0);
    while (left > 0 && strcmp(get_text(status, "state"), "running") != 0 &&
           pause_for(DRAIN_POLL_MS)) {
        json_decref(status);
        status = client_ask(client, request_for("state"));
        if (!status)
            return NULL;
        if (!quiet && get_number(status, "contexts") != left) {
            printf("Calls left: %lld\n", get_number(status, "contexts"));
            fflush(stdout);
        }
        left = get_number(status, "contexts");
    }
    return status;
}

enum exit_status command_drain(const struct options *options)
{
    struct client client = {0};
    bool following = options->wait || (!options->json && isatty(STDOUT_FILENO));
    json_t *status = client_open(&client, options, DAEMON_CONTROL)
                         ? client_ask(&client, request_for("drain"))
                         : NULL;

    if (status && !options->json) {
        printf("Draining: new calls are refused until `trgwctl resume`.\nCalls left: %lld\n",
               get_number(status, "contexts"));
        fflush(stdout);
    }
    if (status && following)
        status = count_down(&client, status, options->json);
    client_close(&client);
    if (!status)
        return EXIT_FAILED;
    if (options->json)
        print_json(status);

    enum exit_status result = EXIT_OK;
    if (options->wait && get_number(status, "contexts") > 0)
        result = complain("calls remain, and the gateway is %s", get_text(status, "state"));
    json_decref(status);
    return result;
}

enum exit_status command_resume(const struct options *options)
{
    json_t *status = client_ask_once(options, request_for("resume"));

    if (!status)
        return EXIT_FAILED;
    if (options->json)
        print_json(status);
    else
        puts("The gateway takes new calls.");
    json_decref(status);
    return EXIT_OK;
}

enum exit_status command_reload(const struct options *options)
{
    json_t *reply = client_ask_once(options, request_for("reload"));

    if (!reply)
        return EXIT_FAILED;

    bool reloaded = get_flag(reply, "reloaded");
    EACH_ITEM (message, reply, "messages")
        fprintf(stderr, "%s\n", json_string_value(message));
    if (options->json)
        print_json(reply);
    else if (reloaded)
        printf("Reloaded %s.\n", get_text(reply, "file"));
    json_decref(reply);
    return reloaded ? EXIT_OK : complain("nothing was changed");
}

/* From "FILE:LINE: cause" or "FILE: cause". */
static json_t *describe_mistake(const char *text, const char *path)
{
    char *cause = (char *)text + strnlen(text, strlen(path) + 1);
    json_int_t line = *cause == ' ' ? 0 : strtoll(cause, &cause, 10);

    return json_pack("{so so}", "line", line ? json_integer(line) : json_null(), "message",
                     json_string(cause + strspn(cause, ": ")) ?: json_string("see stderr"));
}

static void print_check_json(char *messages, const char *path, bool valid)
{
    json_t *mistakes = json_array();

    for (const char *line; (line = strsep(&messages, "\n")) && line[0];)
        json_array_append_new(mistakes, describe_mistake(line, path));

    json_t *result = json_pack("{sb so}", "valid", valid, "mistakes", mistakes);
    print_json(result);
    json_decref(result);
}

static const char *plural(unsigned count)
{
    return count == 1 ? "" : "s";
}

enum exit_status command_check(const struct options *options)
{
    const char *path = options->config_path;
    char *messages = NULL;
    size_t length;
    FILE *errors = open_memstream(&messages, &length);

    if (!errors)
        return complain("out of memory");

    struct config *config = config_load(path, errors);
    bool valid = config && config->controller_count > 0;
    if (config && !valid)
        fprintf(errors, "%s: there is no [controller NAME] section\n", path);
    fclose(errors);
    fputs(messages, stderr);
    if (options->json)
        print_check_json(messages, path, valid);
    else if (valid)
        printf("%s is valid: %u port%s, %u realm%s, %u controller%s.\n", path, config->port_count,
               plural(config->port_count), config->realm_count, plural(config->realm_count),
               config->controller_count, plural(config->controller_count));
    config_free(config);
    free(messages);
    return valid ? EXIT_OK : EXIT_FAILED;
}
