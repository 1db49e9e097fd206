/* No session is given speech processing, so the workers relay every packet. */
#include "dataplane/media/speech.h"

void speech_update(struct media_session *session)
{
    session->speech = NULL;
}

void speech_close(struct media_session *session)
{
    session->speech = NULL;
}

void speech_receive(struct media_session *session, struct media_packet *packet)
{
    media_relay(session, packet);
}

void speech_tick(struct media_session *session)
{
    session->speech_ticks = false;
}
