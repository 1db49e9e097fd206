#include "tools/ibcf/campaign.h"

#include "shared/clock.h"

volatile sig_atomic_t campaign_interrupted;

/* Once the gateway is silent or has forgotten the calls, more requests would only take time. */
static bool gateway_is_gone(const struct campaign *campaign)
{
    return campaign->tally.unanswered > 0 || campaign->session->calls_lost;
}

static struct call *next_call(struct campaign *campaign, unsigned place)
{
    if (campaign->phase == PHASE_RELEASE) {
        while (campaign->next_call < campaign->call_count) {
            struct call *call = &campaign->calls[campaign->next_call++];
            if (call->established)
                return call;
        }
        return NULL;
    }
    bool churning = campaign->phase == PHASE_CHURN;
    if (campaign_interrupted || (churning ? clock_now_ms() >= campaign->churn_until_ms
                                          : campaign->next_call == campaign->call_count))
        return NULL;
    uint32_t number = churning ? campaign->call_count + place : campaign->next_call++;
    struct call *call = churning ? &campaign->workers[place].passing : &campaign->calls[number];
    call_init(call, campaign->options, number);
    return call;
}

static void submit(struct campaign *campaign, unsigned place, enum call_step step)
{
    campaign->workers[place].step = step;
    session_submit(campaign->session, place);
}

static void start_next_call(struct campaign *campaign, unsigned place)
{
    struct call *call = gateway_is_gone(campaign) ? NULL : next_call(campaign, place);
    campaign->workers[place].call = call;
    if (call)
        submit(campaign, place, campaign->phase == PHASE_RELEASE ? CALL_SUBTRACT : CALL_ADD);
}

static void build_request(void *state, unsigned place, struct h248_arena *arena,
                          struct h248_transaction *request)
{
    const struct campaign *campaign = state;
    const struct worker *worker = &campaign->workers[place];
    call_build_request(worker->call, worker->step, campaign->options, arena, request);
}

static bool read_reply(struct campaign *campaign, struct worker *worker,
                       const struct h248_transaction *reply)
{
    static const char *const names[] = {
        [CALL_ADD] = "Add", [CALL_MODIFY] = "Modify", [CALL_SUBTRACT] = "Subtract"};
    if (!reply) {
        if (campaign->tally.unanswered++ == 0)
            log_error("no reply to a request to %s", names[worker->step]);
        return false;
    }
    bool whole =
        worker->step != CALL_ADD || call_read_add_reply(worker->call, campaign->options, reply);
    const struct h248_error *error = reply_error(reply);
    if (error) {
        campaign->tally.errors[error->code % ERROR_CODE_LIMIT]++;
        log_limited(LOG_LEVEL_ERROR, "%s refused: %u %.*s", names[worker->step], error->code,
                    H248_PRINT(error->text));
    } else if (!whole) {
        log_limited(LOG_LEVEL_ERROR, "a reply to Add lacks a termination or its address");
    }
    return whole && !error;
}

static void take_answer(void *state, unsigned place, const struct h248_transaction *reply)
{
    struct campaign *campaign = state;
    struct worker *worker = &campaign->workers[place];
    struct call *call = worker->call;
    bool churning = campaign->phase == PHASE_CHURN;
    bool succeeded = read_reply(campaign, worker, reply);

    if (worker->step == CALL_SUBTRACT) {
        /* Clearing up after a failed call is neither a release nor a second failure. */
        if (call->established && !succeeded)
            campaign->tally.failed++;
        else if (call->established)
            ++*(churning ? &campaign->tally.churned : &campaign->tally.released);
        call->established = false;
        start_next_call(campaign, place);
    } else if (!succeeded) {
        campaign->tally.failed++;
        if (reply && call_exists(call))
            submit(campaign, place, CALL_SUBTRACT);
        else
            start_next_call(campaign, place);
    } else if (worker->step == CALL_ADD) {
        submit(campaign, place, CALL_MODIFY);
    } else if (churning) {
        call->established = true;
        submit(campaign, place, CALL_SUBTRACT);
    } else {
        call->established = true;
        campaign->tally.placed++;
        start_next_call(campaign, place);
    }
}

struct session_user campaign_as_user(struct campaign *campaign)
{
    return (struct session_user){campaign, build_request, take_answer};
}

void campaign_run(struct campaign *campaign, enum phase phase)
{
    uint64_t start_ns = clock_now_ns();
    campaign->phase = phase;
    campaign->next_call = 0;
    campaign->churn_until_ms = clock_now_ms() + campaign->options->churn_ms;
    for (unsigned place = 0; place < campaign->options->window; place++)
        start_next_call(campaign, place);
    while (campaign->session->in_flight > 0)
        session_step(campaign->session);
    campaign->tally.seconds[phase] = (double)(clock_now_ns() - start_ns) / 1e9;
}

void campaign_hold(struct campaign *campaign, uint64_t until_ms)
{
    while (clock_now_ms() < until_ms && !campaign_interrupted && !gateway_is_gone(campaign))
        session_step(campaign->session);
}
