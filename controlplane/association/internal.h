/* The state of an association, and what its parts ask of each other. */
#pragma once

#include "controlplane/association/association.h"
#include "controlplane/association/directory.h"
#include "controlplane/association/outbox.h"
#include "controlplane/association/registration.h"
#include "controlplane/association/reply_cache.h"
#include "controlplane/association/requests.h"
#include "controlplane/association/root.h"
#include "controlplane/association/serve.h"
#include "controlplane/association/service_state.h"
#include "controlplane/h248/build.h"
#include "controlplane/profiles/profile.h"

struct association {
    struct association_host *host;
    const struct controller_config *config;
    const struct profile *profile;
    struct virtual_gateway *calls;
    struct transport *transport;

    enum h248_encoding encoding;
    unsigned version; /* 0 until first negotiated */
    struct h248_mid mid;
    char mid_text[CONFIG_HOST_SIZE]; /* what `mid` points into */
    uint64_t heard_ms;               /* the controller's last message */
    uint64_t stranger_refused_ms;
    bool wants_attention; /* a message has left something to do once its replies are out */

    struct directory directory;
    struct registration registration;
    struct service_state service;
    struct root root;
    struct reply_cache cache;
    struct held_replies held;
    struct requests requests;
    record_ref saved;
    struct association_counters counters;
    struct outbox outbox;
};

static inline uint64_t association_now(const struct association *association)
{
    return loop_now_ms(association->host->loop);
}

/* Gives us a message identifier, if none is configured, from the address that reaches `peer`. */
void association_choose_mid(struct association *association, const struct endpoint *peer);
/* Sends whatever is due. Not while a message is being handled. */
void association_attend(struct association *association);

/* inbound.c */
void association_receive(void *user, const struct delivery *delivery);

/* saved.c */
uint64_t association_owner(const struct controller_config *controller);
/* Returns the entry of the directory that we were last registered at. */
unsigned association_load(struct association *association);
/* Staged: the caller commits. False: the store is full. */
bool association_save(struct association *association);
