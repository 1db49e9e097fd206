/* Tones, announcements and digits in a Signals descriptor: H.248.1, 7.1.11. */
#pragma once

#include "controlplane/call/media/saved.h"

bool media_apply_signals(struct change *change, struct termination *termination,
                         const struct h248_signals *signals);
/* Those that have not yet ended. */
void media_report_signals(struct h248_arena *arena, const struct signal_program *program,
                          struct h248_command *reply);

/* Between RFC 4733's event codes and the tone ids of dg and dd. */
#define NO_DIGIT (-1)
int digit_of_tone_id(int64_t id);
uint16_t tone_id_of_digit(unsigned digit);

/* One value of the item's type, or several if it is a list. */
bool parameter_is_usable(const struct h248_parameter *parameter);
