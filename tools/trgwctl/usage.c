#include "tools/trgwctl/usage.h"

#include <string.h>

#include "shared/config/config.h"

#define FIELD(member) offsetof(struct options, member)

const struct option_spec option_specs[] = {
    {"config", 'c', OPTION_TEXT, FIELD(config_path), "FILE",
     "the configuration (default " CONFIG_DEFAULT_PATH ")"},
    {"json", 0, OPTION_FLAG, FIELD(json), NULL, "write JSON, for scripts"},
    {"address", 0, OPTION_TEXT, FIELD(address), "ADDRESS",
     "only calls with this local or remote address"},
    {"port", 0, OPTION_NUMBER, FIELD(port), "PORT", "only calls with this local or remote port",
     UINT16_MAX},
    {"limit", 'n', OPTION_NUMBER, FIELD(limit), "N", "list at most N", UINT32_MAX},
    {"after", 0, OPTION_NUMBER, FIELD(after), "CURSOR", "go on where the last page ended",
     UINT32_MAX},
    {"all", 'a', OPTION_FLAG, FIELD(all), NULL, "leave nothing out"},
    {"check", 0, OPTION_FLAG, FIELD(check), NULL, "exit with 1 unless it can take new calls"},
    {"write", 'w', OPTION_TEXT, FIELD(output_path), "FILE", "the file to write, or - for stdout"},
    {"controller", 0, OPTION_TEXT, FIELD(controller), "NAME", "only this controller's messages"},
    {"count", 0, OPTION_NUMBER, FIELD(count), "N", "stop after N of them", UINT32_MAX},
    {"duration", 0, OPTION_SECONDS, FIELD(duration_ms), "SECONDS", "stop after this long"},
    {"interval", 0, OPTION_SECONDS, FIELD(interval_ms), "SECONDS", "between samples (default 1)"},
    {"wait", 0, OPTION_FLAG, FIELD(wait), NULL, "stay until the last call has ended"},
    {"undo", 0, OPTION_FLAG, FIELD(undo), NULL, "give the devices and the huge pages back"},
    {"dry-run", 0, OPTION_FLAG, FIELD(dry_run), NULL, "say what would be done, and do nothing"},
    {"root", 0, OPTION_TEXT, FIELD(root), "FOLDER", "find /sys, /proc and /run under this folder"},
    {NULL},
};

const struct command commands[] = {
    {"status", "", command_status, "the state of the gateway at a glance", .options = {"check"}},
    {"top", "", command_top, "live rates of calls, packets and drops, and core load",
     "With --json, each sample is one line.", .options = {"interval", "count"}},
    {"ports", "", command_ports, "link state and traffic of each port"},
    {"realms", "", command_realms, "each realm's addresses and the use of its port pool"},
    {"neighbours", "", command_neighbours, "what ARP and neighbour discovery have found"},
    {"controllers", "", command_controllers, "registration and traffic of each controller"},
    {"drops", "", command_drops, "dropped packets by reason",
     "The table leaves out reasons that have not occurred, unless --all is given.",
     .options = {"all"}},
    {"contexts", "", command_contexts, "list or search the calls",
     "A terminal gets one page of 50, unless --limit or --all is given; a pipe gets all.",
     .options = {"address", "port", "limit", "after", "all"}},
    {"context", "ID", command_context, "one call's rules, counters and drops, and why it is silent",
     .takes_context_id = true},
    {"capture", "ID -w FILE", command_capture, "write one call's packets as pcapng",
     "Each packet is written as it arrived and as it was sent on. The capture ends with the\n"
     "call, or on Ctrl-C.",
     .options = {"write", "count", "duration"}, .takes_context_id = true},
    {"trace", "", command_trace, "show H.248 messages as they pass",
     "Either encoding is shown as text. SRTP keys and ICE passwords are hidden. With --json,\n"
     "each message is one line.",
     .options = {"controller", "count", "duration"}},
    {"metrics", "", command_metrics, "all metrics, in the Prometheus format"},
    {"drain", "", command_drain, "refuse new calls, and let the present ones end",
     "The controllers get a graceful ServiceChange. On a terminal, or with --wait, the command\n"
     "counts the calls down; leaving it does not end the draining.",
     .options = {"wait"}},
    {"resume", "", command_resume, "take new calls again after drain"},
    {"reload", "", command_reload, "apply the changed configuration without touching calls",
     "The gateway reads the file that it was started with. A bad file changes nothing."},
    {"check", "", command_check, "validate the configuration; needs no running gateway"},
    {"doctor", "", command_doctor, "check this machine against the configuration, with fixes",
     "Covers the IOMMU, drivers, links, huge pages, NUMA placement and isolated cores. Exits\n"
     "with 1 if something would stop the gateway; warnings only cost speed.",
     .options = {"root"}},
    {"setup", "", command_setup, "bind the PCI devices to vfio-pci and reserve huge pages",
     "It refuses a device that the host is using. The changes last until the next boot.",
     .options = {"undo", "dry-run", "root"}},
    {"h248", "--to FORM FILE", NULL, "convert one H.248 message to text, compact or ber"},
    {NULL},
};

static bool is_common(const struct option_spec *option)
{
    return option->offset == FIELD(config_path) || option->offset == FIELD(json);
}

bool command_accepts(const struct command *command, const struct option_spec *option)
{
    for (size_t i = 0; command && i < COMMAND_MAX_OPTIONS && command->options[i]; i++) {
        if (strcmp(command->options[i], option->name) == 0)
            return true;
    }
    return is_common(option);
}

static void print_options(const struct command *command, FILE *out)
{
    fputs("\nOptions:\n", out);
    for (const struct option_spec *option = option_specs; option->name; option++) {
        char letter[8] = "";
        char form[48];

        if (!command_accepts(command, option))
            continue;
        if (option->letter)
            snprintf(letter, sizeof(letter), "-%c,", option->letter);
        snprintf(form, sizeof(form), "%-3s --%s %s", letter, option->name,
                 option->argument ? option->argument : "");
        fprintf(out, "  %-24s %s\n", form, option->help);
    }
    fprintf(out, "  %-24s %s\n", "-h, --help", "show this help");
}

void usage_print(FILE *out)
{
    fputs("Usage: trgwctl [-c FILE] COMMAND [--json]\n\n"
          "Watches and controls a trgw gateway.\n\nCommands:\n",
          out);
    for (const struct command *command = commands; command->name; command++) {
        char form[48];
        snprintf(form, sizeof(form), "%s %s", command->name, command->arguments);
        fprintf(out, "  %-20s %s\n", form, command->summary);
    }
    print_options(NULL, out);
    fprintf(out, "  %-24s %s\n", "    --version", "show the release");
    fputs("\nExit status: 0 done, 1 failed, 2 wrong usage. "
          "`trgwctl COMMAND --help` tells more.\n",
          out);
}

void usage_print_command(const struct command *command, FILE *out)
{
    fprintf(out, "Usage: trgwctl [-c FILE] %s %s%s[OPTION...]\n\n%s: %s.\n", command->name,
            command->arguments, command->arguments[0] ? " " : "", command->name, command->summary);
    if (command->details)
        fprintf(out, "%s\n", command->details);
    print_options(command, out);
}
