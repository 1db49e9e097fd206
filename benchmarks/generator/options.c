#include <err.h>
#include <getopt.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "benchmarks/generator/generator.h"

static const char help[] =
    "usage: trgw-generator --calls FILE --port-a DEVICE --port-b DEVICE [OPTION]...\n"
    "\n"
    "Sends RTP both ways through the calls that trgw-ibcf --calls-file wrote to FILE, in random\n"
    "order, checks a sample of what comes back, and prints one JSON line for each trial.\n"
    "A DEVICE is a PCI address or a DPDK virtual device, linked to that side of the gateway.\n"
    "The links come up first; if FILE is not there yet, it is awaited for ten minutes.\n"
    "\n"
    "  --core N          the CPU to run on (0)\n"
    "  --router ADDRESS  answer ARP or neighbour discovery for a realm's gateway, as well as for\n"
    "                    the calls' Remotes; up to four times\n"
    "  --payload BYTES   of UDP: 18 (a 64-byte frame) to 1400 (172, which is G.711)\n"
    "  --dscp N          the code point that the gateway should mark with (0)\n"
    "  --reflector       the device only swaps MAC addresses, as testpmd does\n"
    "  --rate PPS        over both directions (as fast as the ports go)\n"
    "  --search          find the highest rate without loss, in the manner of RFC 2544\n"
    "  --seconds S       the length of a trial (1; RFC 2544 asks for 60)\n"
    "  --repeat N        trials or searches (1)\n"
    "  --pause S         of silence before each trial (0)\n"
    "  --probe-every N   check and time one packet in N (1024)\n"
    "\n"
    "Exit status: 0 if all that came back was right, 1 if not, 2 for a wrong command line.\n";

static double parse_number(const char *name, double least, double most)
{
    char *end;
    double value = strtod(optarg, &end);
    if (end == optarg || *end || !(value >= least && value <= most))
        errx(2, "--%s takes a number from %g to %g, not '%s'", name, least, most, optarg);
    return value;
}

static void add_router(struct generator_options *options)
{
    if (options->router_count == GENERATOR_MAX_ROUTERS)
        errx(2, "at most %d routers", GENERATOR_MAX_ROUTERS);
    if (!ip_parse(optarg, strlen(optarg), &options->routers[options->router_count++]))
        errx(2, "--router takes an address, not '%s'", optarg);
}

static void take_option(struct generator_options *options, int letter, const char *name)
{
    switch (letter) {
    case 'f':
        options->calls_path = optarg;
        break;
    case 'a':
    case 'b':
        options->devices[letter - 'a'] = optarg;
        break;
    case 'c':
        options->core = (unsigned)parse_number(name, 0, CPU_SETSIZE - 1);
        break;
    case 'g':
        add_router(options);
        break;
    case 'l':
        options->traffic.payload_size =
            (size_t)parse_number(name, FRAME_MIN_PAYLOAD, FRAME_MAX_PAYLOAD);
        break;
    case 'd':
        options->traffic.dscp = (uint8_t)parse_number(name, 0, 63);
        break;
    case 'm':
        options->traffic.device = PLAN_REFLECTOR;
        break;
    case 'r':
        options->rate = parse_number(name, 1, 1e9);
        break;
    case 's':
        options->search = true;
        break;
    case 't':
        options->seconds = parse_number(name, 0.01, 3600);
        break;
    case 'n':
        options->repeat = (unsigned)parse_number(name, 1, 1000);
        break;
    case 'p':
        options->pause = parse_number(name, 0, 3600);
        break;
    case 'e':
        options->probe_every = (unsigned)parse_number(name, 1, 1e9);
        break;
    case 'h':
        fputs(help, stdout);
        exit(0);
    default:
        errx(2, "see --help");
    }
}

void options_parse(int argc, char **argv, struct generator_options *options)
{
    static const struct option known[] = {
        {"calls", required_argument, NULL, 'f'},   {"port-a", required_argument, NULL, 'a'},
        {"port-b", required_argument, NULL, 'b'},  {"core", required_argument, NULL, 'c'},
        {"router", required_argument, NULL, 'g'},  {"payload", required_argument, NULL, 'l'},
        {"dscp", required_argument, NULL, 'd'},    {"reflector", no_argument, NULL, 'm'},
        {"rate", required_argument, NULL, 'r'},    {"search", no_argument, NULL, 's'},
        {"seconds", required_argument, NULL, 't'}, {"repeat", required_argument, NULL, 'n'},
        {"pause", required_argument, NULL, 'p'},   {"probe-every", required_argument, NULL, 'e'},
        {"help", no_argument, NULL, 'h'},          {0},
    };
    *options = (struct generator_options){
        .traffic.payload_size = PLAN_G711_PAYLOAD,
        .seconds = 1,
        .repeat = 1,
        .probe_every = 1024,
    };
    int index = 0;
    for (int letter; (letter = getopt_long(argc, argv, "h", known, &index)) != -1;)
        take_option(options, letter, known[index].name);
    if (optind < argc)
        errx(2, "unexpected '%s'; see --help", argv[optind]);
    if (!options->calls_path || !options->devices[0] || !options->devices[1])
        errx(2, "--calls, --port-a and --port-b are needed; see --help");
}
