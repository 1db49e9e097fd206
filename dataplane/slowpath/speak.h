/* The ARP and neighbour discovery frames that the slow path sends, each in the sender's family. */
#pragma once

#include "dataplane/engine.h"

/* To `mac`, or to everyone who might have the address if that is MAC_BROADCAST. */
void speak_question(struct engine *engine, const struct local_address *from, const uint8_t *target,
                    uint64_t mac);
void speak_answer(struct engine *engine, const struct local_address *from, const uint8_t *asker,
                  uint64_t mac);
/* A gratuitous ARP or an unsolicited advertisement. */
void speak_announcement(struct engine *engine, const struct local_address *from);
