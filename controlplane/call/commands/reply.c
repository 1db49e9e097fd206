/* Builds the reply so that a command never takes effect without room for its answer. */
#include "controlplane/call/commands/execution.h"
#include "controlplane/call/sdp/scan.h"
#include "controlplane/h248/build.h"

/* What each part takes at most in long text, which is the largest form. */
#define SIZE_ACTION 32
#define SIZE_COMMAND 32
#define SIZE_NAME 24 /* of a termination that we made, apart from the interface */
#define SIZE_NAMED_REPLY (SIZE_ACTION + SIZE_COMMAND + SIZE_NAME + INTERFACE_NAME_MAX)
#define SIZE_STREAM 160
#define SIZE_ITEM 80
#define SIZE_ERROR 320
/* In binary each SDP line is a property, wrapped twice. */
#define SIZE_BINARY_LINE 20

static size_t sdp_size(const struct execution *execution, const struct h248_sdp *sdp)
{
    bool binary = execution->request->binary;
    size_t size = 0;

    for (struct h248_text rest = sdp ? sdp->text : (struct h248_text){0}; rest.length > 0;)
        size += sdp_take_until(&rest, binary ? '\n' : '}').length +
                (binary ? SIZE_BINARY_LINE : sizeof("\\}"));
    return size;
}

static size_t parameters_size(const struct h248_parameter *list)
{
    size_t size = 0;

    H248_EACH (parameter, list) {
        size += SIZE_ITEM;
        H248_EACH (value, parameter->values)
            size += value->text.length + 8;
    }
    return size;
}

static size_t command_size(const struct execution *execution, const struct h248_command *reply)
{
    size_t size = SIZE_COMMAND + reply->terminations->name.length + (reply->error ? SIZE_ERROR : 0);

    if (reply->empty_descriptors != 0)
        size += SIZE_STREAM;
    if (reply->media && reply->media->state)
        size += SIZE_STREAM + parameters_size(reply->media->state->properties);
    H248_EACH (stream, reply->media ? reply->media->streams : NULL)
        size += SIZE_STREAM + sdp_size(execution, stream->local) +
                sdp_size(execution, stream->remote) +
                parameters_size(stream->control ? stream->control->properties : NULL) +
                parameters_size(stream->statistics ? stream->statistics->list : NULL);
    H248_EACH (event, reply->events ? reply->events->list : NULL)
        size += SIZE_ITEM + parameters_size(event->parameters);
    H248_EACH (signal, reply->signals ? reply->signals->list : NULL) {
        size += 2 * (size_t)SIZE_ITEM + parameters_size(signal->parameters);
        H248_EACH (member, signal->list)
            size += 2 * (size_t)SIZE_ITEM + parameters_size(member->parameters);
    }
    size += parameters_size(reply->statistics ? reply->statistics->list : NULL);
    H248_EACH (package, reply->packages)
        size += SIZE_NAME;
    return size;
}

/* One error is always left room, so that the command that overflows can be told so. */
static bool fits(const struct execution *execution, size_t size)
{
    return execution->reply_size + size + SIZE_ACTION + SIZE_COMMAND + H248_MAX_NAME_LENGTH +
               SIZE_ERROR <=
           execution->request->reply_limit;
}

bool reply_has_room_for_names(const struct execution *execution, size_t count)
{
    return fits(execution, count * SIZE_NAMED_REPLY);
}

void reply_count_names(struct execution *execution, size_t count)
{
    execution->reply_size += count * SIZE_NAMED_REPLY;
}

struct h248_command *reply_new(struct execution *execution, const struct h248_command *command,
                               struct h248_termination_id *termination)
{
    struct h248_command *reply =
        termination ? H248_NEW(execution->arena, struct h248_command) : NULL;

    if (reply) {
        reply->kind = command->kind;
        reply->terminations = termination;
    }
    return reply;
}

static bool keep_spare_action(struct execution *execution)
{
    if (!execution->spare_action)
        execution->spare_action = H248_NEW(execution->arena, struct h248_action);
    return execution->spare_action != NULL;
}

bool reply_prepare(struct execution *execution, const struct h248_command *reply)
{
    if (!keep_spare_action(execution) || !reply || execution->arena->failed)
        return refuse_for_memory(&execution->change.refusal);
    execution->prepared = reply;
    execution->prepared_size = command_size(execution, reply);
    return fits(execution, SIZE_ACTION + execution->prepared_size) ||
           refuse(&execution->change.refusal, H248_ERROR_RESPONSE_TOO_BIG, "more than %zu octets",
                  execution->request->reply_limit);
}

struct h248_action *reply_action(struct execution *execution, uint32_t context_id)
{
    struct h248_transaction *reply = &execution->reply;
    struct h248_action *action = reply->last_action;

    if (execution->reply_started && action->context_id == H248_CONTEXT_CHOOSE)
        action->context_id = context_id;
    if (execution->reply_started && action->context_id == context_id)
        return action;
    if (!keep_spare_action(execution))
        return NULL;

    action = execution->spare_action;
    execution->spare_action = NULL;
    action->context_id = context_id;
    *(reply->last_action ? &reply->last_action->next : &reply->actions) = action;
    reply->last_action = action;
    execution->reply_started = true;
    execution->reply_size += SIZE_ACTION;
    return action;
}

void reply_attach(struct execution *execution, uint32_t context_id, struct h248_command *reply)
{
    struct h248_action *action = reply_action(execution, context_id);

    *(action->last_command ? &action->last_command->next : &action->commands) = reply;
    action->last_command = reply;
    execution->reply_size +=
        reply == execution->prepared ? execution->prepared_size : command_size(execution, reply);
}

static struct h248_error *make_error(struct execution *execution)
{
    const struct refusal *refusal = &execution->change.refusal;

    /* What failed to be built has been dropped, so the arena's contents are whole again. */
    execution->arena->failed = false;
    execution->ended |= refusal->code == H248_ERROR_RESPONSE_TOO_BIG;
    log_debug("context %u: error %d: %s", execution->context_id, refusal->code, refusal->detail);
    return h248_make_error_with(execution->arena, refusal->code, "%s", refusal->detail);
}

/* The first action was made before anything ran, so there is always one to end. */
static bool end_for_memory(struct execution *execution)
{
    struct h248_action *action = reply_action(execution, execution->context_id);

    (action ? action : execution->reply.last_action)->error = execution->spare_error;
    execution->arena->failed = false;
    execution->ended = true;
    return false;
}

bool reply_command_error(struct execution *execution, uint32_t context_id,
                         const struct h248_command *command,
                         struct h248_termination_id *termination)
{
    struct h248_error *error = make_error(execution);
    struct h248_command *reply = reply_new(execution, command, termination);

    if (!reply || !keep_spare_action(execution) || execution->arena->failed)
        return end_for_memory(execution);
    reply->error = error;
    reply_attach(execution, context_id, reply);
    execution->ended |= !fits(execution, 0);
    return false;
}

bool reply_action_error(struct execution *execution)
{
    struct h248_error *error = make_error(execution);
    struct h248_action *action = reply_action(execution, execution->context_id);

    if (!action || execution->arena->failed)
        return end_for_memory(execution);
    action->error = error;
    execution->ended = true;
    return false;
}
