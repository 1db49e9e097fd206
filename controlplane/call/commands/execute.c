/* Runs the actions and commands of a transaction in order, up to the first that fails. */
#include "controlplane/call/commands/execution.h"
#include "controlplane/h248/build.h"

static const char *const command_names[] = {
    [H248_ADD] = "Add",
    [H248_MOVE] = "Move",
    [H248_MODIFY] = "Modify",
    [H248_SUBTRACT] = "Subtract",
    [H248_AUDIT_CAPABILITY] = "AuditCapability",
    [H248_AUDIT_VALUE] = "AuditValue",
    [H248_NOTIFY] = "Notify",
    [H248_SERVICE_CHANGE] = "ServiceChange",
};

static bool is_one_context(uint32_t id)
{
    return id != H248_CONTEXT_NULL && id != H248_CONTEXT_CHOOSE && id != H248_CONTEXT_ALL;
}

static bool run_on_root(struct execution *execution, const struct h248_command *command,
                        struct h248_termination_id *id)
{
    const struct call_request *request = execution->request;
    struct h248_command *reply = reply_new(execution, command, id);

    /* Asked twice: before, so that it does not run unanswered, and after, for what it added. */
    if (!reply_prepare(execution, reply))
        return reply_command_error(execution, H248_CONTEXT_NULL, command, id);

    bool succeeded = request->run_root_command(request->user, command, reply);
    if (!reply_prepare(execution, reply))
        return reply_command_error(execution, H248_CONTEXT_NULL, command, id);
    reply_attach(execution, H248_CONTEXT_NULL, reply);
    return succeeded;
}

/* Whether the profile has the command, for that termination, in the action's kind of context. */
static bool check_command(struct execution *execution, const struct h248_command *command,
                          bool root)
{
    struct refusal *refusal = &execution->change.refusal;
    const char *name = command_names[command->kind];
    const struct profile *profile = execution->request->gateway->profile;
    uint32_t context = execution->context_id;
    bool enters = command->kind == H248_ADD || command->kind == H248_MOVE;

    if (command->refusal != H248_OK)
        return refuse(refusal, command->refusal, "in %s", name);
    if ((command->kind == H248_MOVE && !profile->has_move) ||
        (command->kind == H248_AUDIT_CAPABILITY && !profile->has_capability_audit) ||
        command->kind == H248_NOTIFY)
        return refuse(refusal, H248_ERROR_UNKNOWN_COMMAND, "%s", name);
    if (root ? enters || command->kind == H248_SUBTRACT
             : command->kind == H248_SERVICE_CHANGE || command->kind == H248_AUDIT_CAPABILITY)
        return refuse(refusal, H248_ERROR_COMMAND_NOT_ALLOWED, "%s on %s", name,
                      root ? "ROOT" : "a termination other than ROOT");
    if (root && context != H248_CONTEXT_NULL)
        return refuse(refusal, H248_ERROR_NOT_IN_CONTEXT, "ROOT is in the null context");
    if (enters ? context == H248_CONTEXT_NULL || context == H248_CONTEXT_ALL
               : context == H248_CONTEXT_CHOOSE)
        return refuse(refusal, H248_ERROR_ILLEGAL_ACTION, "%s in context %c", name,
                      context == H248_CONTEXT_NULL  ? '-'
                      : context == H248_CONTEXT_ALL ? '*'
                                                    : '$');
    if (command->kind == H248_SUBTRACT && context == H248_CONTEXT_NULL)
        return refuse(refusal, H248_ERROR_ILLEGAL_ACTION, "Subtract in context -");
    return true;
}

static bool run_on_id(struct execution *execution, const struct h248_command *command,
                      struct h248_termination_id *id)
{
    bool root = h248_termination_read(id).kind == H248_TERMINATION_ROOT;

    if (!check_command(execution, command, root))
        return reply_command_error(execution, execution->context_id, command, id);
    if (root)
        return run_on_root(execution, command, id);
    if (command->kind == H248_ADD)
        return run_add(execution, command, id);
    if (command->kind == H248_MOVE)
        return run_move(execution, command, id);
    if (command->kind == H248_SUBTRACT)
        return run_subtract(execution, command, id);
    return run_modify_or_audit(execution, command, id);
}

/* Also between commands, because a Subtract may have deleted the context. */
static bool check_context(struct execution *execution)
{
    if (!is_one_context(execution->context_id) ||
        execution_find_context(execution, execution->context_id) != NO_SLOT)
        return true;
    refuse(&execution->change.refusal, H248_ERROR_UNKNOWN_CONTEXT, "%u", execution->context_id);
    return reply_action_error(execution);
}

/* Version 3 lets a command list terminations. Each is answered on its own. */
static bool run_command(struct execution *execution, const struct h248_command *command)
{
    bool succeeded = true;

    for (struct h248_termination_id *id = command->terminations; id && succeeded; id = id->next) {
        struct h248_termination_id *alone = id;

        if (id->next && (alone = H248_NEW(execution->arena, struct h248_termination_id))) {
            *alone = *id;
            alone->next = NULL;
        }
        if (!alone) {
            refuse_for_memory(&execution->change.refusal);
            return reply_action_error(execution);
        }
        succeeded = check_context(execution) && run_on_id(execution, command, alone);
    }
    return succeeded;
}

static bool check_action(struct execution *execution)
{
    const struct h248_action *action = execution->action;

    if (action->audit && !context_audit_check(execution))
        return false;
    if (!action->attributes && !action->audit && !action->commands)
        return refuse(&execution->change.refusal, H248_ERROR_ILLEGAL_ACTION, "an empty action");
    return !action->attributes || attributes_check(execution);
}

static bool run_action(struct execution *execution, const struct h248_action *action)
{
    bool all_succeeded = true;

    execution->action = action;
    execution->context_id = action->context_id;
    execution->reply_started = false;
    execution->attributes_due = false;
    execution->chosen_triples_due = false;
    if (!check_context(execution))
        return false;
    if (!check_action(execution))
        return reply_action_error(execution);

    H248_EACH (command, action->commands) {
        bool succeeded = run_command(execution, command);

        if (execution->ended || (!succeeded && !command->optional))
            return false;
        all_succeeded &= succeeded;
    }
    if (!all_succeeded && !is_one_context(execution->context_id))
        return true;
    return (!execution->attributes_due || attributes_run_alone(execution)) &&
           (!action->audit || context_audit_run(execution));
}

struct call_result calls_execute(struct calls *calls, const struct call_request *request)
{
    struct execution execution;

    /* The change is large, and each command sets up the part of it that it uses. */
    memset(&execution, 0, offsetof(struct execution, change));
    execution.calls = calls;
    execution.request = request;
    execution.arena = request->arena;
    execution.spare_error = h248_make_error(request->arena, H248_ERROR_INSUFFICIENT_RESOURCES);
    execution.spare_action = H248_NEW(request->arena, struct h248_action);
    if (request->arena->failed)
        return (struct call_result){0};

    calls->now_ms = request->now_ms;
    H248_EACH (action, request->transaction->actions)
        if (!run_action(&execution, action))
            break;
    execution.result.actions = execution.reply.actions;
    return execution.result;
}
