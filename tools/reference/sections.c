#include "tools/reference/sections.h"

#include <string.h>

#include "controlplane/manage/metric_table.h"
#include "shared/config/schema.h"
#include "shared/tables/drop_reason.h"
#include "tools/trgwctl/usage.h"

#define VALUES_SIZE 256

void write_roff(const char *text, FILE *out)
{
    bool bold = false;

    fputs("\\&", out);
    for (; *text; text++) {
        if (*text == '`') {
            bold = !bold;
            fputs(bold ? "\\fB" : "\\fR", out);
        } else if (*text == '\\' || *text == '-') {
            fputs(*text == '-' ? "\\-" : "\\e", out);
        } else {
            fputc(*text, out);
        }
    }
    fputc('\n', out);
}

static const char *default_of(const struct config_key *key)
{
    if (key->required)
        return "required";
    return key->fallback ? key->fallback : key->default_help;
}

/* The help, and what the table adds to it. */
static void describe_key(const struct config_key *key, char *out, size_t size)
{
    char values[VALUES_SIZE];

    config_describe_values(key, values, sizeof(values));
    snprintf(out, size, "%s%s%s%s%s", key->help, key->list ? " A list." : "",
             values[0] ? " Values: " : "", values, values[0] ? "." : "");
}

void write_keys_markdown(FILE *out)
{
    char help[1024];

    for (const struct config_section *const *section = config_sections; *section; section++) {
        fprintf(out, "\n## [%s%s]\n\n%s\n\n| Key | Default | Meaning |\n|---|---|---|\n",
                (*section)->name, (*section)->name_size ? " NAME" : "", (*section)->help);
        for (const struct config_key *key = (*section)->keys; key->name; key++) {
            describe_key(key, help, sizeof(help));
            fprintf(out, key->fallback ? "| `%s` | `%s` | %s |\n" : "| `%s` | %s | %s |\n",
                    key->name, default_of(key) ? default_of(key) : "none", help);
        }
    }
    fputc('\n', out);
}

void write_keys_man(FILE *out)
{
    char help[1024];

    for (const struct config_section *const *section = config_sections; *section; section++) {
        fprintf(out, ".SS [%s%s]\n", (*section)->name, (*section)->name_size ? " NAME" : "");
        write_roff((*section)->help, out);
        for (const struct config_key *key = (*section)->keys; key->name; key++) {
            snprintf(help, sizeof(help), "`%s` (%s%s)", key->name,
                     key->required ? "" : "default: ", default_of(key) ? default_of(key) : "none");
            fputs(".TP\n", out);
            write_roff(help, out);
            describe_key(key, help, sizeof(help));
            write_roff(help, out);
        }
    }
}

void write_metrics_markdown(FILE *out)
{
    for (const struct metric_group *group = metric_groups; group->title; group++) {
        fprintf(out, "\n## %s\n\n", group->title);
        if (group->label)
            fprintf(out, "Each has the label `%s`.\n\n", group->label);
        fputs("| Metric | Type | Meaning |\n|---|---|---|\n", out);
        for (const struct metric *metric = group->metrics; metric->name; metric++)
            fprintf(out, "| `%s%s%s%s` | %s | %s |\n", metric->name, metric->label ? "{" : "",
                    metric->label ? metric->label : "", metric->label ? "}" : "",
                    metric_type_name(metric->type), metric->help);
    }
    fputc('\n', out);
}

void write_drops_markdown(FILE *out)
{
    fputs("\n| Reason | Per call | Meaning |\n|---|---|---|\n", out);
    for (unsigned reason = 0; reason < DROP_REASON_LIMIT; reason++) {
        const struct drop_reason_text *text = drop_reason_describe(reason);
        if (text)
            fprintf(out, "| `%s` | %s | %s |\n", text->name,
                    reason < DROP_FLOW_REASON_LIMIT ? "yes" : "no", text->help);
    }
    fputc('\n', out);
}

static const char *blank_before(const char *text)
{
    return text && text[0] ? " " : "";
}

void write_commands_markdown(FILE *out)
{
    fputs("\n| Command | Shows or does |\n|---|---|\n", out);
    for (const struct command *command = commands; command->name; command++)
        fprintf(out, "| `%s%s%s` | %s |\n", command->name, blank_before(command->arguments),
                command->arguments, command->summary);
    fputc('\n', out);
}

static bool is_own_option(const struct command *command, const struct option_spec *option)
{
    return command_accepts(command, option) && !command_accepts(NULL, option);
}

static void write_options_man(const struct command *command, FILE *out)
{
    char text[128];

    for (const struct option_spec *option = option_specs; option->name; option++) {
        char letter[16] = "";

        if (!is_own_option(command, option))
            continue;
        if (option->letter)
            snprintf(letter, sizeof(letter), "`-%c`, ", option->letter);
        snprintf(text, sizeof(text), "%s`--%s`%s%s", letter, option->name,
                 blank_before(option->argument), option->argument ? option->argument : "");
        fputs(".RS\n.TP\n", out);
        write_roff(text, out);
        write_roff(option->help, out);
        fputs(".RE\n", out);
    }
}

void write_commands_man(FILE *out)
{
    char text[256];

    for (const struct command *command = commands; command->name; command++) {
        fputs(".TP\n", out);
        snprintf(text, sizeof(text), "`%s`%s%s", command->name, blank_before(command->arguments),
                 command->arguments);
        write_roff(text, out);
        snprintf(text, sizeof(text), "%c%s.", command->summary[0] - 'a' + 'A',
                 command->summary + 1);
        write_roff(text, out);
        if (command->details)
            write_roff(command->details, out);
        write_options_man(command, out);
    }
}

void write_commands_bash(FILE *out)
{
    for (const struct command *command = commands; command->name; command++) {
        fprintf(out, "        [%s]=\"%s", command->name, command->run ? "--json" : "--to");
        for (const struct option_spec *option = option_specs; option->name; option++) {
            if (is_own_option(command, option))
                fprintf(out, " --%s", option->name);
        }
        fputs("\"\n", out);
    }
}
