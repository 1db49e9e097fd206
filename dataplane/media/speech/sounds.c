#include "dataplane/media/speech/sounds.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/media/speech/leg.h"
#include "shared/log.h"

#define KEPT_BYTES ((size_t)256 << 20)

struct sound {
    struct sound *next;
    uint64_t key;
    unsigned holders;
    struct sound_header header;
    int16_t samples[];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct sound *sounds;
static size_t total_bytes;

static struct sound *find(uint64_t key, const struct sound_header *header)
{
    struct sound *sound = sounds;

    while (sound && (sound->key != key || memcmp(&sound->header, header, sizeof(*header)) != 0))
        sound = sound->next;
    if (sound)
        sound->holders++;
    return sound;
}

static void add(struct sound *added)
{
    for (struct sound **link = &sounds; *link;) {
        struct sound *sound = *link;

        if (sound->holders == 0 && (sound->key == added->key || total_bytes > KEPT_BYTES)) {
            total_bytes -= sound_file_size(sound->header.length_ms);
            *link = sound->next;
            free(sound);
        } else {
            link = &sound->next;
        }
    }
    total_bytes += sound_file_size(added->header.length_ms);
    added->next = sounds;
    sounds = added;
}

/* It is copied and not mapped, since a mapped file that is cut short ends the process. */
static struct sound *load(int file, uint64_t key, const struct sound_header *header)
{
    size_t size = sound_file_size(header->length_ms) - sizeof(*header);
    struct sound *sound = malloc(sizeof(*sound) + size);

    if (!sound || read(file, sound->samples, size) != (ssize_t)size) {
        free(sound);
        return NULL;
    }
    *sound = (struct sound){.key = key, .holders = 1, .header = *header};
    pthread_mutex_lock(&lock);
    add(sound);
    pthread_mutex_unlock(&lock);
    return sound;
}

struct sound *sound_hold(uint64_t key)
{
    char name[SOUND_NAME_SIZE];
    char path[PATH_MAX];
    struct sound_header header;
    struct sound *sound = NULL;

    snprintf(path, sizeof(path), "%s/%s", speech_run_dir, sound_file_name(key, name));

    int file = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
    const char *cause = file < 0 ? strerror(errno) : "it is damaged, or of another release";
    if (file >= 0 && read(file, &header, sizeof(header)) == sizeof(header) &&
        header.magic == SOUND_FILE_MAGIC && header.version == SOUND_FILE_VERSION &&
        header.length_ms <= SOUND_MAX_MS && header.repeat_from_ms <= header.length_ms) {
        pthread_mutex_lock(&lock);
        sound = find(key, &header);
        pthread_mutex_unlock(&lock);
        if (!sound)
            sound = load(file, key, &header);
    }
    if (file >= 0)
        close(file);
    if (!sound)
        log_limited(LOG_LEVEL_WARNING, "cannot play %s: %s", path, cause);
    return sound;
}

void sound_release(struct sound *sound)
{
    if (!sound)
        return;
    pthread_mutex_lock(&lock);
    sound->holders--;
    pthread_mutex_unlock(&lock);
}

void sound_read(const struct sound *sound, uint32_t position_ms, unsigned length_ms, unsigned rate,
                int16_t *samples)
{
    const struct sound_header *header = &sound->header;
    uint32_t period = header->length_ms - header->repeat_from_ms;
    size_t per_ms = rate / 1000;
    const int16_t *all =
        sound->samples + (rate == WIDE_RATE ? (size_t)header->length_ms * (NARROW_RATE / 1000) : 0);

    for (unsigned i = 0; i < length_ms; i++, samples += per_ms) {
        uint32_t at = position_ms + i;

        if (at >= header->length_ms && period > 0)
            at = header->repeat_from_ms + (at - header->repeat_from_ms) % period;
        if (at < header->length_ms)
            memcpy(samples, all + at * per_ms, per_ms * sizeof(*samples));
        else
            memset(samples, 0, per_ms * sizeof(*samples));
    }
}
