/* The queue behind virtual_gateway_next_report. */
#pragma once

#include "controlplane/call/engine.h"

enum report_bit {
    REPORT_HEARTBEAT = 1 << 0,
    REPORT_BEARER_RELEASED = 1 << 1,
    REPORT_FIRST_MEDIA_WATCH = 1 << 2, /* and one more for each further watch */
    REPORT_SERVICE_STATE = 1 << 7,     /* a ServiceChange, whatever the Events descriptor says */
};

void reports_raise(struct calls *calls, uint32_t slot, unsigned place, unsigned report_bit);
/* Keeps a worker's event until its termination can be notified. */
void reports_queue_event(struct calls *calls, uint32_t slot, unsigned place,
                         const struct leg_event *event);
/* A termination has come from another context with what it had to report. */
void reports_resume(struct calls *calls, uint32_t slot, unsigned place);
void reports_forget_context(struct calls *calls, uint32_t slot);
