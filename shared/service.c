#include "shared/service.h"

#include <systemd/sd-daemon.h>

/* Several signs of life in each period, so that one late sign does not end the process. */
#define SIGNS_PER_PERIOD 4

void service_ready(void)
{
    sd_notify(0, "READY=1");
}

void service_stopping(void)
{
    sd_notify(0, "STOPPING=1");
}

void service_status(const char *text)
{
    sd_notifyf(0, "STATUS=%s", text);
}

uint64_t service_watchdog_interval_ms(void)
{
    uint64_t period_us;

    if (sd_watchdog_enabled(0, &period_us) <= 0)
        return 0;
    return period_us / 1000 / SIGNS_PER_PERIOD + 1;
}

void service_alive(void)
{
    sd_notify(0, "WATCHDOG=1");
}
