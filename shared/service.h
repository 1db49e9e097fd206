/* Tells systemd how a daemon is doing. Without systemd these do nothing. Any thread may call. */
#pragma once

#include <stdint.h>

void service_ready(void);
void service_stopping(void);
/* One line for `systemctl status`. */
void service_status(const char *text);

/* How often to call service_alive while all is well; 0: nobody is watching. */
uint64_t service_watchdog_interval_ms(void);
void service_alive(void);
