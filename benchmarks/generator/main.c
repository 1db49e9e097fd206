#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "benchmarks/generator/generator.h"
#include "shared/clock.h"

#define CALLS_PATIENCE_MS 600000
#define SEARCH_STEPS 7 /* halvings, which resolve the rate to 1 % of the first trial's */

volatile sig_atomic_t generator_interrupted;

static void interrupt(int signal_number)
{
    generator_interrupted = signal_number;
}

static uint64_t count_lost(const struct trial *trial)
{
    uint64_t offered = trial->sent + trial->refused;
    return offered > trial->received ? offered - trial->received : 0;
}

static void print_trial(const struct trial *trial)
{
    printf("{\"asked_pps\": %.0f, \"received_pps\": %.0f, \"sent\": %" PRIu64
           ", \"received\": %" PRIu64 ", \"lost\": %" PRIu64 ", \"checked\": %" PRIu64
           ", \"wrong\": %" PRIu64 ", \"latency_median_us\": %.2f, \"latency_p99_us\": %.2f"
           ", \"queue_full_percent\": %.1f}\n",
           trial->asked_rate, (double)trial->received / trial->seconds, trial->sent,
           trial->received, count_lost(trial), trial->checked, trial->wrong,
           trial->latency_median_us, trial->latency_p99_us, 100 * trial->full_share);
    fflush(stdout);
}

/* Halves between a rate that passed and one that lost packets. Returns the wrong packets. */
static uint64_t search(struct generator *generator)
{
    struct trial ceiling = trial_run(generator, generator->options.rate);
    print_trial(&ceiling);
    uint64_t wrong = ceiling.wrong;
    double passed = 0;
    double failed = (double)ceiling.sent / ceiling.seconds;
    double rate = failed;
    double best = 0;
    for (unsigned step = 0; step <= SEARCH_STEPS && passed < failed && !generator_interrupted;
         step++) {
        struct trial trial = trial_run(generator, rate);
        print_trial(&trial);
        wrong += trial.wrong;
        if (count_lost(&trial) == 0) {
            passed = rate;
            /* What really flowed, which is less than was asked if the generator fell behind. */
            double flowed = (double)trial.received / trial.seconds;
            best = flowed > best ? flowed : best;
        } else {
            failed = rate;
        }
        rate = (passed + failed) / 2;
    }
    if (!generator_interrupted)
        printf("{\"zero_loss_pps\": %.0f}\n", best);
    return wrong;
}

static uint64_t run_once(struct generator *generator)
{
    struct trial trial = trial_run(generator, generator->options.rate);
    print_trial(&trial);
    return trial.wrong;
}

/* The gateway takes no calls while its links are down, so the file may come after we start. */
static bool load_calls(struct generator *generator, struct failure *failure)
{
    const char *path = generator->options.calls_path;
    if (access(path, F_OK) != 0)
        warnx("the links are up; waiting for %s", path);
    uint64_t until_ms = clock_now_ms() + CALLS_PATIENCE_MS;
    while (access(path, F_OK) != 0 && clock_now_ms() < until_ms && !generator_interrupted)
        usleep(10000);
    generator->plan = plan_load(path, &generator->options.traffic, failure);
    if (generator->plan)
        ports_fill_buffers(generator);
    return generator->plan != NULL;
}

int main(int argc, char **argv)
{
    static struct generator generator;
    struct failure failure;
    options_parse(argc, argv, &generator.options);
    signal(SIGINT, interrupt);
    signal(SIGTERM, interrupt);

    if (!ports_open(&generator, &failure))
        errx(1, "%s", failure.text);
    bool prepared = load_calls(&generator, &failure) && trial_prepare(&generator, &failure);
    uint64_t wrong = 0;
    for (unsigned i = 0; prepared && i < generator.options.repeat && !generator_interrupted; i++)
        wrong += generator.options.search ? search(&generator) : run_once(&generator);
    ports_close(&generator);

    if (generator_interrupted)
        errx(1, "interrupted");
    if (!prepared)
        errx(1, "%s", failure.text);
    if (wrong)
        errx(1, "%" PRIu64 " packets came back wrong", wrong);
    return 0;
}
