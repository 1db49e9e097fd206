/* What a media worker asks of speech processing. Threading: see session.h. */
#pragma once

#include "dataplane/media/session.h"

/* Where the control plane leaves plans and sounds. Before any worker runs; it is not copied. */
void speech_set_run_dir(const char *run_dir);

/*
 * The session is new to this process, or has a new plan, in which any leg may have come, gone or
 * been replaced. Sets `speech` to be given its packets, and `speech_ticks` to be ticked.
 */
void speech_update(struct media_session *session);
/* Only if `speech` is set. The leg states may be another call's by now, and are NULL. */
void speech_close(struct media_session *session);

/*
 * Only if `speech` is set: clear RTP or RTCP from the leg `packet->origin`, before any gate. It is
 * authenticated if the leg has SRTP, and otherwise any bytes at all.
 */
void speech_receive(struct media_session *session, struct media_packet *packet);
/* Every MEDIA_TICK_MS while `speech_ticks` is set, which any of these calls may change. */
void speech_tick(struct media_session *session);
