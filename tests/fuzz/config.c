/* The configuration file: it is accepted in silence, or refused with a line number. */
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "shared/config/config.h"
#include "tests/fuzz/fuzz.h"

#define LABEL "f.conf"

void fuzz_setup(void)
{
}

void fuzz_make_seeds(void)
{
    static char text[1 << 16];
    glob_t found;

    fuzz_require(glob("config/{,examples/}*.conf", GLOB_BRACE, NULL, &found) == 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        FILE *file = fopen(found.gl_pathv[i], "re");

        fuzz_require(file);
        fuzz_seed(text, fread(text, 1, sizeof(text), file));
        fclose(file);
    }
    globfree(&found);
    fuzz_seed_text("\xef\xbb\xbf[port p]\r\ndevice = \"net_memif0,role=server\"\r\n[realm r]\r\n"
                   "port = p\r\naddress = 198.18.0.1/24,\r\n  2001:db8::1/64\r\nvlan = 7\r\n"
                   "[controller c]\r\naddress = [::1]:2944, ibcf.example\r\ntransport = sctp\r\n");
    fuzz_seed("\xff\xfe[\0p\0o\0r\0t\0 \0p\0]\0\n\0", 20);
}

static void check_accepted(const struct config *config)
{
    fuzz_require(config->port_count <= CONFIG_MAX_PORTS && config->run_dir[0] == '/');
    fuzz_require(config->controller_count <= CONFIG_MAX_CONTROLLERS && config->realm_count > 0);
    for (unsigned i = 0; i < config->realm_count; i++) {
        const struct realm_config *realm = &config->realms[i];

        fuzz_require(realm->port < config->port_count && realm->address_count > 0);
        fuzz_require(realm->first_port > 0 && realm->first_port <= realm->last_port);
        fuzz_require(strlen(realm->name) < sizeof(realm->name));
    }
}

void fuzz_one(const uint8_t *data, size_t size)
{
    char *messages;
    size_t length;
    FILE *errors = open_memstream(&messages, &length);

    fuzz_require(errors);

    struct config *config = config_parse(LABEL, data, size, errors);
    fclose(errors);
    fuzz_require((config != NULL) == (length == 0));
    for (const char *line = messages; *line; line = strchr(line, '\n') + 1)
        fuzz_require(strncmp(line, LABEL ":", strlen(LABEL ":")) == 0 && strchr(line, '\n'));
    if (config)
        check_accepted(config);
    config_free(config);
    free(messages);
}
