/* Plays a leg's signal, or list of signals: tones, announcements and digits. */
#pragma once

#include "shared/speech_plan.h"

struct speech_leg;

enum player_phase {
    PLAYER_IDLE,
    PLAYER_WAITING, /* for a packet of the relayed stream, to take over its numbers */
    PLAYER_PLAYING,
    PLAYER_WINDING_DOWN, /* a digit that was stopped gets its least length and its pause */
};

struct player {
    enum player_phase phase;
    int64_t due_us;
    struct signal_step step; /* a copy, since the plan may have moved on */
    uint16_t list_id;
    bool is_list;
    struct sound *sound;
    uint32_t position_ms;
    uint32_t digit_timestamps[SESSION_MAX_LEGS]; /* by the place of the listener */
    uint8_t digit_begun;                         /* a bit for each of them */
};

/* After every leg has its new plan. */
void player_update(struct speech_leg *leg);
int64_t player_tick(struct speech_leg *leg);
void player_stop_for_event(struct speech_leg *leg);
/* The leg whose signal this one sends to its peer, or NULL. */
const struct speech_leg *player_heard_by(const struct speech_leg *listener);
/* For a leg that is about to be freed. Does not touch its state. */
void player_leave(struct speech_leg *leg);
void player_close(struct player *player);
