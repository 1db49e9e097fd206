#include "controlplane/association/overload.h"

#define BAD_WINDOWS_TO_START 3
#define RECOVERY_STEP 5
#define SEVERE_REDUCTION 80
#define CONGESTED_OCCUPANCY 90 /* per cent */

/* Shedding rises fast and falls slowly, so the queue is empty for most of the time. */
static void close_window(struct overload *overload)
{
    bool bad = overload->saw_loss || (overload->saw_late && !overload->saw_timely);

    overload->bad_windows = bad ? overload->bad_windows + 1 : 0;
    if (!bad)
        overload->reduction -=
            overload->reduction < RECOVERY_STEP ? overload->reduction : RECOVERY_STEP;
    else if (overload->reduction > 0 || overload->bad_windows >= BAD_WINDOWS_TO_START)
        overload->reduction += (101 - overload->reduction) / 2;
    overload->saw_late = overload->saw_timely = overload->saw_loss = false;
}

void overload_advance(struct overload *overload, uint64_t now_ms)
{
    if (now_ms < overload->window_end_ms)
        return;
    close_window(overload);
    overload->window_end_ms = now_ms + OVERLOAD_WINDOW_MS;
}

void overload_observe(struct overload *overload, uint64_t now_ms, bool late, bool lost_some)
{
    overload_advance(overload, now_ms);
    overload->saw_late |= late;
    overload->saw_timely |= !late;
    overload->saw_loss |= lost_some;
}

bool overload_refuses(const struct overload *overload)
{
    return overload->refusal_credit + overload->reduction >= 100;
}

void overload_count_call(struct overload *overload)
{
    overload->refusal_credit = (overload->refusal_credit + overload->reduction) % 100;
}

bool overload_is_severe(const struct overload *overload)
{
    return overload->reduction >= SEVERE_REDUCTION;
}

unsigned occupancy_reduction(uint32_t contexts, uint32_t max_contexts)
{
    uint64_t per_cent = (uint64_t)contexts * 100 / max_contexts;

    if (per_cent < CONGESTED_OCCUPANCY)
        return 0;
    if (per_cent >= 100)
        return 100;
    return (unsigned)(per_cent - CONGESTED_OCCUPANCY + 1) * 100 / (101 - CONGESTED_OCCUPANCY);
}
