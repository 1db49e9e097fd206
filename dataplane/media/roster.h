/* Keeps a worker's sessions in step with the tables. Threading: the worker's thread. */
#pragma once

#include "dataplane/media/worker.h"

/* The session of one of this worker's entries as it stands in the tables now, or NULL. */
struct media_session *roster_find(struct media_worker *worker, uint32_t entry);
/* Call after anything that may have changed `speech_ticks`. */
void roster_note_ticks(struct media_session *session);
/* Replaces the tick at which edge_work is next called. */
void roster_wake_at(struct media_session *session, uint64_t due_at);

/* Opens and closes sessions that no packet has come for, and wakes those that are due. */
bool roster_survey(struct media_worker *worker);
bool roster_tick(struct media_worker *worker);
void roster_close_all(struct media_worker *worker);
