#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "shared/clock.h"
#include "tools/ibcf/calls_file.h"
#include "tools/ibcf/campaign.h"

static void interrupt(int signal_number)
{
    if (campaign_interrupted)
        _exit(EXIT_FAILURE);
    campaign_interrupted = signal_number;
}

static bool is_binary(const struct options *options)
{
    return options->encoding == H248_ENCODING_BINARY;
}

static bool prepare(struct campaign *campaign, struct failure *failure)
{
    const struct options *options = campaign->options;
    if (options->release_path) {
        if (!calls_file_read(options->release_path, &campaign->calls, &campaign->call_count,
                             is_binary(options), failure))
            return false;
    } else {
        campaign->call_count = options->calls;
        campaign->calls = calloc(options->calls + 1, sizeof(*campaign->calls));
        if (!campaign->calls) {
            fail(failure, "out of memory");
            return false;
        }
    }
    struct session_user user = campaign_as_user(campaign);
    campaign->session = session_open(options, &user, failure);
    return campaign->session != NULL;
}

static bool attach(struct session *session, struct failure *failure)
{
    const struct options *options = session->options;
    uint64_t until_ms = clock_now_ms() + options->timeout_ms;
    while (!session->attached && !campaign_interrupted && clock_now_ms() < until_ms)
        session_step(session);
    return session->attached ||
           fail(failure, "no gateway has registered at %s%s",
                ip_format_with_port(&options->listen.address, options->listen.port).text,
                session->gateway.port ? "" : "; give --gateway if it did so earlier");
}

static bool run(struct campaign *campaign, struct failure *failure)
{
    const struct options *options = campaign->options;
    if (!options->release_path)
        campaign_run(campaign, PHASE_PLACE);
    /* Without the file nobody could find the calls again, so they do not stay. */
    bool recorded =
        !options->calls_path || calls_file_write(options->calls_path, campaign->calls,
                                                 campaign->call_count, is_binary(options), failure);
    if (recorded && options->churn_ms)
        campaign_run(campaign, PHASE_CHURN);
    bool none_stands = campaign->tally.failed > 0 && campaign->tally.placed == 0;
    if (recorded && !none_stands)
        campaign_hold(campaign, options->ending == ENDING_WAIT
                                    ? UINT64_MAX
                                    : clock_now_ms() + options->duration_ms);
    if (!recorded || options->ending != ENDING_KEEP || campaign_interrupted)
        campaign_run(campaign, PHASE_RELEASE);
    if (recorded && campaign->session->calls_lost)
        return fail(failure, "the gateway restarted or left service, and the calls are gone");
    return recorded;
}

static void print_json(const struct campaign *campaign)
{
    const struct tally *tally = &campaign->tally;
    const struct session *session = campaign->session;
    printf("{\"placed\": %" PRIu64 ", \"released\": %" PRIu64 ", \"churned\": %" PRIu64
           ", \"failed\": %" PRIu64 ", \"transactions\": %" PRIu64 ", \"retransmissions\": %" PRIu64
           ", \"unanswered\": %" PRIu64 ", \"notifications\": %" PRIu64
           ", \"place_seconds\": %.6f, \"churn_seconds\": %.6f, \"release_seconds\": %.6f"
           ", \"errors\": {",
           tally->placed, tally->released, tally->churned, tally->failed, session->transactions,
           session->retransmissions, tally->unanswered, session->notifications,
           tally->seconds[PHASE_PLACE], tally->seconds[PHASE_CHURN], tally->seconds[PHASE_RELEASE]);
    const char *separator = "";
    for (unsigned code = 0; code < ERROR_CODE_LIMIT; code++) {
        if (tally->errors[code]) {
            printf("%s\"%u\": %" PRIu64, separator, code, tally->errors[code]);
            separator = ", ";
        }
    }
    puts("}}");
}

static void print_summary(const struct campaign *campaign)
{
    const struct tally *tally = &campaign->tally;
    printf("calls: %" PRIu64 " placed in %.3f s, %" PRIu64 " released, %" PRIu64 " failed\n",
           tally->placed, tally->seconds[PHASE_PLACE], tally->released, tally->failed);
    if (tally->churned)
        printf("churn: %" PRIu64 " calls, %.0f a second\n", tally->churned,
               (double)tally->churned / tally->seconds[PHASE_CHURN]);
    if (campaign->session->retransmissions || campaign->session->notifications)
        printf("requests sent again: %" PRIu64 "; notifications answered: %" PRIu64 "\n",
               campaign->session->retransmissions, campaign->session->notifications);
}

static bool all_succeeded(const struct campaign *campaign)
{
    return campaign->tally.failed == 0 && campaign->session->bad_messages == 0 &&
           campaign->tally.placed == campaign->options->calls;
}

int main(int argc, char **argv)
{
    static struct options options;
    static struct campaign campaign = {.options = &options};
    options_parse(argc, argv, &options);
    log_open("trgw-ibcf");
    signal(SIGINT, interrupt);
    signal(SIGTERM, interrupt);
    /* A reader that goes away must not leave calls behind. */
    signal(SIGPIPE, SIG_IGN);

    struct failure failure;
    bool attached = prepare(&campaign, &failure) && attach(campaign.session, &failure);
    bool finished = attached && run(&campaign, &failure);
    if (!finished)
        log_error("%s", failure.text);
    if (attached && options.json)
        print_json(&campaign);
    else if (attached)
        print_summary(&campaign);
    bool succeeded = finished && all_succeeded(&campaign) && fflush(stdout) == 0;
    session_close(campaign.session);
    free(campaign.calls);
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
