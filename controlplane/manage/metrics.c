#include "controlplane/manage/metrics.h"

#include <event2/buffer.h>
#include <string.h>

#include "controlplane/manage/metric_table.h"

#define MOST_LABELS 2

/* Samples go to one of `text` and `samples`. */
struct writer {
    struct evbuffer *text;
    json_t *samples;
    const struct metric *metric;
    struct {
        const char *name;
        const char *value;
    } labels[MOST_LABELS];
    unsigned label_count;
};

static const json_t *follow(const json_t *object, const char *path)
{
    size_t length = strcspn(path, ".");
    const json_t *value = json_object_getn(object, path, length);

    return path[length] ? follow(value, path + length + 1) : value;
}

static void write_label_value(struct evbuffer *text, const char *value)
{
    while (*value) {
        size_t plain = strcspn(value, "\\\"\n");

        evbuffer_add(text, value, plain);
        value += plain;
        if (*value) {
            evbuffer_add_printf(text, "\\%c", *value == '\n' ? 'n' : *value);
            value++;
        }
    }
}

static void write_line(const struct writer *writer, const char *suffix, const json_t *number)
{
    evbuffer_add_printf(writer->text, "%s%s", writer->metric->name, suffix);
    for (unsigned i = 0; i < writer->label_count; i++) {
        evbuffer_add_printf(writer->text, "%c%s=\"", i ? ',' : '{', writer->labels[i].name);
        write_label_value(writer->text, writer->labels[i].value);
        evbuffer_add_printf(writer->text, i + 1 < writer->label_count ? "\"" : "\"}");
    }
    if (json_is_integer(number))
        evbuffer_add_printf(writer->text, " %lld\n", json_integer_value(number));
    else
        evbuffer_add_printf(writer->text, " %.15g\n", json_real_value(number));
}

static void write_object(const struct writer *writer, const char *suffix, json_t *number)
{
    json_t *labels = json_object();

    for (unsigned i = 0; i < writer->label_count; i++)
        json_object_set_new(labels, writer->labels[i].name, json_string(writer->labels[i].value));
    json_array_append_new(writer->samples, json_pack("{ss+ so sO}", "name", writer->metric->name,
                                                     suffix, "labels", labels, "value", number));
}

static void write_sample(const struct writer *writer, const char *suffix, const json_t *value)
{
    json_t *number;

    if (json_is_boolean(value))
        number = json_integer(json_is_true(value));
    else if (!json_is_number(value))
        return;
    else if (writer->metric->scale > 0)
        number = json_real(json_number_value(value) * writer->metric->scale);
    else
        number = json_incref((json_t *)value);

    if (writer->text)
        write_line(writer, suffix, number);
    else
        write_object(writer, suffix, number);
    json_decref(number);
}

static void write_each(struct writer *writer, const char *suffix, const char *label,
                       const json_t *values)
{
    unsigned place = writer->label_count++;
    json_t *value;

    writer->labels[place].name = label;
    json_object_foreach ((json_t *)values, writer->labels[place].value, value)
        write_sample(writer, suffix, value);
    writer->label_count--;
}

static void write_samples_of(struct writer *writer, const json_t *item)
{
    const struct metric *metric = writer->metric;
    const json_t *value = follow(item, metric->field);

    if (metric->type == METRIC_HISTOGRAM) {
        write_each(writer, "_bucket", "le", follow(value, "buckets"));
        write_sample(writer, "_sum", follow(value, "sum_s"));
        write_sample(writer, "_count", follow(value, "count"));
    } else if (metric->label) {
        write_each(writer, "", metric->label, value);
    } else {
        write_sample(writer, "", value);
    }
}

static void write_list(struct writer *writer, const struct metric_group *group, const json_t *list)
{
    writer->label_count = 1;
    writer->labels[0].name = group->label;
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *item = json_array_get(list, i);
        const json_t *identity = follow(item, group->label_field);
        char number[24] = "";

        if (json_is_integer(identity))
            snprintf(number, sizeof(number), "%lld", json_integer_value(identity));
        writer->labels[0].value = json_is_string(identity) ? json_string_value(identity) : number;
        write_samples_of(writer, item);
        writer->labels[0].value = NULL;
    }
    writer->label_count = 0;
}

static void write_all(struct writer *writer, const json_t *source)
{
    for (const struct metric_group *group = metric_groups; group->title; group++) {
        for (const struct metric *metric = group->metrics; metric->name; metric++) {
            writer->metric = metric;
            if (writer->text)
                evbuffer_add_printf(writer->text, "# HELP %s %s\n# TYPE %s %s\n", metric->name,
                                    metric->help, metric->name, metric_type_name(metric->type));
            if (group->list)
                write_list(writer, group, follow(source, group->list));
            else
                write_samples_of(writer, source);
        }
    }
}

void metrics_as_text(const json_t *source, struct evbuffer *text)
{
    write_all(&(struct writer){.text = text}, source);
}

json_t *metrics_as_json(const json_t *source)
{
    struct writer writer = {.samples = json_array()};

    write_all(&writer, source);
    return json_pack("{so}", "metrics", writer.samples);
}
