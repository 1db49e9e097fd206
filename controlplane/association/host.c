#include "controlplane/association/host.h"

void host_watch_dataplane(struct association_host *host, uint64_t now_ms)
{
    if (now_ms == host->dataplane_checked_ms)
        return;
    host->dataplane_checked_ms = now_ms;
    if (host->dataplane_works(host) == host->dataplane_up)
        return;
    host->dataplane_up = !host->dataplane_up;
    if (host->dataplane_up) {
        log_info("the data plane is ready");
    } else {
        host->dataplane_lost_ms = now_ms;
        log_warning("the data plane is away: new calls are refused");
    }
}

unsigned host_congestion(const struct association_host *host)
{
    unsigned occupancy =
        occupancy_reduction(calls_context_count(host->calls), host->config->max_contexts);

    return occupancy > host->overload.reduction ? occupancy : host->overload.reduction;
}
