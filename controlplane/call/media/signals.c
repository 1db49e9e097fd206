#include "controlplane/call/media/signals.h"

#include "controlplane/call/media/plan.h"
#include "controlplane/call/media/sounds.h"
#include "controlplane/h248/build.h"

#define BRIEF_DIGIT_MS 100
#define DIGIT_INTERVAL_MS 20
#define FIRST_CG_TONE 0x30
#define FIRST_BCG_TONE 0x40
#define NAME_SIZE 128

/* The values of btd and di. */
enum stated_direction {
    STATED_EXTERNAL = 1,
    STATED_INTERNAL,
    STATED_BOTH,
};

static const uint8_t digit_ids[DIGIT_COUNT] = {0x10, 0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x17,
                                               0x18, 0x19, 0x20, 0x21, 0x1a, 0x1b, 0x1c, 0x1d};

int digit_of_tone_id(int64_t id)
{
    for (int digit = 0; digit < DIGIT_COUNT; digit++)
        if (digit_ids[digit] == id)
            return digit;
    return NO_DIGIT;
}

uint16_t tone_id_of_digit(unsigned digit)
{
    return digit_ids[digit % DIGIT_COUNT];
}

/* enum tone_id is in the order of these ids. TONE_COUNT if it is none of them. */
static enum tone_id tone_of_id(int64_t id)
{
    if (id >= FIRST_CG_TONE && id <= FIRST_CG_TONE + TONE_CALLER_WAITING)
        return (enum tone_id)(id - FIRST_CG_TONE);
    return id >= FIRST_BCG_TONE && id < FIRST_BCG_TONE + TONE_COUNT
               ? (enum tone_id)(id - FIRST_BCG_TONE)
               : TONE_COUNT;
}

struct builder {
    struct change *change;
    const struct config *config;
    const struct h248_signal *signal;
    struct signal_program program;
    struct h248_number stream;
};

static bool is_ours(const struct h248_signal *signal)
{
    const struct h248_signal *named = signal->list_id.present ? signal->list : signal;

    return named && media_feature.packages & PACKAGE_BIT(named->name.package);
}

static bool check_parameters(struct builder *builder)
{
    struct refusal *refusal = &builder->change->refusal;

    H248_EACH (parameter, builder->signal->parameters) {
        const struct h248_item *item = h248_item(parameter->name.item);

        if (!item)
            return refuse_name(refusal, H248_ERROR_UNKNOWN_PARAMETER, &parameter->name);
        if (!parameter_is_usable(parameter))
            return refuse_value(refusal, H248_ERROR_UNKNOWN_VALUE, parameter);
    }
    return true;
}

static const struct h248_value *value_of(const struct builder *builder, enum h248_item_id item)
{
    const struct h248_parameter *parameter = h248_find_parameter(builder->signal->parameters, item);

    return parameter ? parameter->values : NULL;
}

static uint8_t directions_of(const struct h248_signal *signal)
{
    int64_t stated = signal->direction == H248_DIRECTION_INTERNAL ? STATED_INTERNAL
                     : signal->direction == H248_DIRECTION_BOTH   ? STATED_BOTH
                                                                  : STATED_EXTERNAL;

    H248_EACH (parameter, signal->parameters) {
        struct h248_text name = h248_item(parameter->name.item)->name;

        if (h248_text_is(name, "btd") || h248_text_is(name, "di"))
            stated = parameter->values->number;
    }
    return (stated != STATED_INTERNAL ? SIGNAL_OUTWARD : 0) |
           (stated != STATED_EXTERNAL ? SIGNAL_INWARD : 0);
}

static struct signal_step *add_step(struct builder *builder)
{
    const struct h248_signal *signal = builder->signal;
    struct signal_program *program = &builder->program;

    if (program->step_count == SIGNAL_MAX_STEPS) {
        refuse(&builder->change->refusal, H248_ERROR_INSUFFICIENT_RESOURCES,
               "more than %d signals in a row", SIGNAL_MAX_STEPS);
        return NULL;
    }

    struct signal_step *step = &program->steps[program->step_count++];
    *step = (struct signal_step){
        .pause_ms =
            (uint16_t)(signal->intersignal_delay.present ? signal->intersignal_delay.value : 0),
        .digit = SIGNAL_NO_DIGIT,
        .directions = directions_of(signal),
        .item = (uint16_t)signal->name.item,
        .package = (uint8_t)signal->name.package,
        .notify = (uint8_t)(signal->notify_completion ? signal->notify_completion
                                                      : H248_COMPLETION_OTHER),
        .type = (uint8_t)signal->type,
    };
    return step;
}

/* `usual_ms` unless the signal says otherwise. */
static uint32_t duration_of(const struct builder *builder, uint32_t usual_ms)
{
    const struct h248_signal *signal = builder->signal;

    if (signal->type == H248_SIGNAL_ON_OFF)
        return SIGNAL_ENDLESS;
    if (signal->type == H248_SIGNAL_BRIEF || !signal->duration.present)
        return usual_ms;
    return signal->duration.value * builder->config->media.duration_unit_ms;
}

static bool add_digit(struct builder *builder, int digit)
{
    const struct h248_signal *signal = builder->signal;
    uint32_t duration = duration_of(builder, BRIEF_DIGIT_MS);
    struct signal_step *step = add_step(builder);

    if (!step)
        return false;
    if (signal->type == H248_SIGNAL_TIME_OUT && !signal->duration.present)
        return refuse(&builder->change->refusal, H248_ERROR_MISSING_PARAMETER,
                      "Duration, for a digit of type TimeOut");
    if (duration != SIGNAL_ENDLESS)
        duration = (uint32_t)round_up(duration, DIGIT_INTERVAL_MS);
    step->digit = (uint8_t)digit;
    step->duration_ms = duration < DIGIT_LEAST_MS ? DIGIT_LEAST_MS : duration;
    if (step->pause_ms < DIGIT_PAUSE_MS)
        step->pause_ms = DIGIT_PAUSE_MS;
    return true;
}

static bool refuse_sound(struct builder *builder, enum h248_error_code code,
                         const struct failure *failure)
{
    log_limited(LOG_LEVEL_WARNING, "a signal cannot be played: %s", failure->text);
    return refuse(&builder->change->refusal, code, "%.190s", failure->text);
}

static bool add_tone(struct builder *builder, int64_t id, bool one_cycle)
{
    struct prepared_sound sound;
    struct failure failure;

    if (digit_of_tone_id(id) != NO_DIGIT)
        return add_digit(builder, digit_of_tone_id(id));
    if (tone_of_id(id) == TONE_COUNT)
        return refuse_name(&builder->change->refusal, H248_ERROR_CANNOT_GENERATE_SIGNAL,
                           &builder->signal->name);
    if (!sounds_prepare_tone(builder->config, tone_of_id(id), &sound, &failure))
        return refuse_sound(builder, H248_ERROR_CANNOT_GENERATE_SIGNAL, &failure);

    struct signal_step *step = add_step(builder);
    if (!step)
        return false;
    one_cycle |= !sound.repeats || builder->signal->type == H248_SIGNAL_BRIEF;
    step->sound = sound.key;
    step->duration_ms = duration_of(
        builder, one_cycle ? sound.length_ms : builder->config->media.tone_timeout_s * 1000);
    return true;
}

static bool add_tone_list(struct builder *builder)
{
    const struct h248_value *pause = value_of(builder, H248_TONEGEN_PT_IND);
    const struct h248_value *tones = value_of(builder, H248_TONEGEN_PT_TL);

    if (!tones)
        return refuse(&builder->change->refusal, H248_ERROR_MISSING_PARAMETER, "tl");
    H248_EACH (tone, tones) {
        if (!add_tone(builder, tone->number, tones->next != NULL))
            return false;

        struct signal_step *step = &builder->program.steps[builder->program.step_count - 1];
        step->continues = tone->next != NULL;
        if (step->continues && pause && pause->number > step->pause_ms)
            step->pause_ms = (uint16_t)(pause->number < UINT16_MAX ? pause->number : UINT16_MAX);
    }
    return true;
}

static void write_name(const struct h248_value *value, char name[NAME_SIZE])
{
    if (!value)
        name[0] = '\0';
    else if (value->kind == H248_VALUE_STRING)
        snprintf(name, NAME_SIZE, "%.*s", H248_PRINT(value->text));
    else if (value->spelling.data && !value->quoted)
        snprintf(name, NAME_SIZE, "%.*s", H248_PRINT(value->spelling));
    else
        snprintf(name, NAME_SIZE, "%lld", (long long)value->number);
}

/* It ends with its cycles or its time, whichever comes first; no cycles means no limit: H.248.7. */
static bool add_announcement(struct builder *builder)
{
    const struct h248_value *cycles = value_of(builder, H248_AN_APF_NOC);
    char name[NAME_SIZE];
    char variant[NAME_SIZE];
    struct prepared_sound sound;
    struct failure failure;

    if (!value_of(builder, H248_AN_APF_AN))
        return refuse(&builder->change->refusal, H248_ERROR_MISSING_PARAMETER, "an");
    write_name(value_of(builder, H248_AN_APF_AN), name);
    write_name(value_of(builder, H248_AN_APF_AV), variant);
    if (!sounds_prepare_announcement(builder->config, name, variant, &sound, &failure))
        return refuse_sound(builder, H248_ERROR_CANNOT_SEND_ANNOUNCEMENT, &failure);

    struct signal_step *step = add_step(builder);
    if (!step)
        return false;

    uint64_t all_cycles = (uint64_t)sound.length_ms * (uint64_t)(cycles ? cycles->number : 1);
    uint32_t limit =
        all_cycles == 0 || all_cycles > SIGNAL_ENDLESS ? SIGNAL_ENDLESS : (uint32_t)all_cycles;
    uint32_t duration = duration_of(builder, limit);
    step->sound = sound.key;
    if (builder->signal->type == H248_SIGNAL_ON_OFF)
        step->duration_ms = SIGNAL_ENDLESS;
    else
        step->duration_ms = duration == 0 || duration > limit ? limit : duration;
    return true;
}

static bool add_signal(struct builder *builder, const struct h248_signal *signal)
{
    const struct signal_program *program = &builder->program;
    struct refusal *refusal = &builder->change->refusal;

    builder->signal = signal;
    if (signal->stream.present && signal->stream.value != 0)
        builder->stream = signal->stream;
    if (!is_ours(signal) || signal->name.item == H248_AN_APV)
        return refuse_name(refusal, H248_ERROR_CANNOT_GENERATE_SIGNAL, &signal->name);
    if (!check_parameters(builder))
        return false;

    bool added = signal->name.item == H248_AN_APF ? add_announcement(builder)
                 : signal->name.item == H248_TONEGEN_PT
                     ? add_tone_list(builder)
                     : add_tone(builder, h248_item(signal->name.item)->number, false);
    for (unsigned i = 0; added && i + 1 < program->step_count; i++)
        if (program->steps[i].duration_ms == SIGNAL_ENDLESS)
            return refuse(refusal, H248_ERROR_UNKNOWN_VALUE,
                          "only the last signal of a list can be without an end");
    return added;
}

static bool build(struct builder *builder, const struct h248_signal *signal)
{
    builder->program = (struct signal_program){
        .list_id = (uint16_t)signal->list_id.value,
        .is_list = signal->list_id.present,
    };
    if (!signal->list_id.present)
        return add_signal(builder, signal);
    H248_EACH (member, signal->list)
        if (!add_signal(builder, member))
            return false;
    return true;
}

static bool is_same_signal(const struct signal_program *a, const struct signal_program *b)
{
    if (a->is_list || b->is_list || a->step_count != b->step_count)
        return false;
    for (unsigned i = 0; i < a->step_count; i++)
        if (a->steps[i].item != b->steps[i].item || a->steps[i].sound != b->steps[i].sound ||
            a->steps[i].digit != b->steps[i].digit)
            return false;
    return true;
}

static bool choose_stream(struct builder *builder, const struct termination *termination,
                          uint16_t *id)
{
    struct change *change = builder->change;
    struct stream_needs needs;
    struct refusal other_matters;

    FOR_EACH_STREAM (stream, termination) {
        if (!stream_is_audio(stream) ||
            (builder->stream.present && builder->stream.value != stream->head.id))
            continue;
        needs_of_stream(change->gateway->profile, &change->context, stream->head.id, &needs,
                        &other_matters);

        const struct party *party = &needs.parties[context_place_of(&change->context, termination)];
        const struct format_list *formats =
            party->remote.list.count ? &party->remote.list : &party->local.list;
        if (!needs.all_readable || !formats_first_speech(formats))
            return refuse(&change->refusal, H248_ERROR_CANNOT_GENERATE_SIGNAL,
                          "stream %u has no codec that the gateway can encode", stream->head.id);
        *id = stream->head.id;
        return true;
    }
    return refuse(&change->refusal, H248_ERROR_CANNOT_GENERATE_SIGNAL,
                  "there is no audio stream with a Local to play it on");
}

bool media_apply_signals(struct change *change, struct termination *termination,
                         const struct h248_signals *signals)
{
    struct builder builder = {.change = change, .config = change->calls->config};
    struct saved_termination saved;
    bool continues = false;
    unsigned count = 0;

    saved_termination_of(termination, &saved);

    const struct signal_program playing = saved.signal;
    saved.signal = (struct signal_program){.serial = playing.serial + 1};
    H248_EACH (signal, signals->list) {
        if (!is_ours(signal))
            continue;
        if (signal->list_id.present && playing.step_count > 0 && playing.is_list &&
            playing.list_id == signal->list_id.value) {
            continues = true;
        } else if (!build(&builder, signal)) {
            return false;
        } else if (signal->keep_active == H248_FLAG_ON && !signal->list_id.present) {
            if (!is_same_signal(&playing, &builder.program))
                continue;
            continues = true;
        } else {
            if (!choose_stream(&builder, termination, &saved.signal_stream))
                return false;
            builder.program.serial = saved.signal.serial;
            saved.signal = builder.program;
        }
        if (++count > 1)
            return refuse(&change->refusal, H248_ERROR_CANNOT_GENERATE_SIGNAL,
                          "a termination plays one signal or list at a time");
    }
    if (continues || (count == 0 && playing.step_count == 0))
        return true;
    return save_termination(change, termination, &saved);
}

void media_report_signals(struct h248_arena *arena, const struct signal_program *program,
                          struct h248_command *reply)
{
    struct h248_command members = {0};

    for (const struct signal_step *step = program->steps;
         step < program->steps + program->step_count; step++) {
        struct h248_signal *signal =
            step->continues || !h248_item(step->item) || !h248_package(step->package)
                ? NULL
                : h248_add_signal(arena, program->is_list ? &members : reply, step->item);

        if (signal) {
            signal->name.package = step->package;
            signal->type =
                step->type <= H248_SIGNAL_TIME_OUT ? step->type : H248_SIGNAL_TYPE_ABSENT;
        }
    }

    struct h248_signal *list =
        members.signals ? h248_add_signal(arena, reply, H248_ITEM_UNKNOWN) : NULL;
    if (list) {
        list->list_id = H248_NUMBER(program->list_id);
        list->list = members.signals->list;
    }
}

bool parameter_is_usable(const struct h248_parameter *parameter)
{
    if (parameter->relation != H248_RELATION_ALL_OF && parameter->relation != H248_RELATION_ONE_OF)
        return h248_single_value(parameter);
    H248_EACH (value, parameter->values)
        if (!h248_value_is_typed(value))
            return false;
    return parameter->values && h248_item(parameter->name.item)->list;
}
