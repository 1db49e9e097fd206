/*
 * What the two decoders share. A fault unwinds to h248_decode with longjmp: all memory is the
 * arena's, so there is nothing to release on the way.
 */
#pragma once

#include <setjmp.h>

#include "controlplane/h248/codec.h"

struct decoder {
    struct h248_arena *arena;
    struct h248_message *message;
    struct h248_fault *fault; /* its scope, transaction and action follow the decoder's progress */
    const char *start, *at, *end;
    bool lenient;
    bool in_reply, in_audit;
    unsigned embedding;
    unsigned transaction_count;
    enum h248_error_code refusal; /* of the command being read */
    jmp_buf unwind;
};

void h248_decode_text(struct decoder *d);
void h248_decode_binary(struct decoder *d);

/* The code follows from the scope. */
_Noreturn void h248_syntax_error(struct decoder *d, const char *reason);
/* Discards all transactions. */
_Noreturn void h248_refuse_message(struct decoder *d, enum h248_error_code code,
                                   const char *reason);

static inline void *decoder_alloc(struct decoder *d, size_t size)
{
    void *memory = h248_arena_alloc(d->arena, size);

    if (!memory)
        h248_refuse_message(d, H248_ERROR_INSUFFICIENT_RESOURCES, "out of memory");
    return memory;
}

#define NEW(d, type) ((struct type *)decoder_alloc(d, sizeof(struct type)))

/* Appends through a pointer to the list's last link. */
#define LINK(link, node) ((void)(*(link) = (node)), (void)((link) = &(*(link))->next))

static inline void refuse_command(struct decoder *d, enum h248_error_code code)
{
    if (!d->refusal)
        d->refusal = code;
}

#define SET_ONCE(d, field, value, code)                                                            \
    do {                                                                                           \
        if (field)                                                                                 \
            refuse_command(d, code);                                                               \
        (field) = (value);                                                                         \
    } while (0)
#define SET_DESCRIPTOR(d, field, value) SET_ONCE(d, field, value, H248_ERROR_DESCRIPTOR_TWICE)

/* The steps of a message, which keep the fault's scope. A part joins its parent at these calls. */
void h248_check_version(struct decoder *d);
struct h248_transaction *h248_begin_transaction(struct decoder *d, enum h248_transaction_kind kind);
void h248_set_transaction_id(struct decoder *d, struct h248_transaction *transaction, uint32_t id);
void h248_end_transaction(struct decoder *d, struct h248_transaction *transaction);
void h248_begin_action(struct decoder *d);
struct h248_action *h248_name_action(struct decoder *d, struct h248_transaction *transaction,
                                     uint32_t context_id);
void h248_end_action(struct decoder *d);
struct h248_command *h248_begin_command(struct decoder *d);
void h248_end_command(struct decoder *d, struct h248_action *action, struct h248_command *command);

/* Appends a stream, and refuses the command if it clashes with another. */
struct h248_stream *h248_begin_stream(struct decoder *d, struct h248_media *media, uint16_t id,
                                      bool implicit);
void h248_begin_embedding(struct decoder *d);
void h248_set_reason(struct h248_service_change *change, struct h248_text text);
/* From "name/version". */
void h248_set_profile(struct decoder *d, struct h248_service_change *change, struct h248_text text);
struct h248_timestamp h248_make_timestamp(struct decoder *d, struct h248_text date,
                                          struct h248_text time);
